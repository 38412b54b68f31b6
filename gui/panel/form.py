"""The panel's input widgets, and their reading and writing as a Scenario."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any, Callable

from qgis.core import QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsExpressionBuilderDialog, QgsFileWidget, QgsMapCanvas
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QWidget

from ...core.prepare.roads.recognise.choose import guess_fields
from ...core.prepare.roads.recognise.columns import with_partner
from ...core.spec.fields.names import NO_FIELD, guess
from ...core.spec.fields.sums import is_sum, morning_peak
from ...core.spec.job import INPUTS
from ...core.spec.options import OPTIONS
from ...core.spec.options.changes import CHANGE_TABLES
from ...core.spec.options.option import Option
from ..common import tr
from ..expressions import expressions_in
from ..labels import mode_labels
from ..scenario.differences import source_name
from ..scenario.road_changes import KINDS, RoadChange
from ..scenario.scenario import Scenario
from ..scenario.settings import tidy_options
from ..scenario.sources import field_names, for_engine
from .change_list import ChangeList
from .class_table import ClassEditor, ClassLoader
from .editors import ChoiceEditor, Combo, FieldEditor, FlagEditor, TextEditor, UnsetFlagEditor
from .gateway_table import GatewayTable
from .reading_view import ReadingView
from .road_list import RoadList
from .source_picker import SourcePicker
from .tables import mode_change_table, mode_table, user_class_table
from .totals_table import TotalsTable
from .turn_list import TurnList
from .zone_points import ZonePoints

_ROLES = (
    "network",
    "nodes",
    "zones",
    "boundary",
    "totals",
    "matrix",
    "observed",
    "counts",
    "turns",
    "gateways",
    "cordon",
    *CHANGE_TABLES,
    "zone_factors",
)
_FOR_ROADS = (QgsWkbTypes.GeometryType.LineGeometry, QgsWkbTypes.GeometryType.NullGeometry)
# The options that change which rows the table of totals has, or what they start as.
_TRIP_ENDS = ("productions", "attractions")
_ZONE_OPTIONS = ("zone_id", "zone_node", *_TRIP_ENDS)


class Form(QObject):
    """Owns an editor for every option and a picker for every input, which `pages` lays out.

    It holds one scenario, changes just the setting that the user has edited, and then emits `edited`.
    """

    edited = pyqtSignal()
    refused = pyqtSignal(str)

    def __init__(
        self,
        canvas: QgsMapCanvas,
        new_zone_id: Callable[[], int],
        links: Callable[[], QgsVectorLayer | None],
        parent: QObject,
    ) -> None:
        super().__init__(parent)
        self._scenario = Scenario()
        self._is_showing = False
        self._watched: list[QgsVectorLayer] = []
        self.editors = {name: _editor(option) for name, option in OPTIONS.items() if _is_in_the_panel(option)}
        self.sources = {role: _picker(role) for role in _ROLES}
        self.zone_mode = Combo(mode_labels("zone_mode"))
        self.demand_mode = Combo(mode_labels("demand_mode"))
        self.make_zones_button = QPushButton(tr("Make zones…"))
        self.make_zones_button.setToolTip(tr("If you have no zones, make them from the roads and any population data."))
        self.points = ZonePoints(canvas, new_zone_id)
        self.table = TotalsTable(self.editors["balance"].value)
        self.changes = ChangeList()
        self.roads = RoadList(self.changes)
        self.reading = ReadingView(self.scenario)
        self.road_class_loader = ClassLoader(self.editors["road_classes"])
        self.output = _output_widget()
        self.user_classes = user_class_table()
        self.modes = mode_table()
        self.mode_changes = mode_change_table()
        self._tables = {"user_classes": self.user_classes, "modes": self.modes, "mode_changes": self.mode_changes}
        self.turns = TurnList(canvas, links)
        self.gateways = GatewayTable(canvas, self.scenario)
        # By an option or an input: its label, and the widgets that show only while it applies.
        self.labels: dict[str, QLabel] = {}
        self.rows: dict[str, list[QWidget]] = {}

        for name, editor in self.editors.items():
            editor.setToolTip(f"<p>{tr(OPTIONS[name].help)}</p>")
            editor.edited.connect(lambda name=name: self._on_option(name))
        for role, picker in self.sources.items():
            picker.edited.connect(lambda role=role: self._on_source(role))
        self.zone_mode.edited.connect(self._on_modes)
        self.demand_mode.edited.connect(self._on_modes)
        self.points.edited.connect(lambda: self._edit(points=self.points.points))
        self.table.edited.connect(lambda: self._edit(totals=self._scenario.with_typed(self.table.model.rows).totals))
        self.table.reset_button.clicked.connect(lambda: self._edit(totals=[]))
        for role, records in self._tables.items():
            records.edited.connect(lambda role=role: self._on_table(role))
            records.refused.connect(self.refused)
        self.turns.edited.connect(lambda bans: self._edit(bans=bans))
        self.gateways.edited.connect(lambda: self.sources["gateways"].set_value(self.gateways.value()))
        for widget in (self.table, self.turns, self.gateways, self.road_class_loader):
            widget.refused.connect(self.refused)
        self.output.fileChanged.connect(lambda: self._edit(output=self.output.filePath()))
        self.reading.counted.connect(self.editors["road_classes"].use_counts)

    def scenario(self) -> Scenario:
        """Return what the widgets say."""
        return self._scenario

    def show_scenario(self, scenario: Scenario) -> None:
        """Fill the widgets."""
        self._scenario = scenario
        with self._showing():
            for role, picker in self.sources.items():
                picker.set_value(scenario.sources.get(role))
            self._list_fields()
            for name, editor in self.editors.items():
                editor.set_value(scenario.options.get(name, OPTIONS[name].default))
            self.zone_mode.set_value(scenario.zone_mode)
            self.demand_mode.set_value(scenario.demand_mode)
            self.points.points = scenario.points
            for role, records in self._tables.items():
                records.set_value(scenario.sources.get(role))
            self.output.setFilePath(scenario.output)
        self._refresh()
        self.refresh_table()

    def set_roads(self, changes: list[RoadChange]) -> None:
        """Make these the scenario's changes to roads."""
        self._edit(roads=changes)

    def change(self, **settings: Any) -> None:
        """Give the scenario these attributes, and show them."""
        self._edit(**settings)
        self.show_scenario(self._scenario)

    def build_expression(self, name: str) -> None:
        """Let the user write the productions or the attractions in QGIS's expression builder."""
        editor = self.editors[name]
        source = self._scenario.sources.get(_role_of_field(name, self._scenario.sources))
        if not isinstance(source, QgsVectorLayer):
            self.refused.emit(tr("An expression needs the zones as a layer. A weighted sum can be typed for any."))
            return
        dialog = QgsExpressionBuilderDialog(source, editor.currentText(), editor)
        if dialog.exec():
            editor.setEditText(" ".join(dialog.expressionText().split()))

    def embolden(self, names: set[str]) -> None:
        """Mark the options and inputs in which a variant differs from the base."""
        for name, label in self.labels.items():
            label.setStyleSheet("font-weight: bold" if name in names else "")

    def refresh_table(self) -> None:
        """Give the table a row for each zone that is now in use."""
        rows = self._scenario.zone_rows() if self._scenario.demand_mode == "table" else []
        if rows != self.table.model.rows:
            self.table.set_rows(rows)

    def shut_down(self) -> None:
        """Let go of the map, the layers and the engine."""
        self.points.stop()
        self.turns.stop()
        self.gateways.stop()
        self.reading.stop()
        self.road_class_loader.stop()
        self._watch([])

    @contextlib.contextmanager
    def _showing(self) -> Iterator[None]:
        """Within the block, what the widgets signal is no edit of the user's."""
        earlier = self._is_showing
        self._is_showing = True
        try:
            yield
        finally:
            self._is_showing = earlier

    def _edit(self, **changes: Any) -> None:
        if self._is_showing:
            return
        before = self._scenario
        after = before.edited(**changes)
        self._scenario = after
        # Reading the zones again is slow, so it is done only where they may have changed.
        has_other_inputs = bool(changes.keys() - {"options", "roads", "output", "bans", "drawn"})
        has_other_zone_options = any(before.options.get(name) != after.options.get(name) for name in _ZONE_OPTIONS)
        if has_other_inputs or has_other_zone_options:
            self.refresh_table()
        self._refresh()
        self.edited.emit()

    def _on_option(self, name: str) -> None:
        if not self._is_showing:
            self._edit(options=tidy_options({**self._scenario.options, name: self.editors[name].value()}))
            if name in ("dialect", "period"):
                self._list_fields()

    def _on_source(self, role: str) -> None:
        if self._is_showing:
            return
        sources = self._with_source(role, self.sources[role].value())
        dropped = {
            name: value
            for name, value in self._scenario.options.items()
            if isinstance(self.editors.get(name), FieldEditor)
            and _role_of_field(name, sources) == role
            and not _can_give(sources.get(role), name, value)
        }
        self.change(
            sources=sources,
            options={name: value for name, value in self._scenario.options.items() if name not in dropped},
        )
        if dropped:
            settings = "; ".join(f"{tr(OPTIONS[name].label)}: {value}" for name, value in dropped.items())
            notice = tr("{0} lacks the fields for these settings, so they were dropped. {1}.")
            self.refused.emit(notice.format(source_name(sources.get(role)), settings))

    def _on_table(self, role: str) -> None:
        self._edit(sources=self._with_source(role, self._tables[role].value()))

    def _with_source(self, role: str, source: Any) -> dict[str, Any]:
        sources = {**self._scenario.sources, role: source}
        return {name: value for name, value in sources.items() if value is not None}

    def _on_modes(self) -> None:
        if not self._is_showing and (self.zone_mode.value(), self.demand_mode.value()) == ("points", "fields"):
            with self._showing():
                self.demand_mode.set_value("fields" if "totals" in self._scenario.sources else "table")
        self._edit(zone_mode=self.zone_mode.value(), demand_mode=self.demand_mode.value())

    def _list_fields(self) -> None:
        sources = self._scenario.sources
        of_roads = guess_fields(field_names(sources.get("network")), self._scenario.options)
        for name, editor in self.editors.items():
            if isinstance(editor, FieldEditor):
                role = _role_of_field(name, sources)
                names = field_names(sources.get(role))
                usual = of_roads.get(name) if role == "network" else guess(names, name)
                editor.use_fields(names, usual or (name in _TRIP_ENDS and morning_peak(names, name)) or "")
        self._watch([source for source in sources.values() if isinstance(source, QgsVectorLayer)])

    def _watch(self, layers: list[QgsVectorLayer]) -> None:
        """Follow the fields and zones of these layers, and of no others."""
        of_any_layer = {"updatedFields": self._list_fields}
        zone_signals = ("selectionChanged", "editingStopped", "subsetStringChanged")
        of_zones = {**of_any_layer, **dict.fromkeys(zone_signals, self.refresh_table)}
        # A layer may have been deleted, or may never have had the signal connected.
        for layer in self._watched:
            for signal, slot in of_zones.items():
                with contextlib.suppress(RuntimeError, TypeError):
                    getattr(layer, signal).disconnect(slot)
        for layer in layers:
            slots = of_zones if layer is self._scenario.sources.get("zones") else of_any_layer
            for signal, slot in slots.items():
                with contextlib.suppress(RuntimeError, TypeError):
                    getattr(layer, signal).connect(slot)
        self._watched = layers

    def _refresh(self) -> None:
        scenario = self._scenario
        for name, widgets in self.rows.items():
            for widget in widgets:
                widget.setVisible(scenario.applies(name))
        self.points.setVisible(scenario.zone_mode == "points")
        self.table.setVisible(scenario.demand_mode == "table")
        if scenario.zone_mode != "points":
            self.points.stop()
        self.changes.show_changes(scenario)
        self.roads.show_unit(scenario.has_money)
        self.turns.show_bans(scenario)
        self.gateways.set_value(scenario.sources.get("gateways"))
        self.reading.refresh()
        self.editors["solver"].allow("frank-wolfe", self.editors["model"].value() == "beckmann")


def _is_in_the_panel(option: Option) -> bool:
    """Return whether an option has an editor. Changes to roads have a list, and making zones has a dialog."""
    return option.name not in KINDS and option.group != "zoning"


def _editor(option: Option) -> Any:
    if option.kind == "flag":
        return (UnsetFlagEditor if option.default is None else FlagEditor)(option)
    return {"choice": ChoiceEditor, "field": FieldEditor, "table": ClassEditor}.get(option.kind, TextEditor)(option)


def _picker(role: str) -> SourcePicker:
    help_text = tr(INPUTS.get(role, INPUTS["trips"]))
    return SourcePicker(
        lambda layer: role not in ("network", "new_roads") or layer.geometryType() in _FOR_ROADS, f"<p>{help_text}</p>"
    )


def _output_widget() -> QgsFileWidget:
    widget = QgsFileWidget()
    widget.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
    widget.setConfirmOverwrite(False)
    widget.setFilter(tr("GeoPackage (*.gpkg)"))
    widget.lineEdit().setPlaceholderText(tr("beside the project"))
    widget.setToolTip(tr("An existing file is never replaced: the new one gets a number."))
    return widget


def _can_give(source: Any, name: str, value: str) -> bool:
    """Return whether a field option may hold for a source. What a file has is for the engine to say, in the run."""
    if not isinstance(for_engine(source), QgsVectorLayer) or value == NO_FIELD:
        return True
    fields = field_names(source)
    if name in _TRIP_ENDS:
        return is_sum(value, [*fields, *expressions_in([value], fields)])
    return bool(with_partner(fields, value).fields)


def _role_of_field(name: str, sources: dict[str, Any]) -> str:
    """Return the input that a field option reads."""
    role = OPTIONS[name].layer
    if name in _TRIP_ENDS and "totals" in sources:
        return "totals"
    return "network" if role == "counts" and "counts" not in sources else role
