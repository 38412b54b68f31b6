"""A text file or a spreadsheet that QGIS has opened as a layer, and so with all that stands around its data."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from ..source import Source
from .grid import MOST_FOOTNOTES, table_of
from .margins import count_footnotes

# Old DOS programs end a file with this character.
_END_OF_FILE = "\x1a"
# What GDAL and QGIS call a column whose header cell is empty, as it is beside a title.
_MADE_UP_NAME = re.compile(r"field_?\d+", re.IGNORECASE)


def as_its_file(source: Source, is_matrix: bool) -> Source:
    """Return a layer without geometry as its file would be read: without blank rows, footnotes or a title."""
    frame = source.frame
    is_blank = frame.isna()
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        is_blank[name] |= frame[name].astype(str).str.strip(f" \t{_END_OF_FILE}") == ""
    frame = frame[~is_blank.all(axis=1)]

    is_made_up = [bool(_MADE_UP_NAME.fullmatch(name)) for name in frame.columns]
    if len(frame) and 2 * sum(is_made_up) >= len(is_made_up):
        header = ["" if made_up else name for name, made_up in zip(frame.columns, is_made_up)]
        rows = [row for row in (header, *_cells(frame)) if any(cell != "" for cell in row)]
        return table_of(enumerate(rows, 1), source.name, is_matrix)

    last_rows = _cells(frame.tail(MOST_FOOTNOTES))
    if footnotes := count_footnotes(last_rows):
        text = next(str(cell) for cell in last_rows[-footnotes] if cell != "")
        source.warnings.append(f"{source.name}: the text from '{text[:60]}' on was left out as a footnote.")
        frame = frame.iloc[:-footnotes]
    return replace(source, frame=frame)


def _cells(frame: pd.DataFrame) -> list[list[Any]]:
    """Return the rows, with the empty text for an empty cell."""
    return list(frame.astype(object).where(frame.notna(), "").to_numpy().tolist())
