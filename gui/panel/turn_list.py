"""Clicking a junction to see its turning flows and to ban turns, and the list of those bans."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsPointXY, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QIcon, QPixmap
from qgis.PyQt.QtWidgets import QHeaderView, QPushButton, QTreeWidgetItem, QVBoxLayout, QWidget

from ...core.spec.messages.problems import InputError
from ..common import tr
from ..results.junction import Junction, Movement, compass, junction_near, road_name
from ..results.junction_diagram import JunctionDiagram, approach_colours
from ..scenario.scenario import Scenario
from ..scenario.selection import ban_for
from ..scenario.turn_bans import TurnBan
from .problem_list import show_on_map
from .widgets import ShortTree, side_by_side, tool_button, wrapped

_POSITION = Qt.ItemDataRole.UserRole
_REACH_IN_PIXELS = 20


class TurnList(QWidget):
    """`links` gives the layer of links that shows, if one does. `edited` has the scenario's new bans."""

    edited = pyqtSignal(list)
    refused = pyqtSignal(str)

    def __init__(self, canvas: QgsMapCanvas, links: Callable[[], QgsVectorLayer | None]) -> None:
        super().__init__()
        self.canvas = canvas
        self._links = links
        self._scenario = Scenario()
        self.diagram: JunctionDiagram | None = None
        self._area: QgsRectangle | None = None
        # For each movement, its ban, or why it cannot have one.
        self._bans: list[TurnBan | str] = []
        self.button = QPushButton(tr("Click a junction"))
        self.tool = QgsMapToolEmitPoint(canvas)
        self.button.setToolTip(tr("See its turning flows on the map, and tick the turns to ban."))
        self.button.setCheckable(True)
        self.tool.setButton(self.button)
        self.remove_button = tool_button("/mActionDeleteSelected.svg", tr("Lift the ban"))
        self.hint = wrapped()
        self.movements = ShortTree(260)
        self.tree = ShortTree(110)
        self.movements.setColumnCount(2)
        self.movements.header().setStretchLastSection(False)
        self.movements.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.movements.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.movements.setRootIsDecorated(False)
        self.tree.setRootIsDecorated(False)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for widget in (side_by_side(self.button, self.remove_button), self.hint, self.movements, self.tree):
            layout.addWidget(widget)
        self.tool.canvasClicked.connect(self._on_click)
        self.tool.deactivated.connect(self._forget)
        self.movements.itemChanged.connect(self._on_tick)
        self.movements.itemSelectionChanged.connect(self._mark)
        self.tree.itemSelectionChanged.connect(lambda: self.remove_button.setEnabled(bool(self._chosen())))
        self.tree.itemDoubleClicked.connect(self._zoom)
        self.remove_button.clicked.connect(
            lambda: self.edited.emit([ban for ban in self._scenario.bans if ban not in self._chosen()])
        )
        self.look_again()

    def stop(self) -> None:
        """Give the map back."""
        self.canvas.unsetMapTool(self.tool)

    def show_bans(self, scenario: Scenario) -> None:
        """List a scenario's bans."""
        self._scenario = scenario
        self.tree.clear()
        for ban in scenario.bans:
            QTreeWidgetItem(self.tree, [tr("Banned: {0}").format(ban.label)])
        self.tree.setVisible(bool(scenario.bans))
        self.remove_button.setEnabled(False)
        self.tree.fit()
        self._mark()

    def look_again(self) -> None:
        """Show the junction that was clicked, as the result that is now on the map has it."""
        if self.diagram is not None:
            self.canvas.scene().removeItem(self.diagram)
        self.diagram = None
        self._bans = []
        links = self._links() if self._area else None
        self.movements.clear()
        junction = None
        if links is not None and self._area:
            junction = junction_near(links, self.canvas.mapSettings().mapToLayerCoordinates(links, self._area))
        if junction and links is not None:
            self._bans = [self._ban_for(movement, junction, links) for movement in junction.movements]
            self._list(junction, links)
            side = self._scenario.options.get("driving_side", "right")
            self.diagram = JunctionDiagram(self.canvas, junction, links.crs(), side)
        self.hint.setText(
            tr("Tick a turn to ban it. Flows are in vehicles per hour.")
            if junction and junction.has_flows
            else tr("Tick a turn to ban it. For their flows, tick “Find turning flows” and run.")
        )
        for widget in (self.hint, self.movements):
            widget.setVisible(junction is not None)
        self.movements.fit()
        self._mark()

    def _ban_for(self, movement: Movement, junction: Junction, links: QgsVectorLayer) -> TurnBan | str:
        if not movement.is_between_roads:
            return tr("A zone's connector is no road, so this cannot be banned.")
        try:
            return ban_for(movement.before, movement.after, junction.place, links, self._scenario)
        except InputError as error:
            return str(error)

    def _list(self, junction: Junction, links: QgsVectorLayer) -> None:
        colours = approach_colours(junction)
        groups = {}
        self.movements.blockSignals(True)
        for position, (movement, ban) in enumerate(zip(junction.movements, self._bans)):
            before = movement.before
            if before.id() not in groups:
                title = tr("From {0}, {1}").format(road_name(before), compass(links, before))
                groups[before.id()] = QTreeWidgetItem(self.movements, [title])
                swatch = QPixmap(10, 10)
                swatch.fill(colours[before.id()])
                groups[before.id()].setIcon(0, QIcon(swatch))
            flow = f"{movement.flows['']:,.0f}" if movement.flows else ""
            item = QTreeWidgetItem(groups[before.id()], [f"{movement.way}: {road_name(movement.after)}", flow])
            item.setData(0, _POSITION, position)
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            item.setToolTip(0, ban if isinstance(ban, str) else "")
            item.setToolTip(1, "\n".join(f"{name}: {flow:,.0f}" for name, flow in movement.flows.items() if name))
        self.movements.blockSignals(False)
        self.movements.expandAll()

    def items(self) -> list[QTreeWidgetItem]:
        """Return the rows of the movements, in their order."""
        groups = map(self.movements.topLevelItem, range(self.movements.topLevelItemCount()))
        return [group.child(row) for group in groups for row in range(group.childCount())]

    def _mark(self) -> None:
        keys = {ban.key for ban in self._scenario.bans}
        banned = [position for position, ban in enumerate(self._bans) if isinstance(ban, TurnBan) and ban.key in keys]
        self.movements.blockSignals(True)
        for position, item in enumerate(self.items()):
            item.setCheckState(0, Qt.CheckState.Checked if position in banned else Qt.CheckState.Unchecked)
        self.movements.blockSignals(False)
        if self.diagram is not None:
            self.diagram.mark(banned, next((item.data(0, _POSITION) for item in self.movements.selectedItems()), None))

    def _on_click(self, point: QgsPointXY) -> None:
        reach = _REACH_IN_PIXELS * self.canvas.mapUnitsPerPixel()
        self._area = QgsRectangle(point.x() - reach, point.y() - reach, point.x() + reach, point.y() + reach)
        self.look_again()

    def _forget(self) -> None:
        self._area = None
        self.look_again()

    def _on_tick(self, item: QTreeWidgetItem) -> None:
        ban = self._bans[item.data(0, _POSITION)]
        if isinstance(ban, str):
            self._mark()
            self.refused.emit(ban)
            return
        others = [other for other in self._scenario.bans if other.key != ban.key]
        self.edited.emit([*others, ban] if item.checkState(0) == Qt.CheckState.Checked else others)

    def _chosen(self) -> list[TurnBan]:
        return [self._scenario.bans[self.tree.indexOfTopLevelItem(item)] for item in self.tree.selectedItems()]

    def _zoom(self) -> None:
        crs = self.canvas.mapSettings().destinationCrs()
        show_on_map(self.canvas, [ban.point(crs) for ban in self._chosen()], crs)
