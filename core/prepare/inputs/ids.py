"""Ids of zones, nodes and roads: kept as given, and matched by value, never by position."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array

UNKNOWN = -1
AMBIGUOUS = -2


def id_text(value: Any) -> str:
    """Return an id as text. A real number that is whole reads as the integer."""
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def tidy_ids(values: Any) -> Array:
    """Return ids as integers if that loses nothing of their spelling, and else as text. None may be missing."""
    values = np.asarray(values)
    are_whole_floats = values.dtype.kind == "f" and ((values == np.rint(values)) & (abs(values) < 2**53)).all()
    if values.dtype.kind == "i" or are_whole_floats:
        return values.astype(np.int64)
    codes, distinct = pd.factorize(values)
    texts = [id_text(value) for value in distinct]
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in texts):
        return np.array(list(map(int, texts)), np.int64)[codes]
    return np.array(texts, object)[codes]


def without_zero_decimals(ids: Array) -> Array:
    """Return tidy ids in which the text 7.0 is the same as 7."""
    if ids.dtype.kind == "i":
        return ids
    return tidy_ids(np.array([re.sub(r"^(-?\d+)[.,]0*$", r"\1", text) for text in ids], object))


def match_ids(wanted: Any, known: Array) -> Array:
    """Return the position in `known` of each wanted id, or UNKNOWN, or AMBIGUOUS.

    Text matches the same text first. Otherwise 7, 7.0 and 007 are one number, which must fit only one id.
    """
    codes, distinct = pd.factorize(np.asarray(wanted, dtype=object if isinstance(wanted, (list, tuple)) else None))
    if known.dtype.kind == "i" and distinct.dtype.kind == "i":
        return np.append(pd.Index(known).get_indexer(distinct), UNKNOWN)[codes]
    by_text = {id_text(value): position for position, value in enumerate(known)}
    by_number: dict[str, int] = {}
    for text, position in by_text.items():
        number = _as_number(text)
        by_number[number] = AMBIGUOUS if number in by_number else position
    positions = [
        by_text[value.strip()]
        if isinstance(value, str) and value.strip() in by_text
        else by_number.get(_as_number(id_text(value)), UNKNOWN)
        for value in distinct
    ]
    return np.array([*positions, UNKNOWN])[codes]


def _as_number(text: str) -> str:
    """Return a whole number in its plainest spelling, such as 7 for +007.0, and any other text as it is."""
    match = re.fullmatch(r"\+?(-?)0*([0-9]+)(?:[.,]0*)?", text)
    return "".join(match.groups()) if match else text
