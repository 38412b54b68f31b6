"""The base of a job, which is all that a calibration or a fit may see, and what a scenario takes over from its run."""

from __future__ import annotations

from dataclasses import replace

from ...io.result import Result
from ...spec.job import Job
from ...spec.options import OPTIONS
from ...spec.options.changes import CHANGE_TABLES, CHANGES_WITH_MODES

# New tolls are no part of the base. Tracing and capacity values would only cost time there, and may name new roads.
_NOT_IN_THE_BASE = (
    "growth cordon_toll tolls toll_links toll_prices max_toll toll_scale select_link select_roads capacity_value"
).split()
_COUNT_TABLES = ("count", "screenlines", "fit_values", "fit_trials", "fitted_trips", "given_trips")
_COUNT_FIGURES = ("counts", "geh_", "rmse_", "r_squared", "fit", "holdout_", "start_rmse_", "start_holdout_")


def base_of(job: Job) -> Job:
    """Return the job without its tables of changes, its growth and its new tolls."""
    inputs = {
        role: value for role, value in job.inputs.items() if role not in (*CHANGE_TABLES, "mode_changes", "cordon")
    }
    defaults = {name: OPTIONS[name].default for name in _NOT_IN_THE_BASE}
    if "modes" in inputs:
        defaults.update({name: OPTIONS[name].default for name in CHANGES_WITH_MODES})
    if not job.options.toll_factor:
        defaults["link_toll"] = None
    if not job.options.toll_factor and job.options.tolls == "field":
        defaults["toll_field"] = job.options.toll_field if "user_classes" in inputs else None
    return replace(job, inputs=inputs, options=replace(job.options, **defaults))


def take_over(result: Result, base: Result) -> None:
    """Give a scenario's result what only the run of its base has: the errors against the counts, and the fit."""
    result.tables.update({name: table for name, table in base.tables.items() if name.startswith(_COUNT_TABLES)})
    result.summary.update({name: value for name, value in base.summary.items() if name.startswith(_COUNT_FIGURES)})
    result.summary["solve_seconds"] += base.summary["solve_seconds"]
    if not base.converged:
        result.summary.update(converged=False, stop_reason=base.summary["stop_reason"])
