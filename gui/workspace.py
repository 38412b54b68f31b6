"""The open project's scenarios, their runs and their map. The panel shows this, and nothing outlasts the project."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..core.spec.messages.problems import InputError
from ..core.spec.summary import read_summary
from .common import CanceledError, tr
from .labels import input_label
from .results.groups import move_out
from .results.scenario_map import ScenarioMap
from .scenario.freshness import Freshness, State
from .scenario.runner import Outcome, Runner
from .scenario.scenario import Scenario
from .scenario.scenarios import Entry, Scenarios
from .scenario.sources import suggest_sources
from .scenario.storage import restore, store, with_paths


class Workspace(QObject):
    """The state behind the panel. `shown` is the result or the fault that the panel and the map show.

    Signals
    -------
    replaced : the current scenario is another, or was changed by something other than the form
    changed : a name, a state or a setting has changed
    presented : `shown` is another
    noticed : a warning for the user
    """

    replaced = pyqtSignal()
    changed = pyqtSignal()
    presented = pyqtSignal()
    noticed = pyqtSignal(str)

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.project = QgsProject.instance()
        self.map = ScenarioMap(iface, self)
        self.freshness = Freshness(self)
        self.scenarios = Scenarios(self.project)
        self.runner = Runner(self.scenarios, self.freshness, self)
        self.shown: Outcome | None = None
        self.is_touched = False
        # Whether the panel goes along with a queue of runs. It does not once the user has turned to other work.
        self.is_following = True
        self._emptied_roles: set[str] = set()
        self._outcomes: dict[str, Outcome] = {}
        self._lost_roles: list[str] = []
        # Layers go when a project closes too, and that must neither be stored nor announced.
        self._after_removal = QTimer(self, interval=0, singleShot=True, timeout=self._announce_removal)
        # QGIS puts a new layer into the layer tree only after it has announced it.
        self._added: list[str] = []
        self._after_adding = QTimer(self, interval=0, singleShot=True, timeout=self._move_added_layers)
        self._slots = [
            (self.project.layersAdded, self._on_adding),
            (self.project.readProject, self.load),
            (self.project.cleared, self.load),
            (self.project.writeProject, self._store),
            (self.project.layersWillBeRemoved, self._on_removal),
        ]
        for signal, slot in self._slots:
            signal.connect(slot)
        self.runner.ended.connect(self._on_outcome)
        self.freshness.changed.connect(self._refresh)

    @property
    def current(self) -> Entry:
        """The scenario that the panel edits."""
        return self.scenarios.current

    def scenario(self) -> Scenario:
        """Return the current scenario's settings."""
        return self.scenarios.scenario(self.current)

    def load(self) -> None:
        """Start afresh with the project's own scenarios. The map stays as it was saved."""
        self.runner.abandon()
        self.freshness.forget()
        self.map.preview.stop()
        self._added = []
        self._outcomes = {}
        self._lost_roles = []
        self._emptied_roles = set()
        fault = ""
        try:
            self.scenarios = restore(self.project)
        except InputError as error:
            self.scenarios = Scenarios(self.project)
            fault = str(error)
        self.runner.scenarios = self.scenarios
        self.is_touched = bool(self.scenarios.base.settings) or len(self.scenarios.entries) > 1
        self.map.mark(self.scenario())
        self.shown = self._outcome_of(self.current)
        for signal in (self.replaced, self.presented, self.changed):
            signal.emit()
        if fault:
            self.noticed.emit(tr("{0} Any change in this panel would replace them.").format(fault))

    def close(self) -> None:
        """Stop all work and let go of the project."""
        self.runner.abandon()
        self.freshness.forget()
        self.map.preview.stop()
        if self.is_touched:
            store(self.scenarios, self.project)
        for signal, slot in self._slots:
            signal.disconnect(slot)

    def suggest(self) -> None:
        """Until the user has set anything, fill empty inputs with the layers that look like roads and zones."""
        if self.is_touched:
            return
        scenario = self.scenario()
        suggested = suggest_sources(self.project)
        if new := {role: suggested[role] for role in suggested.keys() - scenario.sources.keys() - self._emptied_roles}:
            self.scenarios.update(self.scenarios.base, Scenario({**scenario.sources, **new}))
            self.replaced.emit()

    def edit(self, scenario: Scenario) -> None:
        """Take the current scenario's settings from the form."""
        before = self.scenario()
        self.scenarios.update(self.current, scenario)
        self.is_following = False
        self._touch()
        self.map.mark(scenario)
        if any(scenario.sources.get(role) is not before.sources.get(role) for role in ("network", "zones")):
            self.map.show(None, scenario)
        self._refresh()

    def replace(self, scenario: Scenario) -> None:
        """Give the current scenario all these settings."""
        self.edit(scenario)
        self.replaced.emit()

    def select(self, entry: Entry) -> None:
        """Make a scenario the current one, and show its result."""
        if entry is self.current and self.shown == self._outcome_of(entry) and self.map.is_showing(self.shown):
            return
        self.is_following = False
        self._turn_to(entry)
        self._present(self._outcome_of(entry))

    def duplicate(self, name: str = "") -> None:
        """Add a copy of the current scenario. The map stays as it is, if it shows that scenario's result."""
        original = self._outcome_of(self.current)
        self._begin_with(self.scenarios.duplicate(self.current, name))
        if original and original.path:
            self.map.show(original, self.scenario(), self.scenarios.base)

    def build_on(self) -> None:
        """Add a variant that builds on the current scenario."""
        self._begin_with(self.scenarios.build_on(self.current))

    def move_onto(self, parent: Entry) -> None:
        """Let the current variant build on another scenario. Raises InputError."""
        self.scenarios.move(self.current, parent)
        self._touch()
        self._turn_to(self.current)
        self._refresh()

    def _begin_with(self, entry: Entry) -> None:
        self._touch()
        self.is_following = False
        self._turn_to(entry)
        self._present(None)
        self.show_base_result()

    def rename(self, entry: Entry, name: str) -> None:
        """Rename a scenario. Raises InputError for a name that is empty or taken."""
        try:
            self.scenarios.rename(entry, name)
            self._touch()
        finally:
            self._refresh()

    def remove(self) -> None:
        """Take the current variant off the list and the map."""
        entry = self.current
        if self.runner.entry is entry:
            raise InputError(tr("{0} is running. Cancel it first.").format(entry.name))
        self.scenarios.remove(entry)
        self._touch()
        self.map.release(entry.key)
        self._turn_to(self.current)
        self._present(self._outcome_of(self.current))

    def show_base_result(self) -> None:
        """Put on the map the result of the nearest scenario that the current one builds on, if any has one.

        The panel stays with the current scenario.
        """
        for entry in reversed(self.scenarios.lineage(self.scenarios.parent_of(self.current))):
            outcome = self._outcome_of(entry)
            if outcome and outcome.path:
                self.map.show(outcome, self.scenario(), self.scenarios.base)
                return

    def show_roads(self) -> QgsVectorLayer:
        """Return the layer in which the user sees the roads: a result's links, or else the roads' own.

        Raises InputError if there is none, as for roads that have no coordinates.
        """
        network = self.scenario().network()
        is_drawn = isinstance(network, QgsVectorLayer) and network.isSpatial()
        preview = self.map.preview.layer()
        if not is_drawn and preview is None and not self.map.visible_links():
            self.show_base_result()
        for layer in (*self.map.visible_links(), network, preview):
            if isinstance(layer, QgsVectorLayer) and layer.isSpatial():
                return layer
        raise InputError(tr("These roads are not on the map yet. If they do not appear, press Check to see why."))

    def open_result(self, path: Path) -> None:
        """Show a result that is no scenario's."""
        self._present(Outcome(path.stem, None, read_summary(path), path))

    def is_stale(self, entry: Entry) -> bool:
        """Return whether a scenario has changed since its last run."""
        return self.freshness.state(self.scenarios.scenario(entry), entry.run) is State.STALE

    def is_shown_stale(self) -> bool:
        """Return whether the result that is shown, or either of a comparison's, is out of date."""
        if self.shown is None or self.shown.path is None:
            return False
        if self.shown.entry:
            return self.is_stale(self.shown.entry)
        return not set(self.shown.compared) <= self._fresh_runs()

    def routine_warnings(self) -> set[str]:
        """Return the warnings of the scenarios that the one shown builds on."""
        entry = self.shown.entry if self.shown else None
        ancestors = self.scenarios.lineage(entry)[:-1] if entry in self.scenarios.entries and entry else []
        outcomes = [outcome for outcome in map(self._outcome_of, ancestors) if outcome]
        return {warning for outcome in outcomes for warning in outcome.event.get("warnings", [])}

    def _fresh_runs(self) -> set[str]:
        return {entry.run.checksum for entry in self.scenarios.entries if entry.run and not self.is_stale(entry)}

    def state_in_words(self, entry: Entry) -> str:
        """Return how a scenario stands."""
        outcome = self._outcomes.get(entry.key)
        state = self.freshness.state(self.scenarios.scenario(entry), entry.run)
        if entry is self.runner.entry:
            return tr("running…")
        if outcome and outcome.error:
            return tr("FAILED")
        if state is State.CURRENT and entry.run:
            return tr("up to date") if entry.run.converged else tr("NOT converged")
        return {State.NOT_RUN: tr("not run"), State.UNSURE: "…", State.STALE: tr("out of date")}[state]

    def _outcome_of(self, entry: Entry) -> Outcome | None:
        """Return a scenario's last outcome, from this sitting or else from its stored result."""
        outcome = self._outcomes.get(entry.key)
        if outcome and (outcome.error or (outcome.path and outcome.path.exists())):
            return outcome._replace(title=entry.name)
        if entry.run:
            with contextlib.suppress(InputError):
                return Outcome(entry.name, entry, read_summary(entry.run.path), Path(entry.run.path))
        return None

    def _present(self, outcome: Outcome | None) -> None:
        self.shown = outcome
        self.map.show(outcome, self.scenario(), self.scenarios.base)
        self.presented.emit()
        self._refresh()

    def _on_outcome(self, outcome: Outcome) -> None:
        entry = outcome.entry
        is_report = outcome.path is not None and outcome.path.suffix == ".html"
        if isinstance(outcome.error, CanceledError) or is_report:
            self.presented.emit()
            self._refresh()
            return
        self._touch()
        if entry:
            self._outcomes.pop(entry.key, None)
            if outcome.path or outcome.error:
                self._outcomes[entry.key] = outcome
            is_listed = entry in self.scenarios.entries
            self._turn_to(entry if self.is_following and is_listed else self.current)
        if entry in (None, self.current):
            self._present(outcome)
        else:
            self.presented.emit()
            self._refresh()

    def _turn_to(self, entry: Entry) -> None:
        self.scenarios.current = entry
        self.map.mark(self.scenario())
        self.replaced.emit()

    def _refresh(self) -> None:
        for entry in self.scenarios.entries:
            self.map.entitle(entry, self.is_stale(entry))
        self.map.entitle_comparisons(self._fresh_runs())
        self.changed.emit()

    def _touch(self) -> None:
        self.is_touched = True
        self.project.setDirty(True)

    def _store(self) -> None:
        try:
            moved = self.map.rescue(self.scenarios)
        except InputError as error:
            moved = {}
            self.noticed.emit(tr("The results are still in a temporary folder. {0}").format(error))
        if moved:
            for entry in self.scenarios.entries:
                entry.settings = with_paths(entry.settings, lambda path: str(moved.get(Path(path), path)))
            self.replaced.emit()
        for key, outcome in self._outcomes.items():
            self._outcomes[key] = outcome._replace(path=moved.get(outcome.path, outcome.path))  # type: ignore[arg-type]
        if self.shown and self.shown.path in moved:
            self.shown = self.shown._replace(path=moved[self.shown.path])
        if self.is_touched:
            store(self.scenarios, self.project)

    def _on_adding(self, layers: list[QgsMapLayer]) -> None:
        self._added += [layer.id() for layer in layers]
        self._after_adding.start()

    def _move_added_layers(self) -> None:
        while self._added:
            move_out(self._added.pop(), self.project)

    def _on_removal(self, ids: list[str]) -> None:
        if roles := self.scenarios.forget_layers(ids):
            self.freshness.forget()
            self._lost_roles += roles
            self._emptied_roles.update(roles)
            self._after_removal.start()
            self.replaced.emit()

    def _announce_removal(self) -> None:
        if self._lost_roles:
            inputs = ", ".join(map(input_label, dict.fromkeys(self._lost_roles)))
            self.noticed.emit(tr("A layer that was in use has been removed. Now empty: {0}.").format(inputs))
        self._lost_roles = []
        self._refresh()
