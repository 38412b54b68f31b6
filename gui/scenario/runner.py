"""The dialog's runs: one at a time, in the background, each into a new file."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.spec.atomic import check_writable, unused_name
from ..core.spec.job import Job
from .common import tr
from .engine.jobs import finished_job, keep
from .engine.process import CanceledError, Event, run_engine
from .engine.task import Task


class Runner(QObject):
    """Emits `said` for each event of the engine, then `succeeded` with the last event and the file, or `failed`.

    `results` are the files of the equilibria found so far.
    """

    said = pyqtSignal(object)
    succeeded = pyqtSignal(object, object)
    failed = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.task: Task | None = None
        self.results: list[Path] = []

    def run(self, job: Job) -> None:
        """Start a job. A check keeps no file."""
        path = None if job.command == "check" else _output_path(job.output)

        def work(task: Task) -> tuple[Event, Path | None]:
            with finished_job(job, task.said.emit, task.isCanceled) as (event, scratch):
                if task.isCanceled():
                    raise CanceledError
                if path:
                    keep(scratch, path)
            return event, path

        self._start(work)

    def compare_last_two(self) -> None:
        """Start a comparison of the last two equilibria."""
        before, after = self.results[-2:]
        self.run(
            Job(
                "compare",
                {"before": str(before), "after": str(after)},
                output=str(after.with_name(f"{after.stem}_vs_{before.stem}.gpkg")),
            )
        )

    def report(self, result: Path) -> None:
        """Start writing a result's report beside it."""
        page = unused_name(result.with_suffix(".html"))
        self._start(
            lambda task: (
                run_engine(["report", str(result), "--output", str(page)], task.said.emit, task.isCanceled),
                page,
            )
        )

    def cancel(self) -> None:
        """Stop the run, if there is one."""
        if self.task:
            self.task.cancel()

    def _start(self, work: Callable[[Task], Any]) -> None:
        self.task = Task(tr("Wardrop"), work)
        self.task.said.connect(self.said)
        self.task.ended.connect(self._on_end)
        self.task.start()

    def _on_end(self, outcome: Any) -> None:
        self.task = None
        if isinstance(outcome, Exception):
            self.failed.emit(outcome)
            return
        if outcome[0].get("command") in ("solve", "assign"):
            self.results.append(outcome[1])
        self.succeeded.emit(*outcome)


def _output_path(chosen: str | None) -> Path:
    folder = Path(QgsProject.instance().homePath() or QgsProcessingUtils.tempFolder())
    path = folder / (chosen or "wardrop")
    path = unused_name(path if path.suffix.lower() == ".gpkg" else path.with_name(path.name + ".gpkg"))
    check_writable(path, overwrite=False)
    return path
