"""Reading CSV files. Their cells stay text, so that ids keep their spelling."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from pathlib import Path

import pandas as pd

from ...spec.problems import InputError
from ..source import Source
from ..text import read_text
from .grid import Row, table_of, unguarded
from .numbers import DecimalMark, marks_shown

_SAMPLE = 200


def read_csv(path: Path, encoding: str | None, is_matrix: bool = False) -> Source:
    """Read a delimited text file, whatever its delimiter."""
    text, warnings = read_text(path, encoding)
    declared = re.match(r'"?sep=(.)"?[^\n]*\n', text, re.IGNORECASE)
    lines = [line for line in text[declared.end() if declared else 0 :].split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]
    delimiter = declared.group(1) if declared else _delimiter([line for line in lines if not line.startswith("#")])
    rows = _rows(text, delimiter, path.name)[bool(declared) :]
    source = table_of([row for row in rows if not _is_comment(row.cells)], path.name, is_matrix)
    source.frame = source.frame.apply(_clean) if len(source.frame) else source.frame
    source.decimal = _decimal_mark(source.frame, delimiter)
    source.warnings += warnings
    return source


def _rows(text: str, delimiter: str, name: str) -> list[Row]:
    csv.field_size_limit(2**31 - 1)
    # The csv module would let a quote that is never closed swallow the rest of the file. This line then goes too.
    reader = csv.reader(io.StringIO(text + "\nend"), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}.") from None
    last = rows.pop()
    if last.cells != ["end"]:
        line = last.line - sum(cell.count("\n") for cell in last.cells)
        raise InputError(f"{name}, line {line}: a quote is never closed. Is the file cut short?")
    return rows


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter that cuts the most lines into equally many cells.

    A comma may be a decimal mark, so it loses ties.
    """

    def evenness(delimiter: str) -> int:
        widths = Counter(
            len(next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))) for line in lines
        )
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max("\t;|,", key=evenness)
    return best if evenness(best) or evenness(" ") < len(lines) else " "


def _clean(column: pd.Series) -> pd.Series:
    codes, values = pd.factorize(column)
    cleaned = pd.Series([unguarded(value) or None for value in values], dtype=object)
    return pd.Series(cleaned.to_numpy()[codes], column.index, dtype=object)


def _decimal_mark(frame: pd.DataFrame, delimiter: str) -> DecimalMark:
    """Return the decimal mark that some number in the file shows, or else the one that goes with its delimiter."""
    cells = frame.head(2000).to_numpy().ravel()[:50_000]
    numbers = [cell for cell in cells if isinstance(cell, str) and re.fullmatch(r"-?\d[\d.,]*( ?[a-z/]+)?", cell)]
    shown = marks_shown(numbers)
    if len(shown) == 1:
        return DecimalMark(shown[0], "shown")
    likely = {";": ",", ",": "."}.get(delimiter)
    return DecimalMark(likely, "likely") if likely else DecimalMark()
