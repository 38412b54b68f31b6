"""Zones that are clicked on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from ..common import tr

_MARK = "wardrop/clicked_zones"


class ZonePoints(QWidget):
    """Keeps the points as id, longitude and latitude, and shows them in a labelled scratch layer."""

    edited = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.canvas, self.tool = canvas, QgsMapToolEmitPoint(canvas)
        self.points: list[list[Any]] = []
        self.add_button, self.undo_button, self.count = (
            QPushButton(tr("Click zones on the map")),
            QPushButton(tr("Remove last")),
            QLabel(),
        )
        self.add_button.setCheckable(True)
        self.add_button.setToolTip(tr("Each click adds a zone. A right click ends."))
        self.tool.setButton(self.add_button)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.add_button, self.undo_button, self.count):
            layout.addWidget(widget)
        layout.addStretch()
        self.add_button.clicked.connect(lambda on: canvas.setMapTool(self.tool) if on else self.stop())
        self.undo_button.clicked.connect(lambda: self._edit(self.points[:-1]))
        self.tool.canvasClicked.connect(self._on_click)

    def stop(self) -> None:
        """Give the map back."""
        self.canvas.unsetMapTool(self.tool)

    def set_points(self, points: list[list[Any]]) -> None:
        """Show these points."""
        self.points = points
        self.count.setText(tr("Zones: {0}").format(len(points)))
        project = QgsProject.instance()
        layer = next((each for each in project.mapLayers().values() if each.customProperty(_MARK)), None)
        if layer is None and not points:
            return
        layer = _new_layer(project) if layer is None else layer
        features = [QgsFeature(layer.fields()) for _ in points]
        for feature, (name, x, y) in zip(features, points):
            feature.setAttributes([str(name)])
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        layer.dataProvider().truncate()
        layer.dataProvider().addFeatures(features)
        layer.triggerRepaint()

    def _on_click(self, point: QgsPointXY, button: Any) -> None:
        if button != Qt.MouseButton.LeftButton:
            self.stop()
            return
        to_degrees = QgsCoordinateTransform(
            self.canvas.mapSettings().destinationCrs(), QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance()
        )
        place, taken = to_degrees.transform(point), {str(each[0]) for each in self.points}
        number = next(number for number in range(1, len(taken) + 2) if str(number) not in taken)
        self._edit([*self.points, [number, place.x(), place.y()]])

    def _edit(self, points: list[list[Any]]) -> None:
        self.set_points(points)
        self.edited.emit()


def _new_layer(project: QgsProject) -> QgsVectorLayer:
    layer = QgsVectorLayer("Point?crs=EPSG:4326&field=zone_id:string", tr("Clicked zones"), "memory")
    layer.setCustomProperty(_MARK, True)
    # The points are kept with the dialog's settings, so closing the project loses nothing.
    layer.setCustomProperty("skipMemoryLayersCheck", 1)
    layer.setReadOnly(True)
    layer.renderer().setSymbol(
        QgsMarkerSymbol.createSimple({"color": "#d73027", "size": "3.5", "outline_color": "white"})
    )
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.dist = "zone_id", 2
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer
