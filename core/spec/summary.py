"""A result's summary: how it is stored in the GeoPackage, and its headline figures in words."""

from __future__ import annotations

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .problems import InputError
from .version import RESULT_FORMAT_VERSION
from .words import tr

_MAPPINGS, _LISTS = {"option": "options", "input": "inputs"}, {"warning": "warnings", "note": "notes"}

# Label and number format of each headline figure, in the order shown.
FIGURES = {
    "total_trips": ("Trips", ",.1f"),
    "total_travel_time": ("Total travel time", ",.2f"),
    "mean_trip_time": ("Mean trip time", ",.3f"),
    "total_distance": ("Total distance", ",.1f"),
    "links_over_capacity": ("Links over capacity", ",.0f"),
    "worst_vc_ratio": ("Worst flow / capacity", ",.3f"),
    "revenue": ("Toll revenue, in time", ",.2f"),
    "revenue_money": ("Toll revenue, in money", ",.2f"),
    "gamma": ("γ", ".6g"),
    "best_price": ("Best price found", ",.4g"),
    "net_benefit": ("Net benefit", ",.1f"),
    "net_benefit_bound": ("Net benefit is exact to within", ",.1f"),
    "traveller_gain": ("Travellers' gain, after tolls", ",.1f"),
    "net_benefit_money": ("Net benefit, in money", ",.2f"),
    "traveller_gain_money": ("Travellers' gain, in money", ",.2f"),
    "marginal_net_benefit": ("Net benefit of marginal tolls", ",.1f"),
    "marginal_net_benefit_money": ("Net benefit of marginal tolls, in money", ",.2f"),
    "selected_trips": ("Trips on the traced links", ",.1f"),
    "development_trips": ("Trips to or from the developments", ",.1f"),
    "counts": ("Counts", ",.0f"),
    "geh_mean": ("Mean GEH", ".2f"),
    "geh_below_5_percent": ("GEH below 5 (%)", ".1f"),
    "rmse_percent": ("RMSE on all counts (%)", ".1f"),
    "fit_rmse_percent": ("RMSE on fitted counts (%)", ".1f"),
    "holdout_rmse_percent": ("RMSE on unseen counts (%)", ".1f"),
    "start_rmse_percent": ("RMSE before the fit (%)", ".1f"),
    "r_squared": ("R²", ".4f"),
    "totals_moved_percent": ("Totals moved by the fit (%)", ".1f"),
    "cells_moved_percent": ("Cells moved by the fit (%)", ".1f"),
    "start_mean_trip_time": ("Mean trip time before the fit", ",.3f"),
    "zones": ("Zones", ",.0f"),
    "edges": ("Directed edges", ",.0f"),
}
# The labels of figures that are outputs in Processing, but no headlines.
OTHER_FIGURES = {
    "converged": "Converged", "iterations": "Iterations", "route_gap": "Route gap", "trip_gap": "Trip gap",
    "solve_seconds": "Seconds spent solving", "untolled_total_travel_time": "Total travel time without tolls",
    "total_travel_time_change": "Change in total travel time", "mean_trip_time_change": "Change in mean trip time",
    "before_mean_trip_time": "Mean trip time before", "links_added": "Links added", "links_closed": "Links closed",
    "error_count": "Errors", "warning_count": "Warnings",
}  # fmt: skip
RESIDUALS = ("route_gap", "trip_gap", "capacity_gap", "queue_gap", "duality_gap")
# The factors that a run can apply to its inputs, and the weights of its costs.
FACTORS = {
    "demand": "Demand scaled by",
    "productions": "Productions scaled by",
    "attractions": "Attractions scaled by",
    "capacity": "Capacity scaled by",
    "tolls": "Tolls scaled by",
    "counts": "Counts scaled by",
}
WEIGHTS = {"distance_factor": "Distance factor", "toll_factor": "Toll factor", "value_of_time": "Value of time"}


def summary_rows(summary: Mapping[str, Any]) -> list[tuple[str, str, str, str]]:
    """Return rows of section, key, value and type. A value of type text is as it stands, and any other is JSON."""
    entries = [
        ("figure", key, value) for key, value in summary.items() if key not in (*_MAPPINGS.values(), *_LISTS.values())
    ]
    entries += [
        (section, key, value) for section, name in _MAPPINGS.items() for key, value in summary.get(name, {}).items()
    ]
    entries += [(section, section, text) for section, name in _LISTS.items() for text in summary.get(name, [])]
    return [
        (section, key, *((value, "text") if isinstance(value, str) else (json.dumps(value), "json")))
        for section, key, value in entries
    ]


def open_result(path: str | os.PathLike[str]) -> contextlib.closing[sqlite3.Connection]:
    """Open a result file for reading."""
    if not Path(path).is_file():
        raise InputError(f"The result {path} does not exist.")
    # A URI cannot name a Windows network share.
    database = sqlite3.connect(path)
    database.execute("PRAGMA query_only=ON")
    return contextlib.closing(database)


def read_summary(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return a result file's summary, after checking that this version can read the file."""
    summary: dict[str, Any] = {"options": {}, "inputs": {}, "warnings": [], "notes": []}
    with contextlib.suppress(sqlite3.Error), open_result(path) as database:
        for section, key, value, kind in database.execute("SELECT section, key, value, type FROM summary ORDER BY fid"):
            if section in _LISTS:
                summary[_LISTS[section]].append(value)
            else:
                (summary[_MAPPINGS[section]] if section in _MAPPINGS else summary)[key] = (
                    value if kind == "text" else json.loads(value)
                )
    if "format_version" not in summary:
        raise InputError(f"{Path(path).name} is not a Wardrop result: it has no summary with a format version.")
    if summary["format_version"] > RESULT_FORMAT_VERSION:
        raise InputError(
            f"{Path(path).name} has format version {summary['format_version']}, and this Wardrop reads up to "
            f"{RESULT_FORMAT_VERSION}. Update Wardrop."
        )
    return summary


def verdict(summary: Mapping[str, Any]) -> str:
    """Return one sentence on whether the run converged, or nothing for a command that does not iterate."""
    if "iterations" not in summary:
        return ""
    gaps = ", ".join(f"{tr(name.replace('_', ' '))} {summary[name]:.1e}" for name in RESIDUALS if summary.get(name))
    outcome = tr("Converged")
    if not summary["converged"]:
        outcome = tr("NOT converged: stopped at the {0}").format(summary["stop_reason"])
    effort = tr("{0} after {1:,} iterations in {2:.2f} s").format(
        outcome, summary["iterations"], summary["solve_seconds"]
    )
    return f"{effort} ({gaps})." if gaps else f"{effort}."


def what_differs(summary: Mapping[str, Any]) -> tuple[str, list[str]]:
    """Return a heading, and the sentences on a comparison's differences or a run's changes. There may be none."""
    if "differences" in summary:
        return tr("What differs"), summary["differences"]
    return tr("Changes to the base"), summary.get("changes", [])


def headline_table(summary: Mapping[str, Any]) -> list[list[str]]:
    """Return a header and the rows of headline figures. A comparison or a tolled run has before, after and change."""
    prefix = next((prefix for prefix in ("before_", "untolled_") if f"{prefix}total_travel_time" in summary), "")
    rows = [
        {
            "": ["", tr("Value")],
            "before_": ["", tr("Before"), tr("After"), tr("Change")],
            "untolled_": ["", tr("No tolls"), tr("Tolled"), tr("Change")],
        }[prefix]
    ]
    for label, style, before, now in _figures(summary, prefix):
        if not prefix:
            rows.append([label, format(now, style)])
        elif before is None:
            rows.append([label, "", format(now, style), ""])
        else:
            change = f"{round(now / before - 1, 3) + 0.0:+.1%}" if before else ""
            rows.append([label, format(before, style), format(now, style), change])
    if summary.get("no_benefit_because"):
        rows.append([tr("Net benefit"), "", tr("no meaning"), ""])
    return rows + [[label, *[""] * bool(prefix), text, *[""] * bool(prefix)] for label, text in _factors(summary)]


def _figures(summary: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str, Any, Any]]:
    """Yield each figure's label, its format, and its values before and now. Those of each class come last."""
    for key, (label, style) in FIGURES.items():
        now, before = summary.get(key), summary.get(prefix + key)
        if now is not None and (now or before or not key.startswith("revenue")):
            yield tr(label) + _unit(key, summary), style, before, now
    earlier = {each["name"]: each for each in summary.get(f"{prefix}user_classes") or []}
    for each in summary.get("user_classes") or []:
        for key in (key for key in ("total_trips", "mean_trip_time", "gamma") if each[key] is not None):
            label, style = FIGURES[key]
            yield (
                f"{each['name']}: {tr(label)}{_unit(key, summary)}",
                style,
                earlier.get(each["name"], {}).get(key),
                each[key],
            )
    for each in summary.get("benefit_by_class") or []:
        label, style = FIGURES["traveller_gain"]
        yield f"{each['name']}: {tr(label)}{_unit('traveller_gain', summary)}", style, None, each["traveller_gain"]


def _unit(key: str, summary: Mapping[str, Any]) -> str:
    time, length = summary.get("time_unit"), summary.get("length_unit")
    units = {
        "total_trips": time and tr("per hour"),
        "total_travel_time": time and tr("veh·{0}").format(time),
        **dict.fromkeys(
            ("revenue", "net_benefit", "net_benefit_bound", "traveller_gain", "marginal_net_benefit"),
            time and tr("veh·{0}").format(time),
        ),
        "mean_trip_time": time,
        "total_distance": length and tr("veh·{0}").format(length),
        "gamma": time and tr("per {0}").format(time),
    }
    return f" ({units[key]})" if units.get(key) else ""


def _factors(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the label and the value of every factor that the run applied to its inputs."""
    scales, options = summary.get("scale_factors", {}), summary.get("options", {})
    rows = [(tr(FACTORS.get(name, name)), f"{factor:.6g}") for name, factor in scales.items()]
    return rows + [(tr(label), f"{options[name]:.6g}") for name, label in WEIGHTS.items() if options.get(name)]


def od_file(result: Path) -> Path:
    """Return where a result has its matrices, if they were written as OMX."""
    return result.with_name(f"{result.stem}_od.omx")
