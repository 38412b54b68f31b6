"""The dialog that makes zones for a study that has none."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QFormLayout, QPushButton, QVBoxLayout, QWidget

from ...core.spec.job import INPUTS
from ...core.spec.messages.problems import InputError
from ...core.spec.options import OPTIONS
from ..common import CanceledError, in_own_words, tr
from ..engine.jobs import finished_job, keep
from ..engine.process import Event
from ..engine.task import Task
from ..labels import input_label
from ..scenario.made_zones import zones_job, zones_path
from ..scenario.scenario import Scenario
from ..scenario.sources import field_names
from .editors import FieldEditor, TextEditor
from .source_picker import SourcePicker
from .widgets import side_by_side, wrapped

_ROWS = ("residents", "population", "population_field", "jobs", "jobs_field", "boundary", "zone_count", "rates")


class ZoneDialog(QDialog):
    """Asks for what is known of people and jobs. The signal `made` has the new file, and the engine's last event."""

    made = pyqtSignal(object, object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.task: Task | None = None
        self._scenario = Scenario()
        self.setWindowTitle(tr("Make zones"))
        self.setMinimumWidth(440)
        self.sources = {role: _picker(role) for role in _ROWS if role in INPUTS}
        self.editors: dict[str, Any] = {name: _editor(name) for name in _ROWS if name in OPTIONS}
        self.gateways = QCheckBox(tr("Add traffic from outside, on the main roads"))
        self.status = wrapped()
        self.make_button = QPushButton(tr("Make zones"))
        self.cancel_button = QPushButton(tr("Cancel"))
        self._lay_out()
        for role in ("population", "jobs"):
            self.sources[role].edited.connect(self._list_fields)
        self.make_button.clicked.connect(self._make)
        self.cancel_button.clicked.connect(self.reject)
        self.rejected.connect(self.stop)

    def _lay_out(self) -> None:
        introduction = tr(
            "With an OpenStreetMap extract as the roads, the number of residents is enough: people and jobs are "
            "then estimated from its buildings and streets. A census or a population grid is better."
        )
        rows = QFormLayout()
        for name in _ROWS:
            if name in self.sources:
                rows.addRow(input_label(name), self.sources[name])
            else:
                rows.addRow(tr(OPTIONS[name].label), self.editors[name])
        layout = QVBoxLayout(self)
        layout.addWidget(wrapped(introduction))
        layout.addLayout(rows)
        buttons = side_by_side(self.make_button, self.cancel_button, stretched=(0, 1))
        for widget in (self.gateways, self.status, buttons):
            layout.addWidget(widget)
        self.make_button.setDefault(True)

    def ask(self, scenario: Scenario) -> None:
        """Open the dialog for a scenario. What was typed the last time is still there."""
        self._scenario = scenario
        self.sources["boundary"].set_value(scenario.sources.get("boundary"))
        for picker in self.sources.values():
            picker.relist()
        self.gateways.setChecked("gateways" not in scenario.sources)
        self.status.clear()
        self.open()

    def stop(self) -> None:
        """End any work, and write nothing."""
        if self.task:
            self.task.abandon()
        self.task = None
        self.make_button.setEnabled(True)

    def _list_fields(self) -> None:
        population = self.sources["population"].value()
        jobs = self.sources["jobs"].value()
        self.editors["population_field"].use_fields(field_names(population), "")
        self.editors["jobs_field"].use_fields(field_names(population if jobs is None else jobs), "")

    def _make(self) -> None:
        sources = {role: picker.value() for role, picker in self.sources.items()}
        options = {name: editor.value() for name, editor in self.editors.items()}
        try:
            job = zones_job(self._scenario, sources, options)
            path = zones_path(self._scenario, QgsProject.instance())
        except InputError as error:
            self._on_end(error)
            return

        def work(task: Task) -> tuple[Path, Event]:
            with finished_job(job, task.said.emit, task.isCanceled) as (event, scratch):
                keep(scratch, path)
            return path, event

        self.task = Task(tr("Wardrop: making zones"), work)
        self.task.said.connect(lambda event: self.status.setText(tr(event["message"])))
        self.task.ended.connect(self._on_end)
        self.make_button.setEnabled(False)
        self.task.start()

    def _on_end(self, outcome: Any) -> None:
        self.task = None
        self.make_button.setEnabled(True)
        if isinstance(outcome, CanceledError):
            self.status.setText(tr("Canceled. Nothing was written."))
        elif isinstance(outcome, Exception):
            self.status.setText(in_own_words(str(outcome)))
        else:
            self.accept()
            self.made.emit(*outcome)


def _picker(role: str) -> SourcePicker:
    takes_rasters = role in ("population", "jobs")
    return SourcePicker(lambda _: True, f"<p>{tr(INPUTS[role])}</p>", takes_rasters)


def _editor(name: str) -> QWidget:
    option = OPTIONS[name]
    editor = FieldEditor(option) if option.kind == "field" else TextEditor(option)
    editor.setToolTip(f"<p>{tr(option.help)}</p>")
    return editor
