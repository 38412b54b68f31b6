"""Zones that are clicked on the map, dragged, and deleted."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from ..common import tr
from .point_tool import PointTool


class ZonePoints(QWidget):
    """Keeps the points as id, longitude and latitude. `new_id` gives the next one's id."""

    edited = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, new_id: Callable[[], int]) -> None:
        super().__init__()
        self.points: list[list[Any]] = []
        self.canvas = canvas
        self.tool = PointTool(canvas, lambda: self.points)
        self._new_id = new_id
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
