"""How a road layer was read, in a form that shows a misreading at a glance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .words import tr

_MOST_CLASSES = 40


@dataclass
class Reading:
    """A result's summary holds this as `reading`.

    Attributes
    ----------
    dialect, title : the value for --dialect, and its name in words
    fields : rows of a role, the fields that have it, and their unit or meaning
    classes : rows of a road class, its edges, and the least, middle and greatest speed and capacity
    class_counts : rows of each class that the layer has, its features, and whether the class table knows it
    is_from_osm : whether a map of the roads owes OpenStreetMap its credit
    """

    dialect: str
    title: str
    speed_unit: str = "km/h"
    fields: list[list[str]] = field(default_factory=list)
    classes: list[list[Any]] = field(default_factory=list)
    class_counts: list[list[Any]] = field(default_factory=list)
    is_from_osm: bool = False

    @property
    def headline(self) -> str:
        """The note that names the dialect."""
        return f"Network format: {self.title} (--dialect {self.dialect})."


def sentence(row: Sequence[str]) -> str:
    """Return a row of the table of fields as a note."""
    role, fields, meaning = row
    named = "field '" + fields.replace(" / ", "' / '") + "'" if fields else ""
    return f"{role}: {', '.join(filter(None, [named, meaning]))}."


def told_by_tables(reading: Mapping[str, Any] | None) -> set[str]:
    """Return the notes that the headline and the tables make needless."""
    return {Reading(**reading).headline, *map(sentence, reading["fields"])} if reading else set()


def reading_tables(reading: Mapping[str, Any]) -> list[list[list[str]]]:
    """Return the table of fields and that of road classes as text, each with its header."""
    speed = tr("Speed ({0})").format(reading["speed_unit"]) if reading["speed_unit"] else tr("Length / time × 60")
    classes = [
        [name or tr("(none)"), f"{edges:,}", _range(*values[:3]), _range(*values[3:])]
        for name, edges, *values in reading["classes"][:_MOST_CLASSES]
    ]
    if (rest := len(reading["classes"]) - _MOST_CLASSES) > 0:
        classes.append([tr("and {0:,} more").format(rest), "", "", ""])
    tables = [
        [[tr("Role"), tr("Field"), tr("Read as")], *reading["fields"]],
        [[tr("Road class"), tr("Edges"), speed, tr("Capacity (veh/h)")], *classes],
    ]
    return [table for table in tables if len(table) > 1]


def _range(least: float | None, middle: float | None, most: float | None) -> str:
    if least is None or middle is None or most is None:
        return ""
    low, typical, high = (f"{value:,.0f}" if value >= 9.5 else f"{value:.2g}" for value in (least, middle, most))
    return low if low == high else tr("{0} to {1}, typically {2}").format(low, high, typical)
