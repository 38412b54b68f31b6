"""Setting up the engine: one button, or an interpreter of the user's own."""

from __future__ import annotations

import os
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..common import tr
from ..engine.environment import engine_python
from ..engine.install import adopt_python, install_engine
from ..engine.process import CanceledError
from ..engine.task import Task


class EngineDialog(QDialog):
    """Shows the engine's state, and the progress and log of an install."""

    changed = pyqtSignal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Wardrop Engine"))
        self.resize(620, 400)
        self.task: Task | None = None
        about = QLabel(
            tr(
                "Wardrop's solver needs a few Python packages. Install puts them (about 800 MB) into a private "
                "folder of your QGIS profile, and compiles the solver. It takes a few minutes, once. "
                "QGIS's own packages are not touched."
            )
        )
        self.state, self.progress, self.log = QLabel(), QProgressBar(), QPlainTextEdit()
        self.log.setReadOnly(True)
        self.state.setTextFormat(Qt.TextFormat.PlainText)
        self.state.setStyleSheet("font-weight: bold")
        self.state.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.install_button, self.choose_button, self.cancel_button, close = (
            QPushButton(text) for text in (tr("Install"), tr("Choose an interpreter…"), tr("Cancel"), tr("Close"))
        )
        layout, buttons = QVBoxLayout(self), QHBoxLayout()
        for label in (about, self.state):
            label.setWordWrap(True)
        for widget in (about, self.state, self.progress, self.log):
            layout.addWidget(widget)
        layout.addLayout(buttons)
        for button in (self.install_button, self.choose_button, None, self.cancel_button, close):
            buttons.addWidget(button) if button else buttons.addStretch()
        self.install_button.clicked.connect(
            lambda: self._start(lambda task: install_engine(task.said.emit, task.setProgress, task.isCanceled))
        )
        self.choose_button.clicked.connect(self._choose)
        self.cancel_button.clicked.connect(lambda: self.task and self.task.cancel())
        close.clicked.connect(self.close)
        self._on_end(None)

    def adopt(self, python: str) -> None:
        """Try an interpreter, and use it if it works."""
        self._start(lambda task: adopt_python(python, task.said.emit, task.isCanceled))

    def _choose(self) -> None:
        python, _ = QFileDialog.getOpenFileName(
            self, tr("Choose a Python interpreter"), options=QFileDialog.Option.DontResolveSymlinks
        )
        if python:
            self.adopt(python)

    def _start(self, work: Callable[[Task], Any]) -> None:
        self.task = Task(tr("Setting up the Wardrop engine"), work)
        self.task.said.connect(self.log.appendPlainText)
        self.task.progressChanged.connect(self._on_progress)
        self.task.ended.connect(self._on_end)
        self.log.clear()
        self.progress.setValue(0)
        self.state.setText(tr("Working… You can go on using QGIS."))
        self._enable()
        self.task.start()

    def _on_progress(self, percent: float) -> None:
        self.progress.setValue(int(percent))

    def _on_end(self, outcome: Any) -> None:
        self.task, python = None, engine_python()
        failed = isinstance(outcome, Exception) and not isinstance(outcome, CanceledError)
        ready = tr("The engine is ready, and runs with {0}").format(python) + (
            tr(" (set by WARDROP_PYTHON)") if os.environ.get("WARDROP_PYTHON") else ""
        )
        self.state.setText(str(outcome) if failed else ready if python else tr("The engine is not installed."))
        self.install_button.setText(tr("Retry") if failed else tr("Reinstall") if python else tr("Install"))
        self.progress.setValue(100 if python and not failed else 0)
        self._enable()
        self.changed.emit()

    def _enable(self) -> None:
        self.install_button.setEnabled(self.task is None)
        self.choose_button.setEnabled(self.task is None)
        self.cancel_button.setEnabled(self.task is not None)
