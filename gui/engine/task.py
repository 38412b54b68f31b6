"""Work in QGIS's task manager, so that the interface stays responsive."""

from __future__ import annotations

import contextlib
import traceback
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from ...core.spec.messages.problems import InputError
from ..common import CanceledError
from .process import EngineError


class Task(QgsTask):
    """Calls `work(task)` on another thread, then emits `ended` with its value, its exception, or a CanceledError.

    QGIS announces the task as complete only if its value `is_good`.
    """

    said = pyqtSignal(object)
    ended = pyqtSignal(object)

    def __init__(self, title: str, work: Callable[[Task], Any], is_good: Callable[[Any], bool] | None = None) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel)
        self._work = work
        self._is_good = is_good
        self._outcome: Any = CanceledError()

    def start(self) -> None:
        """Hand the task to QGIS."""
        QgsApplication.taskManager().addTask(self)

    def run(self) -> bool:
        try:
            self._outcome = self._work(self)
        except (CanceledError, EngineError, InputError) as error:
            self._outcome = error
        except Exception as error:  # an exception must not leave a QGIS thread
            QgsMessageLog.logMessage(traceback.format_exc(), "Wardrop", Qgis.MessageLevel.Critical)
            self._outcome = error
        return not isinstance(self._outcome, Exception) and (not self._is_good or self._is_good(self._outcome))

    def finished(self, _: bool) -> None:
        self.ended.emit(self._outcome)

    def abandon(self) -> None:
        """Stop the work and wait for it, telling nobody."""
        for signal in (self.said, self.ended):
            with contextlib.suppress(TypeError):  # nobody was listening
                signal.disconnect()
        self.cancel()
        self.waitForFinished(10_000)
