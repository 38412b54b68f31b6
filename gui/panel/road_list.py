"""The widgets that change the roads which are selected on the map."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QCheckBox, QLineEdit, QPushButton, QVBoxLayout, QWidget

from ..common import tr
from ..scenario.change_values import entry_for_roads, read_for_roads
from ..scenario.road_changes import VALUED_KINDS, RoadChange
from .change_list import ChangeList
from .editors import Combo
from .widgets import side_by_side


class RoadList(QWidget):
    """The window wires the buttons, as they need the map. What is applied shows in the `tree` of all changes."""

    def __init__(self, changes: ChangeList) -> None:
        super().__init__()
        self._in_money = False
        self.tree = changes.tree
        self.remove_button = changes.remove_button
        self.select_button = QPushButton(tr("Select"))
        self.apply_button = QPushButton(tr("Apply"))
        self.select_button.setToolTip(tr("Click roads on the map, or drag a box over them. Shift adds more."))
        self.apply_button.setToolTip(tr("Make this change to the selected roads. The layer stays as it is."))
        self.kind = Combo(
            {
                "close_links": tr("Close them"),
                "speed": tr("Set speed"),
                "lanes": tr("Set lanes"),
                "link_capacity": tr("Set capacity"),
                "link_toll": tr("Set toll"),
                "toll_links": tr("Toll only these"),
                "select_roads": tr("Select link analysis"),
            }
        )
        self.amount = QLineEdit()
        self.one_way = QCheckBox(tr("Only in the selected direction"))
        self.amount.setFixedWidth(60)
        self.kind.setMinimumWidth(80)
        self.one_way.setToolTip(tr("That of a result's link, or in the road layer, the way that the line is drawn."))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(side_by_side(self.select_button, self.kind, self.amount, self.apply_button, stretched=(1,)))
        layout.addWidget(self.one_way)
        self.kind.edited.connect(self._on_kind)

    def wanted(self) -> RoadChange:
        """Return the change that the widgets describe, as yet without a road. Raises InputError."""
        kind = self.kind.value()
        return RoadChange(kind, "", value=read_for_roads(kind, self.amount.text()) if kind in VALUED_KINDS else None)

    def show_unit(self, in_money: bool) -> None:
        """Say in the empty box what it takes. Without a value of time, a toll is in minutes."""
        self._in_money = in_money
        kind = self.kind.value()
        self.amount.setVisible(kind in VALUED_KINDS)
        if kind in VALUED_KINDS:
            self.amount.setPlaceholderText(entry_for_roads(kind, in_money).hint)

    def _on_kind(self) -> None:
        self.amount.clear()
        self.show_unit(self._in_money)
