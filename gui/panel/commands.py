"""What the panel's buttons and menu do, where that needs a question, a dialog or the map."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...core.spec.messages.problems import InputError
from ...core.spec.system.atomic import unused_name
from ..common import tr, zoom_to
from ..engine.environment import engine_python
from ..engine.process import Event
from ..results import apply_styles, open_table
from ..results.groups import titled
from ..results.print_layout import make_layout
from ..scenario.example import load_example
from ..scenario.gateways import suggestions_in
from ..scenario.job_files import load_scenario
from ..scenario.made_zones import with_zones
from ..scenario.road_changes import merged
from ..scenario.selection import changes_for, selected_layer
from ..workspace import Workspace
from .engine_dialog import EngineDialog
from .form import Form
from .help import HelpDialog
from .scenario_table import ScenarioTable
from .zone_dialog import ZoneDialog


class Commands(QObject):
    """The panel's commands. Each may raise InputError. The signals `said` and `warned` have a text to show."""

    said = pyqtSignal(str)
    warned = pyqtSignal(str)
    engine_changed = pyqtSignal()

    def __init__(self, iface: Any, workspace: Workspace, form: Form, panel: QWidget) -> None:
        super().__init__(panel)
        self.iface = iface
        self.workspace = workspace
        self.form = form
        self.panel = panel
        self.project = QgsProject.instance()
        self.engine_dialog: EngineDialog | None = None
        self.help_dialog: HelpDialog | None = None
        self.zone_dialog: ZoneDialog | None = None
        self.scenario_table: ScenarioTable | None = None

    def menu(self) -> list[tuple[str, Callable[[], None]]]:
        """Return the commands that have no button."""
        return [
            (tr("Load example"), self.load_example),
            (tr("Load example with trucks and banned turns"), lambda: self.load_example("city-trucks")),
            (tr("Load example with buses"), lambda: self.load_example("city-bus")),
            (tr("Load job…"), self._ask_load),
            (tr("Save job…"), self._ask_save),
            (tr("Open result…"), self.open_result),
            (tr("Sweep options…"), self._sweep),
            (tr("Engine…"), self.set_up_engine),
        ]

    def start(self, work: Callable[..., None], *arguments: Any) -> None:
        """Hand work to the runner, or first offer to set the engine up."""
        if engine_python() is None:
            self.set_up_engine()
        else:
            self.workspace.is_following = True
            work(*arguments)

    def run_all(self) -> None:
        """Run the scenarios that are not up to date."""
        if not self.workspace.runner.run_outdated():
            self.said.emit(tr("All scenarios are up to date."))

    def compare(self, other_key: str) -> None:
        """Compare the current scenario with another."""
        other = next(entry for entry in self.workspace.scenarios.entries if entry.key == other_key)
        self.start(self.workspace.runner.compare, other, self.workspace.current)

    def remove_variant(self) -> None:
        """Remove the current variant, after asking if it has changes of its own."""
        entry = self.workspace.current
        question = tr("Remove {0} and its changes? Its result file stays.").format(entry.name)
        if any(other.parent == entry.key for other in self.workspace.scenarios.entries):
            question += " " + tr("The variants that build on it keep those changes.")
        if not entry.settings or self._agrees(question):
            self.workspace.remove()

    def make_zones(self) -> None:
        """Open the dialog that makes zones for the current scenario's roads."""
        scenario = self.form.scenario()
        scenario.network()
        if engine_python() is None:
            self.set_up_engine()
            return
        if self.zone_dialog is None:
            self.zone_dialog = ZoneDialog(self.panel)
            self.zone_dialog.made.connect(self._use_zones)
        self.zone_dialog.ask(scenario)

    def forget_project(self) -> None:
        """Close the dialogs that show the project's results or hold its layers."""
        if self.scenario_table is not None:
            self.scenario_table.reject()
        if self.zone_dialog is not None:
            self.zone_dialog.reject()
            self.zone_dialog.deleteLater()
        self.zone_dialog = None

    def _use_zones(self, path: Path, event: Event) -> None:
        """Put zones that were just made on the map, below the roads, and into the current scenario."""
        zones = open_table(path, "zones", tr("Zones"))
        if zones is None or self.zone_dialog is None:
            return
        apply_styles(zones, event)
        self.project.addMapLayer(zones, False)
        root = self.project.layerTreeRoot()
        network = self.form.scenario().network()
        above = root.findLayer(network) if isinstance(network, QgsVectorLayer) else None
        position = root.children().index(above) + 1 if above in root.children() else 0
        root.insertLayer(position, zones)
        zoom_to(self.iface.mapCanvas(), zones.extent(), zones.crs())

        gateways = suggestions_in(path) if self.zone_dialog.gateways.isChecked() else []
        boundary = self.zone_dialog.sources["boundary"].value()
        self.form.change(**with_zones(self.form.scenario(), zones, boundary, gateways))
        made = tr("Made {0:,} zones with {1:,.0f} residents and {2:,.0f} jobs, and {3} external stations. Press Run.")
        self.said.emit(made.format(event["zones"], event["population"], event["jobs"], len(gateways)))
        # Warnings about the roads will come with the run, and those about the people come only now.
        problems = [problem["message"] for problem in event["problems"] if problem["layer"] != "network"]
        if problems:
            self.warned.emit("\n".join(problems))

    def select_roads(self) -> None:
        """Turn on QGIS's selection tool, on the links that show or else on the road layer."""
        self.iface.setActiveLayer(self.workspace.show_roads())
        self.iface.actionSelect().trigger()

    def change_roads(self) -> None:
        """Make the chosen change to the selected roads."""
        scenario = self.form.scenario()
        roads = self.form.roads
        layer = selected_layer(scenario, [self.iface.activeLayer(), *self.workspace.map.visible_links()])
        wanted = roads.wanted()
        if not scenario.applies(wanted.kind):
            reasons = {"toll_links": tr("First choose the kind of tolls, below.")}
            raise InputError(reasons.get(wanted.kind, tr("Select link analysis needs the bush solver.")))
        changes = changes_for(layer, scenario, wanted, roads.one_way.isChecked())
        self.form.set_roads(merged(scenario.roads, changes))
        layer.removeSelection()

    def choose_junction(self) -> None:
        """Turn on the tool that shows a junction of the result on the map, or turn it off."""
        turns = self.form.turns
        if not turns.button.isChecked():
            turns.stop()
            return
        if self.workspace.map.solved_links() is None:
            self.workspace.show_base_result()
        if self.workspace.map.solved_links() is None:
            turns.button.setChecked(False)
            raise InputError(tr("Run first: the junctions are those of a result on the map."))
        self.iface.mapCanvas().setMapTool(turns.tool)

    def make_layout(self) -> None:
        """Open a print layout of the result that is shown."""
        shown = self.workspace.shown
        if shown is None or shown.path is None:
            return
        group = self.workspace.map.show(shown, self.workspace.scenario())
        sources = self.workspace.scenario().sources
        inputs = [sources[role] for role in ("network", "zones", "counts") if role in sources]
        is_of_this_project = shown.entry is not None or bool(shown.compared)
        layout = make_layout(group, self.project.title(), self.iface.mapCanvas(), inputs if is_of_this_project else [])
        self.iface.openLayoutDesigner(layout)

    def write_report(self) -> None:
        """Write the report of the result that is shown."""
        shown = self.workspace.shown
        if shown and shown.path:
            title = titled(shown.title, True, self.workspace.is_shown_stale())
            self.start(self.workspace.runner.report, shown.path, title)

    def show_scenario_table(self) -> None:
        """Open the table of all scenarios that are up to date."""
        entries = self.workspace.runner.up_to_date()
        if not entries:
            raise InputError(tr("No scenario has a result that is up to date. Press Run all."))
        left_out = [entry.name for entry in self.workspace.scenarios.entries if entry not in entries]
        self.scenario_table = self.scenario_table or ScenarioTable(self.panel)
        self.scenario_table.show_scenarios(entries, left_out)

    def load_example(self, name: str = "city") -> None:
        """Put the bundled city into the current scenario."""
        if self._may_replace():
            self.workspace.replace(load_example(self.project, self.iface.mapCanvas(), name))
            self.said.emit(tr("A synthetic city is loaded. Press Run."))

    def load_job(self, path: Path) -> None:
        """Put a job file into the base if that is empty, and else into a new variant."""
        scenario = load_scenario(path, self.project)
        if self.workspace.is_touched and "network" in self.workspace.scenario().sources:
            self.workspace.duplicate(path.stem)
        self.workspace.replace(scenario)

    def open_result(self) -> None:
        """Ask for a result file and show it."""
        if path := self._ask(QFileDialog.getOpenFileName, tr("Open a result"), tr("GeoPackage (*.gpkg)")):
            self.workspace.open_result(Path(path))

    def open_page(self, path: Path) -> None:
        """Show a report in the browser."""
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    def open_algorithm(self, name: str, parameters: dict[str, Any]) -> None:
        """Open one of the plugin's Processing dialogs."""
        from qgis import processing

        self._algorithm_dialog = processing.createAlgorithmDialog(f"wardrop:{name}", parameters)
        self._algorithm_dialog.show()

    def set_up_engine(self) -> None:
        """Open the engine's dialog."""
        if self.engine_dialog is None:
            self.engine_dialog = EngineDialog(self.panel)
            self.engine_dialog.changed.connect(self.engine_changed)
        self.engine_dialog.show()
        self.engine_dialog.raise_()

    def show_help(self) -> None:
        """Open the manual."""
        self.help_dialog = self.help_dialog or HelpDialog(self.panel)
        self.help_dialog.show()
        self.help_dialog.raise_()

    def shut_down(self) -> None:
        """Stop an install, and the making of zones."""
        self.forget_project()
        if self.engine_dialog and self.engine_dialog.task:
            self.engine_dialog.task.abandon()

    def _may_replace(self) -> bool:
        has_own = self.workspace.is_touched and "network" in self.workspace.scenario().sources
        question = tr("Replace the settings of {0} with the example's?").format(self.workspace.current.name)
        return not has_own or self._agrees(question)

    def _agrees(self, question: str) -> bool:
        return QMessageBox.question(self.panel, tr("Wardrop"), question) == QMessageBox.StandardButton.Yes

    def _ask(self, dialog: Callable[..., tuple[str, str]], title: str, kinds: str) -> str:
        return dialog(self.panel, title, self.project.homePath(), kinds)[0]

    def _ask_load(self) -> None:
        if path := self._ask(QFileDialog.getOpenFileName, tr("Load a job"), tr("Wardrop job (*.json)")):
            self.load_job(Path(path))

    def _ask_save(self) -> None:
        if path := self._ask(QFileDialog.getSaveFileName, tr("Save the job"), tr("Wardrop job (*.json)")):
            target = Path(path) if path.lower().endswith(".json") else unused_name(Path(path + ".json"))
            self.form.scenario().save(target)
            self.said.emit(tr("Saved {0}").format(target.name))

    def _sweep(self) -> None:
        path = Path(QgsProcessingUtils.generateTempFilename("job.json"))
        self.form.scenario().save(path)
        self.open_algorithm("sweep", {"JOB": str(path)})
