"""The editable table of road classes."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...core.spec.option import Option
from ...core.spec.road_classes import BUILT_IN, RoadClass
from ..common import tr

_FLAGS = ("use", "connect")


class ClassEditor(QTableWidget):
    """Shows all the classes. Its value is the cells that differ from the built-in ones. The last row adds a class."""

    edited = pyqtSignal()

    def __init__(self, _: Option) -> None:
        super().__init__(0, 6)
        self.setHorizontalHeaderLabels(
            [
                tr("Class"),
                tr("Speed (km/h)"),
                tr("Lanes each way"),
                tr("Lane capacity"),
                tr("For cars"),
                tr("Connectors"),
            ]
        )
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.setMinimumHeight(230)
        self.set_value(None)
        self.itemChanged.connect(self._on_change)

    def value(self) -> Any:
        changes = {}
        for row in range(self.rowCount()):
            name = self.item(row, 0).text().strip()
            usual = BUILT_IN.get(name, RoadClass())
            cells = {field: self._cell(row, column + 1, field) for column, field in enumerate(RoadClass._fields)}
            differing = {
                field: cell for field, cell in cells.items() if cell != self._shown(field, getattr(usual, field))
            }
            if name and differing:
                changes[name] = differing
        return changes or None

    def set_value(self, value: Any) -> None:
        self.blockSignals(True)
        self.setRowCount(0)
        for name in {**BUILT_IN, **(value or {})}:
            self._add_row(name, {**BUILT_IN.get(name, RoadClass())._asdict(), **(value or {}).get(name, {})})
        self._add_row("", RoadClass()._asdict())
        self.blockSignals(False)

    def _cell(self, row: int, column: int, field: str) -> Any:
        item = self.item(row, column)
        return item.checkState() == Qt.CheckState.Checked if field in _FLAGS else item.text().strip().replace(",", ".")

    @staticmethod
    def _shown(field: str, value: Any) -> Any:
        return str(value).lower() in ("true", "1", "yes") if field in _FLAGS else "" if value is None else str(value)

    def _add_row(self, name: str, values: dict[str, Any]) -> None:
        row = self.rowCount()
        self.insertRow(row)
        self.setItem(row, 0, QTableWidgetItem(name))
        for column, field in enumerate(RoadClass._fields):
            item, shown = QTableWidgetItem(), self._shown(field, values[field])
            if field in _FLAGS:
                item.setCheckState(Qt.CheckState.Checked if shown else Qt.CheckState.Unchecked)
            else:
                item.setText(shown)
            self.setItem(row, column + 1, item)

    def _on_change(self) -> None:
        if self.item(self.rowCount() - 1, 0).text():
            self.blockSignals(True)
            self._add_row("", RoadClass()._asdict())
            self.blockSignals(False)
        self.edited.emit()
