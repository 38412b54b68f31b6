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
_MOST_FOOTNOTES = 200


def table_of(rows: Iterable[Row], name: str, is_matrix: bool, new_column: Callable[[], Column] = Column) -> Source:
    """Return the table between the header and any footnotes. Only a few of the rows are held at a time."""
    rows = iter(rows)
    source = Source(pd.DataFrame(), name)
    if not (first := list(islice(rows, rows_to_find_header([], is_matrix)))):
        raise InputError(f"{name} is empty.")
    first += islice(rows, rows_to_find_header([cells for _, cells in first], is_matrix) - len(first))
    header = find_header([cells for _, cells in first], is_matrix)
    labels = [unguarded(label) for label in header.labels]
    source.has_header = header.is_worded
    if header.remark:
        source.warnings.append(f"{name}: {header.remark}")

    del first[: header.end]
    width = len(labels)
    columns = [new_column() for _ in labels]
    shapes = array("i")
    for body in _pieces(first, rows, source):
        shapes.extend([number for line, cells in body for number in (line, len(cells))])
        even = [cells if len(cells) == width else _evened(line, cells, width, name) for line, cells in body]
        for column, cells in zip(columns, zip(*even)):
            column.add(cells)
    count = _check_short_rows(source, labels, np.asarray(shapes).reshape(-1, 2), is_matrix)
    del shapes

    kept = [index for index, label in enumerate(labels) if label or not columns[index].is_blank]
    labels = [labels[index] or f"column {index + 1}" for index in kept]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        remedy = "Rename or remove one." if header.is_worded else "Is the header missing?"
        raise InputError(f"{name} has more than one column named {listing(repeated)}. {remedy}")
    ids = pd.RangeIndex(1, count + 1)
    finished = (columns[index].finish() for index in kept)
    series = {label: pd.Series(cells, ids, cells.dtype, copy=False) for label, cells in zip(labels, finished)}
    source.frame = pd.DataFrame(series, ids, copy=False)
    return source


def _pieces(waiting: list[Row], rows: Iterator[Row], source: Source) -> Iterator[list[Row]]:
    """Yield the rows that are waiting and then the others, but for any footnotes."""
    while more := list(islice(rows, _ROWS_AT_ONCE)):
        waiting += more
        if len(waiting) > _MOST_FOOTNOTES:
            yield waiting[:-_MOST_FOOTNOTES]
            del waiting[:-_MOST_FOOTNOTES]
    if footnotes := count_footnotes([cells for _, cells in waiting[-_MOST_FOOTNOTES:]]):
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
    """Return the number of rows. `shapes` has each one's line and width."""
    lines, widths = shapes.T
    named = max((index + 1 for index, label in enumerate(labels) if label), default=0)
    counts = np.bincount(widths, minlength=1)
    usual = max(named, min(len(counts) - 1 - int(counts[::-1].argmax()), len(labels)))
    if (short := widths < usual).any():
        problem = f"{source.name}: the row on line {listing(lines[short].tolist())} has fewer cells than the header"
        if is_matrix:
            raise InputError(f"{problem}, so its values cannot be placed. Complete it, or is the file cut short?")
        source.warnings.append(f"{problem}. The last were taken as empty: check that none is missing in the middle.")
    return len(shapes)
