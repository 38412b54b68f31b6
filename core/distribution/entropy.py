"""The entropy term of the gravity model, and other sums over the cells of trip matrices.

The kernels take the rows from `start` up to `stop`, so that threads can share a matrix.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import TINY, Array
from ..model.kernels import vector_kernel

# Up to this square of its argument, five terms of the series for atanh are exact to 1e-7 of its value.
_SERIES_HOLDS = 0.04


def safe_log(trips: Array) -> Array:
    """Return the logarithm of each cell. That of an empty one is finite, so that its d ln d is 0."""
    return np.asarray(np.log(np.maximum(trips, TINY)))


def entropy_terms(trips: Array, gamma: float | None) -> Array:
    """Return d ln d / γ for the trips d of each cell, in vehicles times units of cost. Without a γ, all are 0."""
    return trips * safe_log(trips) / gamma if gamma else np.zeros_like(trips)


@vector_kernel
def entropy_slope(trips: Array, aim: Array, best: Array, step: float, start: int, stop: int) -> Array:
    """Return the slope and the curvature of Σ d ln(d / best), at the matrix d that is `step` from `trips` to `aim`.

    `best` is the gravity model's matrix. Measuring from it cancels the costs and the potentials exactly, which
    rounding would not. A logarithm cannot use vector instructions, so the many cells that are close to `best` take
    ln(a / b) = 2 atanh((a - b) / (a + b)) by its series, and only the others get a second pass.
    """
    slope = 0.0
    curvature = 0.0
    for origin in range(start, stop):
        trips_row = trips[origin]
        aim_row = aim[origin]
        best_row = best[origin]
        far_cells = 0
        for zone in range(len(trips_row)):
            change = aim_row[zone] - trips_row[zone]
            value = trips_row[zone] + step * change
            ratio = (value - best_row[zone]) / (value + best_row[zone] + TINY)
            square = ratio * ratio
            is_close = square < _SERIES_HOLDS
            series = 2.0 * ratio * (1.0 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9)))))
            slope += change * series if is_close else 0.0
            curvature += change * change / (value + 1e-9 * trips_row[zone] + TINY)
            far_cells += not is_close
        if far_cells:
            for zone in range(len(trips_row)):
                change = aim_row[zone] - trips_row[zone]
                value = trips_row[zone] + step * change
                ratio = (value - best_row[zone]) / (value + best_row[zone] + TINY)
                if not ratio * ratio < _SERIES_HOLDS:
                    # Rounding must not take the value below both ends of its way.
                    value = max(value, min(trips_row[zone], aim_row[zone]))
                    slope += change * np.log((value + TINY) / (best_row[zone] + TINY))
    return np.array([slope, curvature])


@vector_kernel
def absolute_difference(first: Array, second: Array, start: int, stop: int) -> float:
    """Return the sum of the absolute differences between the cells of two matrices."""
    total = 0.0
    for origin in range(start, stop):
        first_row = first[origin]
        second_row = second[origin]
        for zone in range(len(first_row)):
            total += abs(first_row[zone] - second_row[zone])
    return total


@vector_kernel
def blend(trips: Array, aim: Array, step: float, start: int, stop: int) -> None:
    """Move `trips`, in place, by the share `step` of the way to `aim`."""
    for origin in range(start, stop):
        trips_row = trips[origin]
        aim_row = aim[origin]
        for zone in range(len(trips_row)):
            trips_row[zone] = (1.0 - step) * trips_row[zone] + step * aim_row[zone]
