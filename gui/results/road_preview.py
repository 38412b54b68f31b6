"""Roads that only the engine can read, such as a GMNS folder or a TNTP file, drawn while no result shows them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Callable

from qgis.core import QgsFeatureRequest, QgsLineSymbol, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.spec.job import Job
from ...core.spec.messages.problems import InputError
from ..common import DRAWN_FROM, OUTPUT, tr
from ..engine.environment import engine_python
from ..engine.jobs import finished_job, keep
from ..engine.question import Question
from ..engine.task import Task
from ..scenario.differences import source_name
from ..scenario.freshness import plain_checksum
from ..scenario.scenario import Scenario
from ..scenario.sources import checksum, source_key
from .layers import open_table

# Roads can be drawn before their speeds and capacities are known.
_STAND_INS = {"default_speed": 50.0, "default_capacity": 1000.0}


class RoadPreview(QObject):
    """Keeps a scratch layer of the scenario's roads in the project while `is_needed`. It emits `drawn` with it."""

    drawn = pyqtSignal(object)

    def __init__(self, is_needed: Callable[[], bool], parent: QObject | None) -> None:
        super().__init__(parent)
        self.question = Question(tr("drawing the roads"), self)
        self._is_needed = is_needed
        self._scenario = Scenario()
        self._asked = ""
        self._file: Path | None = None
        self.question.failed.connect(lambda _: self._update())
        self._timer = QTimer(self, interval=500, singleShot=True, timeout=self._update)

    def follow(self, scenario: Scenario) -> None:
        """Draw this scenario's roads from now on, once the user has paused."""
        self._scenario = scenario
        self._timer.start()

    def layer(self) -> QgsVectorLayer | None:
        """Return the layer, if it shows the roads as they are now."""
        file = str(self._file) if self._asked == self._key() else ""
        return next((layer for layer in _previews() if layer.customProperty(DRAWN_FROM) == file), None)

    def stop(self) -> None:
        """Forget the roads, and any question."""
        self._timer.stop()
        self.question.stop()
        self._scenario = Scenario()
        self._asked = ""
        self._file = None

    def _key(self) -> str:
        """Return a checksum of all that decides the drawing, or nothing if QGIS draws these roads itself."""
        network = self._scenario.sources.get("network")
        if network is None or (isinstance(network, QgsVectorLayer) and network.isSpatial()):
            return ""
        sources = [self._scenario.sources.get(role) for role in ("network", "nodes")]
        contents = [plain_checksum(source) if isinstance(source, str) else source_key(source) for source in sources]
        return checksum([source_key(network), contents, self._scenario.road_options()])

    def _update(self) -> None:
        key = self._key() if self._is_needed() else ""
        if key and key != self._asked and engine_python():
            self._ask(key)
        shown = self.layer() if key else None
        # Another reading of the same file is not worth a blank map meanwhile.
        if key and self.question.task and all(layer.name() == self._layer_name() for layer in _previews()):
            return
        # This also takes away the empty one that a saved project has.
        if others := [layer.id() for layer in _previews() if layer is not shown]:
            QgsProject.instance().removeMapLayers(others)
        if key and key == self._asked and shown is None and self._file:
            self._draw(self._file)

    def _layer_name(self) -> str:
        return tr("Roads of {0}").format(source_name(self._scenario.sources["network"]))

    def _ask(self, key: str) -> None:
        self._asked = key
        self._file = None
        with_stand_ins = replace(self._scenario, options={**_STAND_INS, **self._scenario.options})
        try:
            job = replace(with_stand_ins.job_of_roads("check"), command="prepare")
        except InputError:
            # Check and Run say what is wrong with the roads.
            return
        path = Path(QgsProcessingUtils.generateTempFilename("roads.gpkg"))
        self.question.ask(lambda task: _prepare(job, path, task), self._on_answer)

    def _on_answer(self, path: Path) -> None:
        self._file = path
        self._update()

    def _draw(self, path: Path) -> None:
        links = open_table(path, "links") if path.exists() else None
        if links is None or not links.isSpatial():
            return
        layer = links.materialize(QgsFeatureRequest().setFilterExpression('NOT "connector"'))
        layer.setName(self._layer_name())
        layer.renderer().setSymbol(QgsLineSymbol.createSimple({"line_color": "#8a8a8a"}))
        for key, value in ((DRAWN_FROM, str(path)), (OUTPUT, True), ("skipMemoryLayersCheck", 1)):
            layer.setCustomProperty(key, value)
        layer.setReadOnly(True)
        project = QgsProject.instance()
        project.addMapLayer(layer, False)
        # It goes below the marks and the results, and above any basemap.
        root = project.layerTreeRoot()
        ours = [node for node in root.findLayers() if node.layer() is not None and node.layer().customProperty(OUTPUT)]
        tops = [node if node.parent() is root else node.parent() for node in ours]
        root.insertLayer(
            max((index + 1 for index, node in enumerate(root.children()) if node in tops), default=0), layer
        )
        self.drawn.emit(layer)


def _previews() -> list[QgsVectorLayer]:
    return [layer for layer in QgsProject.instance().mapLayers().values() if layer.customProperty(DRAWN_FROM)]


def _prepare(job: Job, path: Path, task: Task) -> Path:
    with finished_job(job, lambda _: None, task.isCanceled) as (_, scratch):
        keep(scratch, path)
    return path
