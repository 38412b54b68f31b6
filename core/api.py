"""The Python interface. Inputs are GeoDataFrames, DataFrames or paths, and options are keyword arguments.

The options are those of the command line, with underscores. Bad input raises InputError.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Callable

import pandas as pd

from .equilibrium.monitor import Iteration
from .io.export import export
from .io.result import Result, read_result
from .run.execute import execute
from .run.listener import Listener
from .run.setup.jobs import input_files, with_options
from .run.sweeps import sweep as sweeping
from .spec.job import INPUTS, Job, load_job
from .spec.job import save_job as write_job
from .spec.job.examples import copy_example
from .spec.messages.problems import InputError
from .spec.system.atomic import check_not_input

__all__ = [
    "InputError", "Job", "Result", "assign", "check", "compare", "distribute", "example", "export", "job", "load_job",
    "plot", "prepare", "read_result", "report", "run", "save_job", "skim", "solve", "sweep",
]  # fmt: skip


class _Forwarder(Listener):
    def __init__(self, progress: Callable[[Iteration], None] | None) -> None:
        self.progress = progress
        self._has_told = False

    def iteration(self, row: Iteration) -> None:
        if self.progress:
            self.progress(row)

    def compiling(self, seconds: float) -> None:
        # Only somebody who is watching is told.
        if not self._has_told and sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
            sys.stderr.write("Wardrop is compiling its solver, for its first use only.\n")
        self._has_told = True


def job(command: str, **arguments: Any) -> Job:
    """Return a job from its inputs and options, to run, save or sweep."""
    inputs = {role: value for role, value in arguments.items() if role in INPUTS and value is not None}
    options = {name: value for name, value in arguments.items() if name not in INPUTS}
    return with_options(Job(command, inputs), options)


def save_job(job: Job, path: str | os.PathLike[str], overwrite: bool = True) -> None:
    """Write a job file. It never replaces a file that the job reads."""
    check_not_input(Path(path), input_files(job))
    write_job(job, path, overwrite)


def run(job: Job | str | os.PathLike[str], progress: Callable[[Iteration], None] | None = None) -> Result:
    """Run a job or a job file, and write nothing. `progress` is called after each iteration."""
    return execute(job if isinstance(job, Job) else load_job(job), _Forwarder(progress))


def solve(
    network: Any, zones: Any = None, *, progress: Callable[[Iteration], None] | None = None, **options: Any
) -> Result:
    """Find the two-stage equilibrium: who travels where, and by which roads.

    Parameters
    ----------
    network : the roads
    zones : polygons, points or a table with node ids, with productions and attractions
    **options : any option, or one of the inputs `nodes`, `totals`, `totals_from`, `observed` and `counts`

    Returns
    -------
    Result, with `links`, `zones`, `od`, `convergence` and `summary`
    """
    return run(job("solve", network=network, zones=zones, **options), progress)


def assign(
    network: Any, trips: Any, zones: Any = None, *, progress: Callable[[Iteration], None] | None = None, **options: Any
) -> Result:
    """Find the equilibrium routes of a long or square matrix. Without `zones`, its ids are node ids."""
    return run(job("assign", network=network, trips=trips, zones=zones, **options), progress)


def check(network: Any, zones: Any = None, **options: Any) -> Result:
    """Find every problem without solving.

    They are in the table `problems`, and in the summary's `errors` and `warnings`.
    """
    return run(job("check", network=network, zones=zones, **options))


def prepare(network: Any, zones: Any = None, **options: Any) -> Result:
    """Return the directed edges, with any connectors, as `links`, and the zones with their nodes."""
    return run(job("prepare", network=network, zones=zones, **options))


def distribute(network: Any = None, zones: Any = None, **options: Any) -> Result:
    """Find the entropy matrix alone, at the network's free-flow costs or at the matrix `costs`."""
    return run(job("distribute", network=network, zones=zones, **options))


def skim(network: Any, zones: Any = None, **options: Any) -> Result:
    """Find the free-flow cost, time and distance between zones. Congested ones are in the `od` of an equilibrium."""
    return run(job("skim", network=network, zones=zones, **options))


def compare(before: Result | str | os.PathLike[str], after: Result | str | os.PathLike[str]) -> Result:
    """Return the change by link and by zone between two results or result files."""
    return run(job("compare", before=before, after=after))


def sweep(
    job: Job | str | os.PathLike[str],
    vary: Mapping[str, Sequence[Any]],
    output: str | os.PathLike[str] | None = None,
    *,
    processes: int | None = None,
    dask: str | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Run a job for every combination of the values in `vary`, and return a row for each.

    With an `output` table, an interrupted sweep resumes. It starts new processes, so a script must call it
    under ``if __name__ == "__main__":``.
    """
    return sweeping.sweep(job if isinstance(job, Job) else load_job(job), vary, output, processes, dask, overwrite)


def plot(result: Result, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Draw the map and the convergence as a PNG file."""
    from .io import plots

    plots.plot(result, path, overwrite)


def report(result: Result, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write one self-contained HTML page about a run or a comparison."""
    from .io.report import write_report

    write_report(result, path, overwrite)


def example(name: str = "city", folder: str | os.PathLike[str] = "wardrop-example") -> Path:
    """Copy a bundled example, `city`, `city-trucks` or `two-towns`, into a folder, and return its job file."""
    return copy_example(name, Path(folder))
