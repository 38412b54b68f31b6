"""Putting what a calibration or a fit has found into the scenario, so that its variants do not look again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.spec.job.fitted import OWN_TABLE, fitted_inputs
from .modes import with_constants
from .scenario import Scenario
from .settings import tidy_options
from .user_classes import rows_of, table_of, with_gammas

# What decides the demand that a run starts from.
_OPTIONS = ("gamma", "mean_trip_time", "fit", "productions", "attractions", "through_share", "outside_gamma")
_OPTIONS_OF_MODES = ("mode_sensitivity", "occupancy", "keep_cars")


def starts_alike(first: Scenario, second: Scenario) -> bool:
    """Return whether values that were found for one scenario hold for the other."""
    has_same_inputs = first.sources == second.sources and first.totals == second.totals
    has_same_options = all(
        first.options.get(name) == second.options.get(name) for name in (*_OPTIONS, *_OPTIONS_OF_MODES)
    )
    return has_same_inputs and has_same_options and first.demand_mode == second.demand_mode


def with_found_values(scenario: Scenario, summary: Mapping[str, Any], result: Path) -> Scenario:
    """Return the scenario that gives the same result without calibrating or fitting."""
    if "modes" in summary:
        table = with_constants(scenario.sources["modes"], summary["modes"])
        scenario = replace(scenario, sources={**scenario.sources, "modes": table})
    if "fitted" in summary:
        return _with_fit(scenario, summary["fitted"], result)
    if not scenario.seeks_gamma:
        return scenario
    options = {name: value for name, value in scenario.options.items() if name != "mean_trip_time"}
    sources = {role: source for role, source in scenario.sources.items() if role != "observed"}
    if scenario.user_classes:
        sources["user_classes"] = with_gammas(sources["user_classes"], summary["user_classes"], scenario.has_target)
    else:
        options["gamma"] = float(f"{summary['gamma']:.8g}")
    return replace(scenario, options=options, sources=sources)


def _with_fit(scenario: Scenario, fitted: Mapping[str, Any], result: Path) -> Scenario:
    new = fitted_inputs(fitted, lambda table: f"{result}{OWN_TABLE}{table}")
    sources = {"matrix" if role == "trips" else role: source for role, source in new.items() if source is not None}
    options = tidy_options({**scenario.options, **fitted["options"]})
    if "user_classes" in sources:
        sources["user_classes"] = table_of(rows_of(sources["user_classes"]))
    return replace(scenario, options=options, sources={**scenario.sources, **sources})
