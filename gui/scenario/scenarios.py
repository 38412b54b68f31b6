"""A project's named scenarios: a base, and variants that hold only what differs from it."""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Collection
from dataclasses import dataclass, field

from qgis.core import QgsProject

from ...core.spec.problems import InputError
from ..common import tr
from .scenario import Scenario
from .settings import Settings, flatten, layer_id, unflatten
from .sources import checksum


@dataclass
class Run:
    """A scenario's last result, with checksums of the settings and of each input that it was made from."""

    path: str
    settings: str
    inputs: dict[str, str]
    converged: bool

    @property
    def checksum(self) -> str:
        """What is the same for any run of the same scenario."""
        return checksum([self.settings, self.inputs])


@dataclass(eq=False)
class Entry:
    """The base holds all its settings. A variant holds those that differ, with None for one that it lacks."""

    name: str
    settings: Settings = field(default_factory=dict)
    run: Run | None = None
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


class Scenarios:
    """The list, with the base first. A change to the base reaches every variant that has not set that itself."""

    def __init__(self, project: QgsProject, entries: list[Entry] | None = None, current: int = 0) -> None:
        self.project, self.entries = project, entries or [Entry(tr("Base"))]
        self.base, self.current = self.entries[0], self.entries[current]

    def scenario(self, entry: Entry) -> Scenario:
        """Return an entry's whole scenario."""
        settings = {**self.base.settings, **entry.settings}
        return unflatten({key: value for key, value in settings.items() if value is not None}, self.project)

    def update(self, entry: Entry, scenario: Scenario) -> None:
        """Make this an entry's scenario."""
        new, base = flatten(scenario), {} if entry is self.base else self.base.settings
        # A variant keeps a setting of its own even while the base happens to agree.
        own = {key for key, value in entry.settings.items() if value == new.get(key)} if base else set()
        entry.settings = {key: new.get(key) for key in {**base, **new} if new.get(key) != base.get(key) or key in own}

    def differences(self, entry: Entry) -> Settings:
        """Return the settings in which a variant differs from the base."""
        return {key: value for key, value in entry.settings.items() if value != self.base.settings.get(key)}

    def duplicate(self, entry: Entry, name: str = "") -> Entry:
        """Add a variant that is the same as this entry, and make it the current one."""
        self.current = Entry(self._unused_name(name), {} if entry is self.base else dict(entry.settings))
        self.entries.append(self.current)
        return self.current

    def _unused_name(self, wanted: str) -> str:
        numbered = (f"{wanted or tr('Variant')} {number}" for number in itertools.count(2 if wanted else 1))
        names = itertools.chain([wanted] if wanted else [], numbered)
        return next(name for name in names if all(name != entry.name for entry in self.entries))

    def rename(self, entry: Entry, name: str) -> None:
        """Raises InputError for a name that is empty or taken."""
        name = name.strip()
        if not name or any(name == other.name for other in self.entries if other is not entry):
            raise InputError(tr("Give each scenario a name of its own."))
        entry.name = name

    def remove(self, entry: Entry) -> None:
        """Take a variant off the list. Its result file stays."""
        if entry is self.base:
            raise InputError(tr("The base cannot be removed: the variants are made from it."))
        self.entries.remove(entry)
        if entry is self.current:
            self.current = self.base

    def forget_layers(self, ids: Collection[str]) -> list[str]:
        """Empty the inputs that were these layers, and return their roles. A variant's do not become the base's."""
        roles = []
        for entry in self.entries:
            for key in [
                key for key, value in entry.settings.items() if key.startswith("source:") and layer_id(value) in ids
            ]:
                roles.append(key.partition(":")[2])
                entry.settings[key] = None
        self.base.settings = {key: value for key, value in self.base.settings.items() if value is not None}
        return list(dict.fromkeys(roles))

    def unused_zone_id(self) -> int:
        """Return an id for a clicked zone that no scenario has a point or totals for, even of a deleted zone."""
        keys = [key for entry in self.entries for key in entry.settings]
        taken = {key[6:] for key in keys if key.startswith("point:")}
        taken |= {key.split("/")[1] for key in keys if key.startswith("total:points/")}
        return next(number for number in itertools.count(1) if str(number) not in taken)
