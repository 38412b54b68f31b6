"""Numbers that are stored as text: read where they are clear, refused where they are not."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.arrays import Array

MINUTES = {"minutes": 1.0, "min": 1.0, "seconds": 1 / 60, "sec": 1 / 60, "s": 1 / 60, "hours": 60.0, "h": 60.0}
KILOMETRES = {"m": 1e-3, "km": 1.0, "ft": 0.3048e-3, "mi": 1.609344}
KM_PER_HOUR = {"km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "m/s": 3.6, "knots": 1.852}

_EMPTY = ("", "null", "none", "na", "n/a", "<null>")
_NUMBER = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:e[-+]?\d+)?) ?([a-z/]*)")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Parsed(NamedTuple):
    """Values, with NaN for an empty or unreadable cell, and which cells were unreadable."""

    values: Array
    unreadable: Array


def parse_numbers(
    column: pd.Series, decimal: str = "", units: Mapping[str, float] | None = None, unit: float = 1.0
) -> Parsed:
    """Read a column. A bare number is multiplied by `unit`, and one with a name from `units` by that one's factor.

    `decimal` is point, comma, unsure (a point may separate thousands), or empty (only a comma may).
    """
    if pd.api.types.is_numeric_dtype(column):
        return Parsed(column.to_numpy(float, na_value=np.nan) * unit, np.zeros(len(column), bool))
    cells = column.to_numpy(object)
    if decimal in ("", "point"):
        try:
            values = cells.astype(float)
            return Parsed(values * unit, np.isnan(values) & ~pd.isna(cells))
        except (TypeError, ValueError):
            pass
    codes, distinct = pd.factorize(
        np.array([str(cell) if isinstance(cell, (list, np.ndarray)) else cell for cell in cells], object)
    )
    texts = [
        " ".join(cell.casefold().replace("\u2212", "-").split()) if isinstance(cell, str) else cell for cell in distinct
    ]
    if not decimal and any(isinstance(text, str) and re.fullmatch(r"-?\d+,(\d\d?|\d{4,})", text) for text in texts):
        decimal = "comma"
    read = [_parse(text, decimal, units or {}, unit) for text in texts] + [np.nan]
    return Parsed(
        np.array([np.nan if value is None else value for value in read])[codes],
        np.array([value is None for value in read])[codes],
    )


def _parse(text: object, decimal: str, units: Mapping[str, float], unit: float) -> float | None:
    if not isinstance(text, str):
        return float(text) * unit if isinstance(text, (int, float, np.number)) else None
    if text in _EMPTY:
        return np.nan
    # OpenStreetMap lists a way's several values. They are clear only if they agree.
    choices = {
        part.strip(" '\"") for part in (text[1:-1].split(",") if text[0] + text[-1] == "[]" else re.split("[;|]", text))
    }
    match = _NUMBER.fullmatch(choices.pop())
    if choices or not match or (match.group(2) and match.group(2) not in units):
        return None
    digits = _plain_digits(match.group(1), decimal)
    try:
        return None if digits is None else float(digits) * units.get(match.group(2), unit)
    except ValueError:
        return None


def _plain_digits(text: str, decimal: str) -> str | None:
    """Return the number with a decimal point and no separators of thousands."""
    marks = re.findall("[.,]", text)
    if _EITHER_WAY.fullmatch(text):
        if decimal == "unsure" or (not decimal and marks == [","]):
            return None
        mark = "," if decimal == "comma" else "."
    else:
        mark = marks[-1] if marks and marks.count(marks[-1]) == 1 else "none"
    whole, point, fraction = text.partition(mark)
    if re.search("[.,' ]", whole) and not re.fullmatch(r"[-+]?\d{1,3}([.,' ])\d{3}(\1\d{3})*", whole):
        return None
    return re.sub("[.,' ]", "", whole) + ("." if point else "") + fraction
