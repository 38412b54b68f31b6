"""The editable table of road classes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QHeaderView, QPushButton, QTableWidget, QTableWidgetItem

from ...core.spec.options.option import Option
from ...core.spec.options.road_classes import BUILT_IN, RoadClass, class_key
from ..common import as_typed, tr
from ..engine.process import Event
from ..engine.question import Question

_FLAGS = ("use", "connect")
_FIRST_VALUE = 2


class ClassEditor(QTableWidget):
    """Lists the classes that the roads have, unknown ones first. Its value is the cells that the user has set."""

    edited = pyqtSignal()

    def __init__(self, _: Option) -> None:
        headers = {
            tr("Class"): "",
            tr("Roads"): tr("How many features have the class"),
            tr("km/h"): tr("Speed, where a road has none"),
            tr("Lanes"): tr("Lanes each way, where a road has none"),
            tr("veh/h"): tr("Capacity of one lane, where a road has none"),
            tr("Cars"): tr("Whether cars may use it"),
            tr("Zones"): tr("Whether zones' connectors may join it"),
        }
        super().__init__(0, len(headers))
        self._changes: dict[str, dict[str, Any]] = {}
        self._counts: Sequence[Sequence[Any]] = []
        self.setHorizontalHeaderLabels(list(headers))
        for column, tip in enumerate(headers.values()):
            self.horizontalHeaderItem(column).setToolTip(tip)
        header = self.horizontalHeader()
        header.setStyleSheet("QHeaderView::section { padding: 0; font-size: 8pt }")
        header.setMinimumSectionSize(30)
        header.setDefaultSectionSize(38)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.setWordWrap(False)
        self.setFixedHeight(210)
        self.itemChanged.connect(self._on_change)

    def value(self) -> Any:
        return {name: dict(row) for name, row in self._changes.items()} or None

    def set_value(self, value: Any) -> None:
        self._changes = {class_key(name): dict(row) for name, row in (value or {}).items()}
        self._fill()
        self.edited.emit()

    def use_counts(self, counts: Sequence[Sequence[Any]]) -> None:
        """Take rows of a class, its features, and whether the engine knows it."""
        if counts != self._counts:
            self._counts = counts
            self._fill()

    def _fill(self) -> None:
        sizes = {name: size for name, size, _ in self._counts}
        unknown = [
            name for name, _, is_known in self._counts if not is_known or name in self._changes.keys() - BUILT_IN
        ]
        for_cars = [name for name in sizes if BUILT_IN.get(name, RoadClass()).use]
        self.blockSignals(True)
        self.setRowCount(0)
        for name in dict.fromkeys([*unknown, *for_cars, *sizes, *self._changes]):
            self._add_row(name, sizes.get(name, 0), name in unknown and name not in self._changes)
        self.blockSignals(False)

    def _add_row(self, name: str, size: int, is_unknown: bool) -> None:
        row = self.rowCount()
        values = {**BUILT_IN.get(name, RoadClass())._asdict(), **self._changes.get(name, {})}
        self.insertRow(row)
        for column, text in enumerate((name, f"{size:,}")):
            item = QTableWidgetItem(text)
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            item.setToolTip(tr("{0}: unknown, so it has no defaults").format(text) if is_unknown else text)
            self.setItem(row, column, item)
        if is_unknown:
            self.item(row, 0).setIcon(QgsApplication.getThemeIcon("/mIconWarning.svg"))
        for column, field in enumerate(RoadClass._fields, _FIRST_VALUE):
            item = QTableWidgetItem()
            value = values[field]
            if field in _FLAGS:
                state = Qt.CheckState.Checked if str(value).lower() in ("true", "1", "yes") else Qt.CheckState.Unchecked
                # Whether cars use an unknown class depends on the dialect.
                item.setCheckState(Qt.CheckState.PartiallyChecked if is_unknown and field == "use" else state)
                item.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
            else:
                item.setText(as_typed(value))
            self.setItem(row, column, item)

    def _on_change(self, item: QTableWidgetItem) -> None:
        name = self.item(item.row(), 0).text()
        field = RoadClass._fields[item.column() - _FIRST_VALUE]
        cell = item.checkState() == Qt.CheckState.Checked if field in _FLAGS else item.text().strip().replace(",", ".")
        is_usual = cell == "" or (name in BUILT_IN and str(cell) == str(getattr(BUILT_IN[name], field)))
        row = {key: value for key, value in self._changes.pop(name, {}).items() if key != field}
        if row or not is_usual:
            self._changes[name] = row if is_usual else {**row, field: cell}
        self.edited.emit()


class ClassLoader(QPushButton):
    """A button that fills the table from a file. The signal `refused` has what is wrong with one."""

    refused = pyqtSignal(str)

    def __init__(self, table: ClassEditor) -> None:
        super().__init__(tr("Load road classes…"))
        self.setToolTip(
            tr("A CSV file or a spreadsheet with the column class, and any of speed, lanes and lane_capacity.")
        )
        self.question = Question(tr("reading the road classes"), self)
        self._table = table
        self.question.failed.connect(self.refused)
        self.clicked.connect(self._browse)

    def stop(self) -> None:
        """Forget a file that is still being read."""
        self.question.stop()

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Load road classes"), QgsProject.instance().homePath())
        if path:
            self.question.run(["road-classes", path], self._fill)

    def _fill(self, event: Event) -> None:
        """Take the file's classes. Those that it does not have stay as they were typed."""
        self._table.set_value({**(self._table.value() or {}), **(event["road_classes"] or {})})
        if event["problems"]:
            self.refused.emit("\n".join(problem["message"] for problem in event["problems"]))
