"""Speeds, against the limits that are usual in each unit."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Array
from ....spec.fields.odd_rows import are_few
from ....spec.fields.units import SPEED

# West, south, east and north of the contiguous United States and of Great Britain, roughly.
_SIGNED_IN_MPH = ((-125, 25, -66, 49), (-6, 50.5, 1.8, 59))


def may_be_signed_in_mph(place: Array | None) -> bool:
    """Return whether a longitude and latitude are in or near a country whose signs are in mph."""
    return place is not None and any((place >= box[:2]).all() and (place <= box[2:]).all() for box in _SIGNED_IN_MPH)


def look_like_mph(speeds: Array) -> bool:
    """Return whether most speeds are limits such as 25, 35 and 55, which signs in km/h hardly ever show."""
    is_typical = np.isin(speeds, (15, 25, 35, 45, 55, 65, 75))
    has_several_limits = len(np.unique(speeds[is_typical])) > 1
    uneven = int((speeds % 5 != 0).sum())
    return bool(is_typical.mean() >= 0.5 and has_several_limits and are_few(uneven, len(speeds)))


def look_like_metres_per_second(speeds: Array) -> bool:
    """Return whether most speeds are odd fractions that become round limits in km/h or mph, as 13.889 m/s does."""
    is_round_limit = np.zeros(len(speeds), bool)
    for unit in ("km/h", "mph"):
        limits = speeds * SPEED.sizes["m/s"] / SPEED.sizes[unit]
        is_round_limit |= np.abs(limits - 5 * np.round(limits / 5)) < 0.05
    is_fraction = speeds * 2 % 1 != 0
    return bool(len(speeds) and is_fraction.mean() > 0.5 and (is_round_limit & (speeds < 45)).mean() > 0.8)
