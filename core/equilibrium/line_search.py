"""The best step along a change of flows and trips."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..model.arrays import Array
from ..model.kernels import vector_kernel


def best_step(slope_at: Callable[[float], tuple[float, float]], guess: float, precision: float) -> float:
    """Return where in [0, 1] a convex function is least, given its slope and curvature, by guarded Newton steps."""
    low, high, step, tried_end = 0.0, 1.0, guess, False
    for _ in range(60):
        slope, curvature = slope_at(step)
        tried_end |= step == 1.0
        if slope <= 0:
            low = step
        else:
            high = step
        newton = step - slope / curvature if 0 < curvature < np.inf else np.nan
        if abs(newton - step) <= precision * step or high - low <= precision * low:
            return min(max(newton, low), high) if newton == newton else low
        if low < newton < high:
            step = newton
        elif slope <= 0 and high == 1.0 and not tried_end:
            step = 1.0
        else:
            step = 0.5 * (low + high) if low else 0.2 * high
            if step < 1e-14:
                break
    return low


@vector_kernel
def entropy_slope(trips: Array, aim: Array, ideal: Array, step: float, start: int, stop: int) -> Array:
    """Return the slope and curvature of the relative entropy to `ideal`, at `step` from `trips` towards `aim`.

    Measuring from the ideal matrix cancels the costs and the potentials exactly, which rounding would not.
    """
    slope = curvature = 0.0
    for origin in range(start, stop):
        now, then, best, far = trips[origin], aim[origin], ideal[origin], 0
        for zone in range(len(now)):
            change = then[zone] - now[zone]
            value = now[zone] + step * change
            # ln(a / b) is 2 atanh((a - b) / (a + b)), and this much of its series is exact to 1e-7 of itself.
            ratio = (value - best[zone]) / (value + best[zone] + 1e-300)
            square = ratio * ratio
            near = square < 0.04
            series = 2.0 * ratio * (1.0 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9)))))
            slope += change * series if near else 0.0
            curvature += change * change / (value + 1e-9 * now[zone] + 1e-300)
            far += not near
        if far:
            for zone in range(len(now)):
                change = then[zone] - now[zone]
                value = now[zone] + step * change
                ratio = (value - best[zone]) / (value + best[zone] + 1e-300)
                if not ratio * ratio < 0.04:
                    slope += change * np.log((max(value, min(now[zone], then[zone])) + 1e-300) / (best[zone] + 1e-300))
    return np.array([slope, curvature])


@vector_kernel
def blend(values: Array, aim: Array, step: float, start: int, stop: int) -> None:
    """Move rows of a matrix by `step` towards `aim`."""
    for origin in range(start, stop):
        row, other = values[origin], aim[origin]
        for zone in range(len(row)):
            row[zone] = (1.0 - step) * row[zone] + step * other[zone]
