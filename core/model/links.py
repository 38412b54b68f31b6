"""Link cost functions, for both models, in one record per link. A link's flow is in car units, without any preload.

Beckmann:        ``cost = base + scale * (flow / capacity) ** power``
Stable Dynamics: ``cost = base + max(0, multiplier + scale * (flow - capacity))``, the augmented Lagrangian
of the capacity limit. Such a link has the power QUEUE.

A link with a preload or another curve has the power OTHER, and the rest of its record says which.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .arrays import Array
from .curves import Curves, delay_at, delay_integrals, delays
from .kernels import helper, inlined, kernel

QUEUE = -1.0
OTHER = -2.0

# The first eight doubles fill a cache line, which is all that a shift of flow touches of most links.
_FIELDS = "flow cost slope base scale capacity power multiplier curve shape preload is_marginal".split()
LINK = np.dtype({"names": _FIELDS, "formats": [float] * len(_FIELDS), "itemsize": 128}, align=True)


def new_links(count: int) -> Array:
    """Return zeroed records that start on a cache line."""
    raw = np.zeros((count + 1) * LINK.itemsize, np.uint8)
    start = -raw.ctypes.data % LINK.itemsize
    return raw[start : start + count * LINK.itemsize].view(LINK)


@helper
def _evaluate_other(link: Any, flow: float) -> tuple[float, float]:
    ratio_without_preload = max(flow, 0.0) / link.capacity
    delay, slope, bend = delay_at(
        link.curve, link.shape, link.capacity, ratio_without_preload + link.preload / link.capacity
    )
    if link.is_marginal:
        # The preload is not charged, and its delay is not charged for.
        delay = delay + ratio_without_preload * slope
        slope = 2.0 * slope + ratio_without_preload * bend
    return link.base + link.scale * delay, link.scale * slope / link.capacity


@inlined
def evaluate(link: Any, flow: float) -> tuple[float, float]:
    """Return a link's cost and its derivative at the given flow."""
    if link.power < 0.0:
        if link.power == OTHER:
            return _evaluate_other(link, flow)
        delay = link.multiplier + link.scale * (flow - link.capacity)
        return (link.base + delay, link.scale) if delay > 0.0 else (link.base, 0.0)
    per_capacity = 1.0 / link.capacity
    ratio = max(flow, 0.0) * per_capacity
    if link.power == 4.0:
        rise = link.scale * ratio * ratio * ratio
    elif link.power == 1.0:
        rise = link.scale
    else:
        # Below a power of 1 the slope at zero is infinite, and no Newton step would leave it.
        rise = link.scale * max(ratio, 1e-18) ** (link.power - 1.0)
    return link.base + rise * ratio, link.power * rise * per_capacity


@kernel
def set_flows(links: Array, flow: Array) -> None:
    """Store the flows, with the costs and slopes that follow from them."""
    for index in range(len(links)):
        link = links[index]
        link.flow = flow[index]
        link.cost, link.slope = evaluate(link, link.flow)


@kernel
def cost_rise(links: Array, change: Array, step: float) -> tuple[float, float]:
    """Return how much the objective's slope along `change` has risen at `step`, and its curvature there."""
    rise = curvature = 0.0
    for index in range(len(links)):
        link = links[index]
        cost, slope = evaluate(link, link.flow + step * change[index])
        rise += (cost - link.cost) * change[index]
        curvature += slope * change[index] ** 2
    return rise, curvature


def column(links: Array, name: str) -> Array:
    """Return one field of all links as an array of its own."""
    return links[name].copy()


def has_queues(links: Array) -> bool:
    """Return whether these are links of the Stable Dynamics model."""
    return bool(len(links) and links["power"][0] == QUEUE)


def potential(links: Array, flow: Array) -> float:
    """Return the sum over links of the integral of cost. For Stable Dynamics that leaves out the queues."""
    total = links["base"] * flow
    if has_queues(links):
        return float(total.sum())
    is_other = links["power"] == OTHER
    power = np.where(is_other, 0.0, links["power"])
    congestion = links["scale"] * flow * (flow / links["capacity"]) ** power / (power + 1)
    if is_other.any():
        congestion[is_other] = _other_potential(links[is_other], flow[is_other])
    return float((total + congestion).sum())


def _other_potential(links: Array, flow: Array) -> Array:
    curves = Curves(links["curve"].astype(np.int64), column(links, "scale"), column(links, "shape"))
    capacity = column(links, "capacity")
    preload = column(links, "preload")
    integral = delay_integrals(curves, capacity, preload + flow) - delay_integrals(curves, capacity, preload)
    return np.where(links["is_marginal"], flow * delays(curves, capacity, preload + flow)[0], integral)
