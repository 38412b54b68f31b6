"""How the roads are read. While it is in sight, it asks the engine again whenever that may have changed."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...core.spec.job import Job
from ...core.spec.messages.problems import InputError
from ..common import in_own_words, tr
from ..engine.jobs import finished_job
from ..engine.process import Event
from ..engine.task import Task
from ..results.summary_page import reading_html
from ..scenario.scenario import Scenario
from ..scenario.sources import checksum, source_key
from .widgets import wrapped


class ReadingView(QWidget):
    """Shows how the engine reads the roads. The signal `counted` has a row for each of their road classes."""

    counted = pyqtSignal(list)

    def __init__(self, scenario: Callable[[], Scenario]) -> None:
        super().__init__()
        self.task: Task | None = None
        self.text = wrapped(is_rich=True)
        self._scenario = scenario
        self._network = self._asked = self._answer = ""
        self._timer = QTimer(self, interval=600, singleShot=True, timeout=self._ask)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.text)

    def refresh(self) -> None:
        """Bring the view up to date with the scenario."""
        network = source_key(self._scenario().sources.get("network"))
        if network != self._network:
            self.stop()
            self._network = network
            self._answer = ""
            self.text.clear()
            self.counted.emit([])
        if self.isVisible():
            self._timer.start()

    def stop(self) -> None:
        """Forget the answer, and any question."""
        if self.task:
            self.task.abandon()
        self.task = None
        self._asked = ""
        self._timer.stop()

    def showEvent(self, event: Any) -> None:
        # The layer may have been edited meanwhile.
        self._asked = ""
        self._timer.start(0)
        super().showEvent(event)

    def _ask(self) -> None:
        scenario = self._scenario()
        inputs = {role: source for role, source in scenario.inputs().items() if role in ("network", "nodes")}
        question = checksum([[source_key(source) for source in inputs.values()], scenario.road_options()])
        if question == self._asked or not self.isVisible():
            return
        self.stop()
        self._asked = question
        self._timer.setInterval(600)
        try:
            job = scenario.job_of_roads("check")
        except InputError as error:
            self._on_end(error)
            return
        self.text.setText(f"<i>{tr('Reading the roads…')}</i><br>{self._answer}")
        self.task = Task(tr("Wardrop: reading the roads"), lambda task: _check(job, task))
        self.task.ended.connect(self._on_end)
        self.task.start()

    def _on_end(self, outcome: Any) -> None:
        self.task = None
        reading = None if isinstance(outcome, Exception) else outcome.get("reading")
        errors = [str(outcome)] if isinstance(outcome, Exception) else outcome["errors"]
        self._answer = reading_html(reading, [in_own_words(error) for error in errors])
        self.text.setText(self._answer)
        if reading:
            self.counted.emit(reading["class_counts"])


def _check(job: Job, task: Task) -> Event:
    with finished_job(job, lambda _: None, task.isCanceled) as (event, _):
        return event
