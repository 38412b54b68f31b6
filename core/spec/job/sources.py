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


def with_matrix_files(table: Any, convert: Callable[[str], str]) -> Any:
    """Return a job file's table of classes with the paths in its `trips` column converted."""
    try:
        column = table["columns"].index("trips")
        rows = [
            [convert(cell) if position == column and names_file(cell) else cell for position, cell in enumerate(row)]
            for row in table["rows"]
        ]
    except (TypeError, KeyError, ValueError, AttributeError):
        return table
    return {**table, "rows": rows}
