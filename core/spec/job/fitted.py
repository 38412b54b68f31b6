"""The job that a fit has found. A summary's `fitted` holds the options and inputs that it changes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Callable

from ..options import make_options
from .job import Job

# A fitted matrix is one of the result's own tables, and is named as a source that lacks only the file.
OWN_TABLE = "|layername="


def fitted_inputs(fitted: Mapping[str, Any], locate: Callable[[str], Any]) -> dict[str, Any]:
    """Return the inputs that are replaced, with None for one that goes. `locate` gives a table's source by its name."""

    def located(value: Any) -> Any:
        if isinstance(value, dict):
            return {**value, "rows": [list(map(located, row)) for row in value["rows"]]}
        return locate(value[len(OWN_TABLE) :]) if isinstance(value, str) and value.startswith(OWN_TABLE) else value

    return {role: located(value) for role, value in fitted["inputs"].items()}


def with_fit(job: Job, fitted: Mapping[str, Any], locate: Callable[[str], Any]) -> Job:
    """Return the job with the fitted values, and with nothing left to fit."""
    inputs = dict(job.inputs)
    new = fitted_inputs(fitted, locate)
    if "totals" in new and "totals" in inputs:
        # A table of totals may have been the zones too.
        inputs.setdefault("zones", inputs["totals"])
    inputs = {role: value for role, value in {**inputs, **new}.items() if value is not None}
    return replace(job, inputs=inputs, options=make_options({**job.options.changed(), **fitted["options"]}))
