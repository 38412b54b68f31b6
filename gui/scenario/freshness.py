"""Whether a result still belongs to its scenario: the same settings, and inputs with the same content."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal, pyqtSlot

from ...core.spec.job import split_source
from ..snapshot import Snapshot
from .modes import mode_files
from .scenario import Scenario
from .scenarios import Run
from .sources import checksum, file_checksum
from .user_classes import matrix_files

_CHANGES = ("dataChanged", "layerModified", "afterRollBack", "subsetStringChanged", "updatedFields", "crsChanged")


class State(Enum):
    """How a scenario stands with its last run. It is UNSURE while its layers are being read."""

    NOT_RUN = auto()
    UNSURE = auto()
    STALE = auto()
    CURRENT = auto()


class Freshness(QObject):
    """Reads a layer again after it has changed, a little at a time so that QGIS stays responsive."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        # By layer id, and by what else can change without a signal: the selection that counts, and the file's date.
        self._known: dict[tuple[Any, ...], str] = {}
        self._reading: dict[tuple[Any, ...], tuple[Snapshot, Iterator[Any]]] = {}
        self._watched: set[str] = set()
        self._timer = QTimer(self, interval=0, timeout=self._read_on)
        self._announcer = QTimer(self, interval=300, singleShot=True, timeout=self.changed.emit)

    def state(self, scenario: Scenario, run: Run | None, wait: bool = False) -> State:
        """Return how the run stands. With `wait`, it is never UNSURE."""
        if run is None or not os.path.exists(run.path):
            return State.NOT_RUN
        inputs = scenario.inputs()
        if run.settings != scenario.checksum() or set(inputs) != set(run.inputs):
            return State.STALE
        now = {role: self._checksum(source, scenario.uses_selection(role), wait) for role, source in inputs.items()}
        if any(value not in (None, run.inputs[role]) for role, value in now.items()):
            return State.STALE
        return State.UNSURE if None in now.values() else State.CURRENT

    def forget(self) -> None:
        """Let go of all layers, as they are about to be removed."""
        self._known.clear()
        self._reading.clear()
        self._watched.clear()

    def _checksum(self, source: Any, selected_only: bool, wait: bool) -> str | None:
        if not isinstance(source, QgsVectorLayer):
            return plain_checksum(source)
        self._watch(source)
        file = split_source(source.source())[0]
        key = (
            source.id(),
            tuple(sorted(source.selectedFeatureIds())) if selected_only else None,
            os.path.getmtime(file) if os.path.isfile(file) else None,
        )
        if wait:
            # A database, or a memory layer that a script has written to, changes without a word.
            self._known.pop(key, None)
            self._reading.pop(key, None)
        if key not in self._known and key not in self._reading:
            snapshot = Snapshot(source, selected_only)
            self._reading[key] = snapshot, snapshot.features()
            self._timer.start()
        if wait:
            self._read(key, None)
        return self._known.get(key)

    def _watch(self, layer: QgsVectorLayer) -> None:
        if layer.id() not in self._watched:
            self._watched.add(layer.id())
            for name in _CHANGES:
                getattr(layer, name).connect(self._on_change)
            layer.selectionChanged.connect(self._on_selection)

    @pyqtSlot()
    def _on_change(self) -> None:
        layer = self.sender()
        for store in (self._known, self._reading):
            for key in [key for key in store if sip.isdeleted(layer) or key[0] == layer.id()]:
                del store[key]
        self._announcer.start()

    @pyqtSlot()
    def _on_selection(self) -> None:
        if any(key[1] is not None for key in self._known):
            self._announcer.start()

    def _read(self, key: tuple[Any, ...], most: int | None) -> None:
        """Read up to so many more features of a layer, or all. Keep its checksum once they have run out."""
        snapshot, features = self._reading[key]
        count = sum(1 for _ in itertools.islice(features, most))
        if most is None or count < most:
            self._known[key] = snapshot.checksum
            del self._reading[key]

    def _read_on(self) -> None:
        if self._reading:
            self._read(next(iter(self._reading)), 1000)
        else:
            self._timer.stop()
            self.changed.emit()


def plain_checksum(source: Any) -> str:
    """Return the checksum of a file or a job file's table, or of a snapshot that has been written."""
    if isinstance(source, Snapshot):
        return source.checksum
    if isinstance(source, str):
        return file_checksum(source)
    return checksum([source, *map(file_checksum, [*matrix_files(source), *mode_files(source)])])
