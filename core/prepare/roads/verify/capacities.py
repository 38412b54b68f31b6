"""Capacities, against the number of lanes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....model.arrays import Array

# No lane carries more vehicles in an hour.
MOST_PER_LANE = 2700


def cover_all_lanes(capacity: Array, lanes: Array, classes: Array) -> bool:
    """Return whether capacities are too high for one lane and right for all, or grow in step with the lanes."""
    wide = (lanes > 1) & (capacity > 0)
    if not wide.any():
        return False
    is_too_high = np.median(capacity[wide]) > MOST_PER_LANE >= np.median(capacity[wide] / lanes[wide])
    return bool(is_too_high) or _mostly_equal(capacity[wide], (lanes * _of_one_lane(capacity, lanes, classes))[wide])


def cover_one_lane(capacity: Array, lanes: Array, classes: Array) -> bool:
    """Return whether roads of several lanes have the capacity that those of one lane have in their class."""
    wide = (lanes > 1) & (capacity > 0) & (capacity <= MOST_PER_LANE)
    return _mostly_equal(capacity[wide], _of_one_lane(capacity, lanes, classes)[wide])


def _of_one_lane(capacity: Array, lanes: Array, classes: Array) -> Array:
    return pd.Series(np.where(lanes == 1, capacity, np.nan)).groupby(classes).transform("median").to_numpy()


def _mostly_equal(values: Array, expected: Array) -> bool:
    known = expected > 0
    return bool(known.sum() >= 3 and np.mean(np.abs(values[known] / expected[known] - 1) < 0.05) > 0.8)
