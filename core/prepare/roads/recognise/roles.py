"""Giving each field at most one role. The user's choice comes first, then the dialect's names, then usual ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

from ....spec.fields.names import NO_FIELD, USUAL_NAMES, Sided, lookup, plain
from ....spec.fields.units import LENGTH, NO_UNITS, SPEED, TIME
from .columns import PERIODS, by_period, with_partner
from .dialect import Clues, Dialect
from .fields import Fields

_SINGLE = ("from_field", "to_field", "id_field", "direction_field", "class_field", "name", "connector")
_BY_DIRECTION = (
    "time_field", "speed_field", "length_field", "capacity_field", "lanes_field", "b_field", "power_field",
    "toll_field", "modes",
)  # fmt: skip
ROLES = (*_SINGLE, *_BY_DIRECTION)
_UNITS = {"time_field": TIME, "speed_field": SPEED, "length_field": LENGTH}


def assign_roles(
    dialect: Dialect,
    clues: Clues,
    chosen: Mapping[str, str],
    period: str | None,
    is_blank: Callable[[str, str], bool] = lambda role, name: False,
) -> Fields:
    """Return the roles. `chosen` has the user's field names by role, and one that the layer lacks stays empty."""
    fields = Fields(chosen=set(chosen))
    for role, name in chosen.items():
        if name == NO_FIELD and NO_FIELD not in clues.fields:
            fields.found[role] = Sided()
        elif role in _SINGLE:
            fields.found[role] = Sided(lookup(clues.fields, name))
        else:
            named = with_partner(clues.fields, name)
            in_period = by_period(clues.fields, name, period).get(plain(period or ""), Sided())
            fields.found[role] = named if named.fields else in_period
    for role in (role for role in ROLES if role not in chosen):
        free = [name for name in clues.fields if name not in fields.taken]
        names = dialect.names(role, clues) + ([] if role in dialect.ONLY_OWN_NAMES else USUAL_NAMES[role])
        if role in _SINGLE:
            candidates = [{"": Sided(field)} for name in names if (field := lookup(free, name))]
        else:
            candidates = [by_period(free, name, period, _UNITS.get(role, NO_UNITS)) for name in names]
        _take_first(fields, role, candidates, plain(period or ""), is_blank)
    return fields


def _tier(period: str, wanted: str) -> int:
    """Return 0 for the wanted period, 1 for a field that may serve any, and 2 for that of another period."""
    if wanted and period == wanted:
        return 0
    is_general = not period or (period.isdigit() and not wanted)
    return 1 if is_general else 2


def _order(period: str) -> int:
    """Return a period's place among its like. The lowest is preferred."""
    if period.isdigit():
        return int(period)
    return PERIODS.index(period) if period in PERIODS else -1


def _take_first(
    fields: Fields, role: str, candidates: list[dict[str, Sided]], wanted: str, is_blank: Callable[[str, str], bool]
) -> None:
    """Take the first candidate of the wanted period, else of a numbered one or of none, else of any."""
    ranked = []
    for position, periods in enumerate(candidates):
        for key, sided in periods.items():
            if all(is_blank(role, name) for name in sided.fields):
                fields.blank.setdefault(role, sided)
                continue
            if key:
                fields.periods.setdefault(role, {}).setdefault(key, sided)
            ranked.append(((_tier(key, wanted), position, _order(key)), key, sided))
    if ranked:
        _, fields.period[role], fields.found[role] = min(ranked, key=lambda entry: entry[0])
