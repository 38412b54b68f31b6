"""One GTFS feed, and the reading of its cells."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...io.gtfs import TABLES
from ...model.arrays import Array
from ...spec.messages.problems import InputError, listing
from ..inputs.layer import Layer

DAY = 86_400


class Feed(NamedTuple):
    """A feed's tables by their names, with every cell as text. Its methods raise InputError for a cell at fault."""

    name: str
    tables: Mapping[str, pd.DataFrame]

    def numbers(self, table: str, column: pd.Series, is_required: bool = False) -> Array:
        """Return a column of numbers, with NaN where it is empty."""
        codes, texts = pd.factorize(column)
        values = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").to_numpy(float)
        self._check(table, column, texts, ~np.isfinite(values), is_required, "a number")
        return np.asarray(values[codes])

    def seconds(self, table: str, column: pd.Series, is_required: bool = False) -> Array:
        """Return a column of times as seconds from the start of the service day, with NaN where it is empty."""
        codes, texts = pd.factorize(column)
        parts = pd.Series(texts, dtype=object).str.extract(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").astype(float)
        values = (3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0.0)).to_numpy()
        self._check(table, column, texts, np.isnan(values), is_required, "a time such as 08:15:00")
        return np.asarray(values[codes])

    def days(self, table: str, column: pd.Series) -> Array:
        """Return a column of dates as numpy's days."""
        codes, texts = pd.factorize(column)
        values = np.array([_day(text) for text in texts], "datetime64[D]")
        self._check(table, column, texts, np.isnat(values), True, "a date such as 20260131")
        return np.asarray(values[codes])

    def _check(
        self, table: str, column: pd.Series, texts: Array, is_unread: Array, is_required: bool, kind: str
    ) -> None:
        faulty = [f"'{text}'" for text in np.asarray(texts)[is_unread] if text or is_required]
        if faulty:
            raise InputError(f"{self.name}: in {table}.txt, {column.name} has {listing(faulty, 3)}. It must be {kind}.")


def feeds_of(table: Layer, row: int) -> tuple[Feed, ...]:
    """Return the feeds that came with a row of a table of modes."""
    companions = table.source.companions
    feeds: list[Feed] = []
    while stops := companions.get(f"{row}/{len(feeds)}/stops"):
        feeds.append(Feed(stops.name, {name: companions[f"{row}/{len(feeds)}/{name}"].frame for name in TABLES}))
    return tuple(feeds)


def _day(text: str) -> np.datetime64:
    digits = text.replace("-", "")
    try:
        return np.datetime64(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}", "D")
    except ValueError:
        return np.datetime64("NaT", "D")
