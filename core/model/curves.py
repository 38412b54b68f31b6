"""Delay curves. An edge's time is its free-flow time plus ``scale * delay(x)``, where x is its load over its capacity.

BPR:     ``x ** power``
Conical: ``1 + sqrt(α² (1 - x)² + β²) - α (1 - x) - β``, with ``β = (2α - 1) / (2α - 2)`` (Spiess 1990)
Akçelik: ``x - 1 + sqrt((x - 1)² + 8 J x / capacity)`` (Akçelik 1991, for one hour)
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .arrays import TINY, Array
from .kernels import helper, kernel

BPR, CONICAL, AKCELIK = range(3)


class Curves(NamedTuple):
    """By edge: which curve it has, its `scale` in units of time, and its `shape`, which is the power, α or J."""

    kind: Array
    scale: Array
    shape: Array


@helper
def delay_at(kind: float, shape: float, capacity: float, x: float) -> tuple[float, float, float]:
    """Return the delay, and its first and second derivatives by x."""
    if kind == CONICAL:
        beta = (2.0 * shape - 1.0) / (2.0 * shape - 2.0)
        spare = shape * (1.0 - x)
        root = math.sqrt(spare * spare + beta * beta)
        # Far below capacity, the root and the spare capacity would nearly cancel.
        rise = beta * beta / (root + spare) if spare > 0.0 else root - spare
        return 1.0 + rise - beta, shape * rise / root, (shape * beta) ** 2 / root**3
    if kind == AKCELIK:
        spread = 8.0 * shape / capacity
        excess = x - 1.0
        root = math.sqrt(excess * excess + spread * x) + TINY
        delay = spread * x / (root - excess) if excess < 0.0 else excess + root
        return delay, (delay + 0.5 * spread) / root, spread * (1.0 - 0.25 * spread) / root**3
    # Below a power of 1 the slope at zero is infinite, and no Newton step would leave it.
    floor = max(x, 1e-18)
    rest = floor * floor if shape == 4.0 else floor ** (shape - 2.0)
    return rest * floor * x if shape else 1.0, shape * rest * floor, shape * (shape - 1.0) * rest


@kernel
def delays(curves: Curves, capacity: Array, load: Array) -> tuple[Array, Array]:
    """Return each edge's delay at this load, and its derivative by the load."""
    delay = np.zeros(len(load))
    slope = np.zeros(len(load))
    for edge in range(len(load)):
        if curves.scale[edge] != 0.0:
            value, rise, _ = delay_at(
                curves.kind[edge], curves.shape[edge], capacity[edge], load[edge] / capacity[edge]
            )
            delay[edge] = curves.scale[edge] * value
            slope[edge] = curves.scale[edge] * rise / capacity[edge]
    return delay, slope


def delay_integrals(curves: Curves, capacity: Array, load: Array) -> Array:
    """Return the integral of each edge's delay from no load to this one."""
    x = load / capacity
    shape = curves.shape
    mean = np.zeros(len(load))
    rows = curves.kind == BPR
    mean[rows] = x[rows] ** shape[rows] / (shape[rows] + 1)

    rows = (curves.kind == CONICAL) & (x > 0)
    alpha = shape[rows]
    ratios = x[rows]
    beta = (2 * alpha - 1) / (2 * alpha - 2)
    roots = _root_integral(alpha * (ratios - 1), beta**2) - _root_integral(-alpha, beta**2)
    mean[rows] = 1 - beta - alpha * (1 - ratios / 2) + roots / (alpha * ratios)

    rows = (curves.kind == AKCELIK) & (x > 0)
    half = 4 * shape[rows] / capacity[rows]
    ratios = x[rows]
    rest = half * (2 - half)
    mean[rows] = ratios / 2 - 1 + (_root_integral(ratios - 1 + half, rest) - _root_integral(half - 1, rest)) / ratios
    return np.asarray(curves.scale * mean * load)


def _root_integral(u: Array, c: Array) -> Array:
    """Return an antiderivative of sqrt(u² + c)."""
    root = np.sqrt(u**2 + c)
    total = np.where(u >= 0, u + root, c / (root + np.abs(u)))
    return np.asarray((u * root + c * np.log(total)) / 2)
