"""Who gains and who pays between two equilibria: in all, by class and by zone.

The net benefit is the fall in social cost. It is the travellers' gain, after their tolls, plus the rise in revenue.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Array

Figures = Mapping[str, Any]


class Account(NamedTuple):
    """One class in one run: its figures in the summary, its trips, and their least costs with any tolls."""

    figures: Figures
    trips: Array
    costs: Array


class ClassBenefit(NamedTuple):
    """One class's figures, its travellers' gain by origin, and the money that one unit of its time is worth."""

    name: str
    figures: dict[str, float]
    gain_by_zone: Array
    rate: float


def classes_in(summary: Figures, prefix: str = "") -> list[Figures]:
    """Return the figures of each class. A run without classes has one, with no name."""
    run_figures = {name: summary.get(prefix + name) for name in ("social_cost", "revenue")}
    options = {name: summary.get("options", {}).get(name) for name in ("value_of_time", "distance_factor")}
    return summary.get(f"{prefix}user_classes") or [
        {"name": "", "gamma": summary.get("gamma"), **run_figures, **options}
    ]


def class_benefit(before: Account, after: Account) -> ClassBenefit:
    """Return what one class gains from one run to the other."""
    old = before.figures
    new = after.figures
    net_benefit = old["social_cost"] - new["social_cost"]
    revenue_change = new["revenue"] - old["revenue"]
    gain = net_benefit - revenue_change
    figures = {"net_benefit": net_benefit, "traveller_gain": gain, "revenue_change": revenue_change}
    by_zone = _adding_up_to(gain, _rule_of_a_half(before, after), after.trips.sum(axis=1))
    per_hour = new["value_of_time"] or old["value_of_time"] or math.nan
    return ClassBenefit(new["name"], figures, by_zone, per_hour / 60)


def _rule_of_a_half(before: Account, after: Account) -> Array:
    """Return each origin's gain: every pair's fall in cost, times the mean of its trips before and after.

    The rule has no answer for a pair that loses its only route, or gets its first. There the gravity model has one:
    trips fall off as exp(-γ cost), so each is worth 1 / γ.
    """
    gamma = after.figures["gamma"]
    gains = []
    for old_trips, new_trips, old_costs, new_costs in zip(before.trips, after.trips, before.costs, after.costs):
        is_routed = np.isfinite(old_costs) & np.isfinite(new_costs)
        mean_trips = (old_trips + new_trips)[is_routed] / 2
        gain = (mean_trips * (old_costs[is_routed] - new_costs[is_routed])).sum()
        if gamma:
            gain += (new_trips - old_trips)[~is_routed].sum() / gamma
        gains.append(gain)
    return np.array(gains)


def _adding_up_to(total: float, gains: Array, trips: Array) -> Array:
    """Return the zones' gains with their distance from the exact total spread over them, by their size.

    So a zone whose costs stay as they were gains nothing. If that holds for all, the distance is spread by `trips`.
    """
    weights = np.abs(gains) if gains.any() else trips
    return np.asarray(gains + (total - gains.sum()) * weights / (weights.sum() or 1.0))


def benefits(classes: Sequence[ClassBenefit], revenue_change: Array) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the figures of all classes together, and the zones' columns. `revenue_change` is by zone."""
    gain = np.sum([gain.gain_by_zone for gain in classes], axis=0)
    columns = {"traveller_gain": gain, "revenue_change": revenue_change, "net_benefit": gain + revenue_change}
    rows = [dict(gain.figures) for gain in classes]
    if not any(math.isnan(gain.rate) for gain in classes):
        for row, class_gain in zip(rows, classes):
            row.update({f"{name}_money": value * class_gain.rate for name, value in class_gain.figures.items()})
        columns["traveller_gain_money"] = np.sum([gain.gain_by_zone * gain.rate for gain in classes], axis=0)
    figures: dict[str, Any] = {name: sum(row[name] for row in rows) for name in rows[0]}
    if classes[0].name:
        figures["benefit_by_class"] = [{"name": gain.name, **row} for gain, row in zip(classes, rows)]
    return figures, columns
