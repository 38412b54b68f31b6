"""Zones that are clicked on the map, dragged, and deleted."""

from __future__ import annotations

import math
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from ..common import tr

_REACH_IN_PIXELS = 10


class _Tool(QgsMapTool):
    """Says what the user did: `placed` a zone, given by its index or as -1 for a new one, or `deleted` one."""

    placed, deleted = pyqtSignal(int, QgsPointXY), pyqtSignal(int)

    def __init__(self, canvas: QgsMapCanvas, points: Callable[[], list[list[Any]]]) -> None:
        super().__init__(canvas)
        self._points, self._held = points, -1
        self._ghost: QgsVertexMarker | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._held = self._zone_at(event)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._held >= 0 and event.buttons() & Qt.MouseButton.LeftButton:
            self._ghost = self._ghost or QgsVertexMarker(self.canvas())
            self._ghost.setCenter(event.mapPoint())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        held, has_moved = self._held, self._ghost is not None or self._zone_at(event) != self._held
        self._let_go()
        if event.button() == Qt.MouseButton.RightButton:
            self.deleted.emit(held) if held >= 0 else self.canvas().unsetMapTool(self)
        elif event.button() == Qt.MouseButton.LeftButton and (held < 0 or has_moved):
            try:
                self.placed.emit(held, self._transforms()[0].transform(event.mapPoint()))
            except QgsCsException:
                return

    def deactivate(self) -> None:
        self._let_go()
        super().deactivate()

    def _let_go(self) -> None:
        if self._ghost is not None:
            self.canvas().scene().removeItem(self._ghost)
        self._held, self._ghost = -1, None

    def _transforms(self) -> tuple[QgsCoordinateTransform, QgsCoordinateTransform]:
        """Return the one from the map to degrees, and the one back."""
        ends = self.canvas().mapSettings().destinationCrs(), QgsCoordinateReferenceSystem("EPSG:4326")
        project = QgsProject.instance()
        return QgsCoordinateTransform(*ends, project), QgsCoordinateTransform(*ends[::-1], project)

    def _zone_at(self, event: QgsMapMouseEvent) -> int:
        to_map, distances = self._transforms()[1], []
        for _, x, y in self._points():
            try:
                distance = to_map.transform(QgsPointXY(x, y)).distance(event.mapPoint())
            except QgsCsException:
                distance = math.inf
            distances.append(distance / self.canvas().mapUnitsPerPixel())
        nearest = min(distances, default=math.inf)
        return distances.index(nearest) if nearest <= _REACH_IN_PIXELS else -1


class ZonePoints(QWidget):
    """Keeps the points as id, longitude and latitude. `new_id` gives the next one's id."""

    edited = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, new_id: Callable[[], int]) -> None:
        super().__init__()
        self.points: list[list[Any]] = []
        self.canvas, self.tool, self._new_id = canvas, _Tool(canvas, lambda: self.points), new_id
        self.add_button = QPushButton(tr("Edit zones on the map"))
        self.add_button.setCheckable(True)
        self.tool.setButton(self.add_button)
        hint = QLabel(tr("Click to add a zone, drag one to move it, and right-click one to delete it."))
        hint.setWordWrap(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.add_button)
        layout.addWidget(hint)
        self.add_button.clicked.connect(lambda on: canvas.setMapTool(self.tool) if on else self.stop())
        self.tool.placed.connect(self._place)
        self.tool.deleted.connect(lambda index: self._edit(self.points[:index] + self.points[index + 1 :]))

    def stop(self) -> None:
        """Give the map back."""
        self.canvas.unsetMapTool(self.tool)

    def _place(self, index: int, place: QgsPointXY) -> None:
        points = list(self.points)
        if index < 0:
            points.append([self._new_id(), place.x(), place.y()])
        else:
            points[index] = [points[index][0], place.x(), place.y()]
        self._edit(points)

    def _edit(self, points: list[list[Any]]) -> None:
        self.points = points
        self.edited.emit()
