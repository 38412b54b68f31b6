"""Finding a table's header: below any title, on one row or two, or missing."""

from __future__ import annotations

import re
from collections import Counter
from itertools import zip_longest
from typing import Any, NamedTuple

from ...spec.fields.names import USUAL_NAMES, bare, plain
from ...spec.fields.units import FLOW, LENGTH, SPEED, TIME
from .numbers import NO_VALUE

# So many rows are looked at, and the header is among the first `_DEEPEST`.
_SAMPLE = 200
_DEEPEST = 30
# A table with more rows than this for each of its columns is no square matrix.
_TALLEST = 50
_USUAL = {plain(name) for names in USUAL_NAMES.values() for name in names}
_NUMBER = re.compile(r"[-+\u2212]?[\d.,'\s]*\d([eE][-+]?\d+)?")


class Header(NamedTuple):
    """The columns' labels, the row at which the body starts, and anything that the user should hear of it."""

    labels: list[str]
    end: int
    is_worded: bool = True
    remark: str = ""


def cell_text(cell: Any) -> str:
    """Return a cell as text. A spreadsheet's 7.0 is 7."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def is_number(cell: Any) -> bool:
    """Return whether a cell looks like a number, in any locale."""
    return bool(_NUMBER.fullmatch(cell_text(cell)))


def rows_to_find_header(first: list[list[Any]], is_matrix: bool) -> int:
    """Return how many rows `find_header` needs, given the first few. It must see all of a square matrix."""
    if not is_matrix:
        return _SAMPLE
    width = max(map(len, first), default=0)
    return _SAMPLE + _TALLEST * width


def find_header(rows: list[list[Any]], is_matrix: bool) -> Header:
    """Return the header of rows that are not blank."""
    sample = [[cell_text(cell) for cell in row] for row in rows[:_SAMPLE]]
    top = _top(sample, rows if is_matrix else None)
    labels = sample[top]
    below = sample[top + 1 :]
    if is_matrix and _lists_pairs(labels, below):
        names = iter(("origin", "destination", "trips"))
        remark = "there is no header, so the columns were taken as origin, destination and trips."
        return Header([label and next(names) for label in labels], top, remark=remark)
    if is_matrix and _lacks_corner(labels, below, rows[top + 1 :]):
        labels = ["", *labels]
    if any(map(is_number, labels)):
        has_corner_row = is_matrix and len(below) > 1 and _is_corner_row(below[0], labels)
        return Header(labels, top + 1 + has_corner_row, is_worded=False)
    if len(below) > 1 and _continues_header(below[0], below[1:]):
        return Header(_joined(labels, below[0]), top + 2, remark=_remark_on_second_row(below[0]))
    if top and _completes(sample[top - 1], labels):
        return Header(_joined(sample[top - 1], labels), top + 1)
    return Header(labels, top + 1)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _lacks_corner(labels: list[str], sample: list[list[str]], body: list[list[Any]]) -> bool:
    """Return whether a square's header has no cell above the row names, as R writes it."""
    if not labels[0] or len(sample) < 2:
        return False
    is_one_short = all(len(row) == len(labels) + 1 for row in sample)
    return is_one_short and set(labels) == {row[0] for row in body}


def _remark_on_second_row(row: list[str]) -> str:
    """Return a remark on a row that was taken as part of the header, unless it has only units and usual names."""
    cells = list(filter(None, row))
    expected = {*_USUAL, "ab", "ba", "am", "pm"}
    if all(_is_unit(cell) or plain(bare(cell)) in expected for cell in cells):
        return ""
    return f"the row '{', '.join(cells)[:60]}' was taken as the header's second row."


def _top(sample: list[list[str]], matrix: list[list[Any]] | None) -> int:
    """Return the index of the header's first row. `matrix` has all the rows, if the table may be a square.

    That is a square's row of ids, else the row with the most usual names, else the fullest row of words.
    """
    filled = [_filled(row) for row in sample]
    most = max(filled)
    if matrix:
        # The ids come no later than the first full row.
        for index in range(min(filled.index(most) + 1, _DEEPEST)):
            if _is_row_of_ids(sample[index], matrix[index + 1 :]):
                return index

    # The body starts at the first full row with a number. The header is one of the rows of words above it.
    has_numbers = [any(map(is_number, row)) for row in sample[:_DEEPEST]]
    body = next((index for index, numbers in enumerate(has_numbers) if numbers and filled[index] == most), _DEEPEST)
    worded = [index for index, numbers in enumerate(has_numbers[:body]) if not numbers]
    usual_names = {index: _count_usual_names(sample[index]) for index in worded}
    if max(usual_names.values(), default=0) > 1:
        return max(usual_names, key=lambda index: (usual_names[index], filled[index]))

    # A title fills few cells. A header fills at least half: two or more, and three of four.
    needed = min(most, max(2, (most + 1) // 2 + (most == 4)))
    wide = [index for index in worded if filled[index] >= needed]
    if wide and any(has_numbers):
        return max(wide, key=filled.__getitem__)
    return next(index for index, count in enumerate(filled) if count >= needed)


def _count_usual_names(row: list[str]) -> int:
    # Zones may be called A and B, so short names prove nothing.
    return sum(len(cell) > 2 and plain(bare(cell)) in _USUAL for cell in row)


def _is_row_of_ids(row: list[str], below: list[list[Any]]) -> bool:
    """Return whether most of a row's cells come again down the side of the rows below, as a square's ids do."""
    if not below or len(below) > _TALLEST * len(row):
        return False
    side = next(index for index, cell in enumerate(below[-1]) if cell_text(cell))
    ids = {cell_text(cells[side]) for cells in below if len(cells) > side}
    labels = list(filter(None, row[side + 1 :]))
    return len(labels) > 1 and sum(label in ids for label in labels) >= max(2, len(labels) / 2)


def _lists_pairs(first: list[str], below: list[list[str]]) -> bool:
    """Return whether the first row is an origin, a destination and their trips, and no header of two zones."""
    cells = list(filter(None, first))
    if len(cells) != 3 or not is_number(cells[2]) or any(_filled(row) > 3 for row in below):
        return False
    origins = [next(filter(None, row)) for row in below]
    if is_number(cells[0]):
        return cells[0] != "0" or origins != cells[1:]
    return not is_number(cells[1]) and not any(map(is_number, origins))


def _is_corner_row(row: list[str], labels: list[str]) -> bool:
    """Return whether a row holds only the name of a square's rows, as pandas writes it."""
    return _filled(row) == 1 and next(filter(None, row)) not in labels and not any(map(is_number, row))


def _continues_header(row: list[str], body: list[list[str]]) -> bool:
    """Return whether a row has only words, and some above a column of numbers."""
    if any(re.match(r"[-+]?[.,]?\d|#[A-Z]", cell) or cell.casefold() in NO_VALUE[1:] for cell in row):
        return False
    columns = zip(row, zip_longest(*body[:20], fillvalue=""))
    return any(cell and any(column) and all(map(is_number, filter(None, column))) for cell, column in columns)


def _completes(above: list[str], labels: list[str]) -> bool:
    """Return whether the row above names columns that the header leaves blank, or tells equal names apart."""
    names_blanks = any(upper and not label for upper, label in zip(above, labels))
    has_repeats = len(set(filter(None, labels))) < _filled(labels)
    return _filled(above) > 1 and (names_blanks or has_repeats)


def _is_unit(text: str) -> bool:
    word = text.strip("()[] ")
    is_rate = bool(re.fullmatch(r"[^\W\d]+\.? ?(/| per ) ?[^\W\d]+|-|%", word))
    is_bracketed = text[0] + text[-1] in ("()", "[]")
    return is_rate or is_bracketed or any(kind.named(word) for kind in (TIME, LENGTH, SPEED, FLOW))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Return one label for each column. A merged cell above stands for the blank ones to its right."""
    labels = []
    spanning = ""
    repeats = Counter(lower)
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    for index, (top, bottom) in enumerate(pairs):
        next_top, next_bottom = pairs[index + 1] if index + 1 < len(pairs) else ("", "")
        is_merged = not top or (not next_top and bool(next_bottom))
        spanning = top or spanning
        both = f"{spanning} {bottom}".strip()
        if not bottom:
            labels.append(top)
        elif top and _is_unit(bottom) and plain(both) not in _USUAL:
            labels.append(f"{top} ({bottom.strip('()[] ')})")
        elif plain(both) in _USUAL:
            labels.append(both)
        elif not is_merged and plain(top) in _USUAL:
            labels.append(f"{top} ({bottom})")
        elif repeats[bottom] == 1 and plain(bare(bottom)) in _USUAL:
            labels.append(bottom)
        else:
            labels.append(both)
    return labels
