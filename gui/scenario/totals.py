"""Zone totals that the user types or pastes."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from qgis.PyQt.QtCore import QLocale

from ...core.spec.messages.problems import InputError
from ..common import tr

# A zone's id, productions and attractions.
Row = list


def parse_number(text: str, decimal: str) -> float:
    """Read a cell. `decimal` is the locale's mark, which settles 1,500 and 1.500. An empty cell is 0."""
    digits = re.sub(r"[\s']", "", text) or "0"
    marks = re.findall("[.,]", digits)
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", digits)
    if grouped and (len(marks) > 1 or marks[0] != decimal):
        digits = re.sub("[.,]", "", digits)
    elif len(set(marks)) == 2:
        digits = digits.replace(marks[0], "")
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(tr("'{0}' is not a number of trips, 0 or more.").format(text))
    return number


def read_typed(text: str) -> float | None:
    """Return a number of 0 or more as this user writes it, or None if the text is none."""
    try:
        return parse_number(text, QLocale().decimalPoint()) if text.strip() else None
    except InputError:
        return None


def _rows_with_ids(rows: Sequence[Row], ids: list[str]) -> list[int]:
    """Return the index of each zone id's row."""
    index_of = {row[0]: index for index, row in enumerate(rows)}
    if faulty := [name for index, name in enumerate(ids) if name not in index_of or name in ids[:index]]:
        raise InputError(tr("These zone ids are unknown or repeated: {0}").format(", ".join(faulty[:5])))
    return [index_of[name] for name in ids]


def paste(rows: Sequence[Row], text: str, row: int, column: int, decimal: str) -> list[Row]:
    """Return the rows with a spreadsheet's cells pasted in. Nothing changes unless all of them fit.

    Three columns, or two pasted on the id column under a header that starts with an id, are matched by zone
    id. Otherwise the cells fill the table from the given one.
    """
    cells = [[cell.strip() for cell in re.split(r"[\t;]", line)] for line in text.splitlines() if line.strip()]
    header = cells.pop(0) if cells and re.search(r"[^\W\d]{2}", cells[0][-1]) else []
    if not cells:
        raise InputError(tr("The clipboard has no numbers."))
    width = max(map(len, cells))
    if width > 3:
        raise InputError(tr("Copy at most three columns: zone id, productions and attractions."))

    has_ids = width == 3 or (width == 2 and header and re.search("(?i)id|zone|taz", header[0]))
    if has_ids:
        targets = _rows_with_ids(rows, [line[0] for line in cells])
        cells, column = _without_ids(cells, header)
    else:
        targets = list(range(row, row + len(cells)))
        column = max(column, 1)
        if targets[-1] >= len(rows) or column + width > 3:
            raise InputError(tr("{0} rows by {1} columns do not fit from the selected cell.").format(len(cells), width))

    pasted = [list(old_row) for old_row in rows]
    for target, line in zip(targets, cells):
        pasted[target][column : column + len(line)] = [parse_number(cell, decimal) for cell in line]
    return pasted


def _without_ids(cells: list[list[str]], header: list[str]) -> tuple[list[list[str]], int]:
    """Return the cells after the ids, with productions before attractions, and the column at which they start."""
    values = [line[1:] for line in cells]
    if not header or not re.match("(?i)attr", header[1]):
        return values, 1
    has_both = max(map(len, values)) == 2
    return ([line[::-1] for line in values], 1) if has_both else (values, 2)


def sums(rows: Sequence[Row]) -> tuple[float, float]:
    """Return the sums of productions and of attractions."""
    return sum(row[1] for row in rows), sum(row[2] for row in rows)


def balanced(rows: Sequence[Row], rule: str) -> list[Row]:
    """Return the rows scaled so that both sums are that of `rule`: productions, attractions or mean."""
    produced, attracted = sums(rows)
    if not produced or not attracted:
        raise InputError(tr("Both columns need some trips before they can be balanced."))
    target = {"productions": produced, "attractions": attracted, "mean": (produced + attracted) / 2}[rule]
    return [[name, out * target / produced, into * target / attracted] for name, out, into in rows]
