"""The published standards by which a model is held against counts. Flows are in vehicles per hour."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array
from .count_errors import geh, rmse_percent

TAG = "UK Department for Transport, TAG unit M3.1, Highway Assignment Modelling"
OHIO = "Ohio's minimum standard for travel models, as given by the Travel Forecasting Resource"
SCREENLINE_PERCENT = 5.0

# The lower end of each group's daily count, and its greatest RMSE in percent. They hold for peak hours too.
_OHIO_LIMITS = {
    0: 200, 500: 100, 1500: 62, 2500: 54, 3500: 48, 4500: 45, 5500: 42, 7000: 39, 8500: 36, 10_000: 34, 12_500: 31,
    15_000: 30, 17_500: 28, 20_000: 26, 25_000: 24, 35_000: 21, 55_000: 18, 75_000: 12,
}  # fmt: skip


class Criterion(NamedTuple):
    """One test. For TAG, `percent` is the share of the `cases` that meet it, and must be above the `limit`.

    For Ohio's standard it is their RMSE, and must not be above it.
    """

    source: str
    criterion: str
    cases: int
    percent: float
    limit: float
    passed: bool


def link_criteria(modelled: Array, observed: Array) -> Iterator[Criterion]:
    """Yield TAG's tests of link flows. A count that meets either its flow band or the GEH is satisfactory."""
    error = np.abs(modelled - observed)
    bands = {
        "Below 700 veh/h: within 100": (observed < 700, error <= 100),
        "700 to 2,700 veh/h: within 15%": ((observed >= 700) & (observed <= 2700), error <= 0.15 * observed),
        "Above 2,700 veh/h: within 400": (observed > 2700, error <= 400),
    }
    for name, (is_in_band, is_met) in bands.items():
        if is_in_band.any():
            yield _share_of(name, is_met[is_in_band], 85.0)
    meets_band = np.any([is_in_band & is_met for is_in_band, is_met in bands.values()], axis=0)
    meets_geh = geh(modelled, observed) < 5
    yield _share_of("All: within their flow band", meets_band, 85.0)
    yield _share_of("All: GEH below 5", meets_geh, 85.0)
    yield _share_of("All: either of those two", meets_band | meets_geh, 85.0)


def screenline_criterion(is_met: Array) -> Criterion:
    """Return TAG's test of screenlines, of which 95% are enough."""
    criterion = _share_of(f"Screenlines: within {SCREENLINE_PERCENT:g}%", is_met, 95.0)
    return criterion._replace(passed=criterion.percent >= criterion.limit)


def volume_group_criteria(modelled: Array, observed: Array, daily: Array) -> Iterator[Criterion]:
    """Yield the RMSE of each group of counts, by their `daily` traffic."""
    lower_ends = list(_OHIO_LIMITS)
    group = np.searchsorted(lower_ends, daily.round(), side="right") - 1
    for group_number in np.unique(group):
        lower = lower_ends[group_number]
        is_in = group == group_number
        name = (
            f"{lower:,} to {lower_ends[group_number + 1] - 1:,}"
            if group_number + 1 < len(lower_ends)
            else f"{lower:,} or more"
        )
        error = rmse_percent(modelled[is_in], observed[is_in]) or 0.0
        limit = float(_OHIO_LIMITS[lower])
        yield Criterion(OHIO, f"{name} a day", int(is_in.sum()), error, limit, error <= limit)


def _share_of(name: str, is_met: Array, limit: float) -> Criterion:
    percent = float(100 * is_met.sum() / len(is_met))
    return Criterion(TAG, name, len(is_met), percent, limit, percent > limit)
