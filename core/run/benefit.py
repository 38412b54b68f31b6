"""Who gains and who pays between two equilibria: in all, by class and by zone.

The net benefit is the fall in social cost. It is the travellers' gain, after their tolls, plus the rise in revenue.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analysis.skims import routes_of, skim
from ..analysis.welfare import entropy_terms, gamma_of, toll_of
from ..equilibrium.solve import Equilibrium
from ..io.result import Result
from ..model.arrays import Array
from ..model.workers import Workers
from ..prepare.inputs.ids import id_text

Figures = Mapping[str, Any]


class Account(NamedTuple):
    """One class in one run: its figures, and by origin its travellers' cost, with tolls and the entropy term."""

    figures: Figures
    by_zone: Array


def classes_in(summary: Figures, prefix: str = "") -> list[Figures]:
    """Return the figures of each class. A run without classes has one, with no name."""
    own = {name: summary.get(prefix + name) for name in ("social_cost", "revenue")}
    options = {name: summary.get("options", {}).get(name) for name in ("value_of_time", "distance_factor")}
    return summary.get(f"{prefix}user_classes") or [{"name": "", "gamma": summary.get("gamma"), **own, **options}]


def travellers_costs(found: Equilibrium) -> list[Array]:
    """Return each class's cost by origin."""
    return [_by_origin(own.trips, own.costs, gamma_of(own)) for own in found.classes]


def _by_origin(trips: Array, costs: Array, gamma: float | None) -> Array:
    rows = zip(trips, costs)
    return np.array([(row * np.where(row > 0, cost, 0.0) + entropy_terms(row, gamma)).sum() for row, cost in rows])


def revenue_by_zone(found: Equilibrium, workers: Workers) -> Array:
    """Return the tolls that the trips from each zone pay, in units of time."""
    paid = np.zeros(len(found.classes[0].trips))
    for own, routes in zip(found.classes, routes_of(found, workers)):
        if (toll := toll_of(found, own)).any():
            paid += _by_origin(own.trips, skim(routes, found.problem.chains, toll, 0.0), None)
    return paid


def benefits(
    before: Sequence[Account], after: Sequence[Account], revenue_change: Array
) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the figures and the zones' columns. The classes are in one order, and `revenue_change` is by zone."""
    rows, gains, rates = [], [], []
    for old, new in zip(before, after):
        paid = new.figures["revenue"] - old.figures["revenue"]
        # A result of version 0.1 lacks the social cost.
        is_known = old.figures["social_cost"] is not None and new.figures["social_cost"] is not None
        gains.append(old.by_zone - new.by_zone)
        net = old.figures["social_cost"] - new.figures["social_cost"] if is_known else float(gains[-1].sum()) + paid
        rows.append({"net_benefit": net, "traveller_gain": net - paid, "revenue_change": paid})
        rates.append((new.figures["value_of_time"] or old.figures["value_of_time"] or math.nan) / 60)
    columns = {"traveller_gain": np.sum(gains, axis=0), "revenue_change": revenue_change}
    columns["net_benefit"] = columns["traveller_gain"] + revenue_change
    if not np.isnan(rates).any():
        rows = [{**row, **{f"{name}_money": row[name] * rate for name in row}} for row, rate in zip(rows, rates)]
        columns["traveller_gain_money"] = np.sum([gain * rate for gain, rate in zip(gains, rates)], axis=0)
    figures: dict[str, Any] = {name: sum(row[name] for row in rows) for name in rows[0]}
    if after[0].figures["name"]:
        figures["benefit_by_class"] = [{"name": each.figures["name"], **row} for each, row in zip(after, rows)]
    return figures, columns


def compare_benefits(before: Result, after: Result) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """Return the figures, and the columns by the text of each zone's id. Where they have no meaning, say why."""
    runs, zones = (before, after), pd.Index(after.zones["zone_id"].map(id_text))
    old, new = ({each["name"]: each for each in classes_in(run.summary)} for run in runs)
    if set(zones) != set(before.zones["zone_id"].map(id_text)) or old.keys() != new.keys():
        return _meaningless("the zones or the classes differ")
    if not all("od" in run.tables for run in runs):
        return _meaningless("a result lacks the trips and costs between its zones (see --od)")
    accounts: tuple[list[Account], list[Account]] = ([], [])
    for name in new:
        gammas = old[name]["gamma"], new[name]["gamma"]
        if (gammas[0] is None) != (gammas[1] is None):
            return _meaningless("one run has a given matrix, and the other has totals")
        if gammas[0] and not math.isclose(gammas[0], gammas[1], rel_tol=1e-6):
            return _meaningless("γ differs")
        if old[name]["distance_factor"] != new[name]["distance_factor"]:
            return _meaningless("the distance factors differ")
        (first, first_costs), (second, second_costs) = (_matrices(run, name, zones) for run in runs)
        change = second - first
        moved = np.abs(change).sum() if gammas[0] is None else sum(np.abs(change.sum(axis)).sum() for axis in (0, 1))
        gap = max(run.summary["options"]["gap"] for run in runs) if gammas[0] else 0.0
        if moved > (1e-9 + 4 * min(gap, 1e-4)) * first.sum():
            return _meaningless("the trips differ" if gammas[0] is None else "the zones' totals differ")
        # At γs that differ by a rounding, the large entropy term would differ by far more than a small benefit.
        parts = zip(accounts, (old[name], new[name]), (first, second), (first_costs, second_costs))
        for side, figures, trips, costs in parts:
            if figures["social_cost"] is not None and gammas[1]:
                rest = float(entropy_terms(trips, gammas[1]).sum()) * (1 - gammas[1] / figures["gamma"])
                figures = {**figures, "social_cost": figures["social_cost"] + rest}
            side.append(Account(figures, _by_origin(trips, costs, gammas[1])))
    paid = [_revenue(run).reindex(zones).to_numpy(float) for run in runs]
    found, columns = benefits(*accounts, paid[1] - paid[0])
    return found, pd.DataFrame(columns, zones)


def _meaningless(reason: str) -> tuple[dict[str, Any], None]:
    return {"net_benefit": None, "no_benefit_because": reason}, None


def _matrices(run: Result, name: str, zones: pd.Index) -> tuple[Array, Array]:
    order = pd.Index(run.zones["zone_id"].map(id_text)).get_indexer(zones)
    trips, costs = (run.matrix(f"{column}_{name}" if name else column) for column in ("trips", "cost"))
    return trips.to_numpy()[np.ix_(order, order)], costs.to_numpy()[np.ix_(order, order)]


def _revenue(run: Result) -> pd.Series:
    paid = run.zones["revenue"].to_numpy() if "revenue" in run.zones else math.nan if run.summary["revenue"] else 0.0
    return pd.Series(paid, run.zones["zone_id"].map(id_text))
