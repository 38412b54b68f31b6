"""The dialog's input widgets, and their reading and writing as a Scenario."""

from __future__ import annotations

import dataclasses
from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QWidget

from ...core.prepare.roads.recognise.choose import guess_fields
from ...core.spec.field_names import guess
from ...core.spec.job import INPUTS
from ...core.spec.options import OPTIONS
from ..common import tr
from ..scenario import DEMAND_MODES, ZONE_MODES, Scenario
from ..selection import selected_ids, suggest_sources
from .class_table import ClassEditor
from .editors import ChoiceEditor, FieldEditor, FlagEditor, TextEditor
from .source_picker import SourcePicker
from .totals_table import TotalsTable
from .zone_points import ZonePoints

_EDITORS = {"choice": ChoiceEditor, "flag": FlagEditor, "field": FieldEditor, "table": ClassEditor}
# The options that change which fields are guessed.
_READING_OPTIONS = ("dialect", "period")


class Form(QObject):
    """Owns an editor for every option and a picker for every input. `pages` lays them out."""

    edited = pyqtSignal()
    refused = pyqtSignal(str)

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self._quiet = iface, True
        self.editors: dict[str, Any] = {
            name: _EDITORS.get(option.kind, TextEditor)(option) for name, option in OPTIONS.items()
        }
        # The widgets that are enabled and disabled with an option or an input: its label, and any button.
        self.companions: dict[str, list[QWidget]] = {}
        kinds = QgsMapLayerProxyModel.Filter
        filters = dict.fromkeys(("nodes", "zones", "totals", "matrix", "observed", "counts"), kinds.VectorLayer)
        filters["network"] = kinds.LineLayer | kinds.NoGeometry
        self.sources = {
            role: SourcePicker(kind, tr(INPUTS.get(role, INPUTS["trips"]))) for role, kind in filters.items()
        }
        self.zone_mode, self.demand_mode = QComboBox(), QComboBox()
        self.zone_mode.addItems(
            [tr("All features of a layer"), tr("The selected features of a layer"), tr("Points clicked on the map")]
        )
        self.demand_mode.addItems(
            [
                tr("Totals in fields"),
                tr("Totals typed or pasted here"),
                tr("Totals from a matrix's sums"),
                tr("A given matrix (routes only)"),
            ]
        )
        self.points = ZonePoints(iface.mapCanvas())
        self.table = TotalsTable(self.editors["balance"].value)
        self._typed: dict[str, Any] = {}
        self.output = QgsFileWidget()
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setConfirmOverwrite(False)
        self.output.setFilter(tr("GeoPackage (*.gpkg)"))
        self.output.lineEdit().setPlaceholderText(tr("Beside the project, or temporary if it is unsaved"))
        self.output.setToolTip(tr("An existing file is never replaced: the new one gets a number."))

        for name, editor in self.editors.items():
            editor.setToolTip(tr(OPTIONS[name].help))
            editor.edited.connect(self._on_edit)
        for name in _READING_OPTIONS:
            self.editors[name].edited.connect(self._guess_road_fields)
        for role, picker in self.sources.items():
            picker.edited.connect(lambda role=role: self._on_source(role))
        for signal in (
            self.zone_mode.currentIndexChanged,
            self.demand_mode.currentIndexChanged,
            self.points.edited,
            self.editors["zone_id"].edited,
        ):
            signal.connect(self._on_zones)
        self.table.edited.connect(self._on_typed)
        self.table.refused.connect(self.refused)
        self.output.fileChanged.connect(self._on_edit)

    def scenario(self) -> Scenario:
        """Return what the widgets say. An option that does not apply is left out."""
        values = {name: editor.value() for name, editor in self.editors.items()}
        return Scenario(
            sources={role: picker.value() for role, picker in self.sources.items() if picker.value() is not None},
            options={
                name: value for name, value in values.items() if value is not None and self._applies(name, values)
            },
            zone_mode=ZONE_MODES[self.zone_mode.currentIndex()],
            demand_mode=DEMAND_MODES[self.demand_mode.currentIndex()],
            points=self.points.points,
            totals=list(self._typed.values()),
            output=self.output.filePath(),
        )

    def show_scenario(self, scenario: Scenario | None) -> None:
        """Fill the widgets, or with no scenario make a first guess at the project's layers."""
        scenario = scenario or Scenario(suggest_sources(QgsProject.instance()))
        self._quiet = True
        for role, picker in self.sources.items():
            picker.set_value(scenario.sources.get(role))
        self._bind_fields()
        for name, editor in self.editors.items():
            editor.set_value(scenario.options.get(name, OPTIONS[name].default))
        self.zone_mode.setCurrentIndex(ZONE_MODES.index(scenario.zone_mode))
        self.demand_mode.setCurrentIndex(DEMAND_MODES.index(scenario.demand_mode))
        self.points.set_points(scenario.points)
        self._typed = {row[0]: row for row in scenario.totals}
        self.output.setFilePath(scenario.output)
        self.table.set_rows(scenario.zone_rows() if scenario.demand_mode == "table" else [])
        self._enable()
        self._quiet = False

    def take_selection(self, name: str) -> None:
        """Fill a list of roads or edges from the map's selection."""
        ids = selected_ids(
            self.iface.activeLayer(),
            self.sources["network"].value(),
            self.editors["id_field"].value(),
            name == "select_link",
        )
        if ids:
            self.editors[name].set_value(ids)
        else:
            self.refused.emit(
                tr(
                    "Nothing is selected. Select roads in the network layer, or links in a result, "
                    "and press the button again."
                )
            )

    def refresh_table(self) -> None:
        """Give the table a row for each zone that is now in use."""
        if self._quiet:
            return
        if ZONE_MODES[self.zone_mode.currentIndex()] == "points" and self.demand_mode.currentIndex() == 0:
            self.demand_mode.setCurrentIndex(DEMAND_MODES.index("table"))
        scenario = self.scenario()
        if scenario.demand_mode == "table":
            fields = {name: self.editors[name].value() for name in ("zone_id", "productions", "attractions")}
            self.table.set_rows(dataclasses.replace(scenario, options=fields).zone_rows())

    def _on_zones(self) -> None:
        self.refresh_table()
        self._on_edit()

    def _on_typed(self) -> None:
        self._typed.update({row[0]: list(row) for row in self.table.model.rows})
        self._on_edit()

    def _on_source(self, role: str) -> None:
        if not self._quiet:
            self._bind_fields()
            self._on_zones()

    def _on_edit(self) -> None:
        if not self._quiet:
            self._enable()
            self.edited.emit()

    def _bind_fields(self) -> None:
        sources = {role: picker.value() for role, picker in self.sources.items()}
        of_roads = self._road_guesses()
        for name, editor in self.editors.items():
            if not isinstance(editor, FieldEditor):
                continue
            is_in_totals = name in ("productions", "attractions") and sources["totals"] is not None
            role = "totals" if is_in_totals else editor.option.layer
            on_roads = role == "network" or (role == "counts" and sources["counts"] is None)
            source = sources["network" if on_roads else role]
            layer = source if isinstance(source, QgsVectorLayer) else None
            if layer is None or editor.layer() is not layer or self._quiet:
                found = of_roads.get(name) if on_roads else guess(_field_names(layer), name)
                editor.use_layer(layer, found or "")

    def _road_guesses(self) -> dict[str, str]:
        options = {name: self.editors[name].value() for name in _READING_OPTIONS}
        return guess_fields(_field_names(self.sources["network"].value()), options)

    def _guess_road_fields(self) -> None:
        guesses = self._road_guesses()
        for name, editor in self.editors.items():
            if isinstance(editor, FieldEditor) and editor.option.layer == "network":
                editor.use_guess(guesses.get(name, ""))

    def _applies(self, name: str, values: dict[str, Any]) -> bool:
        demand, clicked = (
            DEMAND_MODES[self.demand_mode.currentIndex()],
            ZONE_MODES[self.zone_mode.currentIndex()] == "points",
        )
        rules = {
            **dict.fromkeys(("productions", "attractions", "totals"), demand == "fields"),
            **dict.fromkeys(("gamma", "distribution", "balance", "mean_trip_time", "observed"), demand != "trips"),
            **dict.fromkeys(("zones", "zone_id", "zone_node"), not clicked),
            "matrix": demand in ("totals_from", "trips"),
            "toll_field": values["tolls"] == "field" or values["toll_factor"] not in (None, "0"),
            "toll_factor": values["tolls"] != "field",
        }
        return rules.get(name, True) and (name not in OPTIONS or OPTIONS[name].applies(values))

    def _enable(self) -> None:
        self.editors["solver"].allow("frank-wolfe", self.editors["model"].value() == "beckmann")
        values = {name: editor.value() for name, editor in self.editors.items()}
        for name, main in {**self.editors, **self.sources}.items():
            for widget in (main, *self.companions.get(name, [])):
                widget.setEnabled(self._applies(name, values))
        self.points.setEnabled(ZONE_MODES[self.zone_mode.currentIndex()] == "points")
        self.table.setVisible(DEMAND_MODES[self.demand_mode.currentIndex()] == "table")
        if not self.points.isEnabled():
            self.points.stop()


def _field_names(source: Any) -> list[str]:
    return source.fields().names() if isinstance(source, QgsVectorLayer) else []
