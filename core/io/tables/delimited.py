"""Reading CSV files. Their cells stay text, so that ids keep their spelling."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from ...spec.messages.problems import InputError
from ...spec.system.limits import check_rows
from ..source import DecimalMark, Source
from ..text import read_lines
from .columns import TextColumn
from .grid import Row, table_of
from .numbers import marks_shown

_SAMPLE = 200


def read_csv(path: Path, encoding: str | None, is_matrix: bool = False, decimal: str = "auto") -> Source:
    """Read a delimited text file, whatever its delimiter. `decimal` is the option of that name."""
    columns: list[TextColumn] = []
    # Only a matrix's columns are turned into numbers as they are read.
    marks = {"point": ".", "comma": ","}.get(decimal, ".,") if is_matrix else ""

    def new_column() -> TextColumn:
        columns.append(TextColumn(marks))
        return columns[-1]

    with read_lines(path, encoding) as (lines, count, warnings):
        if is_matrix:
            check_rows(path.name, count - 1)
        first = list(islice(lines, _SAMPLE))
        declared = re.match(r'"?sep=(.)"?[^\n]*\n', "".join(first[:1]), re.IGNORECASE)
        sample = [line.rstrip("\n") for line in first if line.strip() and not line.startswith("#")]
        delimiter = declared.group(1) if declared else _delimiter(sample)
        rows = _rows(chain(first, lines), delimiter, path.name)
        if declared:
            next(rows, None)
        source = table_of((row for row in rows if not _is_comment(row[1])), path.name, is_matrix, new_column)
    source.decimal = _decimal_mark(columns, delimiter)
    source.warnings += warnings
    return source


def _rows(lines: Iterator[str], delimiter: str, name: str) -> Iterator[Row]:
    """Yield the line number and the cells of each row that is not blank."""
    csv.field_size_limit(2**31 - 1)
    # The csv module lets a quote that is never closed swallow the rest of the file. A line "end" is added, and each
    # row is held back until the next is read: if the last row is not that line, a quote has swallowed it.
    reader = csv.reader(chain(lines, ["end"]), delimiter=delimiter, skipinitialspace=True)
    last = None
    try:
        for cells in reader:
            if "".join(cells).strip():
                if last:
                    yield last
                last = reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}.") from None
    if last and last[1] != ["end"]:
        line = last[0] - sum(cell.count("\n") for cell in last[1])
        raise InputError(f"{name}, line {line}: a quote is never closed. Is the file cut short?")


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
    is_cut_by_spaces = not evenness(best) and evenness(" ") >= len(lines)
    return " " if is_cut_by_spaces else best


def _decimal_mark(columns: list[TextColumn], delimiter: str) -> DecimalMark:
    """Return the decimal mark that some number in the file shows, or else the one that goes with its delimiter."""
    cells = islice(chain.from_iterable(zip(*(column.sample for column in columns))), 50_000)
    numbers = [cell for cell in cells if re.fullmatch(r"-?\d[\d.,]*( ?[a-z/]+)?", cell)]
    shown = marks_shown(numbers)
    if len(shown) == 1:
        return DecimalMark(shown[0], "shown")
    likely = {";": ",", ",": "."}.get(delimiter)
    return DecimalMark(likely, "likely") if likely else DecimalMark()
