"""How a job names its input files, and the layers and matrices within them."""

from __future__ import annotations

import os
import re
from typing import Any, Callable

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".vrt")


def split_source(source: str | os.PathLike[str]) -> tuple[str, dict[str, str]]:
    """Split 'city.gpkg|layername=roads' into the path and its settings."""
    path, *settings = os.fspath(source).split("|")
    return os.path.expanduser(path), {
        key.strip().lower(): value for key, _, value in (part.partition("=") for part in settings)
    }


def names_file(cell: Any) -> bool:
    """Return whether a class's `trips` cell is a file's path, and not the name of one of the run's matrices."""
    return isinstance(cell, str) and bool(re.search(r"\.[A-Za-z]\w{1,7}$", cell.partition("|")[0].strip()))


def feeds_in(cell: str) -> list[str]:
    """Return the paths in a mode's `gtfs` cell."""
    return [path.strip() for path in cell.split(";") if path.strip()]


def with_table_files(role: str, table: Any, convert: Callable[[str], str]) -> Any:
    """Return an input with the paths in its cells converted, if it is a job file's table that names files."""

    def converted(column: str, cell: Any) -> Any:
        if not isinstance(cell, str) or not cell.strip():
            return cell
        if role == "user_classes":
            return convert(cell) if column == "trips" and names_file(cell) else cell
        if column == "gtfs":
            return ";".join(map(convert, feeds_in(cell)))
        return convert(cell) if column == "costs" else cell

    if role not in ("user_classes", "modes", "mode_changes"):
        return table
    try:
        columns = table["columns"]
        rows = [[*map(converted, columns, row), *row[len(columns) :]] for row in table["rows"]]
    except (TypeError, KeyError, ValueError, AttributeError):
        return table
    return {**table, "rows": rows}
