"""Which fields of a road layer have which role."""

from __future__ import annotations

from dataclasses import dataclass, field

from ....spec.fields.names import Sided


@dataclass
class Fields:
    """The fields of each role.

    Attributes
    ----------
    chosen : the roles whose option the user has set
    blank : by role, fields that were passed over because they hold nothing
    periods : by role, its fields for each period; `period` has the one that was taken
    """

    found: dict[str, Sided] = field(default_factory=dict)
    chosen: set[str] = field(default_factory=set)
    blank: dict[str, Sided] = field(default_factory=dict)
    periods: dict[str, dict[str, Sided]] = field(default_factory=dict)
    period: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, role: str) -> Sided:
        return self.found.get(role, Sided())

    def one(self, role: str) -> str | None:
        """Return a role's first field."""
        return next(iter(self[role].fields), None)

    @property
    def taken(self) -> set[str]:
        """The fields that have a role."""
        return {name for sided in self.found.values() for name in sided.fields}
