"""Errors and warnings, each in full, with links that zoom to the features that it concerns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel, QVBoxLayout, QWidget

from ..common import box_around, in_own_words, tr, zoom_to
from ..labels import input_label
from .widgets import side_by_side, wrapped

Problem = Mapping[str, Any]
_ICONS = {"error": "/mIconCritical.svg", "warning": "/mIconWarning.svg", "note": "/mIconInfo.svg"}
_MOST_LINKS = 12
_ALL = "all"


def problems_in(event: Mapping[str, Any]) -> list[Problem]:
    """Return the problems of the engine's event, or the warnings of a stored summary, with the errors first."""
    stored = [{"severity": "error", "message": text} for text in event.get("errors", [])]
    stored += [{"severity": "warning", "message": text} for text in event.get("warnings", [])]
    return sorted(event.get("problems", stored), key=lambda problem: problem["severity"] != "error")


class ProblemList(QWidget):
    """A column of problems that is as tall as they need. `texts` and `labels` have an entry for each."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.canvas = canvas
        self.texts: list[str] = []
        self.labels: list[QLabel] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(6)

    def show_problems(self, problems: Sequence[Problem], crs: str = "") -> None:
        """List these problems in place of the last. Their boxes are in the CRS of this well-known text."""
        while (item := self._column.takeAt(0)) is not None:
            item.widget().hide()
            item.widget().deleteLater()
        self.texts = [_in_short(in_own_words(problem["message"]), problem.get("layer", "")) for problem in problems]
        self.labels = [self._add(problem, text, crs) for problem, text in zip(problems, self.texts)]
        self.setVisible(bool(problems))

    def _add(self, problem: Problem, text: str, crs: str) -> QLabel:
        located = [(name, box) for name, box in zip(problem.get("ids", []), problem.get("boxes", [])) if box]
        links = [f'<a href="{index}">{escape(name)}</a>' for index, (name, _) in enumerate(located[:_MOST_LINKS])]
        if len(located) > 1:
            links.insert(0, f'<a href="{_ALL}">{escape(tr("all"))}</a>')
        zoom = "<br>" + escape(tr("Zoom to {0}")).format(", ".join(links)) if links else ""
        # A long file name has no space to wrap at.
        breakable = re.sub(r"(?<=\S{20}[/\\_])", "\u200b", text)
        opening = f"<b>{escape(tr('Error:'))}</b> " if problem["severity"] == "error" else ""
        label = wrapped(opening + escape(breakable) + zoom, is_rich=True)
        label.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        label.linkActivated.connect(lambda link: self._zoom(located if link == _ALL else [located[int(link)]], crs))
        icon = QLabel()
        icon.setPixmap(QgsApplication.getThemeIcon(_ICONS[problem["severity"]]).pixmap(16, 16))
        icon.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._column.addWidget(side_by_side(icon, label, stretched=(1,)))
        return label

    def _zoom(self, located: Sequence[tuple[str, Sequence[float]]], crs: str) -> None:
        shapes = [QgsGeometry.fromRect(QgsRectangle(*box)) for _, box in located]
        show_on_map(self.canvas, shapes, QgsCoordinateReferenceSystem.fromWkt(crs))


def _in_short(message: str, role: str) -> str:
    """Return a message as one paragraph, with the input's label in place of the name of its file."""
    message = " ".join(message.split())
    rest = re.sub(r"^(Layer '.*?'|[^:]+\.\w{2,8}(\|layername=[^:]+)?): ", "", message)
    if rest != message and input_label(role):
        return f"{input_label(role)}: {rest}"
    return rest[:1].upper() + rest[1:]


def show_on_map(canvas: QgsMapCanvas, shapes: list[QgsGeometry], crs: QgsCoordinateReferenceSystem) -> None:
    """Zoom to shapes with some of their surroundings, and flash them."""
    extent = box_around([shape.boundingBox() for shape in shapes])
    extent.grow(max(extent.width(), extent.height()) / 3 or (0.002 if crs.isGeographic() else 200))
    zoom_to(canvas, extent, crs)
    canvas.flashGeometries(shapes, crs)
