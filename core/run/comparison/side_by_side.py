"""One table of several scenarios' results, with a column for each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...io.result import Result
from ...spec.messages.problems import InputError
from ...spec.summary.columns import share_of
from ...spec.summary.rounding import is_benefit_settled, units_of
from ..appraisal.noise import cost_noise, with_earlier_stages
from .compared_benefit import compare_benefits
from .differences import base_differences


def side_by_side(results: Mapping[str, Result]) -> pd.DataFrame:
    """Return a row for each figure that any scenario has, in hours and money. The base comes first in `results`.

    A scenario's net benefit is against the first one before it that has the same trips and assumptions.
    """
    for name, result in results.items():
        if (command := result.summary["command"]) not in ("solve", "assign"):
            raise InputError(f"{name} is a result of {command}. Set results of solve or assign side by side.")
    names = list(results)
    columns = {}
    for position, (name, result) in enumerate(results.items()):
        earlier = {other: results[other] for other in names[:position]}
        columns[name] = {**_figures(result.summary), **_benefit(result, earlier), **_caveats(result.summary)}
    labels = _merged([list(column) for column in columns.values()])
    table = pd.DataFrame({name: pd.Series(column, labels, dtype=object) for name, column in columns.items()}, labels)
    return table.dropna(how="all").rename_axis("Figure")


def _figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    units = units_of(summary)
    modes = ["car", *(mode["name"] for mode in summary["modes"])] if summary.get("modes") else []
    return {
        "Trips": summary["total_trips"],
        **{f"Share of {mode} (%)": 100 * summary[share_of(mode)] for mode in modes},
        f"Time on the roads ({units.vehicle_time})": summary["total_travel_time"] / units.divisor,
        f"Distance driven ({units.distance})": summary["total_distance"],
        f"Average trip by road ({units.trip_time})": summary["mean_trip_time"],
        "Links over capacity": summary["links_over_capacity"],
        "Highest V/C ratio": summary["worst_vc_ratio"],
        "Toll revenue (money)": summary.get("revenue_money") or None,
    }


def _benefit(result: Result, earlier: Mapping[str, Result]) -> dict[str, Any]:
    """Return the net benefit against the first of the earlier results for which it has a meaning."""
    units = units_of(result.summary)
    for name, other in earlier.items():
        if base_differences(other.summary, result.summary):
            continue
        gains, _ = compare_benefits(other, result)
        if gains["net_benefit"] is None:
            continue
        bound = sum(cost_noise(with_earlier_stages(run.summary, run.convergence)) for run in (other, result))
        is_settled = is_benefit_settled({**gains, "net_benefit_bound": bound})
        return {
            f"Net benefit ({units.benefit_time})": gains["net_benefit"] / units.divisor if is_settled else "unsettled",
            "Net benefit (money)": gains.get("net_benefit_money") if is_settled else None,
            "Net benefit is against": name,
        }
    return {}


def _caveats(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "Converged": "yes" if summary["converged"] else "NO",
        "A sketch, not checked against counts": "yes" if summary.get("sketch") else None,
    }


def _merged(orders: list[list[str]]) -> list[str]:
    """Return the labels of all the lists. A new one goes right after the one that it follows in its own list."""
    merged: list[str] = []
    for order in orders:
        position = 0
        for label in order:
            if label not in merged:
                merged.insert(position, label)
            position = merged.index(label) + 1
    return merged
