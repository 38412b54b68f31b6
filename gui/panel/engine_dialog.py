"""Setting up the engine: one button, or an interpreter of the user's own."""

from __future__ import annotations

import os
from typing import Any

from qgis.PyQt.QtCore import QElapsedTimer, Qt, QTimer, pyqtSignal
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

from ..common import CanceledError, tr
from ..engine.environment import engine_python, has_lost_its_base
from ..engine.install import Step, install_engine
from ..engine.task import Task


class EngineDialog(QDialog):
    """Shows the engine's state, and the steps and log of an install.

    Nobody knows how long a download will take, so the bar counts finished steps, and a clock shows life.
    """

    changed = pyqtSignal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Wardrop Engine"))
        self.resize(620, 480)
        self.task: Task | None = None
        self.step: Step | None = None
        self._clock = QElapsedTimer()
        self._ticker = QTimer(self, interval=1000, timeout=self._show_steps)
        self._lay_out()
        self.install_button.clicked.connect(lambda: self.adopt(""))
        self.choose_button.clicked.connect(self._choose)
        self.cancel_button.clicked.connect(lambda: self.task and self.task.cancel())
        self._on_end(None)

    def _lay_out(self) -> None:
        about = QLabel(
            tr(
                "Wardrop's solver needs a few Python packages. Install puts them (about 800 MB) into a private "
                "folder of your QGIS profile, and compiles the solver. It takes a few minutes, once. "
                "QGIS's own packages are not touched."
            )
        )
        self.state = QLabel()
        self.steps = QLabel()
        self.progress = QProgressBar()
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.progress.setRange(0, len(Step))
        self.progress.setFormat(tr("%v of %m steps done"))
        self.state.setTextFormat(Qt.TextFormat.PlainText)
        self.state.setStyleSheet("font-weight: bold")
        self.state.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.install_button = QPushButton(tr("Install"))
        self.choose_button = QPushButton(tr("Choose an interpreter…"))
        self.cancel_button = QPushButton(tr("Cancel"))
        close = QPushButton(tr("Close"))
        self.choose_button.setToolTip(
            tr("If that Python has the packages, it is used as it is. Otherwise the private folder is built on it.")
        )
        close.clicked.connect(self.close)
        layout = QVBoxLayout(self)
        buttons = QHBoxLayout()
        for label in (about, self.state):
            label.setWordWrap(True)
        for widget in (about, self.state, self.steps, self.progress, self.log):
            layout.addWidget(widget)
        layout.addLayout(buttons)
        for button in (self.install_button, self.choose_button, self.cancel_button, close):
            buttons.addWidget(button)
        buttons.insertStretch(2)

    def adopt(self, python: str) -> None:
        """Set the engine up with this interpreter, or with the first that works."""
        self.task = Task(
            tr("Setting up the Wardrop engine"),
            lambda task: install_engine(task.said.emit, task.setProgress, task.isCanceled, python, task.said.emit),
        )
        self.task.said.connect(self._on_said)
        self.task.ended.connect(self._on_end)
        self.log.clear()
        self.state.setText(tr("Working… You can go on using QGIS."))
        self.steps.show()
        self.progress.show()
        self._on_said(Step.FIND)
        self._ticker.start()
        self._enable()
        self.task.start()

    def _choose(self) -> None:
        python, _ = QFileDialog.getOpenFileName(
            self, tr("Choose a Python interpreter"), options=QFileDialog.Option.DontResolveSymlinks
        )
        if python:
            self.adopt(python)

    def _on_said(self, news: Step | str) -> None:
        if isinstance(news, Step):
            self.step = news
            self._clock.start()
            self.progress.setValue(news)
            self._show_steps()
        else:
            self.log.appendPlainText(news)

    def _show_steps(self) -> None:
        lines = []
        for step in Step:
            if step < self.progress.value():
                lines.append(f"✓ {step.title}")
            elif step == self.step and self.task:
                minutes, seconds = divmod(self._clock.elapsed() // 1000, 60)
                lines.append(f"<b>▶ {step.title} ({minutes}:{seconds:02})</b>")
            else:
                lines.append(f"{'✗' if step == self.step else '○'} {step.title}")
        self.steps.setText("<br>".join(lines))

    def _on_end(self, outcome: Any) -> None:
        self.task = None
        python = engine_python()
        self._ticker.stop()
        failed = isinstance(outcome, Exception) and not isinstance(outcome, CanceledError)
        self.state.setText(str(outcome) if failed else _state(python))
        was_installed = python or has_lost_its_base()
        self.install_button.setText(tr("Retry") if failed else tr("Reinstall") if was_installed else tr("Install"))
        if not failed:
            self.step = None
            self.progress.setValue(len(Step) if python else 0)
        # An engine that is there already may never have gone through the steps.
        for widget in (self.steps, self.progress):
            widget.setVisible(not python or self._clock.isValid())
        self._show_steps()
        self._enable()
        self.changed.emit()

    def _enable(self) -> None:
        self.install_button.setEnabled(self.task is None)
        self.choose_button.setEnabled(self.task is None)
        self.cancel_button.setEnabled(self.task is not None)


def _state(python: str | None) -> str:
    if python:
        source = tr(" (set by WARDROP_PYTHON)") if os.environ.get("WARDROP_PYTHON") else ""
        return tr("The engine is ready, and runs with {0}").format(python) + source
    if has_lost_its_base():
        return tr("The Python that the engine was built on has gone, as happens when QGIS is upgraded.")
    return tr("The engine is not installed.")
