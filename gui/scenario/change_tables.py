"""A scenario's changes as the tables that the engine takes, and back."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from ...core.spec.messages.problems import InputError
from ..common import tr
from .drawn import AREA, CORDON, DEVELOPMENT, NEW_ROAD, DrawnChange
from .road_changes import TABLE_KINDS, RoadChange
from .road_finder import from_options, ids_of

Table = dict[str, Any]
Row = dict[str, Any]

ROLES = {NEW_ROAD: "new_roads", AREA: "road_changes", DEVELOPMENT: "zone_changes", CORDON: "cordon"}
# The name says the unit, so that the engine need not doubt it beside roads in mph.
_SPEED = "speed_kmh"
# Each table's own columns. A development's also has one for each of its amounts.
_COLUMNS = {
    NEW_ROAD: ["name", _SPEED, "capacity", "oneway", "toll", "like", "wkt"],
    AREA: ["road", "name", "closed", _SPEED, "capacity", "lanes", "toll", "wkt"],
    DEVELOPMENT: ["zone", "name", "wkt"],
    CORDON: ["name", "wkt"],
}


def as_tables(
    drawn: Sequence[DrawnChange],
    roads: Sequence[RoadChange],
    network: Any,
    id_field: str | None,
    zone_ids: Mapping[str, str],
) -> dict[str, Table]:
    """Return the tables by the engine's roles, naming roads and zones as they are now. Raises InputError.

    `roads` may be of any kind, and those that no option takes are put in. `zone_ids` are by each zone's key.
    """
    crs = next((change.crs for change in drawn if change.shape), "")
    rows: dict[str, list[Row]] = {kind: [] for kind in ROLES}
    in_table = [change for change in roads if change.kind in TABLE_KINDS]
    for road_change, road in zip(in_table, ids_of(in_table, network, id_field)):
        name = f"{road}:{road_change.side}" if road_change.side else road
        rows[AREA].append({"road": name, _column(road_change.kind): road_change.value})
    for change in drawn:
        row = {"name": change.name, **change.values}
        if change.kind != DEVELOPMENT:
            row = {_column(name): value for name, value in row.items()}
        if change.like:
            (row["like"],) = ids_of([change.like], network, id_field)
        if change.zone:
            row["zone"] = _zone_id(change, zone_ids)
        elif change.crs == crs:
            row["wkt"] = change.shape
        else:
            row["wkt"] = change.geometry(QgsCoordinateReferenceSystem(crs)).asWkt()
        rows[change.kind].append(row)
    return {ROLES[kind]: _table(kind, own_rows, crs) for kind, own_rows in rows.items() if own_rows}


def _column(name: str) -> str:
    return _SPEED if name == "speed" else name


def _table(kind: str, rows: Sequence[Row], crs: str) -> Table:
    columns = list(dict.fromkeys([*_COLUMNS[kind], *(name for row in rows for name in row)]))
    table = {"columns": columns, "rows": [[row.get(name) for name in columns] for row in rows]}
    return {**table, "crs": crs.removeprefix("WKT:")} if crs else table


def _zone_id(change: DrawnChange, zone_ids: Mapping[str, str]) -> str:
    """Return the present id of a change's zone. Raises InputError if the zone is gone.

    A zone without an id field is known by its shape, as its feature id can move.
    """
    if change.zone.startswith("@") and change.zone not in zone_ids:
        reason = tr("The zone of “{0}” has been removed or redrawn. Remove that change, and click its zone again.")
        raise InputError(reason.format(change.in_words(True)))
    return zone_ids.get(change.zone, change.zone)


def is_own_table(role: str, table: Any) -> bool:
    """Return whether a job's input is a table such as `as_tables` makes, so that the panel can edit its rows."""
    kind = next((kind for kind, own_role in ROLES.items() if own_role == role), None)
    if kind is None or not isinstance(table, dict):
        return False
    columns = table.get("columns", [])
    expected = _COLUMNS[kind]
    if columns[: len(expected)] != expected or (len(columns) > len(expected) and kind != DEVELOPMENT):
        return False
    return all(map(_is_own_row, _rows(table)))


def _is_own_row(row: Row) -> bool:
    # The panel's other changes to a single road are options, and not rows.
    if "road" in row and not row.keys() <= {"road", _SPEED, "lanes"}:
        return False
    return all(_is_own_cell(column, cell) for column, cell in row.items())


def _is_own_cell(column: str, cell: Any) -> bool:
    if column in ("road", "name", "like", "zone", "wkt"):
        return isinstance(cell, str)
    is_speed_with_unit = column == _SPEED and bool(re.fullmatch(r"[\d.]+ \S+", str(cell)))
    return isinstance(cell, (int, float)) or is_speed_with_unit


def from_table(
    role: str, table: Table, network: Any, id_field: str | None
) -> tuple[list[DrawnChange], list[RoadChange]]:
    """Return the changes in such a table. Those to single roads are tied to their lines where that can be done."""

    def tied(road: str, kind: str, value: float | None = None) -> list[RoadChange]:
        changes = from_options({"close_links": [road], "id_field": id_field}, network)
        return [replace(change, kind=kind, value=value) for change in changes]

    kind = next(kind for kind, own_role in ROLES.items() if own_role == role)
    crs = str(table.get("crs", ""))
    drawn = []
    roads = []
    for row in _rows(table):
        if road := row.pop("road", None):
            for column, value in row.items():
                roads += tied(road, "speed" if column == _SPEED else column, value)
            continue
        like = row.pop("like", None)
        zone = row.pop("zone", "")
        change = DrawnChange(
            kind,
            name=row.pop("name", ""),
            shape=row.pop("wkt", ""),
            crs=f"WKT:{crs}" if "[" in crs else crs,
            zone=zone,
            zone_name=zone,
            like=tied(like, "like")[0] if like else None,
            values={"speed" if name == _SPEED and kind != DEVELOPMENT else name: cell for name, cell in row.items()},
        )
        drawn.append(change)
    return drawn, roads


def _rows(table: Table) -> list[Row]:
    return [{name: cell for name, cell in zip(table["columns"], row) if cell is not None} for row in table["rows"]]
