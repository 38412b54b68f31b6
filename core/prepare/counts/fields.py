"""Recognising the fields that hold the counted vehicles: in all, by direction, by year and by class."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...spec.fields.names import NO_FIELD, USUAL_NAMES, Sided, bare, lookup, plain
from ...spec.messages.problems import listing
from ..inputs.layer import Layer
from ..roads.recognise.columns import PERIODS, by_period, with_partner
from .directions import compass_point
from .vehicles import class_named, kind_of

_DAILY = r"a?a(wd|d|w)[tf]|daily|perday|24h|dtv|tmja"


class ValueField(NamedTuple):
    """A field of counts, with the direction and the vehicles that its name states, if it states any."""

    name: str
    direction: str = ""
    vehicles: str = ""


def value_fields(layer: Layer, chosen: str | None, classes: Sequence[str], period: str | None) -> list[ValueField]:
    """Return the fields that the user means by `chosen`, or else those with a usual name. Raises InputError."""
    if chosen not in (None, NO_FIELD):
        fields = [
            field._replace(vehicles=_vehicles_in(field.name, classes)) for field in _by_direction(layer, str(chosen))
        ]
    else:
        fields = _usual_fields(layer, period) + _class_fields(layer, classes)
    if not fields:
        layer.required("count_field", "the counts", chosen)
        layer.findings.raise_errors()
    names = listing((f"'{field.name}'" for field in fields), 10)
    layer.findings.note(f"Counts: field {names} of {layer.name}.")
    return fields


def is_daily(layer: Layer, fields: Sequence[ValueField]) -> bool:
    """Return whether the fields' names say that they hold a day's traffic."""
    # Britain's Department for Transport has the same columns in its annual averages and in its hourly counts.
    is_british_average = bool(layer.named("all_motor_vehicles")) and not layer.named("hour")
    return is_british_average or any(re.search(_DAILY, plain(field.name)) for field in fields)


def _usual_fields(layer: Layer, period: str | None) -> list[ValueField]:
    for name in USUAL_NAMES["count_field"]:
        if fields := _by_direction(layer, name) or _of_latest_year(layer, name) or _of_period(layer, name, period):
            return fields
    # The columns may be named by their direction alone.
    return _with_sides(Sided(None, layer.named("ab"), layer.named("ba"))) or _by_compass(layer, "")


def _by_direction(layer: Layer, name: str) -> list[ValueField]:
    """Return the field of this name, and those that differ from it only by a direction."""
    direction, stem = _split_compass(lookup(layer.fields, name) or name)
    by_compass = _by_compass(layer, stem)
    if direction and len(by_compass) > 1:
        return by_compass
    sided = _with_sides(with_partner(layer.fields, name))
    return sided + (by_compass if len(by_compass) > 1 else [])


def _with_sides(sided: Sided) -> list[ValueField]:
    return [ValueField(name, side) for name, side in zip(sided, ("", "ab", "ba")) if name]


def _by_compass(layer: Layer, stem: str) -> list[ValueField]:
    parts = {name: _split_compass(name) for name in layer.fields}
    return [ValueField(name, direction) for name, (direction, rest) in parts.items() if direction and rest == stem]


def _split_compass(name: str) -> tuple[str, str]:
    """Return the point of the compass in a name such as count_NB, or nothing, and the rest of the name."""
    words = _words(name)
    for position, word in enumerate(words):
        # A lone letter is more likely a coordinate.
        if (direction := compass_point(word)) and (len(word) > 1 or len(words) > 1):
            return direction, "".join(words[:position] + words[position + 1 :])
    return "", "".join(words)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare(name))
    return re.findall(r"[^\W_]+", re.sub(r"[\W_]bound", "bound", spaced.casefold()))


def _of_latest_year(layer: Layer, name: str) -> list[ValueField]:
    """Return the latest of fields such as AADT_2018 and AADT19."""
    matches = {field: re.fullmatch(rf"{plain(name)}((?:19|20)?\d\d)", plain(field)) for field in layer.fields}
    years = {field: match.group(1) for field, match in matches.items() if match and not layer.holds_nothing(field)}
    # Two digits may as well be hours.
    if not years or (any(len(year) == 2 for year in years.values()) and not re.search(_DAILY, name)):
        return []
    latest = max(years, key=lambda field: (int(years[field]) - 50) % 100)
    if len(years) > 1:
        layer.findings.note(f"Counts: '{latest}' is the latest of {len(years)} years. --count-field takes another.")
    return [ValueField(latest)]


def _of_period(layer: Layer, name: str, period: str | None) -> list[ValueField]:
    """Return the fields of the run's period, or else of the first, among those such as count_am and count_pm."""
    periods = by_period(layer.fields, name, period)
    taken = next((key for key in (plain(period or ""), *PERIODS) if key in periods), None)
    if taken is None:
        return []
    if len(periods) > 1 and taken != plain(period or ""):
        layer.findings.warn(
            f"{layer.name} has counts by period, and {periods[taken]} was taken. Choose with --count-field.", layer.role
        )
    return _with_sides(periods[taken])


def _class_fields(layer: Layer, classes: Sequence[str]) -> list[ValueField]:
    """Return the fields such as trucks and count_trucks that are of one of the run's classes."""
    stems = "|".join(map(plain, USUAL_NAMES["count_field"]))
    by_class: dict[str, ValueField] = {}
    for field in layer.fields:
        word = re.sub(f"^({stems})|({stems})$", "", plain(field))
        if word and (name := class_named(word, classes)):
            by_class.setdefault(name, ValueField(field, vehicles=name))
    return list(by_class.values())


def _vehicles_in(field: str, classes: Sequence[str]) -> str:
    """Return the word in a field's name that says which vehicles it counts, or nothing."""
    words = [field, *_words(field)]
    of_class = [word for word in words if class_named(word, classes)]
    return next(iter(of_class + [word for word in words if kind_of(word) == "trucks"]), "")
