"""The roles of a layer's fields, with the user's options and the fields' values taken into account."""

from __future__ import annotations

import numpy as np

from ....spec.fields.names import NO_FIELD, USUAL_NAMES, Sided, bare, plain, rivals
from ....spec.fields.odd_rows import are_few, few_lack_ids, stand_in_id
from ....spec.messages.problems import InputError, listing
from ....spec.options import OPTIONS, Options
from ...inputs.ids import tidy_ids
from ...inputs.layer import Layer
from ..recognise.columns import by_period
from ..recognise.dialect import Clues, Dialect
from ..recognise.fields import Fields
from ..recognise.roles import ROLES, assign_roles
from ..verify.names import doubt_brackets
from .draft import Draft, record

_ENDS = ("from_field", "to_field")


def find_fields(roads: Layer, dialect: Dialect, options: Options) -> Fields:
    """Return the roles. A field that holds nothing gets none, unless the user names it."""
    chosen = _chosen_fields(options)
    # In these roles a 0 means no value.
    never_zero = {"speed_field", "length_field", "lanes_field"}
    if options.zero_capacity == "refuse":
        never_zero.add("capacity_field")

    def is_blank(role: str, field: str) -> bool:
        if role in _ENDS and len(field) == 1 and (np.nan_to_num(roads.parse(field).values) % 1).any():
            return True  # Fractions in A and B are coefficients.
        return role != "id_field" and roads.holds_nothing(field, zero_too=role in never_zero)

    def is_nearly_blank(role: str, field: str) -> bool:
        zero_too = role in never_zero or role == "time_field"
        return is_blank(role, field) or (role != "id_field" and _has_few_values(roads, field, zero_too))

    clues = Clues(tuple(roads.fields))
    fields = assign_roles(dialect, clues, chosen, options.period, is_blank)
    if any(is_nearly_blank(role, sided.fields[0]) for role, sided in fields.found.items() if sided.fields):
        usual = assign_roles(dialect, clues, chosen, options.period, is_nearly_blank)
        _pass_over_few_values(roads, fields, usual, never_zero)
    for role, name in chosen.items():
        if name != NO_FIELD and not fields[role].fields:
            roads.lacks(role, name)
    _pass_over_zero_times(roads, fields)
    _doubt_years(roads, fields)
    _prefer_chosen_speed(roads, fields)
    _check_periods(roads, fields, options.period)
    doubt_brackets(roads, fields, options)
    return fields


def _chosen_fields(options: Options) -> dict[str, str]:
    """Return the field that the user names for each role. An option that makes a role pointless gives it none."""
    named = {role: getattr(options, role) for role in ROLES if role in OPTIONS}
    chosen = {role: name for role, name in named.items() if name is not None}
    if options.direction in ("one-way", "two-way"):
        chosen["direction_field"] = NO_FIELD
    if options.topology in ("vertices", "ends"):
        chosen.update(dict.fromkeys(_ENDS, NO_FIELD))
    return chosen


def _pass_over_zero_times(roads: Layer, fields: Fields) -> None:
    """Leave out a guessed time field that is 0 on every road, if there are speeds. Elsewhere 0 is a true time."""
    times = fields["time_field"].fields
    are_all_zero = bool(times) and all(roads.holds_nothing(field, zero_too=True) for field in times)
    if are_all_zero and "time_field" not in fields.chosen and fields["speed_field"].fields:
        fields.blank["time_field"] = fields.found.pop("time_field")


def _has_few_values(roads: Layer, field: str, zero_too: bool) -> bool:
    """Return whether all but a few of a field's cells are empty, or perhaps 0."""
    column = roads.frame[field]
    is_filled = column.notna().to_numpy() if column.dtype.kind in "iufb" else roads.texts(field) != ""
    if zero_too:
        is_filled = is_filled & (roads.parse(field).values != 0)
    return are_few(int(is_filled.sum()), len(roads))


def _pass_over_few_values(roads: Layer, fields: Fields, usual: Fields, never_zero: set[str]) -> None:
    """Keep a field that only a few rows fill from changing how the others are read.

    `usual` are the roles if such fields had none. Another field of the same role is taken in its place. If there is
    none, its few values hold for their rows, and its zeros still mean no value.
    """
    for role, sided in list(fields.found.items()):
        if role in fields.chosen or not sided.fields or usual[role] == sided:
            continue
        if usual[role].fields or (role in _ENDS and roads.has_shapes):
            roads.findings.warn(
                f"{roads.name}: only a few roads have a value in {sided}, so it was not used.", roads.role
            )
            fields.found[role] = usual[role]
            fields.period[role] = usual.period.get(role, "")
        elif role in never_zero or (role == "time_field" and fields["speed_field"].fields):
            for field in sided.fields:
                if (is_zero := roads.parse(field).values == 0).any():
                    cells = np.array(roads.cells(field), object)
                    cells[is_zero] = None
                    roads.put(field, cells)
                    message = f"{roads.name}: field '{field}' is 0 on nearly every road. That was taken as no value."
                    roads.findings.warn(message, roads.role)


def _doubt_years(roads: Layer, fields: Fields) -> None:
    """Warn of a guessed field such as Capacity (2020), beside another that differs only in its brackets."""
    for role, sided in fields.found.items():
        if role not in fields.chosen and sided.both and set(rivals(roads.fields, bare(sided.both))) - fields.taken:
            roads.doubt_name(bare(sided.both))


def _prefer_chosen_speed(roads: Layer, fields: Fields) -> None:
    """Drop a guessed time field with an unusual name, if the user has named a speed field.

    Speeds serve only the roads without a time, so such a guess would displace the user's choice.
    """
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
    """Report a wanted period that the layer lacks, a period that was guessed, and the fields of other periods."""
    present = list(dict.fromkeys(key for periods in fields.periods.values() for key in periods))
    choices = listing((key.upper() for key in present), 15)
    if wanted is not None and plain(wanted) not in present:
        if not _is_in_chosen_names(wanted, fields):
            known = f"Its periods are {choices}." if present else "Name the fields instead, as with --capacity-field."
            roads.findings.error(f"{roads.name} has no fields for --period {wanted}. {known}", roads.role)
        return

    guessed = [role for role, key in fields.period.items() if key and key != plain(wanted or "")]
    # A guess is safe if there was only one period to take, and the user asked for none.
    is_unsure = bool(guessed) and (bool(wanted) or len(present) > 1)
    if is_unsure:
        taken = listing(f"'{name}'" for role in guessed for name in fields[role].fields)
        remedy = f"They have no counterpart for {wanted}." if wanted else f"Choose among {choices} with --period."
        roads.findings.warn(f"{roads.name} has fields by period, and {taken} were taken. {remedy}", roads.role)
    _report_other_periods(roads, fields, as_warning=wanted is None and not is_unsure)


def _is_in_chosen_names(period: str, fields: Fields) -> bool:
    return any(plain(period) in plain(field) for role in fields.chosen for field in fields[role].fields)


def _report_other_periods(roads: Layer, fields: Fields, as_warning: bool) -> None:
    names = [name for periods in fields.periods.values() for sided in periods.values() for name in sided.fields]
    unused = [name for name in names if name not in fields.taken]
    if not unused:
        return
    message = f"Not used, as they are of another period (--period): {listing(unused, 10)}."
    if as_warning:
        roads.findings.warn(f"{roads.name}: {message}", roads.role)
    else:
        roads.findings.note(message)


def identify_roads(roads: Layer, fields: Fields) -> bool:
    """Make the layer's `ids` the road ids, and return whether they come from a field."""
    field = fields.one("id_field")
    if field is not None:
        _fill_few_ids(roads, field)
    is_usable = field is not None and ("id_field" in fields.chosen or not roads.frame[field].isna().any())
    ids = roads.identifiers(field) if field and is_usable else None
    if ids is None:
        roads.ids = tidy_ids(roads.ids)
        record(roads, "Road ids", Sided(), "the feature ids" if roads.has_shapes else "the row numbers")
        return False
    roads.ids = ids
    record(roads, "Road ids", fields["id_field"], "")
    return True


def _fill_few_ids(roads: Layer, field: str) -> None:
    """Give stand-in ids to a few roads that have none, such as one just drawn, so that the others keep theirs."""
    column = roads.frame[field]
    is_empty = column.isna().to_numpy() if column.dtype.kind in "iuf" else roads.texts(field) == ""
    if not is_empty.any() or not few_lack_ids(int(is_empty.sum()), len(roads)):
        return
    feature_ids = roads.ids if roads.ids.dtype.kind == "i" else np.arange(len(roads))
    stand_ins = [stand_in_id(int(feature_id)) for feature_id in feature_ids[is_empty]]
    cells = np.array(roads.cells(field), object)
    cells[is_empty] = stand_ins
    roads.put(field, cells)
    remedy = f"They got {listing(stand_ins)}. To name all roads by their feature ids instead, give --id-field none."
    roads.warn(is_empty, f"field '{field}' is empty", remedy)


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
    roads = draft.roads
    fields = draft.fields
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
