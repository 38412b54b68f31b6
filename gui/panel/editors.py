"""One editor widget for each kind of option. Each has `value`, `set_value` and the signal `edited`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer
from qgis.gui import QgsFieldComboBox, QgsFilterLineEdit
from qgis.PyQt.QtCore import QLocale, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox

from ...core.prepare.roads.recognise.choose import DIALECTS
from ...core.spec.field_names import NO_FIELD
from ...core.spec.option import Option
from ..common import tr


def _choice_label(option: Option, choice: str) -> str:
    labels = {
        "auto": tr("Automatic"), "beckmann": tr("Beckmann (time rises with flow)"),
        "stable-dynamics": tr("Stable Dynamics (hard capacities, queues)"), "bush": tr("Bush (fast and exact)"),
        "ustm": "USTM", "ugm": "UGM", "frank-wolfe": "Frank-Wolfe", "aam": "AAM", "t-swsf": "T-SWSF",
        "marginal": tr("Marginal (the delay caused to others)"), "fixed": tr("Fixed at the optimum's level"),
        "field": tr("From a field"), "nearest": tr("Half the cost to the nearest zone"),
        "exclude": tr("There are none"), "loop": tr("On self-loop links"),
        "signed": tr("Field: 1 / yes forward, -1 backward, 0 / no both"), "letters": tr("Field: F or FT, T or TF, B"),
        "two-way-flag": tr("Field: 1 / yes two-way, 0 / no forward"), "one-way": tr("All lines are one-way"),
        "two-way": tr("All lines are two-way"), "nodes": tr("By their node fields"),
        "vertices": tr("At shared vertices"), "ends": tr("Only at their ends"),
        "dtalite": tr("DTALite or Path4GMNS"), "osm2gmns": "osm2gmns", "plain": tr("No particular tool"),
    }  # fmt: skip
    if option.name in ("time_unit", "speed_unit") and choice == "auto":
        return tr("Unit: automatic")
    if option.name == "dialect" and choice not in labels:
        return DIALECTS[choice].TITLE
    return labels.get(choice) or tr(choice if option.name.endswith("_unit") else choice.replace("-", " ").capitalize())


class ChoiceEditor(QComboBox):
    """A list of an option's choices."""

    edited = pyqtSignal()

    def __init__(self, option: Option) -> None:
        super().__init__()
        for choice in option.choices:
            self.addItem(_choice_label(option, choice), choice)
        self.currentIndexChanged.connect(self.edited)

    def value(self) -> Any:
        return self.currentData()

    def set_value(self, value: Any) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))

    def allow(self, choice: str, allowed: bool) -> None:
        """Enable or disable one choice, and leave it if it is disabled."""
        self.model().item(self.findData(choice)).setEnabled(allowed)
        if not allowed and self.value() == choice:
            self.setCurrentIndex(0)


class FlagEditor(QCheckBox):
    """A check box. Unchecked, it leaves the option unset."""

    edited = pyqtSignal()

    def __init__(self, option: Option) -> None:
        super().__init__(tr(option.label))
        self.toggled.connect(self.edited)

    def value(self) -> Any:
        return self.isChecked() or None

    def set_value(self, value: Any) -> None:
        self.setChecked(bool(value))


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
        if isinstance(value, dict):
            return ", ".join(f"{key}={number:.15g}" for key, number in value.items())
        if isinstance(value, (list, tuple)):
            return ", ".join(value)
        return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


class FieldEditor(QgsFieldComboBox):
    """A layer's fields, showing the engine's own guess until the user picks another. A name can also be typed."""

    edited = pyqtSignal()

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.option, self._guess = option, ""
        self.setAllowEmptyFieldName(True)
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.currentTextChanged.connect(self.edited)

    def use_layer(self, source: Any, guess: str) -> None:
        """List the fields of a layer. The user's own choice stays if the new layer has it."""
        layer, chosen = source if isinstance(source, QgsVectorLayer) else None, self.value()
        names = layer.fields().names() if layer else []
        self.setLayer(layer)
        self._guess = guess
        self.set_value(chosen if chosen in names else None)

    def use_guess(self, guess: str) -> None:
        """Show another guess, unless the user has chosen."""
        chosen, self._guess = self.value(), guess
        self.set_value(chosen)

    def value(self) -> Any:
        text = self.currentText().strip()
        return None if text == self._guess else text or NO_FIELD

    def set_value(self, value: Any) -> None:
        text = self._guess if value is None else "" if value == NO_FIELD else value
        self.setField(text)
        self.setEditText(text)
