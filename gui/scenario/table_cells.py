"""The tables of gateways and of user classes as single settings, so that a variant can differ in one cell.

A row is the setting `row:ROLE/KEY`, and each of its filled cells the setting `cell:ROLE/KEY/COLUMN`. The key stays with
the row when it is renamed or moved.
"""

from __future__ import annotations

import uuid
from collections.abc import Mapping
from typing import Any

from . import gateways, user_classes

Row = dict[str, Any]
# By role: the column that a row is known by.
_IDENTITY = {"gateways": "wkt", "user_classes": "name"}


def editable_rows(role: str, source: Any) -> list[Row]:
    """Return the filled cells of each row, if the source is a table that the panel edits, and else no rows."""
    if role == "gateways" and gateways.clicked_gateways(source):
        rows = [dict(zip(source["columns"], row)) for row in source["rows"]]
        return [{name: cell for name, cell in row.items() if cell is not None} for row in rows]
    return user_classes.rows_of(source) if role == "user_classes" else []


def as_settings(role: str, rows: list[Row], earlier: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of these rows. Each keeps the key that it has among the `earlier` settings."""
    settings: dict[str, Any] = {}
    for key, row in zip(_keys(rows, rows_in(role, earlier), _IDENTITY[role]), rows):
        settings[f"row:{role}/{key}"] = True
        settings.update({f"cell:{role}/{key}/{column}": cell for column, cell in row.items()})
    return settings


def _keys(rows: list[Row], earlier: dict[str, Row], identity: str) -> list[str]:
    """Return a lasting key for each row of an edited table.

    A row is the earlier one of its name or place. If there are as many as before, the others were edited.
    """
    free = dict(earlier)
    keys = []
    for row in rows:
        key = next((key for key, old in free.items() if old.get(identity) == row.get(identity)), "")
        free.pop(key, None)
        keys.append(key)
    edited = iter(free if len(rows) == len(earlier) else ())
    return [key or next(edited, uuid.uuid4().hex[:8]) for key in keys]


def rows_in(role: str, settings: Mapping[str, Any]) -> dict[str, Row]:
    """Return the rows that some settings hold, by their keys. The cells of a row that has gone are passed over."""
    rows: dict[str, Row] = {name.partition("/")[2]: {} for name in settings if name.startswith(f"row:{role}/")}
    for name, cell in settings.items():
        if name.startswith(f"cell:{role}/"):
            _, key, column = name.split("/", 2)
            rows.get(key, {})[column] = cell
    return rows


def tables_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the tables that some settings hold, by role."""
    places = [row for row in rows_in("gateways", settings).values() if "wkt" in row]
    tables = {
        "gateways": gateways.table_of([gateways.Gateway.from_cells(row) for row in places]),
        "user_classes": user_classes.table_of(list(rows_in("user_classes", settings).values())),
    }
    return {role: table for role, table in tables.items() if table}
