"""The map tool that shows what can be reached from a clicked place, in this scenario and in the one to compare with."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.gui import QgsMapToolEmitPoint
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...core.spec.messages.problems import InputError
from ..common import tr
from ..engine.process import Event
from ..engine.question import Question
from ..results import open_table
from ..scenario.runner import output_path
from ..scenario.scenarios import Entry
from ..workspace import Workspace


class IsochroneTool(QObject):
    """`other_key` gives the key of the scenario to compare with. The signals `said` and `refused` have a text."""

    said = pyqtSignal(str)
    refused = pyqtSignal(str)

    def __init__(self, iface: Any, workspace: Workspace, other_key: Callable[[], str], parent: QObject) -> None:
        super().__init__(parent)
        self.canvas = iface.mapCanvas()
        self.workspace = workspace
        self.question = Question(tr("isochrones"), self)
        self.tool = QgsMapToolEmitPoint(self.canvas)
        self._other_key = other_key
        self.tool.canvasClicked.connect(self._on_click)
        self.question.failed.connect(self.refused)

    def start(self) -> None:
        """Wait for a click on the map. Raises InputError if the scenario has no result to travel on."""
        self._runs()
        self.canvas.setMapTool(self.tool)
        self.said.emit(tr("Click a place on the map. A right click ends this."))

    def stop(self) -> None:
        """Give the map back, and forget any question to the engine."""
        self.canvas.unsetMapTool(self.tool)
        self.question.stop()

    def _runs(self) -> dict[str, Entry]:
        """Return the current scenario as `after`, and for a variant, the one to compare with as `before`."""
        workspace = self.workspace
        runs = {"after": workspace.current}
        if workspace.current is not workspace.scenarios.base:
            entries = workspace.scenarios.entries
            runs["before"] = next((entry for entry in entries if entry.key == self._other_key()), entries[0])
        fresh = workspace.runner.up_to_date()
        if lacking := [entry.name for entry in runs.values() if entry not in fresh]:
            raise InputError(tr("{0} has no result that is up to date. Run it first.").format(lacking[0]))
        return runs

    def _on_click(self, point: QgsPointXY, button: Qt.MouseButton) -> None:
        if button != Qt.MouseButton.LeftButton:
            self.canvas.unsetMapTool(self.tool)
            return
        try:
            self._ask(point)
        except InputError as error:
            self.refused.emit(str(error))
        except QgsCsException:
            self.refused.emit(tr("Choose a place on the network."))

    def _ask(self, point: QgsPointXY) -> None:
        runs = self._runs()
        files = {role: entry.run.path for role, entry in runs.items() if entry.run}
        names = {role: entry.name for role, entry in runs.items()}
        if links := open_table(Path(files["after"]), "links"):
            map_crs = self.canvas.mapSettings().destinationCrs()
            point = QgsCoordinateTransform(map_crs, links.crs(), QgsProject.instance()).transform(point)
        title = tr("Isochrones of {0}").format(names["after"])
        path = output_path(None, title)
        arguments = [
            "isochrones",
            files["after"],
            "--place",
            f"{point.x():.9f}",
            f"{point.y():.9f}",
            f"--output={path}",
        ]
        if "before" in files:
            arguments.append(f"--before={files['before']}")
        self.said.emit(tr("Finding the isochrones…"))
        self.question.run(arguments, lambda event: self._show(event, path, title, names))

    def _show(self, event: Event, path: Path, title: str, names: dict[str, str]) -> None:
        self.workspace.map.show_isochrones(path, title, names)
        furthest = event["reached"][-len(names) :]
        lengths = "; ".join(f"{names[band['run']]} {band['road_km']:,.0f} km" for band in furthest)
        text = tr("Links within {0:g} minutes: {1}.").format(furthest[0]["minutes"], lengths) if furthest else ""
        self.said.emit(text)
