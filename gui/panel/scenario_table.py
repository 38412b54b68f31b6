"""The dialog that sets all of a project's scenarios side by side."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QFileDialog,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.spec.system.atomic import unused_name
from ..common import in_own_words, tr
from ..engine.process import Event
from ..engine.question import Question
from ..scenario.runner import scenario_arguments
from ..scenario.scenarios import Entry
from .widgets import side_by_side, wrapped

_WIDEST_COLUMN = 180


class ScenarioTable(QDialog):
    """A row for each figure, and a column for each scenario that has a result which is up to date."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Scenarios side by side"))
        self.resize(760, 440)
        self.question = Question(tr("scenarios side by side"), self)
        self.table = QTableWidget()
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.horizontalHeader().setMaximumSectionSize(_WIDEST_COLUMN)
        self.table.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideRight)
        self.note = wrapped()
        self.save_button = QPushButton(tr("Save as a spreadsheet…"))
        self._arguments: list[str] = []
        layout = QVBoxLayout(self)
        layout.addWidget(self.table)
        layout.addWidget(side_by_side(self.note, self.save_button))
        self.save_button.clicked.connect(self._save)
        self.question.failed.connect(lambda reason: self.note.setText(in_own_words(reason)))
        self.finished.connect(lambda: self.question.stop())

    def show_scenarios(self, entries: list[Entry], left_out: list[str]) -> None:
        """Open with these scenarios' results, and name those that have none."""
        self._arguments = ["table", *scenario_arguments(entries)]
        self.table.setRowCount(0)
        self.table.setColumnCount(0)
        self.save_button.setEnabled(False)
        self.note.setText(tr("Reading the results…"))
        self.question.run(self._arguments, lambda event: self._fill(event, left_out))
        self.show()
        self.raise_()

    def _fill(self, event: Event, left_out: list[str]) -> None:
        (_, *names), *rows = event["rows"]
        self.table.setColumnCount(len(names))
        self.table.setRowCount(len(rows))
        self.table.setHorizontalHeaderLabels(names)
        self.table.setVerticalHeaderLabels([row[0] for row in rows])
        for column, name in enumerate(names):
            self.table.horizontalHeaderItem(column).setToolTip(name)
            for index, row in enumerate(rows):
                cell = QTableWidgetItem(row[column + 1])
                cell.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                self.table.setItem(index, column, cell)
        self.table.resizeColumnsToContents()
        self.save_button.setEnabled(True)
        note = tr("All figures are for the modelled hour.")
        if left_out:
            note += " " + tr("Not up to date, and left out: {0}. Press Run all.").format(", ".join(left_out))
        self.note.setText(note)

    def _save(self) -> None:
        kinds = tr("Excel workbook (*.xlsx);;CSV file (*.csv)")
        chosen, kind = QFileDialog.getSaveFileName(self, tr("Save the table"), QgsProject.instance().homePath(), kinds)
        if not chosen:
            return
        path = Path(chosen)
        # The dialog has asked before replacing only the very name that was typed.
        if path.suffix.lower() not in (".xlsx", ".csv"):
            path = unused_name(Path(chosen + (".csv" if "csv" in kind else ".xlsx")))
        saved = tr("Saved {0}").format(path.name)
        self.question.run([*self._arguments, f"--output={path}", "--overwrite"], lambda _: self.note.setText(saved))
