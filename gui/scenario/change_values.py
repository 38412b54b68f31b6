"""The values that each kind of change asks for, and how typed text is read as them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...core.spec.fields.units import SPEED
from ...core.spec.messages.problems import InputError
from ..common import tr
from .drawn import AREA, CORDON, NEW_ROAD
from .totals import read_typed


class Entry(NamedTuple):
    """One thing to type or tick. `kind` is text, flag, speed, positive, amount (0 or more) or signed."""

    name: str
    label: str
    kind: str
    hint: str = ""


def entries_for(kind: str, in_money: bool, amount_fields: Sequence[str] = ()) -> list[Entry]:
    """Return what a kind of drawn change asks for. A development asks for an amount of each of the fields."""
    name = Entry("name", tr("Name"), "text")
    speed = Entry("speed", tr("Speed"), "speed", tr("km/h, or as 45 mph"))
    capacity = Entry("capacity", tr("Capacity"), "positive", tr("veh/h in each direction"))
    toll = Entry("toll", tr("Toll"), "amount", tr("money") if in_money else tr("minutes"))
    if kind == NEW_ROAD:
        return [name, speed, capacity, toll, Entry("oneway", tr("One-way, as drawn"), "flag")]
    if kind == AREA:
        lanes = Entry("lanes", tr("Lanes"), "positive", tr("in each direction"))
        return [name, speed, capacity, lanes, toll, Entry("closed", tr("Closed"), "flag")]
    if kind == CORDON:
        price = Entry("cordon_toll", tr("Price of entering"), "amount", tr("money, or else minutes"))
        return [name, price, Entry("value_of_time", tr("Value of time"), "positive", tr("money per hour"))]
    return [name, *(Entry(f"+{field}", tr("More {0}").format(field), "signed") for field in amount_fields)]


def read_entries(entries: Sequence[Entry], typed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of the entries that are filled in or ticked. Raises InputError."""
    return {
        entry.name: read_entry(entry, typed[entry.name]) for entry in entries if typed[entry.name] not in ("", False)
    }


def read_entry(entry: Entry, typed: Any) -> Any:
    """Return one entry's value. A speed in another unit than km/h stays text, with that unit. Raises InputError."""
    if entry.kind in ("text", "flag"):
        return typed
    sign, digits, unit = re.fullmatch(r"\s*([-+−]?)([\d\s.,']*)(.*)", typed, re.DOTALL).groups()  # type: ignore[union-attr]
    number = read_typed(digits)
    is_negative = sign in ("-", "−")
    speed_unit = SPEED.named(unit) if entry.kind == "speed" else ""
    is_in_range = entry.kind == "signed" or (not is_negative and (number or entry.kind == "amount"))
    if number is None or not is_in_range or (unit.strip() and not speed_unit):
        wanted = {"signed": tr("a number"), "amount": tr("a number, 0 or more")}.get(entry.kind, tr("a number above 0"))
        raise InputError(tr("{0}: “{1}” is not {2}.").format(entry.label, typed, wanted))
    if speed_unit not in ("", "km/h"):
        return f"{number:g} {speed_unit}"
    return -number if is_negative else number


def in_kilometres_per_hour(speed: float | str) -> float:
    """Return a speed that `read_entry` has read as a plain number."""
    number, _, unit = str(speed).partition(" ")
    return float(number) * SPEED.sizes.get(unit, 1.0)


def entry_for_roads(kind: str, in_money: bool) -> Entry:
    """Return the one value that a kind of change to single roads asks for."""
    return {
        "speed": Entry(kind, tr("Speed"), "speed", tr("km/h")),
        "lanes": Entry(kind, tr("Lanes"), "positive", tr("each way")),
        "link_capacity": Entry(kind, tr("Capacity"), "positive", tr("veh/h")),
        "link_toll": Entry(kind, tr("Toll"), "amount", tr("money") if in_money else tr("minutes")),
    }[kind]


def read_for_roads(kind: str, typed: str) -> float:
    """Return that value, with a speed in km/h. Raises InputError."""
    if not typed.strip():
        raise InputError(tr("Type the new value beside the list."))
    value = read_entry(entry_for_roads(kind, True), typed)
    return in_kilometres_per_hour(value) if kind == "speed" else float(value)
