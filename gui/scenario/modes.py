"""A scenario's modes, and its changes to them. They are tables of its own, so that a constant can be written in."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ...core.spec.fields.names import plain
from ...core.spec.fields.units import names_percent
from ...core.spec.job import with_table_files
from ...core.spec.job.sources import feeds_in
from ...core.spec.messages.problems import InputError
from ...core.spec.options.modes import CAR
from ..common import tr
from .user_classes import Row, read_cells


def rows_of(table: Any) -> list[Row]:
    """Return each row's filled cells, by their columns."""
    if not isinstance(table, dict):
        return []
    columns = table.get("columns", ())
    return [{name: cell for name, cell in zip(columns, row) if cell not in (None, "")} for row in table.get("rows", ())]


def table_of(rows: Sequence[Row]) -> dict[str, Any] | None:
    """Return the rows as a job's table, or None if there are none."""
    columns = list(dict.fromkeys(name for row in rows for name in row)) or ["name"]
    return {"columns": columns, "rows": [[row.get(name) for name in columns] for row in rows]} if rows else None


def read_table(role: str, source: str | QgsVectorLayer) -> dict[str, Any] | None:
    """Return the modes, or their changes, in a file or a layer. The paths in it start at its folder."""
    name, folder, table = read_cells(source)
    columns = ["_".join(column.casefold().split()) for column in table["columns"]]
    if not {"name", "mode"} & set(columns):
        raise InputError(tr("{0} is no table of modes: it has no column 'name' or 'mode'.").format(name))
    rows = rows_of({"columns": columns, "rows": table["rows"]})
    key, other_key = ("name", "mode") if role == "modes" else ("mode", "name")
    for row in rows:
        row.pop("fid", None)
        if key not in row and other_key in row:
            row[key] = row.pop(other_key)
        for column in [column for column in row if plain(column).startswith("share") and names_percent(column)]:
            row["share"] = f"{row.pop(column)}".removesuffix("%") + "%"
    own_table = table_of([row for row in rows if row])
    return with_table_files(role, own_table, lambda file: str(folder / file.strip()))  # type: ignore[no-any-return]


def mode_files(table: Any) -> list[str]:
    """Return the matrices and the feeds that a table names. A feed that is a folder stands for its files."""
    rows = rows_of(table)
    files = [str(row["costs"]) for row in rows if "costs" in row]
    for feed in (Path(path) for row in rows for path in feeds_in(str(row.get("gtfs", "")))):
        files += map(str, sorted(feed.glob("*.txt")) if feed.is_dir() else [feed])
    return files


def has_shares(table: Any) -> bool:
    """Return whether a run would look for the constant of some mode."""
    return any("share" in row for row in rows_of(table))


def with_constants(table: Any, modes: Sequence[Mapping[str, Any]]) -> dict[str, Any] | None:
    """Return the table with the constant that each mode has found in place of its share."""
    constants = {mode["name"]: mode["constant"] for mode in modes}
    rows = []
    for row in rows_of(table):
        name = unicodedata.normalize("NFC", str(row.get("name", CAR)).strip())
        # A row for the car has only its share.
        if name in constants:
            has_share = row.pop("share", None) is not None
            rows.append({**row, "constant": constants[name]} if has_share else row)
    return table_of(rows)
