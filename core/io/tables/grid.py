"""From rows of cells to a table, so that no cell is lost or moves to another column unnoticed."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import pandas as pd

from ...spec.problems import InputError, listing
from ..source import Source
from .header import find_header
from .margins import count_footnotes


class Row(NamedTuple):
    """A row that is not blank, and its line in the file."""

    line: int
    cells: list[Any]


def table_of(rows: list[Row], name: str, is_matrix: bool) -> Source:
    """Return the table between the header and any footnotes. An empty cell is the empty text."""
    if not rows:
        raise InputError(f"{name} is empty.")
    source = Source(pd.DataFrame(), name)
    header = find_header([row.cells for row in rows], is_matrix)
    labels, body = [unguarded(label) for label in header.labels], rows[header.end :]
    source.has_header = header.is_worded
    if header.remark:
        source.warnings.append(f"{name}: {header.remark}")
    if footnotes := count_footnotes([row.cells for row in body[-200:]]):
        first, body = body[-footnotes], body[:-footnotes]
        text = next(str(cell) for cell in first.cells if cell != "")
        source.warnings.append(
            f"{name}: the text from line {first.line} on ('{text[:60]}') was left out as a footnote."
        )
    _check_widths(source, labels, body, is_matrix)

    width = len(labels)
    even = [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in body]
    cells = pd.DataFrame(even, columns=range(width), dtype=object)
    kept = [index for index, label in enumerate(labels) if label or (cells[index] != "").any()]
    labels = [labels[index] or f"column {index + 1}" for index in kept]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        remedy = "Rename or remove one." if header.is_worded else "Is the header missing?"
        raise InputError(f"{name} has more than one column named {listing(repeated)}. {remedy}")
    source.frame = cells[kept].set_axis(labels, axis=1).set_axis(pd.RangeIndex(1, len(cells) + 1))
    return source


def _check_widths(source: Source, labels: list[str], body: list[Row], is_matrix: bool) -> None:
    widths = Counter(len(row.cells) for row in body)
    if max(widths, default=0) > len(labels):
        for line, cells in body:
            if any(str(cell).strip() for cell in cells[len(labels) :]):
                raise InputError(
                    f"{source.name}, line {line}, has more cells than the header. Quote values that hold the delimiter."
                )
    named = max((index + 1 for index, label in enumerate(labels) if label), default=0)
    usual = max(named, min(max(widths, key=lambda width: (widths[width], width), default=0), len(labels)))
    if min(widths, default=usual) >= usual:
        return
    lines = listing(row.line for row in body if len(row.cells) < usual)
    problem = f"{source.name}: the row on line {lines} has fewer cells than the header"
    if is_matrix:
        raise InputError(f"{problem}, so its values cannot be placed. Complete it, or is the file cut short?")
    source.warnings.append(f"{problem}. The last were taken as empty: check that none is missing in the middle.")


def unguarded(text: str) -> str:
    """Trim a cell, and undo the apostrophe or ="…" that keeps it text in a spreadsheet."""
    text = text.strip()
    if text[:1] == "'" and text[1:2] in tuple("=+-@"):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
