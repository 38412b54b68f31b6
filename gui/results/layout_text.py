"""Text on a print layout, made to fit its box: first in a smaller font, and only then cut short."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsLayoutItem, QgsLayoutItemLabel, QgsLayoutPoint, QgsLayoutSize, QgsPrintLayout
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFont, QFontMetricsF

# Left, top, width and height, in millimetres.
Box = tuple[float, float, float, float]

_SMALLEST_FONT = 5.5
_FONT_STEP = 0.5
_MILLIMETRES_A_POINT = 25.4 / 72
# Text is measured this many times too large, since fonts have whole pixels.
_MAGNIFIED = 20
# Each version of QGIS breaks lines a little differently.
_USABLE_WIDTH = 0.97
_PARAGRAPH_GAP = 2.0


def place(layout: QgsPrintLayout, item: QgsLayoutItem, box: Box) -> None:
    """Add an item to the page."""
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    item.attemptResize(QgsLayoutSize(*box[2:]))


def font_of(size: float, is_bold: bool = False) -> QFont:
    """Return the application's font in a size in points."""
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(is_bold)
    return font


def text_size(text: str, width: float, size: float, is_bold: bool = False) -> tuple[float, float]:
    """Return the width and the height in millimetres of a text that is wrapped to a width. A long word is wider."""
    font = font_of(size, is_bold)
    font.setPixelSize(round(size * _MAGNIFIED))
    millimetres = _MILLIMETRES_A_POINT / _MAGNIFIED
    room = QRectF(0, 0, _USABLE_WIDTH * width / millimetres, 1e6)
    needed = QFontMetricsF(font).boundingRect(room, int(Qt.TextFlag.TextWordWrap), text)
    return needed.width() * millimetres, needed.height() * millimetres


def add_text(layout: QgsPrintLayout, text: str, box: Box, size: float, is_bold: bool = False) -> QgsLayoutItemLabel:
    """Add a label in the largest font up to `size` that fits the box."""

    def fits(text: str, size: float) -> bool:
        width, height = text_size(text, box[2], size, is_bold)
        return width <= box[2] and height <= box[3] + 1e-6

    while size > _SMALLEST_FONT and not fits(text, size):
        size -= _FONT_STEP
    while len(text) > 2 and not fits(text, size):
        text = text[: int(0.95 * len(text)) - 1] + "…"
    label = QgsLayoutItemLabel(layout)
    # A label would evaluate what stands between [% and %].
    label.setText(text.replace("[%", "[ %"))
    label.setFont(font_of(size, is_bold))
    label.setMargin(0)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    place(layout, label, box)
    return label


def add_paragraphs(layout: QgsPrintLayout, paragraphs: Sequence[tuple[str, str]], box: Box, size: float) -> None:
    """Add headings with their texts below each other, all in one font size."""
    left, top, width, height = box
    parts = [part for heading, text in paragraphs for part in ((heading, True), (text, False))]
    room = height - _PARAGRAPH_GAP * len(paragraphs)

    def heights(size: float) -> list[float]:
        return [text_size(text, width, size, is_bold)[1] for text, is_bold in parts]

    while size > _SMALLEST_FONT and sum(heights(size)) > room:
        size -= _FONT_STEP
    # If even the smallest font is too large, the longest text gives way.
    needed = heights(size)
    needed[needed.index(max(needed))] -= max(sum(needed) - room, 0.0)
    for (text, is_bold), part_height in zip(parts, needed):
        add_text(layout, text, (left, top, width, part_height), size, is_bold)
        top += part_height + (0.0 if is_bold else _PARAGRAPH_GAP)
