"""Small widgets that suit a narrow panel."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItemIterator,
    QVBoxLayout,
    QWidget,
)

_LABEL_WIDTH = 125


def wrapped(text: str = "", is_rich: bool = False) -> QLabel:
    """Return a label that wraps, can be copied from, and never widens the panel."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.RichText if is_rich else Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    label.setMinimumWidth(1)
    return label


def tool_button(picture: str, text: str) -> QToolButton:
    """Return a button with one of QGIS's icons."""
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(picture))
    button.setText(text)
    button.setToolTip(text)
    button.setAutoRaise(True)
    return button


def side_by_side(*widgets: QWidget, stretched: tuple[int, ...] = (0,)) -> QWidget:
    """Return the widgets as one."""
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for index, widget in enumerate(widgets):
        layout.addWidget(widget, int(index in stretched))
    return row


class ShortTree(QTreeWidget):
    """A tree that is as tall as its open rows, up to a limit."""

    def __init__(self, tallest: int) -> None:
        super().__init__()
        self._tallest = tallest
        self.setHeaderHidden(True)
        self.setIndentation(14)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QTreeWidget.ScrollMode.ScrollPerPixel)
        self.itemExpanded.connect(lambda: self.fit())
        self.itemCollapsed.connect(lambda: self.fit())

    def fit(self) -> None:
        """Take the height of the rows."""
        self.doItemsLayout()
        height = 2 * self.frameWidth() + 2
        items = QTreeWidgetItemIterator(self)
        while (item := items.value()) is not None and height < self._tallest:
            height += self.visualItemRect(item).height()
            items += 1
        self.setFixedHeight(min(height, self._tallest))

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.fit()


class Page(QScrollArea):
    """A scrolling column of labelled rows, and of folded boxes of them. A hidden row takes no room."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QgsCollapsibleGroupBoxBasic] = {}
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidget(QWidget())
        self._column = QVBoxLayout(self.widget())
        self._column.setContentsMargins(6, 6, 6, 6)
        self._column.addStretch()
        self._begin(self._column)

    def box(self, name: str, title: str, is_open: bool = False) -> None:
        """Put the rows that follow in a box."""
        box = self.boxes[name] = QgsCollapsibleGroupBoxBasic(title)
        inner = QVBoxLayout(box)
        inner.setContentsMargins(4, 6, 4, 4)
        self._column.insertWidget(self._column.count() - 1, box)
        self._begin(inner)
        box.setScrollOnExpand(False)
        box.setCollapsed(not is_open)

    def add(self, widget: QWidget, text: str = "") -> QLabel | None:
        """Add a row, with a label that is returned, or else across the page."""
        row = self._grid.rowCount()
        if not text:
            self._grid.addWidget(widget, row, 0, 1, 2)
            return None
        label = QLabel(text)
        label.setWordWrap(True)
        label.setFixedWidth(_LABEL_WIDTH)
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._grid.addWidget(label, row, 0)
        self._grid.addWidget(widget, row, 1)
        return label

    def _begin(self, layout: QVBoxLayout) -> None:
        # Folding shows and hides a box's children, so the rows, which hide themselves, lie one level down.
        rows = QWidget()
        self._grid = QGridLayout(rows)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(4)
        self._grid.setColumnStretch(1, 1)
        layout.insertWidget(0, rows)
