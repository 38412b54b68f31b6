"""A map tool that draws a point, a line or a polygon, and the snapping of its clicks to roads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsSpatialIndex,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

POINT = QgsWkbTypes.GeometryType.PointGeometry
LINE = QgsWkbTypes.GeometryType.LineGeometry
POLYGON = QgsWkbTypes.GeometryType.PolygonGeometry
_REACH_IN_PIXELS = 12
_INK = QColor("#c51b7d")


class RoadSnapper:
    """Finds the roads near a click, whatever the project's own snapping is set to.

    It knows the features of `layer` that meet the expression `condition`, and `more_lines` in the map's CRS.
    """

    def __init__(
        self, canvas: QgsMapCanvas, layer: QgsVectorLayer, condition: str, more_lines: Sequence[QgsGeometry] = ()
    ) -> None:
        self.layer = layer
        self._canvas = canvas
        self._more_lines = more_lines
        request = QgsFeatureRequest().setFilterExpression(condition) if condition else QgsFeatureRequest()
        request.setDestinationCrs(canvas.mapSettings().destinationCrs(), QgsProject.instance().transformContext())
        self._index = QgsSpatialIndex(layer.getFeatures(request), None, QgsSpatialIndex.Flag.FlagStoreFeatureGeometries)

    def road_at(self, point: QgsPointXY) -> QgsFeature | None:
        """Return the layer's road under a click."""
        ids = self._index.nearestNeighbor(point, 1, self._reach)
        # An extract's layer cannot fetch a feature by its id alone.
        request = QgsFeatureRequest().setFilterFids(ids[:1])
        return next(iter(self.layer.getFeatures(request)), None) if ids else None

    def snapped(self, point: QgsPointXY) -> QgsPointXY | None:
        """Return the nearest end of a road within reach, else the nearest point on one, else None."""
        lines = [*map(self._index.geometry, self._index.nearestNeighbor(point, 8, self._reach)), *self._more_lines]
        ends = [
            QgsPointXY(line.vertexAt(vertex)) for line in lines for vertex in (0, line.constGet().nCoordinates() - 1)
        ]
        on_lines = [line.closestSegmentWithContext(point)[1] for line in lines]
        for candidates, reach in ((ends, self._reach / 2), (on_lines, self._reach)):
            nearest = min(candidates, key=point.distance, default=None)
            if nearest is not None and point.distance(nearest) <= reach:
                return nearest
        return None

    @property
    def _reach(self) -> float:
        return float(_REACH_IN_PIXELS * self._canvas.mapUnitsPerPixel())


class DrawTool(QgsMapTool):
    """Emits `drawn` with the shape, in the map's CRS, and then gives the map back.

    A click adds a point, and a right click or Enter ends the shape. Backspace takes a point back, and Esc gives up.
    """

    drawn = pyqtSignal(QgsGeometry)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._kind = POINT
        self._snapper: RoadSnapper | None = None
        self._points: list[QgsPointXY] = []
        self._items: list[Any] = []
        self._earlier_tool: QgsMapTool | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def start(self, kind: Any, snapper: RoadSnapper | None = None) -> None:
        """Take the map, to draw a POINT, a LINE or a POLYGON."""
        self.stop()
        self._kind = kind
        self._snapper = snapper
        self._earlier_tool = self.canvas().mapTool()
        self.canvas().setMapTool(self)
        self.canvas().setFocus()

    def stop(self) -> None:
        """Give the map back to the tool that had it."""
        if self.canvas().mapTool() is not self:
            return
        earlier = self._earlier_tool
        self._earlier_tool = None
        self.canvas().unsetMapTool(self)
        if earlier is not None:
            self.canvas().setMapTool(earlier)

    def deactivate(self) -> None:
        self._points = []
        self._snapper = None
        self._erase()
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        snapped = self._snapped(event)
        self._sketch([*self._points, event.mapPoint() if snapped is None else snapped], snapped)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._finish()
        elif event.button() == Qt.MouseButton.LeftButton:
            snapped = self._snapped(event)
            point = event.mapPoint() if snapped is None else snapped
            # The second half of a double click adds nothing.
            if point not in self._points[-1:]:
                self._points.append(point)
            self._sketch(self._points, snapped)
            if self._kind == POINT:
                self._finish()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.stop()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish()
        elif event.key() in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete):
            self._points = self._points[:-1]
            self._sketch(self._points, None)
            # QGIS would otherwise go on to delete the selected features.
            event.ignore()

    def _snapped(self, event: QgsMapMouseEvent) -> QgsPointXY | None:
        return self._snapper.snapped(event.mapPoint()) if self._snapper else None

    def _finish(self) -> None:
        points = self._points
        self.stop()
        if self._kind == POINT and points:
            self.drawn.emit(QgsGeometry.fromPointXY(points[0]))
        elif self._kind == LINE and len(points) >= 2:
            self.drawn.emit(QgsGeometry.fromPolylineXY(points))
        elif self._kind == POLYGON and len(points) >= 3:
            self.drawn.emit(QgsGeometry.fromPolygonXY([points]))

    def _sketch(self, points: list[QgsPointXY], snapped: QgsPointXY | None) -> None:
        self._erase()
        if self._kind != POINT:
            band = QgsRubberBand(self.canvas(), self._kind)
            band.setStrokeColor(_INK)
            band.setFillColor(QColor(_INK.red(), _INK.green(), _INK.blue(), 40))
            band.setWidth(2)
            for point in points:
                band.addPoint(point)
            self._items.append(band)
        if snapped is not None:
            marker = QgsVertexMarker(self.canvas())
            marker.setIconType(QgsVertexMarker.IconType.ICON_BOX)
            marker.setColor(_INK)
            marker.setPenWidth(2)
            marker.setCenter(snapped)
            self._items.append(marker)

    def _erase(self) -> None:
        for item in self._items:
            self.canvas().scene().removeItem(item)
        self._items = []
