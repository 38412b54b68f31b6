"""Defaults by road class. The built-in classes are OpenStreetMap's, and the values are round planning figures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..messages.problems import InputError


class RoadClass(NamedTuple):
    """Speed in km/h, lanes each way, vehicles per hour and lane, and whether cars and connectors may use it."""

    speed: float | None = None
    lanes: float | None = None
    lane_capacity: float | None = None
    use: bool = True
    connect: bool = True


CONNECTOR_CLASSES = ("centroid_connector", "connector", "centroid")

_NOT_FOR_CARS = (
    "footway path pedestrian steps cycleway bridleway corridor track track_grade1 track_grade2 track_grade3 "
    "track_grade4 track_grade5 busway bus_guideway platform elevator construction proposed abandoned raceway escape "
    "via_ferrata sidewalk crosswalk rail railway light_rail tram subway monorail narrow_gauge funicular aeroway"
)

BUILT_IN = {
    "motorway": RoadClass(100, 2, 2000, connect=False),
    "motorway_link": RoadClass(60, 1, 1500, connect=False),
    "trunk": RoadClass(80, 2, 1600, connect=False),
    "trunk_link": RoadClass(50, 1, 1300, connect=False),
    "primary": RoadClass(60, 2, 1000),
    "primary_link": RoadClass(40, 1, 1000),
    "secondary": RoadClass(50, 1, 900),
    "secondary_link": RoadClass(40, 1, 900),
    "tertiary": RoadClass(40, 1, 800),
    "tertiary_link": RoadClass(30, 1, 800),
    "unclassified": RoadClass(30, 1, 600),
    "residential": RoadClass(25, 1, 600),
    "road": RoadClass(30, 1, 600),
    "living_street": RoadClass(10, 1, 300),
    "service": RoadClass(15, 1, 300),
    **{name: RoadClass(use=False) for name in _NOT_FOR_CARS.split()},
}


def class_key(value: object) -> str:
    """Return a class as the table spells it. A whole number reads the same as an integer or a real."""
    text = "_".join(str(value).casefold().split())
    return text[:-2] if text.endswith(".0") else text


def class_table(changes: Mapping[str, Mapping[str, Any]] | None) -> dict[str, RoadClass]:
    """Return the built-in table with the user's changes. An empty cell keeps the built-in value."""
    table = dict(BUILT_IN)
    for name, row in (changes or {}).items():
        values = {column: _cell(name, column, value) for column, value in row.items() if value not in (None, "")}
        table[class_key(name)] = table.get(class_key(name), RoadClass())._replace(**values)
    return table


def _cell(name: str, column: str, value: Any) -> Any:
    text = str(value).strip().casefold()
    where = f"Road class '{name}'"
    if column not in RoadClass._fields:
        raise InputError(f"{where} has the column '{column}'. The columns are {', '.join(RoadClass._fields)}.")
    if column in ("use", "connect"):
        if text not in ("1", "true", "yes", "0", "false", "no"):
            raise InputError(f"{where}: {column} must be yes or no, not '{value}'.")
        return text in ("1", "true", "yes")
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"{where}: {column} must be a number above 0, not '{value}'.")
    return number
