"""A project's named scenarios: a base, and variants that hold only what differs from the one they build on."""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Collection
from dataclasses import dataclass, field

from qgis.core import QgsProject

from ...core.spec.messages.problems import InputError
from ..common import tr
from .modes import has_shares
from .scenario import Scenario
from .settings import Settings, flatten, layer_id, unflatten
from .sources import checksum

# The settings that make a run look for γ or fit its demand. So does a class's cell of mean_trip_time.
_TARGETS = ("option:mean_trip_time", "option:fit", "source:observed")


@dataclass
class Run:
    """A scenario's last result, with checksums of the settings and of each input that it was made from."""

    path: str
    settings: str
    inputs: dict[str, str]
    converged: bool
    is_sketch: bool = False

    @property
    def checksum(self) -> str:
        """What is the same for any run of the same scenario."""
        return checksum([self.settings, self.inputs])


@dataclass(eq=False)
class Entry:
    """The base holds all its settings. A variant holds those that differ, with None for one that it lacks.

    `parent` is the key of the variant that it builds on, or empty if that is the base.
    """

    name: str
    settings: Settings = field(default_factory=dict)
    run: Run | None = None
    key: str = field(default_factory=lambda: uuid.uuid4().hex)
    parent: str = ""


class Scenarios:
    """The list, with the base first. A change to one reaches all that build on it, unless they set that themselves."""

    def __init__(self, project: QgsProject, entries: list[Entry] | None = None, current: int = 0) -> None:
        self.project = project
        self.entries = entries or [Entry(tr("Base"))]
        self.base = self.entries[0]
        self.current = self.entries[current]

    def parent_of(self, entry: Entry) -> Entry:
        """Return the scenario that a variant builds on. For the base, that is the base itself."""
        return next((other for other in self.entries if other.key == entry.parent), self.base)

    def lineage(self, entry: Entry) -> list[Entry]:
        """Return the base, each variant that builds on the one before, and last this entry."""
        return [entry] if entry is self.base else [*self.lineage(self.parent_of(entry)), entry]

    def settings_of(self, entry: Entry) -> Settings:
        """Return all of an entry's settings: its own, and those that it follows."""
        settings = {key: value for ancestor in self.lineage(entry) for key, value in ancestor.settings.items()}
        return {key: value for key, value in settings.items() if value is not None}

    def scenario(self, entry: Entry) -> Scenario:
        """Return an entry's whole scenario."""
        scenario = unflatten(self.settings_of(entry), self.project)
        if entry is not self.base:
            bans = (key.removeprefix("ban:") for key in self.base.settings if key.startswith("ban:"))
            scenario.base_bans = frozenset(bans)
        return scenario

    def awaited(self, entry: Entry) -> list[Entry]:
        """Return the scenarios that must find their γ or their fit first, because this one follows them in that.

        A variant that calibrated for itself would hide the effect of its changes.
        """
        if not self.scenario(entry).calibrates:
            return []
        settings = self.settings_of(entry)
        targets = {key for key in settings if key in _TARGETS or key.endswith("/mean_trip_time")}
        if has_shares(settings.get("source:modes")):
            targets.add("source:modes")
        # A target of its own takes the place of any that it follows.
        if targets & entry.settings.keys():
            return []
        return [ancestor for ancestor in self.lineage(entry)[:-1] if targets & ancestor.settings.keys()]

    def check_ready(self, entry: Entry) -> None:
        """Raise InputError if a scenario must wait for another to find its γ or its fit."""
        if awaited := self.awaited(entry):
            reason = tr("{0} has not found its γ or its fit, which this scenario is to use.")
            raise InputError(reason.format(awaited[0].name))

    def update(self, entry: Entry, scenario: Scenario) -> None:
        """Make this an entry's scenario."""
        new = flatten(scenario, self.settings_of(entry))
        followed = {} if entry is self.base else self.settings_of(self.parent_of(entry))
        # A variant keeps a setting of its own even while the scenario that it builds on happens to agree.
        kept = {key for key, value in entry.settings.items() if value == new.get(key)} if followed else set()
        keys = [key for key in {**followed, **new} if new.get(key) != followed.get(key) or key in kept]
        entry.settings = {key: new.get(key) for key in keys}

    def differences(self, entry: Entry, other: Entry | None = None) -> Settings:
        """Return the settings in which a variant differs from another, by default from the one that it builds on."""
        new = self.settings_of(entry)
        old = self.settings_of(other or self.parent_of(entry))
        return {key: new.get(key) for key in {**entry.settings, **old, **new} if new.get(key) != old.get(key)}

    def duplicate(self, entry: Entry, name: str = "") -> Entry:
        """Add a variant that is a copy of this entry, and make it the current one."""
        copy = self.build_on(self.parent_of(entry), name)
        copy.settings = {} if entry is self.base else dict(entry.settings)
        return copy

    def build_on(self, entry: Entry, name: str = "") -> Entry:
        """Add a variant that follows this entry in everything, and make it the current one."""
        self.current = Entry(self._unused_name(name), parent="" if entry is self.base else entry.key)
        self.entries.append(self.current)
        return self.current

    def possible_parents(self, entry: Entry) -> list[Entry]:
        """Return the scenarios that an entry could build on: all that do not build on it."""
        return [other for other in self.entries if entry not in self.lineage(other)]

    def move(self, entry: Entry, parent: Entry) -> None:
        """Let a variant build on another scenario, with its own changes. Raises InputError."""
        if parent not in self.possible_parents(entry):
            raise InputError(tr("{0} builds on {1} already.").format(parent.name, entry.name))
        entry.parent = "" if parent is self.base else parent.key

    def _unused_name(self, wanted: str) -> str:
        numbered = (f"{wanted or tr('Variant')} {number}" for number in itertools.count(2 if wanted else 1))
        names = itertools.chain([wanted] if wanted else [], numbered)
        return next(name for name in names if all(name != entry.name for entry in self.entries))

    def rename(self, entry: Entry, name: str) -> None:
        """Rename a scenario. Raises InputError for a name that is empty or taken."""
        name = name.strip()
        if not name or any(name == other.name for other in self.entries if other is not entry):
            raise InputError(tr("Give each scenario a name of its own."))
        entry.name = name

    def remove(self, entry: Entry) -> None:
        """Take a variant off the list. Its result file stays, and those that build on it keep its changes."""
        if entry is self.base:
            raise InputError(tr("The base cannot be removed: the variants are made from it."))
        for child in (other for other in self.entries if other.parent == entry.key):
            child.settings = {**entry.settings, **child.settings}
            child.parent = entry.parent
        self.entries.remove(entry)
        if entry is self.current:
            self.current = self.base

    def forget_layers(self, ids: Collection[str]) -> list[str]:
        """Empty the inputs that were these layers, and return their roles. A variant's do not become the base's."""
        roles = []
        for entry in self.entries:
            for key, value in entry.settings.items():
                if key.startswith("source:") and layer_id(value) in ids:
                    roles.append(key.removeprefix("source:"))
                    entry.settings[key] = None
        self.base.settings = {key: value for key, value in self.base.settings.items() if value is not None}
        return list(dict.fromkeys(roles))

    def unused_zone_id(self) -> int:
        """Return an id for a clicked zone that no scenario has a point or totals for, even of a deleted zone."""
        keys = [key for entry in self.entries for key in entry.settings]
        taken = {key.removeprefix("point:") for key in keys if key.startswith("point:")}
        taken |= {key.split("/")[1] for key in keys if key.startswith("total:points/")}
        return next(number for number in itertools.count(1) if str(number) not in taken)
