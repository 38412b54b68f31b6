"""The matrices and the feeds that a table of modes, or of changes to modes, names."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..spec.fields.names import lookup
from ..spec.job import split_source
from ..spec.job.sources import feeds_in
from ..spec.messages.problems import InputError
from ..spec.options import Options
from .gtfs import feed_files, read_feed
from .read import read_input
from .source import Source


def read_mode_table(value: Any, role: str, options: Options) -> Source:
    """Return the table with its files as companions. A matrix is under ROW, and a feed's table under ROW/FEED/TABLE."""
    table = read_input(value, role, options)
    for row, matrix in _matrices(table, value).items():
        name = split_source(matrix)[1].get("layername") if isinstance(matrix, str) else None
        source = read_input(matrix, "costs", replace(options, matrix_name=name))
        table.companions[str(row)] = replace(source, header={**source.header, "matrix_name": name or ""})
    for row, feeds in _feeds(table, value).items():
        for number, feed in enumerate(feeds):
            table.companions.update({f"{row}/{number}/{name}": part for name, part in read_feed(feed).items()})
    return table


def mode_files(value: Any, role: str, options: Options) -> list[str]:
    """Return the files that the table names, if it can be read."""
    if value is None or isinstance(value, Source):
        return []
    try:
        table = read_input(value, role, options)
    except InputError:
        return []
    matrices = [matrix for matrix in _matrices(table, value).values() if isinstance(matrix, str)]
    feeds = [feed for feeds in _feeds(table, value).values() for feed in feeds]
    return [*matrices, *(str(file) for feed in feeds for file in feed_files(feed))]


def _matrices(table: Source, value: Any) -> dict[int, Any]:
    """Return, by row, the path of a matrix of costs, or the matrix itself."""
    cells = _cells(table, "costs")
    return {row: _located(cell, value) if isinstance(cell, str) else cell for row, cell in cells.items()}


def _feeds(table: Source, value: Any) -> dict[int, list[Path]]:
    cells = _cells(table, "gtfs")
    return {row: [Path(_located(feed, value)) for feed in feeds_in(str(cell))] for row, cell in cells.items()}


def _cells(table: Source, name: str) -> dict[int, Any]:
    """Return the cells of a column that are not empty, by their rows. All but a DataFrame are text."""
    column = lookup(table.frame.columns, name)
    cells: dict[int, Any] = {}
    for row, cell in enumerate(table.frame[column] if column else ()):
        if isinstance(cell, pd.DataFrame):
            cells[row] = cell
        elif isinstance(cell, (list, tuple)):
            cells[row] = ";".join(map(str, cell))
        elif not pd.isna(cell) and str(cell).strip():
            cells[row] = str(cell).strip()
    return cells


def _located(file: str, table: Any) -> str:
    """Return the path of a file that a table names. It starts at the table's own folder."""
    folder = Path(split_source(table)[0]).parent if isinstance(table, (str, os.PathLike)) else Path()
    path, bar, settings = file.partition("|")
    return str(folder / os.path.expanduser(path)) + bar + settings
