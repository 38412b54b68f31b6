"""The table of modes, and a scenario's changes to it."""

from __future__ import annotations

import datetime
import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...spec.fields.names import plain
from ...spec.messages.problems import InputError, listing
from ...spec.options.modes import CAR, CHANGE_COLUMNS, MODE_COLUMNS, SOURCES
from ...spec.options.option import Option
from ..demand.classes import as_fractions, check_names
from ..inputs.layer import Layer, unclear_numbers
from ..inputs.shares import read_shares
from .feed import Feed, feeds_of

_OTHER_SPELLINGS = {"name": "mode", "mode": "name", "share": "share_pct share_percent percent", "time": "hour"}
_CARS = (CAR, "cars", "auto", "drive", "driving")


@dataclass(frozen=True)
class ModeRow:
    """One alternative to the car. Its times come from one of `matrix`, `speed` and `feeds`.

    Attributes
    ----------
    constant, share : the minutes that are added to each trip, and any share that they are yet to be calibrated to
    date, start : the timetable's day, and the second at which its hour starts, where those are given
    frequency, time_factor, minutes : a scenario's changes
    base : the mode as it is without those changes, if it has any
    """

    name: str
    constant: float = 0.0
    share: float | None = None
    matrix: Layer | None = None
    speed: float | None = None
    feeds: tuple[Feed, ...] = ()
    date: np.datetime64 | None = None
    start: int | None = None
    frequency: float = 1.0
    time_factor: float = 1.0
    minutes: float = 0.0
    base: ModeRow | None = None


def read_modes(table: Layer) -> list[ModeRow]:
    """Return the modes other than the car. Raises InputError with every fault."""
    rows = _rows(table, MODE_COLUMNS)
    names = np.array([cells["name"] or "" for cells in rows], object)
    check_names(table, names, "mode")
    table.findings.raise_errors()
    for cells, share in zip(rows, as_fractions(table, [cells["share"] for cells in rows])):
        cells["share"] = share
    modes = []
    for number, cells in enumerate(rows):
        source = _source(table, number, cells)
        # People list the car too, with the share that is left. There is nothing to read in that row.
        if cells["name"].casefold() not in _CARS or source or cells["constant"]:
            with table.findings.collecting():
                modes.append(_mode(table, cells, source))
    table.findings.raise_errors()
    if not modes:
        raise InputError(f"{table.name} has no mode other than the car.")
    _check_shares(table, rows, modes)
    return modes


def change_modes(modes: Sequence[ModeRow], table: Layer) -> tuple[list[ModeRow], list[str]]:
    """Return the modes with a scenario's changes, and a sentence for each. Raises InputError."""
    by_name = {mode.name.casefold(): mode for mode in modes}
    sentences = []
    for number, cells in enumerate(_rows(table, CHANGE_COLUMNS)):
        key = (cells["mode"] or "").casefold()
        if key not in by_name:
            names = listing((mode.name for mode in modes), 20)
            raise InputError(f"{table.name}: there is no mode '{cells['mode'] or ''}'. The modes are {names}.")
        mode = by_name[key]
        source = _source(table, number, cells)
        if len(source) > 1:
            raise InputError(f"{table.name}, mode '{mode.name}': give at most one of {listing(SOURCES)}.")
        values = _checked(table, mode.name, cells, CHANGE_COLUMNS)
        changed = replace(
            mode,
            **({"matrix": None, "speed": None, "feeds": (), **source} if source else {}),
            date=_date(table, mode.name, values["date"]) or (None if source else mode.date),
            frequency=mode.frequency * (values["frequency"] or 1.0),
            time_factor=mode.time_factor * (values["time_factor"] or 1.0),
            minutes=mode.minutes + (values["minutes"] or 0.0),
            base=mode.base or mode,
        )
        if (values["frequency"] or values["date"]) and not changed.feeds:
            raise InputError(
                f"{table.name}, mode '{mode.name}': a frequency or a date needs a timetable, and it has no GTFS feed. "
                "For a shorter wait, give it minutes below 0."
            )
        by_name[key] = changed
        sentences.append(_in_words(table, changed, values, bool(source)))
    return list(by_name.values()), sentences


def _in_words(table: Layer, mode: ModeRow, values: Mapping[str, Any], has_new_source: bool) -> str:
    parts = [f"now by {source_in_words(mode)}"] if has_new_source else []
    phrases = {
        "date": "as on {}",
        "frequency": "{:g} times as often",
        "time_factor": "{:g} times as long from door to door",
        "minutes": "{:+g} minutes on each trip",
    }
    parts += [phrase.format(values[name]) for name, phrase in phrases.items() if values[name]]
    if not parts:
        raise InputError(f"{table.name}, mode '{mode.name}': the row changes nothing. Fill in a cell, or remove it.")
    return f"Mode {mode.name}: {', '.join(parts)}."


def source_in_words(mode: ModeRow) -> str:
    """Return where a mode's times come from."""
    if mode.matrix:
        return f"the matrix {mode.matrix.name}"
    return (
        f"{mode.speed:g} km/h" if mode.speed else f"the timetable of {listing((feed.name for feed in mode.feeds), 9)}"
    )


def _rows(table: Layer, columns: Mapping[str, Option]) -> list[dict[str, Any]]:
    """Return each row's cells by our names for the columns, with None for an empty one. Raises InputError."""
    fields = {name: table.named(name, *_OTHER_SPELLINGS.get(name, "").split()) for name in columns}
    others = [field for field in table.fields if field not in fields.values() and plain(field) not in ("fid", "id")]
    known = {**MODE_COLUMNS, **CHANGE_COLUMNS}
    misspelt = [field for field in others if difflib.get_close_matches(plain(field), map(plain, known), cutoff=0.75)]
    key = next(iter(columns))
    if misspelt or not fields[key]:
        problem = f"has the unknown column '{misspelt[0]}'" if misspelt else f"has no column '{key}'"
        raise InputError(f"{table.name} {problem}. Its columns can be {', '.join(columns)}.")
    if others:
        table.findings.warn(f"{table.name}: the columns {listing(others)} were not used.", table.role)
    cells = {name: _cells(table, columns[name], field) for name, field in fields.items()}
    table.findings.raise_errors()
    return [dict(zip(cells, row)) for row in zip(*cells.values())]


def _cells(table: Layer, column: Option, field: str | None) -> list[Any]:
    if field is None or column.name in ("costs", "gtfs"):
        return [None] * len(table)
    if column.kind != "number":
        return [unicodedata.normalize("NFC", text) or None for text in table.texts(field, keep_case=True)]
    if column.name == "share":
        numbers = read_shares(table, field)
    else:
        numbers = table.numbers(field, needed=False) if column.least < 0 else table.numbers(field)
        if column.least < 0 and (is_unread := table.parse(field).unreadable).any():
            examples, remedy = unclear_numbers(table.frame[field][is_unread])
            table.error(is_unread, f"field '{field}' is not one clear number ({examples})", remedy)
    return [None if np.isnan(number) else float(number) for number in numbers]


def _source(table: Layer, row: int, cells: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a row has of a matrix, a speed and feeds."""
    sources = {
        "matrix": table.companion(str(row), "costs"),
        "speed": cells["speed"],
        "feeds": feeds_of(table, row) or None,
    }
    return {name: source for name, source in sources.items() if source is not None}


def _checked(table: Layer, mode: str, cells: Mapping[str, Any], columns: Mapping[str, Option]) -> dict[str, Any]:
    values = {}
    for name, cell in cells.items():
        try:
            values[name] = columns[name].read(cell)
        except ValueError as error:
            hint = " A tenth is 0.1 or 10%." if name == "share" else ""
            raise InputError(f"{table.name}, mode '{mode}': {name} {error}.{hint}") from None
    return values


def _mode(table: Layer, cells: Mapping[str, Any], source: Mapping[str, Any]) -> ModeRow:
    name = cells["name"]
    values = _checked(table, name, cells, MODE_COLUMNS)
    faults = {
        "the car is always there, and has no costs or constant of its own": name.casefold() in _CARS,
        f"give it exactly one of {listing(SOURCES)}": len(source) != 1,
        "give it a constant, or a share to find that from, and not both": None
        not in (values["constant"], values["share"]),
        "no constant gives a share of 0. Remove the row": values["share"] == 0,
        "a date and a time are for a GTFS feed": "feeds" not in source and bool(values["date"] or values["time"]),
    }
    if fault := next((fault for fault, is_there in faults.items() if is_there), None):
        raise InputError(f"{table.name}, mode '{name}': {fault}.")
    if values["constant"] is None and values["share"] is None:
        table.findings.warn(
            f"{table.name}: '{name}' has no share and no constant, so people like it as well as the car, and its share "
            "is a guess. Give its share today.",
            table.role,
        )
    date = _date(table, name, values["date"])
    start = _second(table, name, values["time"])
    return ModeRow(name, values["constant"] or 0.0, values["share"], date=date, start=start, **source)


def _date(table: Layer, mode: str, text: str | None) -> np.datetime64 | None:
    if text is None:
        return None
    # A spreadsheet adds a time to a date, and a decimal to a number.
    parts = re.fullmatch(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)(?:[ T]00:00:00.*|\.0)?", text)
    try:
        return np.datetime64(datetime.date(*map(int, parts.groups() if parts else (0, 0, 0))), "D")
    except ValueError:
        raise InputError(f"{table.name}, mode '{mode}': '{text}' is no clear date. Write it as 2026-03-17.") from None


def _second(table: Layer, mode: str, text: str | None) -> int | None:
    if text is None:
        return None
    parts = re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d)(?::00)?)?", text)
    if parts is None:
        raise InputError(f"{table.name}, mode '{mode}': '{text}' is no clear time of day. Write it as 07:30 or 17:00.")
    return 3600 * int(parts[1]) + 60 * int(parts[2] or 0)


def _check_shares(table: Layer, rows: Sequence[Mapping[str, Any]], modes: Sequence[ModeRow]) -> None:
    of_others = sum(mode.share or 0.0 for mode in modes)
    if of_others >= 1:
        raise InputError(f"{table.name}: the shares add up to {of_others:.0%}, which leaves none for the car.")
    of_car = sum(cells["share"] or 0.0 for cells in rows) - of_others
    has_all_shares = all(mode.share for mode in modes)
    if of_car > 1e-9 and (not has_all_shares or abs(of_car + of_others - 1) > 0.015):
        table.findings.warn(
            f"{table.name}: the car's share of {of_car:.1%} was not used. The car gets what the other modes leave.",
            table.role,
        )
