"""The list of a scenario's changes, in words."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ..common import tr
from ..scenario.differences import by_action, names
from ..scenario.road_changes import VALUED_KINDS, RoadChange
from ..scenario.scenario import Scenario
from .widgets import ShortTree, side_by_side, tool_button, wrapped

_POSITIONS = Qt.ItemDataRole.UserRole


class ChangeList(QWidget):
    """An item stands for changes to single roads, for a drawn change, or for an option by its name."""

    def __init__(self) -> None:
        super().__init__()
        self._changes: list[Any] = []
        self.tree = ShortTree(150)
        self.tree.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.tree.setToolTip(tr("Double-click a change to see it on the map."))
        self.edit_button = tool_button("/mActionToggleEditing.svg", tr("Edit the change"))
        self.remove_button = tool_button("/mActionDeleteSelected.svg", tr("Remove the change"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(
            side_by_side(wrapped(tr("All changes in this scenario")), self.edit_button, self.remove_button)
        )
        layout.addWidget(self.tree)
        self.tree.itemSelectionChanged.connect(self._enable_buttons)

    def chosen(self) -> list[Any]:
        """Return the changes that are selected."""
        positions = {position for item in self.tree.selectedItems() for position in item.data(0, _POSITIONS)}
        return [self._changes[position] for position in sorted(positions)]

    def show_changes(self, scenario: Scenario) -> None:
        """List a scenario's changes, also those that it has from the scenario that it builds on."""
        self._changes = []
        self.tree.clear()
        for change in scenario.drawn:
            self._add(self.tree, scenario.in_words(change), [change], scenario.applies(change.kind))
        for action, changes in by_action(scenario.roads, scenario.has_money).items():
            group = self._add(self.tree, f"{action}: {names(changes)}", changes, scenario.applies(changes[0].kind))
            for road in changes:
                self._add(group, road.label, [road])
        if "growth" in scenario.options:
            self._add(self.tree, tr("Growth: all trips times {0}").format(scenario.options["growth"]), ["growth"])
        self.setVisible(bool(self._changes))
        self._enable_buttons()
        self.tree.fit()

    def _add(self, parent: Any, text: str, changes: list[Any], is_used: bool = True) -> QTreeWidgetItem:
        self._changes += [change for change in changes if change not in self._changes]
        item = QTreeWidgetItem(parent, [text if is_used else tr("{0} (not in use)").format(text)])
        item.setToolTip(0, item.text(0))
        item.setData(0, _POSITIONS, [self._changes.index(change) for change in changes])
        return item

    def _enable_buttons(self) -> None:
        chosen = self.chosen()
        kinds = {change.kind for change in chosen if isinstance(change, RoadChange)}
        are_roads = all(isinstance(change, RoadChange) for change in chosen)
        has_one_value = are_roads and len(kinds) == 1 and kinds <= set(VALUED_KINDS)
        self.edit_button.setEnabled(has_one_value or (len(chosen) == 1 and not are_roads))
        self.remove_button.setEnabled(bool(chosen))
