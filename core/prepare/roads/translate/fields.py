"""The roles of a layer's fields, with the user's options and the fields' values taken into account."""

from __future__ import annotations

import numpy as np

from ....spec.field_names import NO_FIELD, USUAL_NAMES, Sided, plain
from ....spec.options import OPTIONS, Options
from ....spec.problems import InputError, listing
from ...inputs.ids import tidy_ids
from ...inputs.layer import Layer
from ..recognise.columns import by_period
from ..recognise.dialect import Clues, Dialect
from ..recognise.roles import ROLES, Fields, assign_roles
from ..verify.names import doubt_brackets
from .draft import Draft, record

_ENDS = ("from_field", "to_field")


def find_fields(roads: Layer, dialect: Dialect, options: Options) -> Fields:
    """Return the roles. A field that holds nothing gets none, unless the user names it."""
    chosen = {role: name for role in ROLES if role in OPTIONS and (name := getattr(options, role)) is not None}
    if options.direction in ("one-way", "two-way"):
        chosen["direction_field"] = NO_FIELD
    if options.topology in ("vertices", "ends"):
        chosen.update(dict.fromkeys(_ENDS, NO_FIELD))
    never_zero = {
        "speed_field",
        "length_field",
        "lanes_field",
        *["capacity_field"] * (options.zero_capacity == "refuse"),
    }

    def is_blank(role: str, field: str) -> bool:
        if role in _ENDS and len(field) == 1 and (np.nan_to_num(roads.parse(field).values) % 1).any():
            return True  # Fractions in A and B are coefficients.
        return role != "id_field" and roads.holds_nothing(field, zero_too=role in never_zero)

    fields = assign_roles(dialect, Clues(tuple(roads.fields)), chosen, options.period, is_blank)
    for role, name in chosen.items():
        if name != NO_FIELD and not fields[role].fields:
            roads.lacks(role, name)
    # A time of 0 is a true time, but not on every road beside their speeds.
    times = fields["time_field"].fields
    is_zero = bool(times) and all(roads.holds_nothing(field, zero_too=True) for field in times)
    if is_zero and "time_field" not in chosen and fields["speed_field"].fields:
        fields.blank["time_field"] = fields.found.pop("time_field")
    _prefer_chosen_speed(roads, fields)
    _check_periods(roads, fields, options.period)
    doubt_brackets(roads, fields, options)
    return fields


def _prefer_chosen_speed(roads: Layer, fields: Fields) -> None:
    """A speed is for roads without a time. But a time with an unusual name must not displace the user's speed."""
    times = fields["time_field"]
    if "speed_field" not in fields.chosen or "time_field" in fields.chosen:
        return
    if not (times.fields and fields["speed_field"].fields):
        return
    if fields.period["time_field"] or not any(by_period(times.fields, name) for name in USUAL_NAMES["time_field"]):
        del fields.found["time_field"], fields.period["time_field"]
    elif all(roads.texts(times.fields[0])):
        roads.findings.warn(
            f"{roads.name}: --speed-field has no effect, as {times} gives every time. Add --time-field none.",
            roads.role,
        )


def _check_periods(roads: Layer, fields: Fields, wanted: str | None) -> None:
    present = list(dict.fromkeys(key for periods in fields.periods.values() for key in periods))
    choices = listing((key.upper() for key in present), 15)
    if wanted is not None and plain(wanted) not in present:
        if not any(plain(wanted) in plain(field) for role in fields.chosen for field in fields[role].fields):
            known = f"Its periods are {choices}." if present else "Name the fields instead, as with --capacity-field."
            roads.findings.error(f"{roads.name} has no fields for --period {wanted}. {known}", roads.role)
        return
    guessed = [role for role, key in fields.period.items() if key and key != plain(wanted or "")]
    unsure = [role for role in guessed if wanted or len(fields.periods[role]) > 1 or len(present) > 1]
    if unsure:
        taken = listing(f"'{name}'" for role in unsure for name in fields[role].fields)
        remedy = f"They have no counterpart for {wanted}." if wanted else f"Choose among {choices} with --period."
        roads.findings.warn(f"{roads.name} has fields by period, and {taken} were taken. {remedy}", roads.role)
    others = [name for periods in fields.periods.values() for sided in periods.values() for name in sided.fields]
    if others := [name for name in others if name not in fields.taken]:
        roads.findings.note(f"Not used, as they are of another period (--period): {listing(others, 10)}.")


def identify_roads(roads: Layer, fields: Fields) -> bool:
    """Make the layer's `ids` the road ids, and return whether they come from a field."""
    field = fields.one("id_field")
    is_usable = field is not None and ("id_field" in fields.chosen or not roads.frame[field].isna().any())
    ids = roads.identifiers(field) if field and is_usable else None
    if ids is None:
        roads.ids = tidy_ids(roads.ids)
        record(roads, "Road ids", Sided(), "the feature ids" if roads.has_shapes else "the row numbers")
        return False
    roads.ids = ids
    record(roads, "Road ids", fields["id_field"], "")
    return True


def uses_node_fields(roads: Layer, fields: Fields, options: Options) -> bool:
    """Return whether the roads join at their from and to nodes. If they must and cannot, raise InputError."""
    if options.topology in ("vertices", "ends") and not roads.has_shapes:
        raise InputError(f"{roads.name} has no geometry, so --topology {options.topology} cannot join its roads.")
    missing = [role for role in _ENDS if not fields[role].fields]
    is_asked = options.topology == "nodes" or {options.from_field, options.to_field} - {None, NO_FIELD}
    if missing and options.topology not in ("vertices", "ends") and (is_asked or not roads.has_shapes):
        for role in missing:
            if getattr(options, role) in (None, NO_FIELD):
                roads.needs(role, f"the {role.replace('_field', '-node')}")
        raise InputError(roads.findings)
    return not missing


def report_fields(draft: Draft, options: Options) -> None:
    """Report what the layer has and the run does not use."""
    roads, fields = draft.roads, draft.fields
    lacking = [role for role in fields.blank if not fields[role].fields and role != "name"]
    empty = [name for role in lacking for name in fields.blank[role].fields]
    if zero := [name for name in empty if not roads.holds_nothing(name) and roads.holds_nothing(name, zero_too=True)]:
        roads.findings.warn(f"{roads.name}: {Sided(*zero[:3])} is 0 on every road, and was not used.", roads.role)
    if empty := [name for name in empty if roads.holds_nothing(name)]:
        roads.findings.note(f"Not used, as they are empty: {listing(empty, 10)}.")
    reverse = [sided.backward for sided in fields.found.values() if sided.backward]
    if reverse and not draft.used[1].any():
        roads.findings.note(f"Not used, as no row is driven backward: {listing(reverse, 10)}.")
    for name, value in draft.rules.stated_options.items():
        if value and not getattr(options, name):
            roads.findings.warn(
                f"{roads.name} states a {name.replace('_', ' ')} of {value:g}, which this run leaves out. "
                f"Its published flows need {OPTIONS[name].flag} {value:g}.",
                roads.role,
            )
