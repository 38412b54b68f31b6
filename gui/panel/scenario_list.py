"""The list of scenarios, with how each stands, and its buttons."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QMenu, QToolButton, QTreeWidgetItem, QVBoxLayout, QWidget

from ..common import tr
from .widgets import ShortTree, side_by_side, tool_button, wrapped


class ScenarioList(QWidget):
    """The list of scenarios. Its signals give a scenario by its row."""

    chosen = pyqtSignal(int)
    renamed = pyqtSignal(int, str)

    def __init__(self) -> None:
        super().__init__()
        self.tree = ShortTree(tallest=112)
        self.tree.setColumnCount(2)
        self.tree.setRootIsDecorated(False)
        self.tree.setEditTriggers(ShortTree.EditTrigger.NoEditTriggers)
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.tree.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.tree.setToolTip(
            tr("A variant follows the scenario that it builds on, but for its own changes. Double-click to rename.")
        )
        self.duplicate_button = tool_button("/mActionDuplicateLayer.svg", tr("Duplicate"))
        self.duplicate_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.duplicate_button.setToolTip(tr("Add a variant that starts as a copy of this scenario"))
        self.build_button = tool_button("/symbologyAdd.svg", tr("Build on"))
        self.build_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.build_button.setToolTip(tr("Add a variant that follows this scenario, also when that is changed later"))
        self.remove_button = tool_button("/mActionDeleteSelected.svg", tr("Remove this variant"))
        self.help_button = tool_button("/mActionHelpContents.svg", tr("Help"))
        self.menu = QMenu(self)
        more = tool_button("/mActionFileOpen.svg", tr("Example, jobs and engine"))
        more.setMenu(self.menu)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(
            side_by_side(
                wrapped(tr("Scenarios")),
                self.duplicate_button,
                self.build_button,
                self.remove_button,
                more,
                self.help_button,
            )
        )
        layout.addWidget(self.tree)
        self.tree.currentItemChanged.connect(lambda: self.chosen.emit(self.tree.currentIndex().row()))
        # A click on the current one brings its result back after a comparison.
        self.tree.itemClicked.connect(lambda: self.chosen.emit(self.tree.currentIndex().row()))
        self.tree.itemDoubleClicked.connect(lambda: self.start_renaming())
        self.tree.itemChanged.connect(lambda item: self.renamed.emit(self.tree.indexOfTopLevelItem(item), item.text(0)))

    def show_rows(self, rows: Sequence[tuple[str, str]], current: int) -> None:
        """Show each scenario's name and state. The items stay, so that a name that is being typed does too."""
        self.tree.blockSignals(True)
        while self.tree.topLevelItemCount() > len(rows):
            self.tree.takeTopLevelItem(len(rows))
        for index, texts in enumerate(rows):
            item = self.tree.topLevelItem(index) or QTreeWidgetItem(self.tree)
            if not item.flags() & Qt.ItemFlag.ItemIsEditable:
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            for column, text in enumerate(texts):
                item.setText(column, text)
        self.tree.setCurrentItem(self.tree.topLevelItem(current))
        self.tree.blockSignals(False)
        self.tree.fit()
        self.remove_button.setEnabled(current > 0)

    def start_renaming(self) -> None:
        """Let the user type the current scenario's name."""
        self.tree.editItem(self.tree.currentItem(), 0)
