"""From a job to its result. Every way of asking for one comes through here: Python, the command line and QGIS."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..io.highlights import highlights
from ..io.result import Result, read_result
from ..io.source import Source
from ..spec.job import Job
from ..spec.messages.problems import Findings
from ..spec.system.interrupts import held_back
from ..spec.version import RESULT_FORMAT_VERSION, VERSION
from .comparison.compare import compare_results
from .listener import Listener
from .reporting.prepared import prepared, study_figures
from .reporting.tables import problem_tables
from .setup.checks import check_roles
from .setup.inputs import read_inputs, study_of
from .setup.jobs import input_files
from .solving.calibration import Calibration
from .solving.matrices import distribute_on_costs, free_flow_matrices
from .stages import run_equilibrium


def execute(
    job: Job, listener: Listener | None = None, findings: Findings | None = None, calibration: Calibration | None = None
) -> Result:
    """Run a job and return its result, writing nothing. Raises InputError, except for `check`, which reports instead.

    `listener` hears how the run is going, and `findings` collects its errors, warnings and notes.
    A `calibration` is that of an earlier run of the base, and takes the place of the job's targets.
    """
    listener = listener or Listener()
    findings = Findings() if findings is None else findings
    findings.extend(job.class_findings)
    if job.command == "compare":
        return _compare(job, findings)

    files = input_files(job)
    if job.command == "check":
        result = _check(job, listener, findings)
    elif job.command in ("solve", "assign"):
        check_roles(job)
        result = run_equilibrium(job, listener, findings, calibration)
        result.summary["highlights"] = highlights(result)
    elif job.command == "zones":
        # It needs parts of scipy that most runs never load.
        from .zoning import zones_of

        check_roles(job)
        result = zones_of(job, listener, findings)
    else:
        result = _without_traffic(job, listener, findings)
    result.summary.update(_how_read(job, findings))
    # JSON has no tuples, and a summary should be the same before it is stored and after.
    options = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(job.options).items()}
    return _signed(result, job, options, files, findings)


def _compare(job: Job, findings: Findings) -> Result:
    check_roles(job)
    before, after = (as_result(job.inputs[role]) for role in ("before", "after"))
    result = compare_results(before, after, findings)
    result.summary["highlights"] = highlights(result)
    files = [*input_files(job), *before.input_files(), *after.input_files()]
    return _signed(result, job, {"driving_side": after.summary["options"]["driving_side"]}, files, findings)


def as_result(given: Any, without: tuple[str, ...] = ()) -> Result:
    """Return a result as it is, or read it from its file, `without` the tables that are not needed."""
    return given if isinstance(given, Result) else read_result(given, without)


def _check(job: Job, listener: Listener, findings: Findings) -> Result:
    result = Result({}, {})
    with findings.collecting():
        result = _without_traffic(job, listener, findings)
    result.tables = problem_tables(findings, findings.crs)
    result.summary["errors"] = findings.messages("error")
    return result


def _without_traffic(job: Job, listener: Listener, findings: Findings) -> Result:
    """Run a command that finds no equilibrium: check, prepare, skim or distribute."""
    check_roles(job)
    listener.status("Reading the inputs")
    sources = read_inputs(job, findings)
    if "costs" in job.inputs:
        findings.raise_errors()
        with held_back():
            return distribute_on_costs(sources, job.options, findings)

    listener.status("Preparing the network")
    study = study_of(job, sources, findings)
    if job.command in ("skim", "distribute"):
        with held_back():
            result = free_flow_matrices(study, job.options, findings)
    elif job.command == "prepare":
        result = prepared(study)
    else:
        result = Result({}, {})
    result.summary.update(study_figures(study))
    return result


def _how_read(job: Job, findings: Findings) -> dict[str, Any]:
    """Return the summary's entries on the factors that were applied to the inputs, and on how the roads were read."""
    options = job.options
    factors = {
        "demand": options.demand_scale,
        **findings.scale_factors,
        "capacity": options.capacity_scale,
        "tolls": options.toll_scale,
        "counts": options.count_scale,
    }
    entries: dict[str, Any] = {"scale_factors": {name: factor for name, factor in factors.items() if factor != 1}}
    if findings.reading:
        entries.update(dialect=findings.reading.dialect, reading=asdict(findings.reading))
    return entries


def _signed(result: Result, job: Job, options: Mapping[str, Any], files: list[Path], findings: Findings) -> Result:
    """Add what every result says of where it came from, and its messages."""
    result.summary = {
        "format_version": RESULT_FORMAT_VERSION,
        "wardrop_version": VERSION,
        "command": job.command,
        **result.summary,
        "options": options,
        "inputs": {role: _name_of_input(value) for role, value in job.inputs.items()},
        "input_files": list(dict.fromkeys(str(file.absolute()) for file in files if os.path.exists(file))),
        "warnings": findings.messages("warning"),
        "notes": findings.messages("note"),
    }
    result.job = job
    return result


def _name_of_input(value: Any) -> str:
    if isinstance(value, (str, os.PathLike)):
        return os.fspath(value)
    if isinstance(value, Source):
        return value.name
    return "a table" if isinstance(value, Mapping) else type(value).__name__
