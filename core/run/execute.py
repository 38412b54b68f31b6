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
from ..prepare.area import Needs
from ..prepare.study import Study, prepare_study
from ..spec.job import Job
from ..spec.job.fitted import with_fit
from ..spec.messages.problems import Findings, InputError
from ..spec.options.changes import changes_seen_by_a_fit, has_changes
from ..spec.system.interrupts import held_back
from ..spec.version import RESULT_FORMAT_VERSION, VERSION
from .comparison.compare import compare_results
from .reporting import tables
from .reporting.base_record import base_record
from .reporting.prepared import prepared
from .setup.base_job import base_of, take_over
from .setup.checks import check_roles, check_study, check_trips, has_counts
from .setup.jobs import input_files
from .setup.model import is_plain
from .solving.calibration import Gammas, gammas_in, has_targets, with_gammas
from .solving.equilibrium import find_equilibrium
from .solving.matrices import distribute_on_costs, free_flow_matrices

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


def execute(
    job: Job, listener: Listener | None = None, findings: Findings | None = None, gammas: Gammas | None = None
) -> Result:
    """Run a job and return its result, writing nothing.

    `gammas` are those of an earlier calibration, and take the place of the job's targets.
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
        result = _run(job, listener, findings, gammas)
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


def _run(job: Job, listener: Listener, findings: Findings, gammas: Gammas | None = None) -> Result:
    check_roles(job)
    listener.status("Reading the inputs")
    sources, options = read_inputs(job, findings), job.options
    if "costs" in job.inputs:
        findings.raise_errors()
        with held_back():
            return distribute_on_costs(sources, options, findings)

    listener.status("Preparing the network")
    study = prepare_study(sources, options, findings, _needs(job), unread=set(job.inputs) - set(sources))
    if study.classes:
        check_study(study, job)
    if job.command in ("solve", "assign"):
        check_trips(study)
        return _run_equilibrium(job, with_gammas(study, gammas) if gammas else study, sources, listener, findings)
    if job.command in ("skim", "distribute"):
        with held_back():
            return _described(free_flow_matrices(study, options, findings), study)
    return _described(prepared(study) if job.command == "prepare" else Result({}, {}), study)


def _needs(job: Job) -> Needs:
    has_demand = bool({"zones", "totals", "totals_from", "observed"} & set(job.inputs)) and "trips" not in job.inputs
    return Needs(
        totals=has_demand and job.command in ("solve", "distribute", "check"),
        capacities=job.command not in ("skim", "distribute"),
        routes=job.command != "prepare",
    )


def _run_equilibrium(
    job: Job, study: Study, sources: Mapping[str, Source], listener: Listener, findings: Findings
) -> Result:
    options = job.options
    is_fit = options.fit != "none"
    listener.status("Loading the solver")
    warm_up(options, any(each.trips is None for each in study.classes), is_plain(study, options), listener.compiling)
    if has_changes(job.inputs, options):
        if is_fit or has_targets(study):
            return _run_base_first(job, study, sources, listener, findings)
        if has_counts(job):
            findings.note("The counts are of today, so they are compared only with the base, and not with changes.")
    if is_fit:
        return _fit_and_run(job, study, sources, listener, findings)
    if has_targets(study) and (seen := changes_seen_by_a_fit(job.inputs, options)):
        findings.warn(
            f"γ was calibrated on a changed network ({', '.join(seen)}), which hides the change's effect on trip "
            "times. Calibrate on the network as it is, and give that γ to the scenario with --gamma."
        )

    listener.status("Solving")
    with held_back():
        result = find_equilibrium(study, options, findings, listener.iteration, listener.warning)
    result.summary["base"] = base_record(study, options)
    return _described(result, study)


def _described(result: Result, study: Study) -> Result:
    """Add what every result says of its study."""
    result.summary.update(
        zones=len(study.network.zone_node) or None,
        edges=len(study.edges),
        length_unit=study.roads.length_unit,
        time_unit="" if study.roads.has_own_units else "min",
        has_road_ids=study.roads.has_road_ids,
        has_node_ids=study.roads.has_node_ids,
        changes=study.changes,
    )
    return result


def _run_base_first(
    job: Job, study: Study, sources: Mapping[str, Source], listener: Listener, findings: Findings
) -> Result:
    """Calibrate or fit the base, and run the scenario with the values that were found."""
    base_findings = Findings()
    base = _run(_with_roads(base_of(job), sources), listener, base_findings)
    job = _with_seconds_left(job, base.summary["solve_seconds"] + base.summary.get("fit_seconds", 0.0))
    if "fitted" in base.summary:
        _start_afresh(findings, job)
        fitted = with_fit(job, base.summary["fitted"], base.tables.__getitem__)
        result = _run(_with_roads(fitted, sources), listener, findings)
    else:
        result = _run_equilibrium(job, with_gammas(study, gammas_in(base.summary)), sources, listener, findings)
    take_over(result, base)
    findings.note("The base was calibrated or fitted first, without the changes.")
    only_of_base = [each for each in base_findings if each not in findings]
    findings.extend(replace(each, message=f"Base: {each.message}") for each in only_of_base)
    return result


def _fit_and_run(
    job: Job, study: Study, sources: Mapping[str, Source], listener: Listener, findings: Findings
) -> Result:
    """The result is that of the fitted job, so running that job gives it again."""
    # It needs parts of scipy that most runs never load.
    from .fitting.fit import fit_job

    listener.status("Fitting to the counts")
    with held_back():
        fit = fit_job(job, study, listener.iteration)
    fitted = _with_seconds_left(with_fit(job, fit.fitted, fit.changes.tables.__getitem__), fit.seconds)
    fitted = replace(fitted, options=replace(fitted.options, od="table"))
    _start_afresh(findings, job)
    findings.extend(fit.findings)
    result = _run(_with_roads(fitted, sources), listener, findings)
    fit.complete(result)
    if job.options.od == "none":
        del result.tables["od"]
    return result


def _start_afresh(findings: Findings, job: Job) -> None:
    """Forget what was found about the demand before a fit."""
    findings[:] = job.class_findings
    findings.scale_factors.clear()


def _with_roads(job: Job, sources: Mapping[str, Source]) -> Job:
    """Return the job with the roads that have been read already."""
    read = {role: sources[role] for role in ("network", "nodes") if role in sources}
    return replace(job, inputs={**job.inputs, **read})


def _with_seconds_left(job: Job, used: float) -> Job:
    seconds = job.options.max_seconds and max(job.options.max_seconds - used, 1e-3)
    return replace(job, options=replace(job.options, max_seconds=seconds))


def _describe(value: Any) -> str:
    if isinstance(value, (str, os.PathLike)):
        return os.fspath(value)
    if isinstance(value, Source):
        return value.name
    return "a table" if isinstance(value, Mapping) else type(value).__name__
