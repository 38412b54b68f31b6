"""The fields of one quantity, as tools spell them by direction and by period: AB_CAP, cap_ba_pm, R_CAP, VDF_cap2."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence

from ....spec.fields.names import Sided, bare, is_cut, lookup, plain
from ....spec.fields.units import NO_UNITS, Units

# In order of preference: the model is one of the peak hour.
PERIODS = ("am", "peak", "pk", "pm", "md", "midday", "ip", "op", "offpeak", "ea", "ev", "nt", "night", "daily")
_PAIRS = (("ab", "ba"), ("forward", "backward"), ("fwd", "bwd"), ("ft", "tf"))
_REVERSE = ("r", "rev", "reverse")
_SIDE_OF = {word: side for pair in _PAIRS for side, word in enumerate(pair, 1)} | dict.fromkeys(_REVERSE, 2)


def by_period(fields: Sequence[str], name: str, period: str | None = None, units: Units = NO_UNITS) -> dict[str, Sided]:
    """Return a quantity's fields by period, with "" for those of no period. `period` may be an unusual one."""
    pattern = _pattern(name, period, units)
    # By period, the field with each mark of direction. The shortest name wins.
    periods: dict[str, dict[str, str]] = {}
    for field in sorted(fields, key=lambda field: len(plain(field))):
        for mark, rest in _readings(field):
            if match := pattern.fullmatch(rest):
                periods.setdefault(match.group(1) or match.group(2) or "", {}).setdefault(mark, field)
                break
    sided = {key: _sided(marks) for key, marks in periods.items()}
    if not sided.get("", Sided()).fields:
        sided[""] = _cut_short(fields, name.rstrip("#"))
    return {key: sides for key, sides in sided.items() if sides.fields}


def _pattern(name: str, period: str | None, units: Units) -> re.Pattern[str]:
    """Return the pattern of a name with a period before it (group 1), after it (group 2) or none, and any unit.

    A name that ends in # may have a number for its period.
    """
    stem = plain(name)
    known_periods = [*PERIODS, plain(period)] if period and plain(period) else PERIODS
    # A period beside a name as short as b would match ordinary words, so there the pattern can never match.
    before = "|".join(known_periods) if len(stem) > 2 else "(?!)"
    after = rf"{before}|\d+" if name.endswith("#") else before
    unit = "|".join(units.spellings)
    return re.compile(f"(?:({before}){stem}|{stem}({after})|{stem})(?:{unit})?")


def with_partner(fields: Sequence[str], name: str) -> Sided:
    """Return the fields that the user means by a name. That of one direction's field stands for both."""
    field = lookup(fields, name)

    def covers_field(sided: Sided) -> bool:
        return bool(sided.fields) and field in (*sided.fields, None)

    for mark, rest in reversed(_readings(field or name)):
        if not mark or mark in _REVERSE:
            continue
        marks = {side: other for other in fields for side, tail in _readings(other) if tail == rest}
        # Without a partner, the "ab" of a name such as "abstand" marks no direction.
        is_own_word = re.search(rf"(?i)(^|[\W_]){mark}($|[\W_])", name)
        if (len(marks) > 1 or is_own_word) and covers_field(_sided(marks)):
            return _sided(marks)
    # A shapefile cuts capacity_ab to capacity_a.
    stem = re.sub(r"(?i)(?<=^.{8})_[ab]$|_(ab|ba)$", "", name)
    for spelling in dict.fromkeys([stem, name]):
        sided = by_period(fields, spelling).get("", Sided())
        if covers_field(sided):
            return sided
    return Sided(field)


@functools.lru_cache(maxsize=4096)
def _readings(field: str) -> list[tuple[str, str]]:
    """Return the ways to split a name into a mark of direction, or none, and the rest."""
    readings = []
    for name in dict.fromkeys([field, bare(field)]):
        whole = plain(name)
        words = re.findall(r"[^\W_]+", name.casefold())
        readings.append(("", whole))
        for mark in ("ab", "ba"):
            if whole.startswith(mark):
                readings.append((mark, whole.removeprefix(mark)))
            if whole.endswith(mark):
                readings.append((mark, whole.removesuffix(mark)))
        readings += [
            (word, "".join(words[:position] + words[position + 1 :]))
            for position, word in enumerate(words)
            if word in _SIDE_OF
        ]
    return readings


def _sided(marks: dict[str, str]) -> Sided:
    """Return the fields for both directions, forward and backward, given the field with each mark."""
    both = marks.get("")
    for forward, backward in _PAIRS:
        # ft alone is feet.
        if backward in marks or (forward in marks and forward != "ft"):
            return Sided(both, marks.get(forward), marks.get(backward))
    # Visum writes CAP for one direction and R_CAP for the other.
    reverse = next((marks[word] for word in _REVERSE if word in marks), None)
    return Sided(both, None, reverse if both else None)


def _cut_short(fields: Sequence[str], name: str) -> Sided:
    """Return the quantity's fields under the names that a shapefile would have cut them to."""

    def cut(form: str) -> str | None:
        return next((field for field in fields if is_cut(field, form.format(name))), None)

    for forms in (("{}_ab", "{}_ba"), ("ab_{}", "ba_{}"), ("{}:forward", "{}:backward")):
        forward, backward = map(cut, forms)
        if forward and forward == backward:
            # A shapefile numbers the second of two names that are cut to the same.
            backward = lookup(fields, forward[:8] + "_1")
            if backward is None:
                continue
        if forward or backward:
            return Sided(None, forward, backward)
    return Sided(cut("{}"))
