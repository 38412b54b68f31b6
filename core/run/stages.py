"""The stages of solve and assign: any fit or calibration on the base, and then the equilibrium of the job itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ..equilibrium.warm_up import warm_up
from ..io.result import Result
from ..io.source import Source
from ..prepare.study import Study
from ..spec.job import Job
from ..spec.job.fitted import with_fit
from ..spec.messages.problems import Findings, InputError
from ..spec.options.changes import changes_seen_by_a_fit, has_changes
from ..spec.system.interrupts import held_back
from .listener import Listener
from .reporting.base_record import base_record
from .reporting.prepared import study_figures
from .reporting.sketch import advice_for_a_sketch
from .setup.base_job import base_of, take_over
from .setup.checks import has_counts
from .setup.inputs import read_inputs, study_of, with_roads_read
from .setup.model import is_plain
from .setup.modes import has_shares
from .solving.calibration import Calibration, calibration_in, has_targets, seeks_gamma, with_calibration
from .solving.equilibrium import find_equilibrium
from .solving.kept_cars import calibration_around


class _Prepared(NamedTuple):
    """A job with its inputs read and its study prepared."""

    job: Job
    sources: Mapping[str, Source]
    study: Study


def run_equilibrium(job: Job, listener: Listener, findings: Findings, calibration: Calibration | None = None) -> Result:
    """Return the result of a solve or assign job. A `calibration` takes the place of its targets."""
    if job.options.fit != "none":
        return _run_fitted(job, listener, findings)
    prepared = _prepare(job, listener, findings)
    if calibration:
        return _solve(prepared._replace(study=with_calibration(prepared.study, calibration)), listener, findings)
    return _calibrate_and_solve(prepared, listener, findings)


def calibrate_base(job: Job, listener: Listener, findings: Findings) -> tuple[Calibration, Result]:
    """Return what the scenarios of a job take from its base, and the run of the base that has found it.

    A base that keeps its cars is solved without its modes.
    """
    job, sources, study = base = _prepare(base_of(job), listener, findings)
    if not study.keeps_cars:
        result = _solve(base, listener, findings)
        return calibration_in(result.summary), result
    if seen := changes_seen_by_a_fit(job.inputs, job.options):
        _doubt_calibrated_modes(seen, findings)
    job = replace(job, options=replace(job.options, od="table"))
    result = _solve(_Prepared(job, sources, replace(study, modes=())), listener, findings)
    return calibration_around(result, study, findings), result


def _prepare(job: Job, listener: Listener, findings: Findings) -> _Prepared:
    listener.status("Reading the inputs")
    sources = read_inputs(job, findings)
    listener.status("Preparing the network")
    study = study_of(job, sources, findings)
    listener.status("Loading the solver")
    is_two_stage = bool(study.modes) or any(travellers.trips is None for travellers in study.classes)
    warm_up(job.options, is_two_stage, is_plain(study, job.options), listener.compiling)
    return _Prepared(job, sources, study)


def _solve(prepared: _Prepared, listener: Listener, findings: Findings) -> Result:
    """Return the equilibrium of a job that needs no earlier stage."""
    job, _, study = prepared
    if has_changes(job.inputs, job.options) and has_counts(job):
        findings.note("The counts are of today, so they are compared only with the base, and not with changes.")
    seen = changes_seen_by_a_fit(job.inputs, job.options)
    if seen and has_shares(study):
        _doubt_calibrated_modes(seen, findings)
    if seen and seeks_gamma(study):
        findings.warn(
            f"γ was calibrated on a changed network ({', '.join(seen)}), which hides the change's effect on trip "
            "times. Calibrate on the network as it is, and give that γ to the scenario with --gamma."
        )
    listener.status("Solving")
    with held_back():
        result = find_equilibrium(study, job.options, findings, listener.iteration, listener.warning)
    result.summary["base"] = base_record(study, job.options)
    result.summary.update(study_figures(study))
    if advice := advice_for_a_sketch(study, job):
        result.summary["sketch"] = advice
    return result


def _calibrate_and_solve(prepared: _Prepared, listener: Listener, findings: Findings) -> Result:
    """Return the equilibrium of a job with nothing to fit. If it is not the base itself, that is calibrated first."""
    job, sources, study = prepared
    if not study.keeps_cars and not (has_changes(job.inputs, job.options) and has_targets(study)):
        return _solve(prepared, listener, findings)

    base_findings = Findings()
    calibration, base = calibrate_base(with_roads_read(job, sources), listener, base_findings)
    job = _with_less_time(job, base.summary["solve_seconds"])
    result = _solve(_Prepared(job, sources, with_calibration(study, calibration)), listener, findings)
    _add_base(result, findings, base, base_findings)
    return result


def _doubt_calibrated_modes(flags: list[str], findings: Findings) -> None:
    findings.warn(
        f"The modes were calibrated with {' and '.join(flags)} as part of the base. If that is a change, its effect on "
        "their shares is hidden: give the scenario the constants that were found without it."
    )


def _run_fitted(job: Job, listener: Listener, findings: Findings) -> Result:
    """Fit the base to the counts, and return the result of the job with the fitted values."""
    # What is found about the demand before the fit no longer holds after it, unless it stops the run.
    before_the_fit = Findings(findings)
    try:
        prepared = _prepare(job, listener, before_the_fit)
    except InputError:
        findings.extend(before_the_fit[len(findings) :])
        findings.crs = before_the_fit.crs
        raise
    if not has_changes(job.inputs, job.options):
        return _fit_and_solve(prepared, listener, findings)

    base_findings = Findings()
    base = run_equilibrium(with_roads_read(base_of(job), prepared.sources), listener, base_findings)
    job = _with_less_time(job, base.summary["solve_seconds"] + base.summary["fit_seconds"])
    fitted_job = with_fit(job, base.summary["fitted"], base.tables.__getitem__)
    scenario = _prepare(with_roads_read(fitted_job, prepared.sources), listener, findings)
    if scenario.study.keeps_cars:
        result = _calibrate_and_solve(scenario, listener, findings)
    elif scenario.study.modes:
        study = with_calibration(scenario.study, calibration_in(base.summary))
        result = _solve(scenario._replace(study=study), listener, findings)
    else:
        result = _solve(scenario, listener, findings)
    _add_base(result, findings, base, base_findings)
    return result


def _fit_and_solve(prepared: _Prepared, listener: Listener, findings: Findings) -> Result:
    """Fit a job without changes. The result is that of the fitted job, so running that job gives it again."""
    # It needs parts of scipy that most runs never load.
    from .fitting.fit import fit_job

    job, sources, study = prepared
    listener.status("Fitting to the counts")
    with held_back():
        fit = fit_job(job, replace(study, modes=()) if study.keeps_cars else study, listener.iteration)
    findings.extend(fit.findings)

    fitted_job = _with_less_time(with_fit(job, fit.fitted, fit.changes.tables.__getitem__), fit.seconds)
    # The fit's own figures need the trips.
    fitted_job = replace(fitted_job, options=replace(fitted_job.options, od="table"))
    fitted = _prepare(with_roads_read(fitted_job, sources), listener, findings)
    result = _calibrate_and_solve(fitted, listener, findings)
    fit.complete(result)
    if job.options.od == "none":
        del result.tables["od"]
    return result


def _add_base(result: Result, findings: Findings, base: Result, base_findings: Findings) -> None:
    """Give a scenario's result what only the run of its base has: its errors against the counts, and its messages."""
    take_over(result, base)
    findings.note("The base was calibrated or fitted first, without the changes.")
    only_of_base = [finding for finding in base_findings if finding not in findings]
    findings.extend(replace(finding, message=f"Base: {finding.message}") for finding in only_of_base)


def _with_less_time(job: Job, seconds_used: float) -> Job:
    """Return the job with what an earlier stage has left of its time limit."""
    seconds_left = job.options.max_seconds and max(job.options.max_seconds - seconds_used, 1e-3)
    return replace(job, options=replace(job.options, max_seconds=seconds_left))
