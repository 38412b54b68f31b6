"""A junction's movements, drawn over the map as arrows. It keeps its size on the screen."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from .junction import Junction, Movement, approach, departure

# In pixels: the disc, where the arrows begin and end, the room for each across its road, and the widest.
_RADIUS = 150
_REACH = 88
_LANE = 14
_WIDEST = 10
# Of the approaches. Okabe and Ito's colours can be told apart with any colour vision.
_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#555555")
_BANNED = "#d7191c"


def approach_colours(junction: Junction) -> dict[int, QColor]:
    """Return the colour of each link that arrives, by its feature's id."""
    approaches = dict.fromkeys(movement.before.id() for movement in junction.movements)
    return {link: QColor(_COLOURS[index % len(_COLOURS)]) for index, link in enumerate(approaches)}


class JunctionDiagram(QgsMapCanvasItem):
    """Each approach has a colour, and each arrow is as wide as its flow. A banned one is red and dashed."""

    def __init__(self, canvas: QgsMapCanvas, junction: Junction, crs: QgsCoordinateReferenceSystem, side: str) -> None:
        super().__init__(canvas)
        self.canvas = canvas
        self.junction = junction
        self.crs = crs
        self._kerb = 1 if side == "right" else -1
        self._banned: Collection[int] = ()
        self._chosen: int | None = None
        self.setZValue(50)
        self.updatePosition()

    def mark(self, banned: Collection[int], chosen: int | None) -> None:
        """Show movements, by their positions, as banned, and one as standing out."""
        self._banned = banned
        self._chosen = chosen
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(-_RADIUS - 2, -_RADIUS - 2, 2 * _RADIUS + 4, 2 * _RADIUS + 4)

    def updatePosition(self) -> None:
        self.setPos(self._on_screen(self.junction.place))

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor("#808080"), 1))
        painter.setBrush(QColor(255, 255, 255, 235))
        painter.drawEllipse(QPointF(), _RADIUS, _RADIUS)
        font = painter.font()
        font.setPixelSize(12)
        painter.setFont(font)
        movements = self.junction.movements
        colours = approach_colours(self.junction)
        most = max((movement.flows.get("", 0.0) for movement in movements), default=0.0) or 1.0
        painter.setPen(QPen(QColor("#c8c8c8"), 1))
        for leg in {(point.x(), point.y()) for movement in movements for point in self._legs(movement)}:
            painter.drawLine(QPointF(), QPointF(*leg) * _RADIUS)
        for index, movement in enumerate(movements):
            colour = QColor(_BANNED if index in self._banned else colours[movement.before.id()])
            colour.setAlpha(255 if self._chosen in (None, index) else 45)
            width = 1.2 + (_WIDEST - 1.2) * movement.flows.get("", 0.0) / most
            self._draw(painter, movement, QPen(colour, width), index in self._banned)

    def _draw(self, painter: QPainter, movement: Movement, pen: QPen, is_banned: bool) -> None:
        inward, outward = self._legs(movement)
        start = inward * _REACH + self._across(-inward) * self._offset(movement, "before")
        end = outward * _REACH + self._across(outward) * self._offset(movement, "after")
        pull = min(QLineF(start, end).length() * 0.55, _REACH * 0.8)
        path = QPainterPath(start)
        path.cubicTo(start - inward * pull, end - outward * pull, end)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        pen.setStyle(Qt.PenStyle.DashLine if is_banned else Qt.PenStyle.SolidLine)
        painter.strokePath(path, pen)
        barb = self._across(outward) * (pen.widthF() / 2 + 3)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(pen.color())
        painter.drawPolygon(QPolygonF([end + barb, end + outward * 11, end - barb]))

        # The figure stands behind the arrow, along its road and never upside down.
        text = ("✕ " if is_banned else "") + (f"{movement.flows['']:,.0f}" if movement.flows else "")
        flips = inward.x() < 0
        painter.save()
        painter.translate(start)
        painter.rotate(math.degrees(math.atan2(inward.y(), inward.x())) + 180 * flips)
        painter.setPen(pen.color().darker(140))
        side = Qt.AlignmentFlag.AlignRight if flips else Qt.AlignmentFlag.AlignLeft
        painter.drawText(QRectF(-64 if flips else 4, -8, 60, 16), side | Qt.AlignmentFlag.AlignVCenter, text)
        painter.restore()

    def _offset(self, movement: Movement, end: str) -> float:
        """Return how far to the side of its road one end of a movement's arrow lies.

        Those that turn across the traffic keep to the middle of the road, so that arrows of one road never cross.
        """
        link = getattr(movement, end).id()
        angles = [
            movement.angle * self._kerb for movement in self.junction.movements if getattr(movement, end).id() == link
        ]
        return _LANE * (0.7 + sum(angle > movement.angle * self._kerb for angle in angles))

    def _across(self, direction: QPointF) -> QPointF:
        """Return the way to the kerb for a driver who goes in this direction on the screen."""
        return QPointF(-direction.y(), direction.x()) * self._kerb

    def _legs(self, movement: Movement) -> tuple[QPointF, QPointF]:
        """Return the directions, from the middle, of the road that it comes from and of the one that it takes."""
        middle = self._on_screen(self.junction.place)
        legs = []
        for point in (approach(movement.before)[0], departure(movement.after)[1]):
            step = self._on_screen(point) - middle
            legs.append(step / (math.hypot(step.x(), step.y()) or 1.0))
        return legs[0], legs[1]

    def _on_screen(self, point: QgsPointXY) -> QPointF:
        settings = self.canvas.mapSettings()
        try:
            on_map = QgsCoordinateTransform(self.crs, settings.destinationCrs(), QgsProject.instance()).transform(point)
        except QgsCsException:
            return QPointF(-1e4, -1e4)
        return settings.mapToPixel().transform(on_map).toQPointF()
