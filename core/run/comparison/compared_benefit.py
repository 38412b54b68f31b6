"""The benefit between two stored results, where it has a meaning."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ...distribution.entropy import entropy_terms
from ...io.result import Result
from ...model.arrays import TINY, Array
from ...prepare.inputs.ids import id_text
from ...spec.messages.problems import Findings
from ..appraisal.benefit import Account, ClassBenefit, Figures, benefits, class_benefit, classes_in
from ..solving.calibration import is_same_gamma
from .modes import other_tastes

_BY_ROAD = ("trips_car", "cost")


class _MeaninglessError(Exception):
    """The two runs differ in more than a scheme. The message says how."""


def compare_benefits(
    before: Result, after: Result, findings: Findings | None = None
) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """Return the figures, and the columns by the text of each zone's id. Where they have no meaning, say why."""
    findings = Findings() if findings is None else findings
    zones = pd.Index(after.zones["zone_id"].map(id_text))
    try:
        classes = _benefit_by_class(before, after, zones, findings)
    except _MeaninglessError as reason:
        return {"net_benefit": None, "no_benefit_because": str(reason)}, None
    old_revenue, new_revenue = (_revenue(run).reindex(zones).to_numpy(float) for run in (before, after))
    if any(run.summary["revenue"] and not _has_likely_routes(run) for run in (before, after)):
        findings.warn(
            "The change in revenue by zone, and so the net benefit by zone, depends on how the solver split the trips "
            "between equally good routes. The user benefit does not. To settle it, run both with --turn-flows."
        )
    figures, columns = benefits(classes, new_revenue - old_revenue)
    return figures, pd.DataFrame(columns, zones)


def _benefit_by_class(before: Result, after: Result, zones: pd.Index, findings: Findings) -> list[ClassBenefit]:
    runs = before, after
    old_classes, new_classes = (
        {user_class["name"]: user_class for user_class in classes_in(run.summary)} for run in runs
    )
    if set(zones) != set(before.zones["zone_id"].map(id_text)) or old_classes.keys() != new_classes.keys():
        raise _MeaninglessError("the zones or the classes differ")
    if not all("od" in run.tables for run in runs):
        raise _MeaninglessError("a result lacks the trips and costs between its zones (see --od)")
    if reason := next(other_tastes(before.summary, after.summary), None):
        raise _MeaninglessError(reason)
    gap = max(run.summary["options"]["gap"] for run in runs)
    by_nearest = all(run.summary["options"]["intrazonal"] == "nearest" for run in runs)

    columns = ("trips", "composite_cost" if "modes" in after.summary else "cost")
    by_class = []
    within_moved = False
    for name, figures in new_classes.items():
        _check_same_behaviour(old_classes[name], figures)
        old = _account(before, old_classes[name], zones, columns)
        new = _account(after, figures, zones, columns)
        _check_same_trips(old.trips, new.trips, gap if figures["gamma"] else None)
        old = _at_gamma(old, figures["gamma"])
        by_road = old, new
        if "modes" in after.summary:
            by_road = _account(before, figures, zones, _BY_ROAD), _account(after, figures, zones, _BY_ROAD)
        if by_nearest and (held := _with_costs_within_zones_held(new, *by_road)):
            new = held
            within_moved = True
        by_class.append(class_benefit(old, new))
    if within_moved:
        findings.note(
            "The costs within zones differ, as each run found them from its own roads. The benefit holds them at "
            "those before. A scheme that is given as changes to the base keeps them by itself."
        )
    return by_class


def _check_same_behaviour(old: Figures, new: Figures) -> None:
    if (old["gamma"] is None) != (new["gamma"] is None):
        raise _MeaninglessError("one run has a given matrix, and the other has trip ends")
    if old["gamma"] and not is_same_gamma(old["gamma"], new["gamma"]):
        raise _MeaninglessError("γ differs")
    if old["distance_factor"] != new["distance_factor"]:
        raise _MeaninglessError("the distance factors differ")


def _check_same_trips(old: Array, new: Array, gap: float | None) -> None:
    """Compare given matrices cell by cell, or else their totals, which the runs met to about their `gap`."""
    change = new - old
    if gap is None:
        if np.abs(change).sum() > 1e-9 * old.sum():
            raise _MeaninglessError("the trips differ")
    elif sum(np.abs(change.sum(axis)).sum() for axis in (0, 1)) > (1e-9 + 4 * min(gap, 1e-4)) * old.sum():
        raise _MeaninglessError("the zones' trip ends differ")


def _account(run: Result, figures: Figures, zones: pd.Index, columns: tuple[str, str]) -> Account:
    """Return a class's account, with these columns of `od` as its trips and costs in the order of `zones`."""
    order = pd.Index(run.zones["zone_id"].map(id_text)).get_indexer(zones)
    trips, costs = (run.class_matrix(column, figures["name"]).to_numpy()[np.ix_(order, order)] for column in columns)
    if figures["social_cost"] is None:
        # The earliest results lack it.
        spent = float((trips * np.where(trips > 0, costs, 0.0)).sum())
        entropy = float(entropy_terms(trips, figures["gamma"]).sum())
        figures = {**figures, "social_cost": spent + entropy - figures["revenue"]}
    return Account(figures, trips, costs)


def _at_gamma(account: Account, gamma: float | None) -> Account:
    """Return the account with its entropy term at a γ that is a rounding of its own.

    That term is so large that the rounding alone would outweigh a small benefit.
    """
    if not gamma:
        return account
    entropy = float(entropy_terms(account.trips, gamma).sum())
    return _with_more_cost(account, entropy * (1 - gamma / account.figures["gamma"]))


def _with_costs_within_zones_held(account: Account, old: Account, new: Account) -> Account | None:
    """Return a later account with the earlier costs of driving within zones, or None if it has those already.

    `old` and `new` are the accounts of the trips by road alone.
    """
    difference = old.costs.diagonal() - new.costs.diagonal()
    difference = np.where(np.isfinite(difference), difference, 0.0)
    if np.abs(difference).max() < 1e-9:
        return None
    share_by_road = new.trips.diagonal() / np.maximum(account.trips.diagonal(), TINY)
    held = account._replace(costs=account.costs + np.diag(share_by_road * difference))
    return _with_more_cost(held, float((new.trips.diagonal() * difference).sum()))


def _with_more_cost(account: Account, cost: float) -> Account:
    return account._replace(figures={**account.figures, "social_cost": account.figures["social_cost"] + cost})


def _has_likely_routes(run: Result) -> bool:
    """Return whether a run's revenue by zone is independent of how its solver split the routes.

    The paper's solvers have none, and no revenue by zone either.
    """
    return run.summary["options"]["solver"] != "bush" or "most likely routes" in set(run.convergence["stage"])


def _revenue(run: Result) -> pd.Series:
    """Return the tolls paid by zone. They are NaN if the run has tolls, and does not say who pays them."""
    zone_ids = run.zones["zone_id"].map(id_text)
    if "revenue" in run.zones:
        return pd.Series(run.zones["revenue"].to_numpy(), zone_ids)
    return pd.Series(math.nan if run.summary["revenue"] else 0.0, zone_ids)
