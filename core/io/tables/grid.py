"""From rows of cells to a table, so that no cell is lost or moves to another column unnoticed."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Callable

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import InputError, listing
from ..source import Source
from .columns import Column, unguarded
from .header import find_header, rows_to_find_header
from .margins import count_footnotes

# A row that is not blank: its line in the file, and its cells.
Row = tuple[int, list[Any]]
# Rows that were held for longer would make Python's garbage collector scan all its objects, again and again.
_ROWS_AT_ONCE = 100
MOST_FOOTNOTES = 200


def table_of(rows: Iterable[Row], name: str, is_matrix: bool, new_column: Callable[[], Column] = Column) -> Source:
    """Return the table between the header and any footnotes. Only a few of the rows are held at a time."""
    rows = iter(rows)
    source = Source(pd.DataFrame(), name)
    first_rows = _first_rows(rows, is_matrix)
    if not first_rows:
        raise InputError(f"{name} is empty.")
    header = find_header([cells for _, cells in first_rows], is_matrix)
    labels = [unguarded(label) for label in header.labels]
    source.has_header = header.is_worded
    if header.remark:
        source.warnings.append(f"{name}: {header.remark}")
    del first_rows[: header.end]

    width = len(labels)
    columns = [new_column() for _ in labels]
    # Each row's line and width, in eight bytes.
    shapes = array("i")
    for piece in _pieces(first_rows, rows, source):
        shapes.extend([number for line, cells in piece for number in (line, len(cells))])
        even_rows = [cells if len(cells) == width else _evened(line, cells, width, name) for line, cells in piece]
        for column, cells in zip(columns, zip(*even_rows)):
            column.add(cells)
    count = _check_short_rows(source, labels, np.asarray(shapes).reshape(-1, 2), is_matrix)
    del shapes

    source.frame = _frame_of(labels, columns, count, source)
    return source


def _first_rows(rows: Iterator[Row], is_matrix: bool) -> list[Row]:
    """Take as many rows as are needed to find the header. For a matrix, that depends on its width."""
    first_rows = list(islice(rows, rows_to_find_header([], is_matrix)))
    needed = rows_to_find_header([cells for _, cells in first_rows], is_matrix)
    return first_rows + list(islice(rows, needed - len(first_rows)))


def _frame_of(labels: list[str], columns: list[Column], count: int, source: Source) -> pd.DataFrame:
    """Return the columns as a frame with rows numbered from 1. A column with no label and no cells is left out."""
    kept = [index for index, label in enumerate(labels) if label or not columns[index].is_blank]
    names = [labels[index] or f"column {index + 1}" for index in kept]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        remedy = "Rename or remove one." if source.has_header else "Is the header missing?"
        raise InputError(f"{source.name} has more than one column named {listing(repeated)}. {remedy}")
    row_numbers = pd.RangeIndex(1, count + 1)
    series = {}
    for name, index in zip(names, kept):
        cells = columns[index].finish()
        series[name] = pd.Series(cells, row_numbers, cells.dtype, copy=False)
    return pd.DataFrame(series, row_numbers, copy=False)


def _pieces(waiting: list[Row], rows: Iterator[Row], source: Source) -> Iterator[list[Row]]:
    """Yield the rows that are waiting and then the others, but for any footnotes."""
    while more := list(islice(rows, _ROWS_AT_ONCE)):
        waiting += more
        if len(waiting) > MOST_FOOTNOTES:
            yield waiting[:-MOST_FOOTNOTES]
            del waiting[:-MOST_FOOTNOTES]
    if footnotes := count_footnotes([cells for _, cells in waiting[-MOST_FOOTNOTES:]]):
        line, cells = waiting[-footnotes]
        text = next(str(cell) for cell in cells if cell != "")
        source.warnings.append(
            f"{source.name}: the text from line {line} on ('{text[:60]}') was left out as a footnote."
        )
        del waiting[-footnotes:]
    if waiting:
        yield waiting


def _evened(line: int, cells: list[Any], width: int, name: str) -> list[Any]:
    if any(str(cell).strip() for cell in cells[width:]):
        raise InputError(f"{name}, line {line}, has more cells than the header. Quote values that hold the delimiter.")
    return (cells + [""] * width)[:width]


def _check_short_rows(source: Source, labels: list[str], shapes: Array, is_matrix: bool) -> int:
    """Report rows with fewer cells than is usual, and return the number of all rows.

    `shapes` is (rows, 2), with each row's line in the file and its width.
    """
    lines, widths = shapes.T
    named = max((index + 1 for index, label in enumerate(labels) if label), default=0)
    rows_by_width = np.bincount(widths, minlength=1)
    commonest = int(np.flatnonzero(rows_by_width == rows_by_width.max())[-1])
    usual = max(named, min(commonest, len(labels)))
    if (short := widths < usual).any():
        problem = f"{source.name}: the row on line {listing(lines[short].tolist())} has fewer cells than the header"
        if is_matrix:
            raise InputError(f"{problem}, so its values cannot be placed. Complete it, or is the file cut short?")
        source.warnings.append(f"{problem}. The last were taken as empty: check that none is missing in the middle.")
    return len(shapes)
