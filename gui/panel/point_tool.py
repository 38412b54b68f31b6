"""A map tool that adds, drags and deletes points, which are each an id, a longitude and a latitude."""

from __future__ import annotations

import math
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal

_REACH_IN_PIXELS = 10


class PointTool(QgsMapTool):
    """Says what the user did: `placed` a point, given by its index or as -1 for a new one, or `deleted` one."""

    placed = pyqtSignal(int, QgsPointXY)
    deleted = pyqtSignal(int)

    def __init__(self, canvas: QgsMapCanvas, points: Callable[[], list[list[Any]]]) -> None:
        super().__init__(canvas)
        self._points = points
        self._held = -1
        self._ghost: QgsVertexMarker | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._held = self._point_at(event)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._held >= 0 and event.buttons() & Qt.MouseButton.LeftButton:
            self._ghost = self._ghost or QgsVertexMarker(self.canvas())
            self._ghost.setCenter(event.mapPoint())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        held = self._held
        has_moved = self._ghost is not None or self._point_at(event) != self._held
        self._let_go()
        if event.button() == Qt.MouseButton.RightButton:
            if held >= 0:
                self.deleted.emit(held)
            else:
                self.canvas().unsetMapTool(self)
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
        self._held = -1
        self._ghost = None

    def _transforms(self) -> tuple[QgsCoordinateTransform, QgsCoordinateTransform]:
        """Return the one from the map to degrees, and the one back."""
        ends = self.canvas().mapSettings().destinationCrs(), QgsCoordinateReferenceSystem("EPSG:4326")
        project = QgsProject.instance()
        return QgsCoordinateTransform(*ends, project), QgsCoordinateTransform(*ends[::-1], project)

    def _point_at(self, event: QgsMapMouseEvent) -> int:
        to_map = self._transforms()[1]
        distances = []
        for _, x, y in self._points():
            try:
                distance = to_map.transform(QgsPointXY(x, y)).distance(event.mapPoint())
            except QgsCsException:
                distance = math.inf
            distances.append(distance / self.canvas().mapUnitsPerPixel())
        nearest = min(distances, default=math.inf)
        return distances.index(nearest) if nearest <= _REACH_IN_PIXELS else -1
