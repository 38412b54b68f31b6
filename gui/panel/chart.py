"""The convergence chart, which grows as the solver reports."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...core.spec.summary import FIGURES, RESIDUALS
from ..common import tr

_COLOURS = dict(zip(RESIDUALS, ("#3b8ad9", "#e08214", "#a767c4", "#35a05a", "#8c8c8c")))
_FLOOR = -16.0


class Chart(QWidget):
    """Residuals on a logarithmic scale. `series` holds each one's points as (iteration, log10 of the value)."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(200, 150)
        self.reset(1e-6)

    def reset(self, target: float) -> None:
        """Start an empty chart."""
        self.series: dict[str, list[tuple[int, float]]] = {}
        self._target = math.log10(target)
        self._earlier = 0
        self._count = 0
        self._stage = ""
        self.update()

    def add(self, event: Mapping[str, Any]) -> None:
        """Add an iteration."""
        # A comparison can solve the same stage twice in a row.
        if event["stage"] != self._stage or event["iteration"] == 1:
            self._stage = event["stage"]
            self._earlier = self._count
        self._count = self._earlier + event["iteration"]
        for name in RESIDUALS:
            if event.get(name) is not None:
                exponent = math.log10(event[name]) if event[name] > 10**_FLOOR else _FLOOR
                self.series.setdefault(name, []).append((self._count, exponent))
        self.update()

    def paintEvent(self, _: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), self.palette().base())
        # QGIS's dark themes darken the palette's base, and leave its text black.
        ink = QColor("#c8c8c8" if self.palette().base().color().lightness() < 128 else "#1a1a1a")
        area = QRectF(self.rect()).adjusted(48, 10, -12, -22)
        bottom = math.floor(self._target) - 2
        top = math.ceil(max([0, *(value for points in self.series.values() for _, value in points)]))

        def place(iteration: float, value: float) -> QPointF:
            across = (iteration - 1) / max(self._count - 1, 4)
            return QPointF(
                area.left() + across * area.width(),
                area.top() + (top - max(value, bottom)) / (top - bottom) * area.height(),
            )

        # The grid, with a label for each of its lines.
        for power in range(top, bottom - 1, -math.ceil((top - bottom) / 6)):
            y = place(1, power).y()
            painter.setPen(QColor(128, 128, 128, 60))
            painter.drawLine(QPointF(area.left(), y), QPointF(area.right(), y))
            painter.setPen(ink)
            painter.drawText(QRectF(0, y - 8, 44, 16), Qt.AlignmentFlag.AlignRight, f"1e{power}" if power else "1")
        painter.drawText(
            QRectF(area.left(), area.bottom() + 3, area.width(), 18),
            Qt.AlignmentFlag.AlignHCenter,
            tr("Iterations: {0}").format(self._count),
        )

        # The gap that is to be reached, and then each residual's curve and name.
        painter.setPen(QPen(ink, 1, Qt.PenStyle.DotLine))
        painter.drawLine(place(1, self._target), QPointF(area.right(), place(1, self._target).y()))
        for row, (name, points) in enumerate(self.series.items()):
            painter.setPen(QPen(QColor(_COLOURS[name]), 2))
            painter.drawPolyline(QPolygonF([place(*point) for point in points]))
            painter.drawText(area.adjusted(0, 15 * row, 0, 0), Qt.AlignmentFlag.AlignRight, tr(FIGURES[name].label))
        painter.end()
