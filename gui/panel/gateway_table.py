"""Gateways that are clicked on the map or suggested, with their typed flows."""

from __future__ import annotations

import math
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QPushButton, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ...core.spec.messages.problems import InputError
from ..common import as_typed, in_own_words, tr
from ..engine.jobs import finished_job
from ..engine.task import Task
from ..scenario.gateways import Gateway, clicked_gateways, suggestions_in, table_of
from ..scenario.scenario import Scenario
from ..scenario.totals import read_typed
from .point_tool import PointTool
from .widgets import side_by_side, tool_button, wrapped

# In degrees, about 200 m: a suggestion this near a gateway is the same one.
_SAME_PLACE = 0.002


class GatewayTable(QWidget):
    """The table of clicked gateways. Its value is a job's table, or None."""

    edited = pyqtSignal()
    refused = pyqtSignal(str)

    def __init__(self, canvas: QgsMapCanvas, scenario: Callable[[], Scenario]) -> None:
        super().__init__()
        self.canvas = canvas
        self._scenario = scenario
        self._gateways: list[Gateway] = []
        self.task: Task | None = None
        self.tool = PointTool(canvas, lambda: [[gateway.name, gateway.x, gateway.y] for gateway in self._gateways])
        self.add_button = QPushButton(tr("Edit on the map"))
        self.suggest_button = QPushButton(tr("Suggest"))
        self.add_button.setToolTip(tr("Click a road to add a station, drag one to move it, right-click to delete it."))
        self.suggest_button.setToolTip(tr("Add an external station wherever a main road leaves the network."))
        self.add_button.setCheckable(True)
        self.tool.setButton(self.add_button)
        self.remove_button = tool_button("/mActionDeleteSelected.svg", tr("Remove the selected stations"))
        self.table = QTableWidget(0, 3)
        self.hint = wrapped(
            tr(
                "The vehicles per hour that enter and leave. Suggested flows are from a count on the road, "
                "or else a planning figure of a quarter of its capacity."
            )
        )
        self.table.setHorizontalHeaderLabels([tr("Name"), tr("Inflow"), tr("Outflow")])
        self.table.horizontalHeader().setDefaultSectionSize(70)
        self.table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().setDefaultSectionSize(22)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        buttons = side_by_side(self.add_button, self.suggest_button, self.remove_button, stretched=(0, 1))
        for widget in (buttons, self.table, self.hint):
            layout.addWidget(widget)
        self.add_button.clicked.connect(lambda on: canvas.setMapTool(self.tool) if on else self.stop())
        self.suggest_button.clicked.connect(self._suggest)
        self.remove_button.clicked.connect(lambda: self._remove({item.row() for item in self.table.selectedItems()}))
        self.tool.placed.connect(self._place)
        self.tool.deleted.connect(lambda row: self._remove({row}))
        self.table.itemChanged.connect(self._on_change)
        self.table.verticalHeader().sectionClicked.connect(self._flash)
        self._fill()

    def value(self) -> Any:
        return table_of(self._gateways)

    def set_value(self, source: Any) -> None:
        """Show the gateways of a table of its own. With any other source, it has nothing to edit."""
        self.setVisible(source is None or bool(clicked_gateways(source)))
        if clicked_gateways(source) != self._gateways:
            self._gateways = clicked_gateways(source)
            self._fill()

    def stop(self) -> None:
        """Give the map back, and forget any question to the engine."""
        self.canvas.unsetMapTool(self.tool)
        if self.task:
            self.task.abandon()
        self.task = None
        self.suggest_button.setEnabled(True)

    def _edit(self, gateways: list[Gateway]) -> None:
        self._gateways = gateways
        self._fill()
        self.edited.emit()

    def _fill(self) -> None:
        self.table.blockSignals(True)
        self.table.setRowCount(len(self._gateways))
        for row, gateway in enumerate(self._gateways):
            for column, cell in enumerate(gateway[:3]):
                self.table.setItem(row, column, QTableWidgetItem(as_typed(cell)))
        self.table.blockSignals(False)
        self.table.setFixedHeight(
            self.table.horizontalHeader().sizeHint().height() + 22 * min(len(self._gateways), 8) + 4
        )
        for widget in (self.table, self.hint):
            widget.setVisible(bool(self._gateways))
        self.remove_button.setEnabled(bool(self._gateways))

    def _on_change(self, item: QTableWidgetItem) -> None:
        text = item.text().strip()
        number = read_typed(text) if item.column() else text
        cell = {Gateway._fields[item.column()]: (text or None) if number is None else number}
        self._gateways[item.row()] = self._gateways[item.row()]._replace(**cell)  # type: ignore[arg-type]
        self.edited.emit()

    def _place(self, row: int, place: QgsPointXY) -> None:
        """Move the gateway in this row, or add one if the row is -1."""
        gateways = list(self._gateways)
        if row < 0:
            gateways.append(Gateway("", None, None, place.x(), place.y()))
        else:
            gateways[row] = gateways[row]._replace(x=place.x(), y=place.y())
        self._edit(gateways)

    def _remove(self, rows: set[int]) -> None:
        self._edit([gateway for row, gateway in enumerate(self._gateways) if row not in rows])

    def _flash(self, row: int) -> None:
        gateway = self._gateways[row]
        point = QgsGeometry.fromPointXY(QgsPointXY(gateway.x, gateway.y))
        self.canvas.flashGeometries([point], QgsCoordinateReferenceSystem("EPSG:4326"))

    def _suggest(self) -> None:
        try:
            job = self._scenario().job_of_roads("prepare")
        except InputError as error:
            self.refused.emit(in_own_words(str(error)))
            return

        def work(task: Task) -> list[Gateway]:
            with finished_job(job, lambda _: None, task.isCanceled) as (_, path):
                return suggestions_in(path)

        self.task = Task(tr("Wardrop: looking for external stations"), work)
        self.task.ended.connect(self._on_suggested)
        self.suggest_button.setEnabled(False)
        self.task.start()

    def _on_suggested(self, suggestions: Any) -> None:
        self.task = None
        self.suggest_button.setEnabled(True)
        if isinstance(suggestions, Exception):
            self.refused.emit(in_own_words(str(suggestions)))
            return
        if new := [suggestion for suggestion in suggestions if not self._has_gateway_near(suggestion)]:
            self._edit([*self._gateways, *new])
        else:
            self.refused.emit(tr("No other main road ends at the network's edge. Click the stations on the map."))

    def _has_gateway_near(self, other: Gateway) -> bool:
        return any(math.hypot(gateway.x - other.x, gateway.y - other.y) <= _SAME_PLACE for gateway in self._gateways)
