"""Speeds, against the limits that are usual in each unit."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Array


def look_like_mph(speeds: Array) -> bool:
    """Return whether most speeds are limits such as 25, 35 and 55, which signs in km/h hardly ever show."""
    typical = np.isin(speeds, (15, 25, 35, 45, 55, 65, 75))
    return bool(typical.mean() >= 0.5 and len(np.unique(speeds[typical])) > 1 and (speeds % 5 == 0).all())
