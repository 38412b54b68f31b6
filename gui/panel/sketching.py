"""Making and editing changes by hand: first the shape is drawn on the map, and then its values are typed."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any, Callable

from qgis.core import QgsGeometry, QgsPointXY
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ...core.spec.messages.problems import InputError
from ..common import tr
from ..scenario.change_values import entries_for, entry_for_roads, read_for_roads
from ..scenario.developments import amount_fields, zone_at
from ..scenario.drawn import AREA, CORDON, DEVELOPMENT, NEW_ROAD, DrawnChange
from ..scenario.editing import with_drawn, with_typed_change, without
from ..scenario.road_changes import RoadChange
from ..scenario.road_finder import crs_text, in_crs
from ..scenario.selection import like_road
from ..scenario.sources import CAR_ROADS, is_extract
from ..workspace import Workspace
from .change_editor import ChangeEditor
from .draw_tool import LINE, POINT, POLYGON, DrawTool, RoadSnapper
from .form import Form
from .problem_list import show_on_map
from .widgets import side_by_side

_IN_ZONE = "in_zone"
_SHAPES = {NEW_ROAD: LINE, AREA: POLYGON, CORDON: POLYGON, DEVELOPMENT: POINT, _IN_ZONE: POINT}
# A result's new roads have negative ids, and may have been drawn again since.
_LINKS_OF_THE_BASE = "NOT connector AND to_string(source_id) NOT LIKE '-%'"


class Sketching(QWidget):
    """The buttons that start a change, and the editor of the one in hand.

    `attempt` runs what a click asks for, and shows any InputError. `said` has a line for the status.
    """

    said = pyqtSignal(str)
    began_editing = pyqtSignal()

    def __init__(
        self, iface: Any, workspace: Workspace, form: Form, attempt: Callable[[Callable[[], Any]], None]
    ) -> None:
        super().__init__()
        self._canvas = iface.mapCanvas()
        self._workspace = workspace
        self._form = form
        # The change in hand is a drawn one, or else some changes to single roads.
        self._draft: DrawnChange | None = None
        self._roads: list[RoadChange] = []
        self._on_drawn: Callable[[QgsGeometry], None] = self._take_shape
        self._is_in_zone = False
        self.tool = DrawTool(self._canvas)
        self.editor = ChangeEditor()
        texts = {
            NEW_ROAD: (tr("New road"), tr("Draw a road. Its two ends join the network, and a crossing is a bridge.")),
            AREA: (tr("Area"), tr("Draw around roads, to give them a speed limit or other values, or to close them.")),
            CORDON: (tr("Cordon"), tr("Draw around a centre, to put a price on entering it.")),
            _IN_ZONE: (tr("Add to a zone"), tr("Click a zone, to add homes or jobs to it.")),
            DEVELOPMENT: (tr("New site"), tr("Click a place, to add homes or jobs there as a new zone.")),
        }
        self.buttons = {name: QPushButton(text) for name, (text, _) in texts.items()}
        for name, button in self.buttons.items():
            button.setToolTip(texts[name][1])
        buttons = list(self.buttons.values())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(side_by_side(*buttons[:3], stretched=(0, 1, 2)))
        layout.addWidget(side_by_side(*buttons[3:], stretched=(0, 1)))
        layout.addWidget(self.editor)

        slots: dict[Any, Callable[[], Any]] = {
            **{button: (lambda name=name: self.start(name)) for name, button in self.buttons.items()},  # type: ignore[misc]
            self.editor.like_button: self._pick_like,
            self.editor.redraw_button: self._draw,
            self.editor.apply_button: self._apply,
            self.editor.cancel_button: self.stop,
            form.changes.edit_button: self._edit_chosen,
            form.changes.remove_button: self._remove_chosen,
        }
        for button, slot in slots.items():
            button.clicked.connect(lambda _=False, slot=slot: attempt(slot))
        self.tool.drawn.connect(lambda shape: attempt(lambda: self._on_drawn(shape)))
        form.changes.tree.itemDoubleClicked.connect(lambda: self._zoom_to_chosen())

    def start(self, name: str) -> None:
        """Begin a new change, of the kind of the button with this name. Raises InputError."""
        self.stop()
        kind = DEVELOPMENT if name == _IN_ZONE else name
        if kind == DEVELOPMENT:
            amount_fields(self._form.scenario())
        self._draft = DrawnChange(kind, self._unused_name() if kind == NEW_ROAD else "")
        self._is_in_zone = name == _IN_ZONE
        self._draw()

    def stop(self) -> None:
        """Drop the change in hand, and give the map back."""
        self.tool.stop()
        self.editor.hide()
        if self._draft:
            self._workspace.map.mark(self._form.scenario())
        self._draft = None
        self._roads = []

    def _unused_name(self) -> str:
        taken = {change.name for change in self._form.scenario().drawn}
        return next(name for number in itertools.count(1) if (name := tr("Road {0}").format(number)) not in taken)

    def _draw(self) -> None:
        kind = self._draft.kind if self._draft else ""
        snapper = self._snapper() if kind == NEW_ROAD else None
        if snapper is None:
            self._workspace.show_roads()
        self._on_drawn = self._take_shape
        self.tool.start(_SHAPES[kind], snapper)
        is_point = _SHAPES[kind] == POINT
        self.said.emit(
            tr("Click on the map.") if is_point else tr("Click its points on the map, and right-click to end.")
        )

    def _snapper(self) -> RoadSnapper:
        scenario = self._form.scenario()
        layer = self._workspace.show_roads()
        if layer is not scenario.network():
            condition = _LINKS_OF_THE_BASE
        else:
            condition = CAR_ROADS if is_extract(layer.source()) else ""
        others = [
            change
            for change in scenario.drawn
            if change.kind == NEW_ROAD and self._draft and change.key != self._draft.key
        ]
        return RoadSnapper(self._canvas, layer, condition, [change.geometry(self._map_crs) for change in others])

    @property
    def _map_crs(self) -> Any:
        return self._canvas.mapSettings().destinationCrs()

    def _take_shape(self, shape: QgsGeometry) -> None:
        if self._draft is None:
            return
        if self._is_in_zone:
            result_zones = self._workspace.map.visible_zones()
            zone, shape = zone_at(shape.asPoint(), self._map_crs, self._form.scenario(), result_zones)
            self._draft = replace(self._draft, zone=zone.key, zone_name=zone.name)
        self._draft = replace(self._draft, shape=shape.asWkt(), crs=crs_text(self._map_crs))
        self._workspace.map.mark(with_drawn(self._form.scenario(), self._draft))
        self.said.emit("")
        if self.editor.isHidden():
            self._ask_for_values(self._draft)
        self._show_draft(self._draft)

    def _ask_for_values(self, draft: DrawnChange) -> None:
        scenario = self._form.scenario()
        values = {"name": draft.name, **draft.values}
        fields = []
        if draft.kind == DEVELOPMENT:
            fields = list(dict.fromkeys([*amount_fields(scenario), *draft.values]))
            values = {"name": draft.name, **{f"+{field}": amount for field, amount in draft.values.items()}}
        elif draft.kind == CORDON:
            values.update(scenario.options)
        titles = {NEW_ROAD: tr("New road"), AREA: tr("Area"), CORDON: tr("Cordon"), DEVELOPMENT: tr("Development")}
        self.editor.ask(titles[draft.kind], entries_for(draft.kind, scenario.has_money, fields), values)
        self.editor.redraw_button.show()
        self.began_editing.emit()

    def _show_draft(self, draft: DrawnChange) -> None:
        like = draft.like and (draft.like.name or draft.like.label)
        self.editor.like_button.setText(tr("Like {0}").format(like) if like else tr("Like this road…"))
        self.editor.like_button.setVisible(draft.kind == NEW_ROAD)
        hints = {
            AREA: tr("It holds for the roads that lie mostly within it. Roads that are slower already stay so."),
            CORDON: tr("All cordons of a scenario share one price."),
            DEVELOPMENT: tr("In zone {0}.").format(draft.zone_name) if draft.zone else tr("It becomes a new zone."),
        }
        self.editor.say(hints.get(draft.kind, ""))

    def _pick_like(self) -> None:
        snapper = self._snapper()

        def take_road(point: QgsGeometry) -> None:
            road = snapper.road_at(QgsPointXY(point.asPoint()))
            if road is None:
                raise InputError(tr("There is no road at that place. Press the button again, and click one."))
            if self._draft:
                self._draft = replace(self._draft, like=like_road(road, snapper.layer, self._form.scenario()))
                self._show_draft(self._draft)
            self.said.emit("")

        self._on_drawn = take_road
        self.tool.start(POINT)
        self.said.emit(tr("Click the road that the new one is to be like."))

    def _apply(self) -> None:
        scenario = self._form.scenario()
        if self._draft:
            changed = with_typed_change(scenario, self._draft, self.editor.values())
            self._form.change(drawn=changed.drawn, options=changed.options)
        elif self._roads:
            kind = self._roads[0].kind
            value = read_for_roads(kind, self.editor.fields[kind].text())
            self._form.set_roads(
                [replace(change, value=value) if change in self._roads else change for change in scenario.roads]
            )
        self.stop()

    def _edit_chosen(self) -> None:
        chosen = self._form.changes.chosen()
        self.stop()
        if isinstance(chosen[0], str):
            self._form.editors[chosen[0]].setFocus()
            self._form.editors[chosen[0]].selectAll()
        elif isinstance(chosen[0], DrawnChange):
            self._draft = chosen[0]
            self._is_in_zone = bool(chosen[0].zone)
            self._ask_for_values(chosen[0])
            self._show_draft(chosen[0])
        else:
            self._roads = chosen
            entry = entry_for_roads(chosen[0].kind, self._form.scenario().has_money)
            self.editor.ask(tr("Roads"), [entry], {entry.name: chosen[0].value})
            self.editor.say("")
            self.editor.like_button.hide()
            self.editor.redraw_button.hide()
            self.began_editing.emit()

    def _remove_chosen(self) -> None:
        changed = without(self._form.scenario(), self._form.changes.chosen())
        self.stop()
        self._form.change(roads=changed.roads, drawn=changed.drawn, options=changed.options)

    def _on_map(self, change: DrawnChange | RoadChange) -> QgsGeometry:
        if isinstance(change, DrawnChange):
            return change.geometry(self._map_crs)
        line, crs = change.line()
        return in_crs(line, crs, self._map_crs)

    def _zoom_to_chosen(self) -> None:
        placed = [change for change in self._form.changes.chosen() if not isinstance(change, str) and change.shape]
        shapes = [self._on_map(change) for change in placed]
        if shapes:
            show_on_map(self._canvas, shapes, self._map_crs)
