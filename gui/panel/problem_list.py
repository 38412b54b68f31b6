"""Errors and warnings. A click zooms to the features concerned."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QListWidget, QListWidgetItem

from ..common import in_own_words, tr
from ..results import zoom_to

_MOST_FEATURES = 50


class ProblemList(QListWidget):
    """Each problem, with its first features under it."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.canvas, self._crs = canvas, QgsCoordinateReferenceSystem()
        self.setWordWrap(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.itemClicked.connect(self._zoom)
        self.itemActivated.connect(self._zoom)

    def show_problems(self, event: Mapping[str, Any]) -> None:
        """List the problems of the engine's last event, errors first."""
        self.clear()
        self._crs = QgsCoordinateReferenceSystem.fromWkt(event.get("problems_crs") or "")
        for problem in sorted(event.get("problems", []), key=lambda each: each["severity"]):
            located = [(name, box) for name, box in zip(problem.get("ids", []), problem.get("boxes", [])) if box]
            picture = "/mIconCritical.svg" if problem["severity"] == "error" else "/mIconWarning.svg"
            self._add(in_own_words(problem["message"]), picture, [box for _, box in located])
            for name, box in located[:_MOST_FEATURES] if len(located) > 1 else []:
                self._add(tr("Zoom to {0}").format(name), "/mActionZoomToSelected.svg", [box])
        self.setVisible(self.count() > 0)

    def _add(self, text: str, picture: str, boxes: list[list[float]]) -> None:
        item = QListWidgetItem(QgsApplication.getThemeIcon(picture), text, self)
        item.setData(Qt.ItemDataRole.UserRole, boxes)

    def _zoom(self, item: QListWidgetItem) -> None:
        boxes = item.data(Qt.ItemDataRole.UserRole)
        if not boxes:
            return
        west, south, east, north = zip(*boxes)
        extent = QgsRectangle(min(west), min(south), max(east), max(north))
        extent.grow(max(extent.width(), extent.height()) / 3 or (0.002 if self._crs.isGeographic() else 200))
        zoom_to(self.canvas, extent, self._crs)
        self.canvas.flashGeometries([QgsGeometry.fromRect(QgsRectangle(*box)) for box in boxes], self._crs)
