"""An editable table of a few records, such as user classes or modes. To fit the panel, each record is a column."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, Callable, NamedTuple

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QLocale, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QPushButton, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ...core.spec.fields.names import bare
from ...core.spec.messages.problems import InputError
from ...core.spec.options.option import Option
from ..common import as_typed, tr
from ..scenario.user_classes import Row
from .widgets import side_by_side, tool_button, wrapped

_ROW_HEIGHT = 21


class TableKind(NamedTuple):
    """What a table's records are.

    Attributes
    ----------
    columns, file_column : their cells, and the one that a chosen file goes into
    rows_of, table_of, read : from a job's table to rows, back again, and from a file to a job's table
    new_row : the record that is added to some others
    add, remove, choose, hint : the words of its buttons, and those below it
    """

    columns: Mapping[str, Option]
    file_column: str
    rows_of: Callable[[Any], list[Row]]
    table_of: Callable[[Sequence[Row]], Any]
    read: Callable[[str], Any]
    new_row: Callable[[Sequence[Row]], Row]
    add: str
    remove: str
    choose: str
    hint: str


class RecordTable(QWidget):
    """Its value is a job's table, or None without records."""

    edited = pyqtSignal()
    refused = pyqtSignal(str)

    def __init__(self, kind: TableKind) -> None:
        super().__init__()
        self._kind = kind
        self._rows: list[Row] = []
        self._columns: list[str] = []
        self.add_button = QPushButton(kind.add)
        self.load_button = QPushButton(tr("Load…"))
        self.remove_button = tool_button("/mActionDeleteSelected.svg", kind.remove)
        self.matrix_button = tool_button("/mActionFileOpen.svg", kind.choose)
        self.table = QTableWidget()
        self.hint = wrapped(kind.hint)
        self.table.horizontalHeader().hide()
        self.table.horizontalHeader().setDefaultSectionSize(84)
        self.table.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        self.table.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.table.verticalHeader().setFixedWidth(125)
        self.table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.table.setWordWrap(False)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        buttons = (self.add_button, self.load_button, self.matrix_button, self.remove_button)
        for widget in (side_by_side(*buttons, stretched=(0, 1)), self.table, self.hint):
            layout.addWidget(widget)
        self.add_button.clicked.connect(self._add)
        self.load_button.clicked.connect(self._load)
        self.matrix_button.clicked.connect(self._choose_matrix)
        self.remove_button.clicked.connect(self._remove)
        self.table.itemChanged.connect(self._on_change)
        self.table.currentCellChanged.connect(self._enable)
        self._fill()

    def value(self) -> Any:
        return self._kind.table_of(self._rows)

    def set_value(self, table: Any) -> None:
        if self._kind.rows_of(table) != self._rows:
            self._rows = self._kind.rows_of(table)
            self._fill()
            self.edited.emit()

    def cell(self, name: str, position: int) -> QTableWidgetItem:
        """Return a record's cell by the name of its column in a file."""
        return self.table.item(self._columns.index(name), position)

    def _fill(self) -> None:
        known = self._kind.columns
        self._columns = list(dict.fromkeys([*known, *(name for row in self._rows for name in row)]))
        self.table.blockSignals(True)
        self.table.setRowCount(len(self._columns))
        self.table.setColumnCount(len(self._rows))
        for line, name in enumerate(self._columns):
            label = tr(known[name].label) if name in known else name
            help_text = tr(known[name].help) if name in known else ""
            header = QTableWidgetItem(bare(label))
            header.setToolTip(f"<p><b>{label}</b><br>{help_text}</p>")
            self.table.setVerticalHeaderItem(line, header)
            for position, row in enumerate(self._rows):
                self.table.setItem(line, position, QTableWidgetItem(as_typed(row.get(name))))
        self.table.blockSignals(False)
        bar = self.table.horizontalScrollBar().sizeHint().height() if len(self._rows) > 2 else 0
        self.table.setFixedHeight(len(self._columns) * _ROW_HEIGHT + 2 * self.table.frameWidth() + bar)
        for widget in (self.table, self.hint):
            widget.setVisible(bool(self._rows))
        self._enable()

    def _enable(self) -> None:
        for button in (self.remove_button, self.matrix_button):
            button.setEnabled(self.table.currentColumn() >= 0)

    def _on_change(self, item: QTableWidgetItem) -> None:
        name = self._columns[item.row()]
        row = self._rows[item.column()]
        text = item.text().strip()
        row[name] = text
        known = self._kind.columns
        if name in known and known[name].kind == "number":
            # What is no number stays as typed, and the run says what is wrong with it.
            with contextlib.suppress(ValueError):
                row[name] = known[name].read(text.replace(",", ".") if QLocale().decimalPoint() == "," else text)
        if not text:
            del row[name]
        self.edited.emit()

    def _add(self) -> None:
        self.set_value(self._kind.table_of([*self._rows, self._kind.new_row(self._rows)]))
        self.table.setCurrentCell(0, len(self._rows) - 1)

    def _remove(self) -> None:
        self.set_value(
            self._kind.table_of([row for column, row in enumerate(self._rows) if column != self.table.currentColumn()])
        )

    def _ask(self, title: str) -> str:
        return str(QFileDialog.getOpenFileName(self, title, QgsProject.instance().homePath())[0])

    def _choose_matrix(self) -> None:
        if path := self._ask(self._kind.choose):
            self.cell(self._kind.file_column, self.table.currentColumn()).setText(path)

    def _load(self) -> None:
        if path := self._ask(tr("Load a table")):
            try:
                self.set_value(self._kind.read(path))
            except InputError as error:
                self.refused.emit(str(error))
