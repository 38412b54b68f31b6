"""The best step along a change of flows and trips."""

from __future__ import annotations

import math
from typing import Callable

_MOST_TRIALS = 60


def best_step(slope_at: Callable[[float], tuple[float, float]], guess: float, precision: float) -> float:
    """Return where between 0 and 1 a convex function is least, to within the share `precision` of the answer.

    `slope_at` returns the function's slope and curvature at a step. The search takes Newton steps from `guess`, and
    bisects wherever one would leave the interval that is known to hold the answer.
    """
    low = 0.0
    high = 1.0
    step = guess
    has_tried_full_step = False
    for _ in range(_MOST_TRIALS):
        slope, curvature = slope_at(step)
        has_tried_full_step |= step == 1.0
        if slope <= 0:
            low = step
        else:
            high = step

        newton = step - slope / curvature if 0 < curvature < math.inf else math.nan
        if abs(newton - step) <= precision * step or high - low <= precision * low:
            return low if math.isnan(newton) else min(max(newton, low), high)
        if low < newton < high:
            step = newton
        elif slope <= 0 and high == 1.0 and not has_tried_full_step:
            step = 1.0
        else:
            # While no step has gone downhill, the answer may be orders of magnitude smaller.
            step = 0.5 * (low + high) if low else 0.2 * high
            if step < 1e-14:
                break
    return low
