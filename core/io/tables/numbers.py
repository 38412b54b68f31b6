"""Numbers that are stored as text: read where they are clear, refused where they are not."""

from __future__ import annotations

import contextlib
import datetime
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.fields.odd_rows import are_few
from ...spec.fields.units import NO_UNITS, TIME, Units
from ..source import DecimalMark

NO_VALUE = ("", "null", "none", "na", "n/a", "<null>", "(null)")
# The digits with their separators, and then any unit.
_NUMBER = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:e[-+]?\d+)?) ?((?:[^\W\d_]|/)*)")
# Such as 1.500, whose separator may mark decimals or thousands.
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_START = r"(?<![\d.,])"
_END = r"(?![\d.,])"
# With {0} as the decimal mark: 1.5, 0.125, 1234.567, 1,234.5 and 1,234,567.
_SHOWS_MARK = (
    r"\d*{0}(?:\d{{1,2}}|\d{{4,}})|(?:0|\d{{4,}}){0}\d{{3}}"
    r"|\d{{1,3}}(?:{1}\d{{3}})+{0}\d+|\d{{1,3}}(?:{1}\d{{3}}){{2,}}"
)
_OTHER = {".": ",", ",": "."}


class Parsed(NamedTuple):
    """A column's numbers.

    Attributes
    ----------
    values : NaN for an empty or unreadable cell
    doubt : how a number such as 1.500 was read, if the column left room for doubt
    unit : the unit that the cells name most often, unless only a few of them name one
    """

    values: Array
    unreadable: Array
    doubt: str = ""
    unit: str = ""


def marks_shown(texts: Iterable[str]) -> list[str]:
    """Return the decimal marks that some of these numbers show beyond doubt."""
    joined = "\n".join(texts)
    return [
        mark
        for mark, other in _OTHER.items()
        if (mark in joined or other in joined)
        and re.search(f"{_START}(?:{_SHOWS_MARK.format(re.escape(mark), re.escape(other))}){_END}", joined)
    ]


def parse_numbers(column: pd.Series, decimal: DecimalMark, units: Units = NO_UNITS, unit: str = "") -> Parsed:
    """Read a column into the model's own unit. A bare number is in `unit`, and any other names one of `units`."""
    size = units.sizes.get(unit, 1.0)
    if pd.api.types.is_numeric_dtype(column):
        return Parsed(column.to_numpy(float, na_value=np.nan) * size, np.zeros(len(column), bool))
    cells = column.to_numpy(object)

    # Plain numbers with a decimal point need none of the care below.
    sample = [cell for cell in cells[:5000] if isinstance(cell, str)]
    if marks_shown(sample) == ["."] and decimal != (",", "chosen"):
        with contextlib.suppress(TypeError, ValueError):
            values = cells.astype(float)
            return Parsed(values * size, np.isnan(values) & ~pd.isna(cells))

    # Each distinct cell is read once. An empty cell has the code -1, and so takes the entry that is added last.
    codes, distinct = pd.factorize(_hashable(cells))
    tidy = [_tidy(cell) if isinstance(cell, str) else cell for cell in distinct]
    mark, doubt = _settle_mark(tidy, decimal)
    numbers, unit_names = zip(*[_parse(cell, mark, units, size) for cell in tidy], (np.nan, ""))
    return Parsed(
        values=np.array([np.nan if number is None else number for number in numbers])[codes],
        unreadable=np.array([number is None for number in numbers])[codes],
        doubt=doubt,
        unit=_usual_unit(unit_names, codes),
    )


def _usual_unit(unit_names: Sequence[str], codes: Array) -> str:
    """Return the unit that most distinct cells name, unless only a few of all cells name one."""
    cells_with_unit = int(np.array([bool(name) for name in unit_names])[codes].sum())
    filled_cells = int((codes >= 0).sum())
    if not cells_with_unit or are_few(cells_with_unit, filled_cells):
        return ""
    return Counter(filter(None, unit_names)).most_common(1)[0][0]


def _hashable(cells: Array) -> Array:
    if pd.api.types.infer_dtype(cells, skipna=True) == "string":
        return cells
    return np.array([str(cell) if isinstance(cell, (list, dict, np.ndarray)) else cell for cell in cells], object)


def _tidy(text: str) -> str:
    return " ".join(text.casefold().replace("\u2212", "-").replace("’", "'").split())


def _settle_mark(cells: list[object], known: DecimalMark) -> tuple[str, str]:
    """Return the decimal mark for numbers such as 1.500, or none if they must be refused, and any doubt about it."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    unclear = re.findall(f"{_START}{_EITHER_WAY}{_END}", "\n".join(texts))
    if known.basis == "chosen" or not unclear:
        return known.mark, ""

    # Other numbers in the column may show the mark beyond doubt.
    shown = marks_shown(texts)
    if shown:
        return shown[0] if len(shown) == 1 else "", ""
    separators = {number[-4] for number in unclear}
    if len(separators) > 1:
        return known.mark if known.basis == "shown" else "", ""
    return _mark_by_whole_numbers(unclear, _largest_whole_number(cells), known)


def _largest_whole_number(cells: list[object]) -> int:
    whole = [int(cell) for cell in cells if isinstance(cell, str) and cell.isdecimal()]
    whole += [int(cell) for cell in cells if isinstance(cell, (int, float)) and float(cell).is_integer()]
    return max(whole, default=0)


def _mark_by_whole_numbers(unclear: list[str], largest_whole: int, known: DecimalMark) -> tuple[str, str]:
    """Do the work of `_settle_mark` for numbers that all have the same separator, by the whole numbers beside them."""
    separator = unclear[0][-4]
    # If no whole number reaches 1000, those that do may have been written with a separator of thousands.
    may_be_thousands = 0 < largest_whole < 1000
    is_among_hundreds = 99 < largest_whole < 1000
    # Whatever prints the decimal 1.500 also prints 640.000, and never 640.
    looks_like_thousands = may_be_thousands and any(number.endswith("0") for number in unclear)
    doubt = f"{unclear[0]} stands among whole numbers, and was read as a decimal"

    if known.mark == separator:
        is_doubtful = looks_like_thousands or (known.basis == "likely" and is_among_hundreds)
        return separator, doubt if is_doubtful else ""
    if known.mark:
        is_confirmed = known.basis == "shown" or may_be_thousands
        return known.mark if is_confirmed else "", ""
    if separator == ",":
        return "." if looks_like_thousands else "", ""
    return "" if looks_like_thousands else ".", doubt if is_among_hundreds else ""


def _parse(cell: object, mark: str, units: Units, size: float) -> tuple[float | None, str]:
    """Return a cell's value, NaN if it has none or None if it is unreadable, and the unit that it names."""
    if units is TIME and (minutes := _duration(cell)) is not None:
        return minutes, "minutes"
    if not isinstance(cell, str):
        return float(cell) * size if isinstance(cell, (int, float, np.number)) else None, ""
    if cell in NO_VALUE:
        return np.nan, ""
    # Several values in one cell are clear only if they agree.
    parts = cell[1:-1].split(",") if cell[0] + cell[-1] == "[]" else re.split("[;|]", cell)
    choices = {part.strip(" '\"") for part in parts}
    match = _NUMBER.fullmatch(re.sub(r"^([-+]?)(?=[.,]\d)", r"\g<1>0", choices.pop()))
    if choices or not match:
        return None, ""
    digits = _plain_digits(match.group(1), mark)
    unit = units.named(match.group(2))
    if digits is None or (match.group(2) and not unit):
        return None, ""
    try:
        return float(digits) * units.sizes.get(unit, size), unit
    except ValueError:
        return None, ""


def _duration(cell: object) -> float | None:
    """Return the minutes in a spreadsheet's time, in 0:01:30 or in 1min 30s."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 60
    text = str(cell)
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)", text):
        hours, minutes, seconds = map(float, clock.groups())
        return 60 * hours + minutes + seconds / 60
    if re.fullmatch(r"(\d+ ?(h|min|s) ?){2,3}", text):
        return sum(int(count) * TIME.sizes[TIME.named(unit)] for count, unit in re.findall(r"(\d+) ?([a-z]+)", text))
    return None


def _plain_digits(text: str, mark: str) -> str | None:
    """Return the number with a decimal point and no separators of thousands."""
    if re.fullmatch(_EITHER_WAY, text):
        if not mark:
            return None
    else:
        marks = re.findall("[.,]", text)
        mark = marks[-1] if marks and marks.count(marks[-1]) == 1 else "none"
    whole, point, fraction = text.partition(mark)
    if re.search("[.,' ]", whole) and not re.fullmatch(r"[-+]?\d{1,3}([.,' ])(\d{2,3}\1)*\d{3}", whole):
        return None
    return re.sub("[.,' ]", "", whole) + ("." if point else "") + fraction
