"""One editor widget for each kind of option. Each has `value`, `set_value` and the signal `edited`."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsFilterLineEdit
from qgis.PyQt.QtCore import QLocale, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox

from ...core.spec.fields.names import NO_FIELD
from ...core.spec.options.option import Option
from ..common import as_typed, tr
from ..labels import choice_label


class Combo(QComboBox):
    """A list that fits a narrow panel, and that scrolling past does not change."""

    edited = pyqtSignal()

    def __init__(self, choices: dict[Any, str] | None = None) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(7)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for value, label in (choices or {}).items():
            self.addItem(label, value)
        self.currentIndexChanged.connect(self.edited)

    def value(self) -> Any:
        return self.currentData()

    def set_value(self, value: Any) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))

    def offer(self, choices: dict[Any, str], chosen: Any) -> None:
        """List these labels by their values, and show one. That is no edit."""
        self.blockSignals(True)
        if list(choices.items()) != [(self.itemData(row), self.itemText(row)) for row in range(self.count())]:
            self.clear()
            for value, label in choices.items():
                self.addItem(label, value)
        self.set_value(chosen)
        self.blockSignals(False)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        super().showPopup()


class ChoiceEditor(Combo):
    """A list of an option's choices."""

    def __init__(self, option: Option) -> None:
        super().__init__({choice: choice_label(option, choice) for choice in option.choices})

    def allow(self, choice: str, allowed: bool) -> None:
        """Enable or disable one choice, and leave it if it is disabled."""
        self.model().item(self.findData(choice)).setEnabled(allowed)
        if not allowed and self.value() == choice:
            self.setCurrentIndex(0)


class FlagEditor(QCheckBox):
    """A check box. Unchecked, it leaves the option unset."""

    edited = pyqtSignal()

    def __init__(self, _: Option) -> None:
        super().__init__()
        self.toggled.connect(self.edited)

    def value(self) -> Any:
        return self.isChecked() or None

    def set_value(self, value: Any) -> None:
        self.setChecked(bool(value))


class UnsetFlagEditor(Combo):
    """For a flag that the engine decides unless the user has."""

    def __init__(self, _: Option) -> None:
        super().__init__({None: tr("Automatic"), True: tr("Yes"), False: tr("No")})


class TextEditor(QgsFilterLineEdit):
    """A line for a number, a name or a list. Unlike a spin box, it takes 1e-10, and can be empty."""

    edited = pyqtSignal()

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.option = option
        self.setPlaceholderText(self._as_text(option.default) or tr("not set"))
        self.textChanged.connect(self.edited)

    def value(self) -> Any:
        text = self.text().strip()
        if self.option.kind == "number" and QLocale().decimalPoint() == ",":
            text = text.replace(",", ".")
        return text or None

    def set_value(self, value: Any) -> None:
        self.setText(self._as_text(value))

    @staticmethod
    def _as_text(value: Any) -> str:
        if isinstance(value, (list, tuple)):
            return ", ".join(value)
        return as_typed(value)


class FieldEditor(Combo):
    """A layer's fields, showing the engine's own guess until the user picks another. A name can also be typed."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.option = option
        self._guess = ""
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.editTextChanged.connect(self.edited)

    def use_fields(self, names: list[str], guess: str) -> None:
        """List these fields, and show this guess unless the user has chosen. That is no edit."""
        chosen = self.value()
        self._guess = guess
        self.blockSignals(True)
        self.clear()
        self.addItems(["", *names])
        self.lineEdit().setPlaceholderText(tr("none") if names else tr("automatic"))
        self.set_value(chosen)
        self.blockSignals(False)

    def value(self) -> Any:
        text = self.currentText().strip()
        return None if text == self._guess else text or NO_FIELD

    def set_value(self, value: Any) -> None:
        text = self._guess if value is None else value
        # Where there is a guess, an empty box says that the user wants no field.
        if value == NO_FIELD and self._guess:
            text = ""
        self.setCurrentIndex(self.findText(text))
        self.setEditText(text)
