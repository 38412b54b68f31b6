"""The panel's runs: one at a time, in the background, each into a new file."""

from __future__ import annotations

import functools
import re
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Callable, NamedTuple, Optional

from qgis.core import QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.spec.job import Job
from ...core.spec.messages.problems import InputError
from ...core.spec.summary import od_file
from ...core.spec.system.atomic import check_writable, unused_name
from ..common import CanceledError, is_exact, tr
from ..engine.jobs import finished_job, keep
from ..engine.process import Event, run_engine
from ..engine.task import Task
from .comparing import compare_until_settled
from .found_values import starts_alike, with_found_values
from .freshness import Freshness, State, plain_checksum
from .scenario import Scenario
from .scenarios import Entry, Run, Scenarios

OnSuccess = Optional[Callable[[Event], None]]


class Outcome(NamedTuple):
    """A step's title, its scenario if it has one, and the engine's last event and file or else the error.

    A comparison has the checksums of the runs that it `compared`.
    """

    title: str
    entry: Entry | None
    event: Event
    path: Path | None = None
    error: Exception | None = None
    compared: tuple[str, ...] = ()

    @property
    def owner(self) -> str:
        """Whose latest result this is: a scenario's, or that of a comparison with this title."""
        return self.entry.key if self.entry else self.title

    @property
    def problems(self) -> Event:
        """The event, with the error as a problem if the engine has listed none."""
        if self.error is None or self.event.get("problems"):
            return self.event
        return {"problems": [{"severity": "error", "message": str(self.error)}]}


class Runner(QObject):
    """Works through a queue. For each step it emits `began` with the title and the gap, `said`, and `ended`.

    A scenario's settings are read when its turn comes, so a variant gets the γ that the base has just found.
    """

    began = pyqtSignal(str, float)
    said = pyqtSignal(object)
    ended = pyqtSignal(object)

    def __init__(self, scenarios: Scenarios, freshness: Freshness, parent: QObject) -> None:
        super().__init__(parent)
        self.scenarios = scenarios
        self.freshness = freshness
        self.task: Task | None = None
        self.entry: Entry | None = None
        self._queue: deque[tuple[str, Entry | None, Callable[[], None]]] = deque()
        self._title = ""

    def run(self, entries: Iterable[Entry]) -> None:
        """Run these scenarios. One that fails does not stop the others, unless it is the base."""
        self._add_runs(list(entries))
        self._go_on()

    def run_outdated(self) -> bool:
        """Run every scenario but those that are converged and up to date. Return whether there was any to run."""
        outdated = [
            entry
            for entry in self.scenarios.entries
            if not (self._is_current(entry) and entry.run and entry.run.converged)
        ]
        self.run(outdated)
        return bool(outdated)

    def check(self, entry: Entry) -> None:
        """Check a scenario's inputs. That keeps no file."""
        self._queue.append((entry.name, entry, lambda: self._start_run(entry, check=True)))
        self._go_on()

    def compare(self, before: Entry, after: Entry) -> None:
        """Compare two scenarios, after running either if it has no result that is up to date."""
        if before is after:
            raise InputError(tr("Choose two different scenarios."))
        self._add_runs([entry for entry in (before, after) if not self._is_current(entry)])
        title = tr("{0} against {1}").format(after.name, before.name)
        self._queue.append((title, None, lambda: self._start_comparison(before, after)))
        self._go_on()

    def up_to_date(self) -> list[Entry]:
        """Return the scenarios whose results are up to date."""
        return [entry for entry in self.scenarios.entries if entry.run and self._is_current(entry)]

    def report(self, result: Path, title: str = "") -> None:
        """Write a result's report beside it. If several scenarios are up to date, it sets them side by side."""
        page = unused_name(result.with_suffix(".html"))
        arguments = ["report", str(result), "--output", str(page), f"--title={title}"]
        if len(entries := self.up_to_date()) > 1:
            arguments += ["--scenarios", *scenario_arguments(entries)]

        def work(task: Task) -> tuple[Event, Path]:
            return run_engine(arguments, task.said.emit, task.isCanceled), page

        self._queue.append((tr("Report"), None, lambda: self._start(work)))
        self._go_on()

    def cancel(self) -> None:
        """Stop the run, and drop those that wait."""
        self._queue.clear()
        if self.task:
            self.task.cancel()

    def abandon(self) -> None:
        """Stop at once and tell nobody, as the project or the plugin goes."""
        self._queue.clear()
        if self.task:
            self.task.abandon()
        self.task = self.entry = None

    def _add_runs(self, entries: list[Entry]) -> None:
        in_order = dict.fromkeys(needed for entry in entries for needed in (*self.scenarios.awaited(entry), entry))
        self._queue.extend((entry.name, entry, functools.partial(self._start_run, entry)) for entry in in_order)

    def _is_current(self, entry: Entry) -> bool:
        return self.freshness.state(self.scenarios.scenario(entry), entry.run, wait=True) is State.CURRENT

    def _go_on(self) -> None:
        while self._queue and self.task is None:
            self._title, self.entry, start = self._queue.popleft()
            try:
                if self.entry is None or self.entry in self.scenarios.entries:
                    start()
            except InputError as error:
                self._end(Outcome(self._title, self.entry, {}, error=error))
        self.entry = self.entry if self.task else None

    def _start_run(self, entry: Entry, check: bool = False) -> None:
        if not check:
            self.scenarios.check_ready(entry)
        scenario = self.scenarios.scenario(entry)
        job = scenario.job(check)
        doubts = scenario.doubts()
        sources = scenario.inputs()
        path = None if check else output_path(job.output, entry.name)
        checksums = {}

        def work(task: Task) -> tuple[Event, Path | None]:
            # Files are read first, so that a change during the run shows. A layer's checksum comes with its copy.
            files = {role: plain_checksum(job.inputs[role]) for role in sources}
            event = _finish(job, path, task)
            checksums.update({role: getattr(job.inputs[role], "checksum", files[role]) for role in sources})
            doubted = [{"severity": "warning", "message": doubt} for doubt in doubts]
            return {**event, "problems": doubted + event["problems"]}, path

        def keep_run(event: Event) -> None:
            finds = scenario.calibrates and event["converged"]
            as_run = self._keep_found(entry, scenario, event, Path(str(path))) if finds else scenario
            known = [(source, checksums[role]) for role, source in sources.items()]
            inputs = {
                role: next((value for known_source, value in known if known_source == source), None)
                or plain_checksum(source)
                for role, source in as_run.inputs().items()
            }
            entry.run = Run(str(path), as_run.checksum(), inputs, event["converged"], bool(event.get("sketch")))

        self._start(work, 0.0 if check else job.options.gap, keep_run if path else None)

    def _keep_found(self, entry: Entry, scenario: Scenario, event: Event, path: Path) -> Scenario:
        """Put what was found in place of the target, and return the scenario that would give the same result."""
        # The user may have gone on editing during the run.
        if starts_alike(edited := self.scenarios.scenario(entry), scenario):
            self.scenarios.update(entry, with_found_values(edited, event, path))
        return with_found_values(scenario, event, path)

    def _start_comparison(self, before: Entry, after: Entry) -> None:
        runs = {}
        jobs = {}
        for role, entry in (("before", before), ("after", after)):
            if entry.run is None or not self._is_current(entry):
                raise InputError(
                    tr("{0} has no result that is up to date, so there is nothing to compare.").format(entry.name)
                )
            runs[role] = entry.run
            jobs[role] = self.scenarios.scenario(entry).job()
        path = output_path(None, self._title)
        results = {role: run.path for role, run in runs.items()}
        compared = tuple(run.checksum for run in runs.values())
        self._start(lambda task: (compare_until_settled(results, jobs, path, task), path, None, compared))

    def _start(self, work: Callable[[Task], Any], gap: float = 0.0, on_success: OnSuccess = None) -> None:
        self.task = Task(tr("Wardrop: {0}").format(self._title), work, lambda outcome: is_exact(outcome[0]))
        self.task.said.connect(self._on_said)
        self.task.ended.connect(lambda outcome: self._on_end(outcome, on_success))
        self.began.emit(self._title, gap)
        self.task.start()

    def _on_said(self, event: Event) -> None:
        # What an abandoned task said last is still on its way.
        if self.task:
            self.said.emit(event)

    def _on_end(self, outcome: Any, on_success: OnSuccess) -> None:
        self.task = None
        if isinstance(outcome, Exception):
            self._end(Outcome(self._title, self.entry, getattr(outcome, "event", {}), error=outcome))
        else:
            if on_success:
                on_success(outcome[0])
            self._end(Outcome(self._title, self.entry, *outcome))
        self._go_on()

    def _end(self, outcome: Outcome) -> None:
        if isinstance(outcome.error, CanceledError) or (outcome.error and outcome.entry is self.scenarios.base):
            self._queue.clear()
        if outcome.error:
            self._queue = deque(step for step in self._queue if step[1] is not None)
        self.entry = None
        self.ended.emit(outcome)


def scenario_arguments(entries: list[Entry]) -> list[str]:
    """Return the result files and then the names of some scenarios, as the engine's commands take them."""
    runs = {entry.name: entry.run.path for entry in entries if entry.run}
    return [*runs.values(), *(f"--name={name}" for name in runs)]


def _finish(job: Job, path: Path | None, task: Task) -> Event:
    with finished_job(job, task.said.emit, task.isCanceled) as (event, scratch):
        if task.isCanceled():
            raise CanceledError
        if path:
            keep(scratch, path)
    return event


def output_path(chosen: str | None, name: str) -> Path:
    """Return a new file for a result: the chosen one, or else one of this name in the project's folder of results."""
    project = QgsProject.instance()
    folder = Path(project.homePath() or QgsProcessingUtils.tempFolder())
    if chosen:
        path = folder / chosen
    else:
        # Windows keeps these characters and names for itself.
        safe = re.sub(r'(?i)[<>:"/\\|?*\x00-\x1f]|^\.|^(con|prn|aux|nul|com\d|lpt\d)\b', "_", name)[:80]
        path = folder / f"{project.baseName() or 'wardrop'}_results" / f"{safe}.gpkg"
        try:
            path.parent.mkdir(exist_ok=True)
        except OSError as error:
            reason = tr("Cannot make the folder {0}: {1}. Choose a result file under Files.")
            raise InputError(reason.format(path.parent, error.strerror)) from None
    path = unused_name(path if path.suffix.lower() == ".gpkg" else path.with_name(path.name + ".gpkg"), od_file)
    check_writable(path, overwrite=False)
    return path
