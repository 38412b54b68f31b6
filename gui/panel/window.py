"""The main dialog: the tabs, the buttons, and the wiring between them and the runner."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsProcessingUtils, QgsProject
from qgis.gui import QgsGui, QgsMessageBar
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
)

from ...core.spec.atomic import unused_name
from ...core.spec.problems import InputError
from ...core.spec.summary import read_summary
from ..common import icon, in_own_words, tr
from ..engine.environment import engine_python
from ..engine.process import CanceledError, Event
from ..example import load_example
from ..results import hide_other_results, load_result
from ..runner import Runner
from ..scenario import Scenario
from ..summary_page import summary_html
from .engine_dialog import EngineDialog
from .form import Form
from .pages import build_pages
from .results_page import ResultsPage


class Window(QDialog):
    """Non-modal. Its settings live in the project."""

    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mainWindow())
        self.iface, self.project = iface, QgsProject.instance()
        self.form, self.runner, self.results = Form(iface, self), Runner(self), ResultsPage(iface.mapCanvas())
        self.engine_dialog: EngineDialog | None = None
        self.shown_result: Path | None = None
        self.setObjectName("WardropWindow")
        self.setWindowTitle(tr("Wardrop: Traffic Equilibrium"))
        self.setWindowIcon(icon())
        self.resize(860, 600)
        QgsGui.enableAutoGeometryRestore(self)
        self._lay_out()

        self.form.edited.connect(self._touch)
        self.form.refused.connect(self._warn)
        self.tabs.currentChanged.connect(self.form.refresh_table)
        self.runner.said.connect(self._on_event)
        self.runner.succeeded.connect(self._on_success)
        self.runner.failed.connect(self._on_failure)
        self.project.readProject.connect(self._restore)
        self.project.cleared.connect(self._restore)
        self.project.writeProject.connect(self._store)
        self._restore()

    def _lay_out(self) -> None:
        self.bar, self.tabs, self.progress, self.status = QgsMessageBar(), QTabWidget(), QProgressBar(), QLabel()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.progress.setFixedWidth(180)
        for title, page in {**build_pages(self.form), tr("Results"): self.results}.items():
            self.tabs.addTab(page, title)
        actions: dict[str, tuple[str, Callable[[], None]]] = {
            "example": (tr("Load example"), self._load_example),
            "load": (tr("Load job…"), self._ask_load),
            "save": (tr("Save job…"), self._ask_save),
            "engine": (tr("Set up the engine…"), self.set_up_engine),
            "check": (tr("Check"), functools.partial(self._run, check=True)),
            "run": (tr("Run"), self._run),
            "cancel": (tr("Cancel"), self.runner.cancel),
            "close": (tr("Close"), self.close),
        }
        self.buttons = {name: QPushButton(text) for name, (text, _) in actions.items()}
        slots = {self.buttons[name]: slot for name, (_, slot) in actions.items()}
        slots.update(
            {
                self.results.report_button: self._report,
                self.results.compare_button: self.runner.compare_last_two,
                self.results.sweep_button: self._sweep,
            }
        )
        for button, slot in slots.items():
            button.clicked.connect(lambda _=False, slot=slot: self.attempt(slot))

        layout, output_row, status_row, button_row = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout(), QHBoxLayout()
        layout.addWidget(self.bar)
        layout.addWidget(self.tabs, 1)
        output_row.addWidget(QLabel(tr("Result file")))
        output_row.addWidget(self.form.output, 1)
        status_row.addWidget(self.status, 1)
        status_row.addWidget(self.progress)
        for name, button in self.buttons.items():
            button_row.addWidget(button)
            if name == "save":
                button_row.addStretch()
        for row in (output_row, status_row, button_row):
            layout.addLayout(row)
        for button in self.findChildren(QPushButton):
            button.setAutoDefault(False)

    def attempt(self, action: Callable[[], None]) -> None:
        """Do what a button asks, and show any fault in the input."""
        self.bar.clearWidgets()
        try:
            action()
        except InputError as error:
            self._warn(str(error))
        self._enable()

    def set_up_engine(self) -> None:
        """Open the engine's dialog."""
        if self.engine_dialog is None:
            self.engine_dialog = EngineDialog(self)
            self.engine_dialog.changed.connect(self._enable)
        self.engine_dialog.show()
        self.engine_dialog.raise_()

    def open_algorithm(self, name: str, parameters: dict[str, Any]) -> None:
        """Open one of the plugin's Processing dialogs."""
        from qgis import processing

        self._algorithm_dialog = processing.createAlgorithmDialog(f"wardrop:{name}", parameters)
        self._algorithm_dialog.show()

    def open_result(self) -> None:
        """Ask for a result file and show it."""
        path, _ = QFileDialog.getOpenFileName(
            self, tr("Open a result"), self.project.homePath(), tr("GeoPackage (*.gpkg)")
        )
        if path:
            self.attempt(lambda: self._on_success(read_summary(path), Path(path)))

    def load_job(self, path: Path) -> None:
        """Fill the dialog from a job file."""
        self.form.show_scenario(Scenario.load(path, self.project))
        self._touch()

    def shut_down(self) -> None:
        """Stop all work and let go of QGIS, as the plugin unloads."""
        for task in (self.runner.task, self.engine_dialog and self.engine_dialog.task):
            if task:
                task.abandon()
        self._store()
        self.project.readProject.disconnect(self._restore)
        self.project.cleared.disconnect(self._restore)
        self.project.writeProject.disconnect(self._store)
        self.form.edited.disconnect(self._touch)
        self.close()
        self.deleteLater()

    def showEvent(self, event: Any) -> None:
        if not self._has_settings:
            self.form.show_scenario(None)
        super().showEvent(event)

    def hideEvent(self, event: Any) -> None:
        self.form.points.stop()
        super().hideEvent(event)

    def _load_example(self) -> None:
        has_own = self._has_settings and "network" in self.form.scenario().sources
        if (
            has_own
            and QMessageBox.question(self, tr("Load example"), tr("Replace the dialog's settings with the example's?"))
            != QMessageBox.StandardButton.Yes
        ):
            return
        self.form.show_scenario(load_example(self.project, self.iface.mapCanvas()))
        self._touch()
        self.status.setText(tr("A synthetic city is loaded. Press Run."))

    def _ask_load(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self, tr("Load a job"), self.project.homePath(), tr("Wardrop job (*.json)")
        )
        if path:
            self.load_job(Path(path))

    def _ask_save(self) -> None:
        path, _ = QFileDialog.getSaveFileName(
            self, tr("Save the job"), self.project.homePath(), tr("Wardrop job (*.json)")
        )
        if path:
            target = Path(path) if path.lower().endswith(".json") else unused_name(Path(path + ".json"))
            self.form.scenario().save(target)
            self.status.setText(tr("Saved {0}").format(target))

    def _sweep(self) -> None:
        path = Path(QgsProcessingUtils.generateTempFilename("job.json"))
        self.form.scenario().save(path)
        self.open_algorithm("sweep", {"JOB": str(path)})

    def _report(self) -> None:
        if self.shown_result:
            self.runner.report(self.shown_result)

    def _run(self, check: bool = False) -> None:
        job = self.form.scenario().job(check)
        self._touch()
        if engine_python() is None:
            self.set_up_engine()
            return
        self.runner.run(job)
        self.results.chart.reset(job.options.gap)
        self.results.problems.show_problems({})
        self.results.summary.clear()
        self.tabs.setCurrentWidget(self.results)
        self.progress.setValue(0)
        self.status.setText(tr("Starting the solver…"))

    def _on_event(self, event: Event) -> None:
        if event["event"] == "iteration":
            self.results.chart.add(event)
            self.progress.setValue(int(event["percent"]))
            self.status.setText(tr("Solving: {0}, iteration {1}").format(event["stage"], event["iteration"]))
        elif event["event"] == "warning":
            self.results.problems.show_problems({"problems": [{"severity": "warning", "message": event["message"]}]})
        else:
            self.status.setText(tr(event["message"]))

    def _on_success(self, event: Event, path: Path | None) -> None:
        self.progress.setValue(100)
        if path and path.suffix == ".html":
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
        else:
            self.tabs.setCurrentWidget(self.results)
            self.results.problems.show_problems(event)
            self.results.summary.setHtml(summary_html(event, path))
            if path:
                self.shown_result = path
                hide_other_results(load_result(path, self.project), self.project)
        verdict = tr("The check found errors.") if event.get("errors") else tr("The check found no errors.")
        self.status.setText(tr("Wrote {0}").format(path) if path else verdict)
        self._enable()

    def _on_failure(self, error: Exception) -> None:
        self.progress.setValue(0)
        if isinstance(error, CanceledError):
            self.status.setText(tr("Canceled. Nothing was written."))
        else:
            self.results.problems.show_problems(
                getattr(error, "event", None) or {"problems": [{"severity": "error", "message": str(error)}]}
            )
            self.status.setText(tr("The run failed. Click a problem to see it on the map."))
        self._enable()

    def _warn(self, message: str) -> None:
        self.bar.pushMessage("", in_own_words(message).replace("<", "&lt;"), Qgis.MessageLevel.Warning, 0)

    def _enable(self) -> None:
        idle = self.runner.task is None
        for name in ("check", "run"):
            self.buttons[name].setEnabled(idle)
        self.buttons["cancel"].setEnabled(not idle)
        self.buttons["engine"].setVisible(engine_python() is None)
        self.results.report_button.setEnabled(idle and self.shown_result is not None)
        self.results.compare_button.setEnabled(idle and len(self.runner.results) > 1)

    def _touch(self) -> None:
        self._has_settings = True
        self.project.setDirty(True)

    def _store(self) -> None:
        # Storing at each edit instead would also store the removal of layers as a project closes.
        if self._has_settings:
            self.form.scenario().store(self.project)

    def _restore(self) -> None:
        scenario = Scenario.restore(self.project)
        self.form.show_scenario(scenario)
        self._has_settings = scenario is not None
        self._enable()
