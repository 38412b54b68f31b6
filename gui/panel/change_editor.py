"""A small form for the values of one change. It shows while that is being made or edited."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QGroupBox, QLineEdit, QPushButton, QVBoxLayout

from ..common import tr
from ..scenario.change_values import Entry, read_entries
from .widgets import side_by_side, wrapped


class ChangeEditor(QGroupBox):
    """Widgets only. `fields` has the widget of each entry by its name."""

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Any] = {}
        self._entries: Sequence[Entry] = ()
        self.hint = wrapped()
        self.like_button = QPushButton()
        self.like_button.setToolTip(
            tr("Click a road. The new one gets its speed and capacity, unless you type others.")
        )
        self.redraw_button = QPushButton(tr("Draw again"))
        self.apply_button = QPushButton(tr("Apply"))
        self.cancel_button = QPushButton(tr("Cancel"))
        self._rows = QFormLayout()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.setSpacing(4)
        layout.addWidget(self.hint)
        layout.addWidget(self.like_button)
        layout.addLayout(self._rows)
        layout.addWidget(side_by_side(self.redraw_button, self.cancel_button, self.apply_button, stretched=(0, 1, 2)))
        self.hide()

    def ask(self, title: str, entries: Sequence[Entry], values: Mapping[str, Any]) -> None:
        """Show a row for each entry, with its value if it has one."""
        self.setTitle(title)
        self._entries = entries
        while self._rows.rowCount():
            self._rows.removeRow(0)
        self.fields = {entry.name: self._field(entry, values.get(entry.name)) for entry in entries}
        for entry in entries:
            self._rows.addRow(entry.label, self.fields[entry.name])
        self.show()

    def say(self, hint: str) -> None:
        """Show a line of advice above the rows, or none."""
        self.hint.setText(hint)
        self.hint.setVisible(bool(hint))

    def values(self) -> dict[str, Any]:
        """Return what is filled in or ticked. Raises InputError."""
        typed = {
            name: field.isChecked() if isinstance(field, QCheckBox) else field.text().strip()
            for name, field in self.fields.items()
        }
        return read_entries(self._entries, typed)

    def _field(self, entry: Entry, value: Any) -> QCheckBox | QLineEdit:
        if entry.kind == "flag":
            box = QCheckBox()
            box.setChecked(bool(value))
            return box
        if isinstance(value, (int, float)):
            value = f"{value:.12g}".replace(".", QLocale().decimalPoint())
        line = QLineEdit(value or "")
        line.setPlaceholderText(entry.hint)
        line.returnPressed.connect(self.apply_button.click)
        return line
