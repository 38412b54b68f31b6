"""Link cost functions, for both models, in one record per link.

Beckmann:        ``cost = base + scale * (flow / capacity) ** power``
Stable Dynamics: ``cost = base + max(0, multiplier + scale * (flow - capacity))``, the augmented Lagrangian
of the capacity limit. Such a link has the power QUEUE.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .arrays import Array
from .kernels import inlined, kernel

QUEUE = -1.0

# Eight doubles, so that a shift of flow touches one cache line per link.
LINK = np.dtype(
    [(name, float) for name in ("flow", "cost", "slope", "base", "scale", "capacity", "power", "multiplier")],
    align=True,
)


def new_links(count: int) -> Array:
    """Return zeroed records that start on a cache line."""
    raw = np.zeros((count + 1) * LINK.itemsize, np.uint8)
    start = -raw.ctypes.data % LINK.itemsize
    return raw[start : start + count * LINK.itemsize].view(LINK)


@inlined
def evaluate(link: Any, flow: float) -> tuple[float, float]:
    """Return a link's cost and its derivative at the given flow."""
    if link.power == QUEUE:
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
    if not has_queues(links):
        total += links["scale"] * flow * (flow / links["capacity"]) ** links["power"] / (links["power"] + 1)
    return float(total.sum())
