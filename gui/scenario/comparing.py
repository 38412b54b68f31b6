"""Comparing two scenarios. Where their gap leaves the net benefit in doubt, both are first solved further."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...core.spec.job import Job
from ..common import CanceledError, tr
from ..engine.jobs import finished_job, keep
from ..engine.process import Event
from ..engine.task import Task


def compare_until_settled(results: Mapping[str, str], jobs: Mapping[str, Job], path: Path, task: Task) -> Event:
    """Write the comparison to `path`, and return the engine's last event.

    The scenarios' own results stay as they are. If a finer gap cannot be reached, the last comparison stands, with
    its warning.

    Parameters
    ----------
    results : the result files, as `before` and `after`
    jobs : the jobs that gave them, by the same names
    """
    with contextlib.ExitStack() as scratch_files:

        def run(job: Job) -> tuple[Event, Path]:
            return scratch_files.enter_context(finished_job(job, task.said.emit, task.isCanceled))

        event, comparison = run(Job("compare", dict(results)))
        reached = max(job.options.gap for job in jobs.values())
        # The paper's solvers reach only a few digits.
        can_go_further = all(job.options.solver == "bush" for job in jobs.values())

        while can_go_further and event["both_converged"] and event.get("gap_needed", reached) < reached:
            gap = event["gap_needed"]
            finer = {role: run(_with_gap(job, gap)) for role, job in jobs.items()}
            if not all(ending["converged"] for ending, _ in finer.values()):
                break
            event, comparison = run(Job("compare", {role: str(file) for role, (_, file) in finer.items()}))
            reached = gap
            note = tr("Both scenarios were solved further, to a gap of {0:g}, to settle the net benefit.").format(gap)
            event = {**event, "problems": [*event["problems"], {"severity": "note", "message": note}]}

        if task.isCanceled():
            raise CanceledError
        keep(comparison, path)
    return event


def _with_gap(job: Job, gap: float) -> Job:
    return replace(job, options=replace(job.options, gap=min(gap, job.options.gap)))
