"""Changing the roads that are selected on the map, and the list of those changes."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QLineEdit, QPushButton, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ...core.spec.options import OPTIONS
from ...core.spec.problems import InputError
from ..common import tr
from ..scenario import Scenario
from ..scenario.differences import by_action, names
from ..scenario.road_changes import VALUED_KINDS, RoadChange
from ..scenario.totals import read_typed
from .editors import Combo
from .widgets import ShortTree, side_by_side, tool_button

_CHANGES = Qt.ItemDataRole.UserRole


class RoadList(QWidget):
    """The window wires the buttons, as they need the map. `pointed` has the changes that the user has clicked."""

    pointed = pyqtSignal(list)

    def __init__(self) -> None:
        super().__init__()
        self._changes: dict[str, RoadChange] = {}
        self._in_money = False
        self.select_button, self.apply_button = QPushButton(tr("Select")), QPushButton(tr("Apply"))
        self.select_button.setToolTip(tr("Click roads on the map, or drag a box over them. Shift adds more."))
        self.apply_button.setToolTip(tr("Make this change to the selected roads. The layer stays as it is."))
        self.kind = Combo(
            {
                "close_links": tr("Close them"),
                "link_capacity": tr("Set capacity"),
                "link_toll": tr("Set toll"),
                "toll_links": tr("Toll only these"),
                "select_roads": tr("Trace their users"),
            }
        )
        self.amount, self.one_way = QLineEdit(), QCheckBox(tr("Only in the selected direction"))
        self.amount.setFixedWidth(60)
        self.kind.setMinimumWidth(80)
        self.one_way.setToolTip(tr("That of a result's link, or in the road layer, the way that the line is drawn."))
        self.tree, self.remove_button = (
            ShortTree(150),
            tool_button("/mActionDeleteSelected.svg", tr("Remove the change")),
        )
        self.tree.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(side_by_side(self.select_button, self.kind, self.amount, self.apply_button, stretched=(1,)))
        layout.addWidget(side_by_side(self.one_way, self.remove_button))
        layout.addWidget(self.tree)
        self.kind.edited.connect(self._on_kind)
        self.tree.itemSelectionChanged.connect(lambda: self.remove_button.setEnabled(bool(self.chosen())))
        self.tree.itemDoubleClicked.connect(lambda: self.pointed.emit(self.chosen()))

    def wanted(self) -> RoadChange:
        """Return the change that the widgets describe, as yet without a road. Raises InputError."""
        kind, value = self.kind.value(), None
        if kind in VALUED_KINDS:
            value = read_typed(self.amount.text())
            if value is None or (value == 0 and OPTIONS[kind].positive):
                raise InputError(tr("Type the new value beside the list: a capacity above 0, or a toll of 0 or more."))
        return RoadChange(kind, "", value=value)

    def chosen(self) -> list[RoadChange]:
        """Return the changes that are selected in the list."""
        return [self._changes[key] for item in self.tree.selectedItems() for key in item.data(0, _CHANGES)]

    def show_changes(self, scenario: Scenario) -> None:
        """List a scenario's changes, under what they do."""
        self._changes, self._in_money = {change.key: change for change in scenario.roads}, scenario.has_money
        self.tree.clear()
        for action, changes in by_action(scenario.roads, self._in_money).items():
            text = f"{action}: {names(changes)}"
            is_used = scenario.applies(changes[0].kind)
            group = QTreeWidgetItem(self.tree, [text if is_used else tr("{0} (not in use)").format(text)])
            group.setData(0, _CHANGES, [change.key for change in changes])
            for change in changes:
                QTreeWidgetItem(group, [change.label]).setData(0, _CHANGES, [change.key])
        self.tree.setVisible(bool(scenario.roads))
        self.remove_button.setEnabled(False)
        self.tree.fit()
        self._show_unit()

    def _on_kind(self) -> None:
        self.amount.clear()
        self._show_unit()

    def _show_unit(self) -> None:
        kind = self.kind.value()
        self.amount.setVisible(kind in VALUED_KINDS)
        toll_unit = tr("money") if self._in_money else tr("minutes")
        self.amount.setPlaceholderText(tr("veh/h") if kind == "link_capacity" else toll_unit)
