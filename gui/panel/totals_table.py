"""The editable table of zone totals."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import QAbstractTableModel, QLocale, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPushButton,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from ...core.spec.messages.problems import InputError
from ..common import tr
from ..scenario import totals


class _Model(QAbstractTableModel):
    refused = pyqtSignal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: list[totals.Row] = []

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return 3

    def headerData(self, section: int, orientation: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        shown = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return (tr("Zone"), tr("Productions"), tr("Attractions"))[section] if shown else None

    def flags(self, index: QModelIndex) -> Any:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if index.column() else super().flags(index)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole):
            return None
        value = self.rows[index.row()][index.column()]
        return f"{value:.8g}".replace(".", QLocale().decimalPoint()) if index.column() else value

    def setData(self, index: QModelIndex, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        try:
            self.rows[index.row()][index.column()] = totals.parse_number(str(value), QLocale().decimalPoint())
        except InputError as error:
            self.refused.emit(str(error))
            return False
        self.dataChanged.emit(index, index)
        return True


class TotalsTable(QWidget):
    """A row per zone, with live sums. `rule` gives the balancing rule."""

    edited = pyqtSignal()
    refused = pyqtSignal(str)

    def __init__(self, rule: Callable[[], str]) -> None:
        super().__init__()
        self.model = _Model(self)
        self.view = QTableView()
        self.sums = QLabel()
        self.view.setModel(self.model)
        self.view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.view.verticalHeader().hide()
        self.view.verticalHeader().setDefaultSectionSize(22)
        self.view.setFixedHeight(150)
        self.sums.setWordWrap(True)
        self.reset_button = QPushButton(tr("Reset"))
        self.reset_button.setToolTip(tr("Forget what was typed for these zones."))
        self.paste_button = QPushButton(tr("Paste"))
        self.balance_button = QPushButton(tr("Balance"))
        self.paste_button.setToolTip(
            tr("Paste cells from a spreadsheet. With three columns, rows are matched by zone id.")
        )
        self.balance_button.setToolTip(tr("Scale the columns to the same sum."))
        shortcut = QAction(self.view)
        shortcut.setShortcut(QKeySequence(QKeySequence.StandardKey.Paste))
        shortcut.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.view.addAction(shortcut)

        layout = QVBoxLayout(self)
        footer = QHBoxLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)
        layout.addWidget(self.sums)
        layout.addLayout(footer)
        for button in (self.paste_button, self.balance_button, self.reset_button):
            footer.addWidget(button)

        shortcut.triggered.connect(self._paste)
        self.paste_button.clicked.connect(self._paste)
        self.balance_button.clicked.connect(lambda: self._change(lambda: totals.balanced(self.model.rows, rule())))
        self.model.refused.connect(self.refused)
        self.model.dataChanged.connect(self._on_edit)

    def set_rows(self, rows: list[totals.Row]) -> None:
        """Show these rows."""
        self.model.beginResetModel()
        self.model.rows = [list(row) for row in rows]
        self.model.endResetModel()
        self._show_sums()

    def _paste(self) -> None:
        current = self.view.currentIndex()
        text = QApplication.clipboard().text()
        self._change(
            lambda: totals.paste(
                self.model.rows, text, max(current.row(), 0), current.column(), QLocale().decimalPoint()
            )
        )

    def _change(self, new_rows: Callable[[], list[totals.Row]]) -> None:
        try:
            self.set_rows(new_rows())
        except InputError as error:
            self.refused.emit(str(error))
        else:
            self.edited.emit()

    def _on_edit(self) -> None:
        self._show_sums()
        self.edited.emit()

    def _show_sums(self) -> None:
        produced, attracted = totals.sums(self.model.rows)
        state = (
            tr("balanced") if abs(produced - attracted) <= 1e-9 * produced else tr("they differ, and will be scaled")
        )
        self.sums.setText(tr("Sums: {0:,.1f} and {1:,.1f} ({2})").format(produced, attracted, state))
