"""The panel: the list of scenarios, the tabs and the buttons, wired to the workspace."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QLabel, QProgressBar, QPushButton, QTabWidget, QVBoxLayout, QWidget

from ...core.spec.messages.problems import InputError
from ..common import tr
from ..engine.environment import engine_python
from ..engine.process import Event
from ..scenario.differences import differences_in_words
from ..scenario.runner import Outcome
from ..workspace import Workspace
from .commands import Commands
from .editors import Combo
from .form import Form
from .isochrone_tool import IsochroneTool
from .notices import Banners, Notice, ending_in_words
from .pages import changes_page, inputs_page
from .results_page import ResultsPage
from .scenario_list import ScenarioList
from .sketching import Sketching
from .widgets import side_by_side, wrapped


class Window(QgsDockWidget):
    """It holds no settings of its own: they are the project's."""

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Wardrop"), iface.mainWindow())
        self.setObjectName("WardropPanel")
        self.iface = iface
        self.workspace = Workspace(iface, self)
        self.runner = self.workspace.runner
        self.form = Form(
            iface.mapCanvas(), lambda: self.workspace.scenarios.unused_zone_id(), self.workspace.map.solved_links, self
        )
        self.results = ResultsPage(iface.mapCanvas())
        self.list = ScenarioList()
        self.commands = Commands(iface, self.workspace, self.form, self)
        self.isochrones = IsochroneTool(iface, self.workspace, self.results.other.value, self)
        self.banners = Banners(iface.messageBar())
        self._shown_entry = self.workspace.current
        self._lay_out()
        self._wire_buttons()
        self._wire_events()
        self.workspace.load()

    def _lay_out(self) -> None:
        self.notice = Notice()
        self.tabs = QTabWidget()
        self.differences = wrapped(is_rich=True)
        self.status = wrapped()
        self.progress = QProgressBar()
        self.progress.setFixedWidth(90)
        self.sketching = Sketching(self.iface, self.workspace, self.form, self.attempt)
        self.builds_on = Combo()
        self._builds_on_row = side_by_side(QLabel(tr("Builds on")), self.builds_on, stretched=(1,))
        self.changes = changes_page(self.form, self._builds_on_row, self.differences, self.sketching)
        self.inputs = inputs_page(self.form)
        for page, title in ((self.inputs, tr("Inputs")), (self.changes, tr("Changes")), (self.results, tr("Results"))):
            self.tabs.addTab(page, title)
        texts = {
            "example": tr("Load example"),
            "engine": tr("Set up the engine…"),
            "check": tr("Check"),
            "run": tr("Run"),
            "run_all": tr("Run all"),
            "cancel": tr("Cancel"),
        }
        self.buttons = {name: QPushButton(text) for name, text in texts.items()}
        first_steps = list(self.buttons.values())[:2]
        runs = list(self.buttons.values())[2:]
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(4, 2, 4, 4)
        layout.setSpacing(4)
        for widget in (self.list, self.notice, self.tabs, side_by_side(*first_steps, stretched=(0, 1))):
            layout.addWidget(widget, int(widget is self.tabs))
        layout.addWidget(side_by_side(self.status, self.progress))
        layout.addWidget(side_by_side(*runs, stretched=(0, 1, 2, 3)))

    def _wire_buttons(self) -> None:
        workspace = self.workspace
        commands = self.commands
        roads = self.form.roads
        slots: dict[Any, Callable[[], Any]] = {
            self.buttons["example"]: commands.load_example,
            self.buttons["engine"]: commands.set_up_engine,
            self.buttons["check"]: lambda: commands.start(self.runner.check, workspace.current),
            self.buttons["run"]: lambda: commands.start(self.runner.run, [workspace.current]),
            self.buttons["run_all"]: lambda: commands.start(commands.run_all),
            self.buttons["cancel"]: self.runner.cancel,
            self.list.duplicate_button: lambda: self._add_variant(workspace.duplicate),
            self.list.build_button: lambda: self._add_variant(workspace.build_on),
            self.list.remove_button: commands.remove_variant,
            self.list.help_button: commands.show_help,
            self.form.make_zones_button: commands.make_zones,
            roads.select_button: commands.select_roads,
            roads.apply_button: commands.change_roads,
            self.form.turns.button: commands.choose_junction,
            self.results.compare_button: lambda: commands.compare(self.results.other.value()),
            self.results.layout_button: commands.make_layout,
            self.results.report_button: commands.write_report,
            self.results.table_button: commands.show_scenario_table,
            self.results.isochrone_button: self.isochrones.start,
        }
        for button, slot in slots.items():
            button.clicked.connect(lambda _=False, slot=slot: self.attempt(slot))
        for text, slot in commands.menu():
            self.list.menu.addAction(text, lambda slot=slot: self.attempt(slot))

    def _wire_events(self) -> None:
        workspace = self.workspace
        project = QgsProject.instance()
        self.form.edited.connect(lambda: workspace.edit(self.form.scenario()))
        self.form.refused.connect(self.notice.warn)
        self.builds_on.edited.connect(lambda: self.attempt(self._move_variant))
        self.sketching.said.connect(self.status.setText)
        self.sketching.began_editing.connect(self._show_editor)
        self.list.chosen.connect(lambda row: self.attempt(lambda: workspace.select(workspace.scenarios.entries[row])))
        self.list.renamed.connect(
            lambda row, name: self.attempt(lambda: workspace.rename(workspace.scenarios.entries[row], name))
        )
        self.commands.said.connect(self.status.setText)
        self.commands.warned.connect(self.notice.warn)
        self.isochrones.said.connect(self.status.setText)
        self.isochrones.refused.connect(self.notice.warn)
        self.commands.engine_changed.connect(self._refresh)
        workspace.replaced.connect(self._show_scenario)
        workspace.presented.connect(self._show_outcome)
        workspace.presented.connect(self.form.turns.look_again)
        workspace.changed.connect(self._refresh)
        workspace.noticed.connect(self.notice.warn)
        self.runner.began.connect(self._on_begin)
        self.runner.said.connect(self._on_event)
        self.runner.ended.connect(self._on_end)
        # The layer tree changes in many small steps.
        self._relister = QTimer(self, interval=0, singleShot=True, timeout=self._list_layers)
        root = project.layerTreeRoot()
        self._slots = [
            (signal, self._on_layers) for signal in (root.addedChildren, root.removedChildren, root.nameChanged)
        ]
        self._slots.append((project.cleared, self._on_project_closed))
        for signal, slot in self._slots:
            signal.connect(slot)

    @property
    def shown_result(self) -> Path | None:
        """The file of the result that the panel shows."""
        return self.workspace.shown.path if self.workspace.shown else None

    def attempt(self, action: Callable[[], Any]) -> None:
        """Do what a button asks, and show any fault in the input."""
        self.notice.hide()
        try:
            action()
        except InputError as error:
            self.notice.warn(str(error))
        self._refresh()

    def shut_down(self) -> None:
        """Stop all work and let go of QGIS, as the plugin unloads."""
        for signal, slot in self._slots:
            signal.disconnect(slot)
        self.sketching.stop()
        self.isochrones.stop()
        self.form.shut_down()
        self.commands.shut_down()
        self.workspace.close()
        self.iface.removeDockWidget(self)
        self.deleteLater()

    def showEvent(self, event: Any) -> None:
        self._list_layers()
        super().showEvent(event)

    def hideEvent(self, event: Any) -> None:
        self.form.points.stop()
        self.form.turns.stop()
        self.form.gateways.stop()
        self.sketching.tool.stop()
        self.isochrones.stop()
        super().hideEvent(event)

    def _show_scenario(self) -> None:
        # Filling the form with what it has would disturb the user's typing.
        if (scenario := self.workspace.scenario()) != self.form.scenario() or not self.workspace.is_touched:
            self.form.show_scenario(scenario)
        # A change in hand belongs to the scenario in which it was begun.
        if self.workspace.current is not self._shown_entry:
            self.sketching.stop()
            self.form.road_class_loader.stop()
        self._shown_entry = self.workspace.current

    def _add_variant(self, add: Callable[[], None]) -> None:
        add()
        self.tabs.setCurrentWidget(self.changes)
        self.list.start_renaming()

    def _move_variant(self) -> None:
        (parent,) = [entry for entry in self.workspace.scenarios.entries if entry.key == self.builds_on.value()]
        self.workspace.move_onto(parent)

    def _show_editor(self) -> None:
        self.tabs.setCurrentWidget(self.changes)
        # It has its size only once the page is laid out.
        QTimer.singleShot(0, lambda: self.changes.ensureWidgetVisible(self.sketching.editor))

    def _on_layers(self) -> None:
        self._relister.start()

    def _list_layers(self) -> None:
        self.workspace.suggest()
        for picker in self.form.sources.values():
            picker.relist()
        self._refresh()

    def _on_project_closed(self) -> None:
        self.commands.forget_project()
        self.isochrones.stop()
        self.form.road_class_loader.stop()
        self.form.reading.stop()
        self.form.turns.stop()
        self.form.gateways.stop()
        self.notice.hide()
        self.status.clear()
        self.results.chart.reset(1e-6)
        self.tabs.setCurrentWidget(self.inputs)
        self.banners.clear()

    def _on_begin(self, title: str, gap: float) -> None:
        self.results.show_run(title, gap)
        self._turn_to_results()
        self.progress.setRange(0, 100)
        self.progress.setValue(0)
        self.status.setText(tr("Starting the solver…"))
        self._refresh()

    def _on_event(self, event: Event) -> None:
        if event["event"] == "iteration":
            self.results.chart.add(event)
            # A bar without a range only shows that the work goes on.
            self.progress.setRange(0, 0 if event.get("is_search") else 100)
            self.progress.setValue(int(event["percent"]))
            self.status.setText(tr("Solving: {0}, iteration {1}").format(event["stage"], event["iteration"]))
        elif event["event"] == "warning":
            self.results.problems.show_problems([{"severity": "warning", "message": event["message"]}])
        else:
            self.status.setText(tr(event["message"]))

    def _on_end(self, outcome: Outcome) -> None:
        self.status.setText(ending_in_words(outcome))
        self._turn_to_results()
        if outcome.path and outcome.path.suffix == ".html":
            self.commands.open_page(outcome.path)
        self.banners.announce(outcome, self.isUserVisible() and self.workspace.is_following)

    def _turn_to_results(self) -> None:
        if self.workspace.is_following:
            self.tabs.setCurrentWidget(self.results)

    def _show_outcome(self) -> None:
        shown = self.workspace.shown
        if shown:
            self.results.show_event(shown.title, shown.problems, shown.path, self.workspace.routine_warnings())
        else:
            self.results.show_event("", {})

    def _refresh(self) -> None:
        workspace = self.workspace
        is_idle = self.runner.task is None
        entries = workspace.scenarios.entries
        current = workspace.current
        self.list.show_rows(
            [(entry.name, workspace.state_in_words(entry)) for entry in entries], entries.index(current)
        )
        others = {entry.key: entry.name for entry in entries if entry is not current}
        self.results.list_others(others, current.key, workspace.scenarios.parent_of(current).key)
        if is_idle:
            self.results.show_verdict(workspace.is_shown_stale())
        self._show_differences()
        for button in (self.buttons["check"], self.buttons["run"], self.results.compare_button):
            button.setEnabled(is_idle)
        self.buttons["run_all"].setEnabled(is_idle and len(entries) > 1)
        self.buttons["cancel"].setEnabled(not is_idle)
        self.buttons["engine"].setVisible(engine_python() is None)
        self.buttons["example"].setVisible("network" not in self.form.scenario().sources)
        self.progress.setVisible(not is_idle)
        for button in (self.results.report_button, self.results.layout_button):
            button.setEnabled(is_idle and self.shown_result is not None)
        self.results.table_button.setEnabled(is_idle and any(entry.run for entry in entries))
        self.results.isochrone_button.setEnabled(is_idle and current.run is not None)

    def _show_differences(self) -> None:
        scenarios = self.workspace.scenarios
        current = self.workspace.current
        self.form.embolden({key.partition(":")[2] for key in scenarios.differences(current)})
        parent = scenarios.parent_of(current)
        choices = {entry.key: entry.name for entry in scenarios.possible_parents(current)}
        self.builds_on.offer(choices, parent.key)
        self._builds_on_row.setVisible(len(choices) > 1)
        if current is scenarios.base:
            self.differences.setText(tr("A change to the base reaches every variant. To try one out, press Duplicate."))
            return
        lines = differences_in_words(scenarios, current, parent)
        heading = tr("Differs from {0} in:") if lines else tr("The same as {0}, so far.")
        heading = f"<b>{escape(heading.format(parent.name))}</b>"
        self.differences.setText("<br>".join([heading, *map(escape, lines)]))
