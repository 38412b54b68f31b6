"""Reading a job's inputs, and preparing the study that they describe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ...io.class_matrices import read_class_table
from ...io.mode_files import read_mode_table
from ...io.read import read_input
from ...io.source import Source
from ...prepare.area import Needs
from ...prepare.study import Study, prepare_study
from ...spec.job import Job
from ...spec.messages.problems import Findings, InputError
from ...spec.options.modes import MODE_TABLES
from .checks import check_study, check_trips
from .modes import find_mode_times


def read_inputs(job: Job, findings: Findings) -> dict[str, Source]:
    """Return, by role, those of a job's inputs that can be read. Record an error for each that cannot."""
    sources = {}
    # The classes come first, because they decide whether the run has a matrix of its own.
    for role in sorted(job.inputs, key=lambda role: role != "user_classes"):
        value = job.inputs[role]
        try:
            if isinstance(value, Source):
                sources[role] = value
            elif role == "user_classes":
                sources[role] = read_class_table(job.inputs, job.options)
            elif role in MODE_TABLES:
                sources[role] = read_mode_table(value, role, job.options)
            elif role != "trips" or not _all_have_matrices(sources.get("user_classes")):
                sources[role] = read_input(value, role, job.options)
        except InputError as error:
            findings.error(str(error), role)
    return sources


def study_of(job: Job, sources: Mapping[str, Source], findings: Findings) -> Study:
    """Return the study of a job whose inputs have been read. Raises InputError with all that is wrong with it."""
    unread = set(job.inputs) - set(sources)
    study = prepare_study(sources, job.options, findings, _needs(job), unread)
    if study.classes:
        check_study(study, job)
    if job.command in ("solve", "assign"):
        check_trips(study)
    if study.modes:
        study.mode_times = find_mode_times(study, job.options.threads, findings)
    return study


def with_roads_read(job: Job, sources: Mapping[str, Source]) -> Job:
    """Return a job that takes its roads from these sources, and need not read their files again."""
    roads = {role: sources[role] for role in ("network", "nodes") if role in sources}
    return replace(job, inputs={**job.inputs, **roads})


def _all_have_matrices(classes: Source | None) -> bool:
    """Return whether every user class has a matrix of its own.

    If every class has its own matrix, the run's file of trips may hold several, of which none is the run's.
    """
    return classes is not None and len(classes.companions) == len(classes.frame)


def _needs(job: Job) -> Needs:
    may_have_totals = bool({"zones", "totals", "totals_from", "observed"} & set(job.inputs))
    return Needs(
        totals=may_have_totals and "trips" not in job.inputs and job.command in ("solve", "distribute", "check"),
        capacities=job.command not in ("skim", "distribute"),
        routes=job.command not in ("prepare", "zones"),
    )
