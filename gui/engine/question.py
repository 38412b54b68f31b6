"""A question to the engine that is asked beside the runs, and of which only the latest counts."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..common import CanceledError, tr
from .process import Event, run_engine
from .task import Task


class Question(QObject):
    """Works in the background. The signal `failed` has the reason why there is no answer."""

    failed = pyqtSignal(str)

    def __init__(self, title: str, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.task: Task | None = None
        self._title = tr("Wardrop: {0}").format(title)

    def ask(self, work: Callable[[Task], Any], on_answer: Callable[[Any], None]) -> None:
        """Start the work in place of any that is under way, and hand its value to `on_answer`."""
        self.stop()
        self.task = Task(self._title, work)
        self.task.ended.connect(lambda outcome: self._on_end(outcome, on_answer))
        self.task.start()

    def run(self, arguments: list[str], on_answer: Callable[[Event], None]) -> None:
        """Ask by one of the engine's commands, whose last event is the answer."""
        self.ask(lambda task: run_engine(arguments, lambda _: None, task.isCanceled), on_answer)

    def stop(self) -> None:
        """Drop the question."""
        if self.task:
            self.task.abandon()
        self.task = None

    def _on_end(self, outcome: Any, on_answer: Callable[[Any], None]) -> None:
        self.task = None
        if not isinstance(outcome, Exception):
            on_answer(outcome)
        elif not isinstance(outcome, CanceledError):
            self.failed.emit(str(outcome))
