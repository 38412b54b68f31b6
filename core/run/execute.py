"""From a job to its result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from ..equilibrium.monitor import Iteration
from ..equilibrium.warm_up import warm_up
from ..io.class_matrices import read_class_table
from ..io.read import read_input
from ..io.result import Result, read_result
from ..io.source import Source
from ..prepare.study import Needs, Study, prepare_study
from ..spec.fitted import with_fit
from ..spec.interrupts import held_back
from ..spec.job import Job
from ..spec.problems import Findings, InputError
from ..spec.version import RESULT_FORMAT_VERSION, VERSION
from . import tables
from .checks import check_demand, check_roles, check_trips
from .compare import compare_results
from .equilibrium import find_equilibrium
from .jobs import input_files
from .matrices import distribute_on_costs, free_flow_matrices
from .model import is_plain
from .prepared import prepared

COMPILING = "Compiling the solver, for its first use only: {0:.0f} s"


class Listener:
    """Hears how a run is going. This one ignores it."""

    def status(self, text: str) -> None:
        """A new phase has begun."""

    def compiling(self, seconds: float) -> None:
        """The solver has been compiling for so long."""
        self.status(COMPILING.format(seconds))

    def iteration(self, row: Iteration) -> None:
        """The solver has measured its residuals."""

    def warning(self, text: str) -> None:
        """The run looks mistaken, and the user may want to stop it. The result has the last word."""


def execute(job: Job, listener: Listener | None = None, findings: Findings | None = None) -> Result:
    """Run a job and return its result, writing nothing.

    Raises InputError, except for `check`, which reports instead.
    """
    findings, listener = Findings() if findings is None else findings, listener or Listener()
    findings.extend(job.class_findings)
    files = input_files(job)
    options = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(job.options).items()}
    if job.command == "compare":
        check_roles(job)
        before, after = (
            value if isinstance(value, Result) else read_result(value)
            for value in (job.inputs["before"], job.inputs["after"])
        )
        result = compare_results(before, after, findings)
        files += before.input_files() + after.input_files()
        options = {"driving_side": after.summary["options"]["driving_side"]}
    elif job.command == "check":
        result = Result({}, {})
        with findings.collecting():
            result = _run(job, listener, findings)
        result.tables = tables.problem_tables(findings, findings.crs)
        result.summary["errors"] = findings.messages("error")
    else:
        result = _run(job, listener, findings)
    result.summary = {
        "format_version": RESULT_FORMAT_VERSION,
        "wardrop_version": VERSION,
        "command": job.command,
        **result.summary,
        **_how_read(job, findings),
        "options": options,
        "inputs": {role: _describe(value) for role, value in job.inputs.items()},
        "input_files": list(dict.fromkeys(str(file.absolute()) for file in files if os.path.exists(file))),
        "warnings": findings.messages("warning"),
        "notes": findings.messages("note"),
    }
    result.job = job
    return result


def _how_read(job: Job, findings: Findings) -> dict[str, Any]:
    if job.command == "compare":
        return {}
    options, reading = job.options, findings.reading
    factors = {
        "demand": options.demand_scale,
        **findings.scale_factors,
        "capacity": options.capacity_scale,
        "tolls": options.toll_scale,
        "counts": options.count_scale,
    }
    found = {"scale_factors": {name: factor for name, factor in factors.items() if factor != 1}}
    return {**found, "dialect": reading.dialect, "reading": asdict(reading)} if reading else found


def read_inputs(job: Job, findings: Findings) -> dict[str, Source]:
    """Return those of a job's inputs that can be read, and record an error for each that cannot."""
    sources = {}
    for role, value in sorted(job.inputs.items(), key=lambda item: item[0] != "user_classes"):
        try:
            if isinstance(value, Source):
                sources[role] = value
            elif role == "user_classes":
                sources[role] = read_class_table(job.inputs, job.options)
            elif role != "trips" or not _all_have_matrices(sources.get("user_classes")):
                sources[role] = read_input(value, role, job.options)
        except InputError as error:
            findings.error(str(error), role)
    return sources


def _all_have_matrices(classes: Source | None) -> bool:
    """The run's file of trips may then hold several, of which none is the run's own."""
    return classes is not None and len(classes.companions) == len(classes.frame)


def _run(job: Job, listener: Listener, findings: Findings) -> Result:
    check_roles(job)
    listener.status("Reading the inputs")
    sources, options = read_inputs(job, findings), job.options
    if "costs" in job.inputs:
        findings.raise_errors()
        with held_back():
            return distribute_on_costs(sources, options, findings)
    return _run_on(job, sources, listener, findings)


def _run_on(job: Job, sources: Mapping[str, Source], listener: Listener, findings: Findings) -> Result:
    options, command = job.options, job.command
    listener.status("Preparing the network")
    has_demand = bool({"zones", "totals", "totals_from", "observed"} & set(job.inputs)) and "trips" not in job.inputs
    needs = Needs(
        totals=has_demand and command in ("solve", "distribute", "check"),
        capacities=command not in ("skim", "distribute"),
        routes=command != "prepare",
    )
    study = prepare_study(sources, options, findings, needs, unread=set(job.inputs) - set(sources))
    if study.classes:
        check_demand(study, job)
    if command in ("solve", "assign"):
        check_trips(study)
        listener.status("Loading the solver")
        warm_up(
            options, any(each.trips is None for each in study.classes), is_plain(study, options), listener.compiling
        )
        if options.fit != "none":
            return _fit_and_run(job, study, sources, listener, findings)
        listener.status("Solving")
        with held_back():
            result = find_equilibrium(study, options, findings, listener.iteration, listener.warning)
    elif command in ("skim", "distribute"):
        with held_back():
            result = free_flow_matrices(study, options, findings)
    else:
        result = prepared(study) if command == "prepare" else Result({}, {})
    result.summary.update(
        zones=len(study.network.zone_node) or None,
        edges=len(study.edges),
        length_unit=study.roads.length_unit,
        time_unit="" if study.roads.has_own_units else "min",
        has_road_ids=study.roads.has_road_ids,
        has_node_ids=study.roads.has_node_ids,
    )
    return result


def _fit_and_run(
    job: Job, study: Study, sources: Mapping[str, Source], listener: Listener, findings: Findings
) -> Result:
    """The result is that of the fitted job, so running that job gives it again."""
    # It needs parts of scipy that most runs never load.
    from .fit import fit_job

    listener.status("Fitting to the counts")
    with held_back():
        fit = fit_job(job, study, listener.iteration)
    fitted = with_fit(job, fit.fitted, fit.changes.tables.__getitem__)
    seconds = job.options.max_seconds and max(job.options.max_seconds - fit.seconds, 1e-3)
    fitted = replace(fitted, options=replace(fitted.options, max_seconds=seconds, od="table"))
    findings[:] = [*job.class_findings, *fit.findings]
    findings.scale_factors.clear()
    kept = {role: sources[role] for role in ("network", "nodes") if role in sources}
    result = _run(replace(fitted, inputs={**fitted.inputs, **kept}), listener, findings)
    fit.complete(result)
    if job.options.od == "none":
        del result.tables["od"]
    return result


def _describe(value: Any) -> str:
    if isinstance(value, (str, os.PathLike)):
        return os.fspath(value)
    if isinstance(value, Source):
        return value.name
    return "a table" if isinstance(value, Mapping) else type(value).__name__
