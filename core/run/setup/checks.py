"""Refusals of a job as a whole, where each input is sound by itself. The rules are in `spec.options.combinations`."""

from __future__ import annotations

import math

from ...prepare.study import Study
from ...spec.job import COMMANDS, Job
from ...spec.messages.problems import InputError, listing
from ...spec.options.combinations import StudyFacts, conflicts_with_inputs, conflicts_with_study
from .model import has_proposed_charges
from .modes import has_choice


def check_roles(job: Job) -> None:
    """Raise InputError if the job lacks an input, or if its inputs and options do not go together."""
    required = set(COMMANDS[job.command].required)
    if "user_classes" in job.inputs:
        # Each class may have a matrix of its own.
        required.discard("trips")
    if missing := [f"--{role}" for role in COMMANDS[job.command].inputs if role in required - set(job.inputs)]:
        raise InputError(f"{job.command} needs {' and '.join(missing)}.")
    if reasons := conflicts_with_inputs(job.command, job.inputs, job.options):
        raise InputError(reasons[0])


def check_study(study: Study, job: Job) -> None:
    """Raise InputError if the job's options do not suit what was found in its data."""
    facts = StudyFacts(
        has_totals=any(travellers.totals is not None for travellers in study.classes),
        has_matrix=any(travellers.trips is not None for travellers in study.classes),
        has_gateways=study.gateways.size > 0,
        has_counts=has_counts(job),
        has_through_share=study.gateways.through_share is not None,
        has_stated_tolls=has_proposed_charges(study, job.options),
    )
    if reasons := conflicts_with_study(job.command, facts, job.options):
        raise InputError(reasons[0])
    for travellers in study.classes:
        options = travellers.row.options
        is_distributed = travellers.trips is None and not options.mean_trip_time
        if has_choice(study, travellers) and is_distributed and options.gamma > (options.mode_sensitivity or math.inf):
            raise InputError(
                f"--mode-sensitivity {options.mode_sensitivity:g} is below the γ of {options.gamma:g}. People change "
                "their mode at least as readily as their destination, so give at least γ, or leave it out."
            )


def check_trips(study: Study) -> None:
    """Raise InputError if a user class has neither trip ends nor a matrix."""
    without_demand = [
        travellers.row.name for travellers in study.classes if travellers.totals is None and travellers.trips is None
    ]
    if without_demand:
        raise InputError(
            f"The class {listing(without_demand)} has no trips. "
            "Give it productions and attractions, or trips, or give the run its own."
        )


def has_counts(job: Job) -> bool:
    """Return whether a job has traffic counts, in a table or in a field of its roads."""
    return "counts" in job.inputs or job.options.count_field is not None
