"""Errors and warnings, a line each. One opens to its whole text and its features, and a click zooms to them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from html import escape
from typing import Any

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QTreeWidgetItem

from ..common import in_own_words, tr, zoom_to
from ..labels import input_label
from .widgets import ShortTree, wrapped

_ICONS = {"error": "/mIconCritical.svg", "warning": "/mIconWarning.svg", "note": "/mIconInfo.svg"}


class ProblemList(ShortTree):
    """Errors come first. If there is any, the first is open."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(tallest=230)
        self.canvas = canvas
        self._crs = QgsCoordinateReferenceSystem()
        self.itemClicked.connect(self._zoom)
        self.itemActivated.connect(self._zoom)

    def show_problems(self, event: Mapping[str, Any]) -> None:
        """List the problems of the engine's event, or the warnings of a stored summary."""
        self.clear()
        self._crs = QgsCoordinateReferenceSystem.fromWkt(event.get("problems_crs") or "")
        stored = [{"severity": "error", "message": text} for text in event.get("errors", [])]
        stored += [{"severity": "warning", "message": text} for text in event.get("warnings", [])]
        problems = sorted(event.get("problems", stored), key=lambda problem: problem["severity"] != "error")
        for problem in problems:
            self._add(problem)
        if problems and problems[0]["severity"] == "error":
            self.topLevelItem(0).setExpanded(True)
        self.setVisible(bool(problems))
        self.fit()

    def _add(self, problem: Mapping[str, Any]) -> None:
        message = in_own_words(problem["message"])
        boxes = problem.get("boxes", [])
        located = [(name, box) for name, box in zip(problem.get("ids", []), boxes) if box]
        line = QTreeWidgetItem(self, [_in_short(message, problem.get("layer", ""))])
        line.setIcon(0, QgsApplication.getThemeIcon(_ICONS[problem["severity"]]))
        line.setToolTip(0, f"<p>{escape(message)}</p>")
        line.setData(0, Qt.ItemDataRole.UserRole, [box for _, box in located])
        self.setItemWidget(QTreeWidgetItem(line), 0, wrapped(message))
        for name, box in located:
            feature = QTreeWidgetItem(line, [tr("Zoom to {0}").format(name)])
            feature.setIcon(0, QgsApplication.getThemeIcon("/mActionZoomToSelected.svg"))
            feature.setData(0, Qt.ItemDataRole.UserRole, [box])

    def fit(self) -> None:
        width = max(self.viewport().width() - 2 * self.indentation(), 100)
        for row in range(self.topLevelItemCount()):
            whole = self.topLevelItem(row).child(0)
            # Adding a line can resize the list before the line has its label.
            if whole and (label := self.itemWidget(whole, 0)):
                whole.setSizeHint(0, QSize(width, label.heightForWidth(width) + 4))
        super().fit()

    def _zoom(self, item: QTreeWidgetItem) -> None:
        if boxes := item.data(0, Qt.ItemDataRole.UserRole):
            show_on_map(self.canvas, [QgsGeometry.fromRect(QgsRectangle(*box)) for box in boxes], self._crs)


def _in_short(message: str, role: str) -> str:
    """Return a message on one line. A file's long name would fill that, so it gives way to the input's label."""
    message = " ".join(message.split())
    rest = re.sub(r"^(Layer '.*?'|[^:]+\.\w{2,8}(\|layername=[^:]+)?): ", "", message)
    if rest != message and input_label(role):
        return f"{input_label(role)}: {rest}"
    return rest[:1].upper() + rest[1:]


def show_on_map(canvas: QgsMapCanvas, shapes: list[QgsGeometry], crs: QgsCoordinateReferenceSystem) -> None:
    """Zoom to shapes with some of their surroundings, and flash them."""
    boxes = [shape.boundingBox() for shape in shapes]
    west = min(box.xMinimum() for box in boxes)
    south = min(box.yMinimum() for box in boxes)
    extent = QgsRectangle(west, south, max(box.xMaximum() for box in boxes), max(box.yMaximum() for box in boxes))
    extent.grow(max(extent.width(), extent.height()) / 3 or (0.002 if crs.isGeographic() else 200))
    zoom_to(canvas, extent, crs)
    canvas.flashGeometries(shapes, crs)
