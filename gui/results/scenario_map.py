"""Keeps the map in step with the panel: it shows the result of the chosen scenario, and no other."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject

from ..common import zoom_to
from ..engine.jobs import keep
from ..scenario.gateways import clicked_gateways
from ..scenario.runner import Outcome, output_path
from ..scenario.scenario import Scenario
from ..scenario.scenarios import Entry, Scenarios
from . import groups
from .handover import hand_over
from .isochrone_layers import load_isochrones
from .marks import mark_bans, mark_drawn, mark_gateways, mark_roads, mark_zones, raise_marks
from .road_preview import RoadPreview

# Custom properties of a group: whose latest result it is, and a comparison's name and runs.
_OWNER = "wardrop/owner"
_COMPARED = "wardrop/compared"
# The owner of the latest isochrones.
_ISOCHRONES = "wardrop/isochrones"


class ScenarioMap:
    """The project's result groups and marks."""

    def __init__(self, iface: Any, parent: QObject | None = None) -> None:
        self.iface = iface
        self.project = QgsProject.instance()
        self.preview = RoadPreview(lambda: not any(layer.isSpatial() for layer in self.visible_links()), parent)
        self.preview.drawn.connect(self._bring_into_view)
        self._scenario = Scenario()

    def group_of(self, path: Path | None) -> QgsLayerTreeGroup | None:
        """Return the group that shows a result file."""
        return next((group for group in groups.result_groups(self.project) if groups.file_of(group) == path), None)

    def show(self, outcome: Outcome | None, scenario: Scenario, base: Entry | None = None) -> Any:
        """Show a result in place of the scenario's input layers, or with no result, those layers. Return its group.

        Of the scenarios, only the `base` shows its errors against the counts.
        """
        group = self.group_of(outcome.path if outcome else None)
        if outcome and outcome.path and group is None:
            is_base = outcome.entry is base if outcome.entry else None
            earlier = next(iter(self._groups_of(outcome.owner)), None)
            group = groups.load_result(outcome.path, self.project, outcome.title, is_base, earlier)
            group.setCustomProperty(_COMPARED, json.dumps([group.name(), outcome.compared]))
            if earlier is not None:
                hand_over(earlier, group)
            self.release(outcome.owner)
            groups.share_scale(self.project)
            group.setCustomProperty(_OWNER, outcome.owner)
        groups.hide_other_results(group, self.project)
        links = groups.links_of(group) if group else []
        is_drawn = any(layer.isSpatial() for layer in links)
        inputs = [scenario.sources.get(role) for role in ("network", "zones")]
        groups.hide_inputs(inputs if is_drawn else [], self.project)
        raise_marks(self.project)
        self.preview.follow(scenario)
        if is_drawn:
            self.iface.setActiveLayer(links[0])
            self._bring_into_view(links[0])
        return group

    def show_isochrones(self, path: Path, title: str, names: Mapping[str, str]) -> None:
        """Show isochrones over the plain roads, in place of any result and of the last ones."""
        self.release(_ISOCHRONES)
        self.show(None, self._scenario)
        load_isochrones(path, title, names, self.project).setCustomProperty(_OWNER, _ISOCHRONES)
        raise_marks(self.project)

    def is_showing(self, outcome: Outcome | None) -> bool:
        """Return whether no other result shows in place of this one."""
        visible = [groups.file_of(group) for group in groups.result_groups(self.project) if group.isVisible()]
        return outcome is None or outcome.path is None or not visible or outcome.path in visible

    def visible_links(self) -> list[QgsVectorLayer]:
        """Return the layers of links of the result that shows."""
        return [
            layer
            for group in groups.result_groups(self.project)
            if group.isVisible()
            for layer in groups.links_of(group)
        ]

    def solved_links(self) -> QgsVectorLayer | None:
        """Return the links of the result that shows, if it is a run's and has them on the map."""
        layers = [layer for layer in self.visible_links() if layer.isSpatial() and "vc_ratio" in layer.fields().names()]
        return layers[0] if layers else None

    def visible_zones(self) -> QgsVectorLayer | None:
        """Return the zones of the result that shows, if it has them on the map."""
        shown = [group for group in groups.result_groups(self.project) if group.isVisible()]
        layers = [node.layer() for group in shown for node in group.findLayers() if node.layer() is not None]
        return next(
            (layer for layer in layers if layer.source().endswith("layername=zones") and layer.isSpatial()), None
        )

    def release(self, owner: str) -> None:
        """Take a scenario's result off the map."""
        for group in self._groups_of(owner):
            group.removeCustomProperty(_OWNER)
            groups.retire(group, self.project)

    def _groups_of(self, owner: str) -> list[QgsLayerTreeGroup]:
        owned = [group for group in groups.result_groups(self.project) if group.customProperty(_OWNER) == owner]
        return owned if owner else []

    def entitle(self, entry: Entry, is_stale: bool) -> None:
        """Name a scenario's group after it."""
        if entry.run and (group := self.group_of(Path(entry.run.path))):
            groups.entitle(group, entry.name, entry.run.converged, is_stale, entry.run.is_sketch)

    def entitle_comparisons(self, fresh_runs: set[str]) -> None:
        """Mark those whose runs are no longer both up to date."""
        for group in groups.result_groups(self.project):
            name, runs = json.loads(group.customProperty(_COMPARED) or '["", []]')
            if runs and group.customProperty(_OWNER):
                groups.entitle(group, name, True, not fresh_runs.issuperset(runs), False)

    def mark(self, scenario: Scenario) -> None:
        """Show a scenario's clicked zones and gateways, and all its changes."""
        self._scenario = scenario
        self.preview.follow(scenario)
        mark_zones(scenario.points if scenario.zone_mode == "points" else [], self.project)
        changes = [change for change in scenario.roads if scenario.applies(change.kind)]
        mark_roads(changes, scenario.has_money, self.project)
        mark_gateways(clicked_gateways(scenario.inputs().get("gateways")), self.project)
        mark_bans(scenario.bans, self.project)
        drawn = [change for change in scenario.drawn if change.shape]
        mark_drawn(drawn, [scenario.in_words(change) for change in drawn], self.project)

    def rescue(self, scenarios: Scenarios) -> dict[Path, Path]:
        """Copy results out of the temporary folder, where runs go until the project is saved. Raises InputError."""
        runs = [entry.run for entry in scenarios.entries if entry.run]
        files = {*map(groups.file_of, groups.result_groups(self.project)), *(Path(run.path) for run in runs)}
        temporary = Path(QgsProcessingUtils.tempFolder())
        moved = {}
        if not self.project.homePath() or Path(self.project.homePath()).is_relative_to(temporary):
            return {}
        for file in sorted(file for file in files if file.is_relative_to(temporary) and file.exists()):
            moved[file] = output_path(None, file.stem)
            keep(file, moved[file])
            if group := self.group_of(file):
                groups.move_to(group, moved[file])
            for run in (run for run in runs if Path(run.path) == file):
                run.path = str(moved[file])
        return moved

    def _bring_into_view(self, links: Any) -> None:
        canvas = self.iface.mapCanvas()
        if not self.project.crs().isValid() and links.crs().isValid():
            self.project.setCrs(links.crs())
        if not canvas.extent().intersects(canvas.mapSettings().layerExtentToOutputExtent(links, links.extent())):
            zoom_to(canvas, links.extent(), links.crs())
