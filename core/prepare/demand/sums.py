"""The zones' productions and attractions, each a field or a weighted sum of fields."""

from __future__ import annotations

import re

import numpy as np

from ...model.arrays import Array
from ...model.trip_ends import Sum
from ...spec.fields.names import NO_FIELD, guess, usual_name
from ...spec.fields.sums import Weights, morning_peak, names_in, read_sum, write_sum
from ...spec.options import Options
from ..inputs.ids import match_ids
from ..inputs.layer import Layer


def read_totals(table: Layer, zones: Layer, options: Options) -> tuple[Sum, Sum]:
    """Return the productions and the attractions, in the order of the zones."""
    productions = _weights(table, "productions", options.productions)
    attractions = _weights(table, "attractions", options.attractions)
    values = {field: _numbers(table, field) for field in {**productions, **attractions}}
    for weights in (productions, attractions):
        if weights and not _is_weighted(weights):
            (field,) = weights
            doubt_unit(table, field, options.demand_scale)
    if productions and attractions:
        table.findings.note(f"Trip ends: {_in_words(productions, attractions)} of {table.name}.")

    sums = _sum(table, productions, values), _sum(table, attractions, values)
    if table is zones:
        return sums
    zone_of_row = _join(table, zones)
    return _by_zone(sums[0], zone_of_row, len(zones)), _by_zone(sums[1], zone_of_row, len(zones))


def _in_words(productions: Weights, attractions: Weights) -> str:
    if not _is_weighted(productions) and not _is_weighted(attractions):
        return "fields '{}' and '{}'".format(*productions, *attractions)
    texts = [
        write_sum(weights) if _is_weighted(weights) else "field '{}'".format(*weights)
        for weights in (productions, attractions)
    ]
    return " and ".join(texts)


def _sum(table: Layer, weights: Weights, values: dict[str, Array]) -> Sum:
    """Return the weighted sum by row of the table. Weights that were at fault give a stand-in of 1 for each row."""
    if not weights:
        return Sum((), np.ones(1), np.ones((1, len(table))))
    result = Sum(tuple(weights), np.array(list(weights.values())), np.array([values[field] for field in weights]))
    table.error(result.total < -1e-9, f"{write_sum(weights)} is negative", "No zone can have fewer than 0 trips.")
    return result


def _by_zone(by_row: Sum, zone_of_row: Array, zones: int) -> Sum:
    has_zone = zone_of_row >= 0
    values = [np.bincount(zone_of_row[has_zone], of_field[has_zone], zones) for of_field in by_row.values]
    return by_row._replace(values=np.array(values, float))


def are_trips(sums: tuple[Sum, Sum]) -> bool:
    """Return whether both are the user's own figures of trips, whose sums should then agree."""
    fields = [field for weighted_sum in sums for field in weighted_sum.fields]
    is_land_use = any(guess(fields, kind) for kind in ("population", "households", "jobs"))
    return not is_land_use and all(weighted_sum.weights.tolist() == [1] for weighted_sum in sums)


def _is_weighted(weights: Weights) -> bool:
    return list(weights.values()) != [1]


def _weights(table: Layer, role: str, chosen: str | None) -> Weights:
    """Return the weight of each field in the productions or the attractions, or no weights if they are at fault."""
    if chosen is None and (chosen := morning_peak(table.fields, role)):
        table.findings.warn(
            f"{table.name} has people and jobs, and no trips. The {role} were taken as {chosen}: round planning "
            f"figures for cars in the morning's peak hour. Give your own with --{role}, or fit them to counts.",
            table.role,
        )
        for kind in ("population", "households", "jobs"):
            table.doubt_name(usual_name(table.fields, kind) or "")
    if chosen in (None, NO_FIELD):
        field = table.required(role, role, chosen)
        return {field: 1.0} if field else {}
    for name in names_in(str(chosen)):
        table.doubt_name(name)
    try:
        return read_sum(str(chosen), table.fields)
    except KeyError as missing:
        table.lacks(role, missing.args[0])
    except ValueError as reason:
        table.findings.error(
            f"--{role} '{chosen}' is no field of {table.name}, and no weighted sum: {reason}. "
            'Write it as 3 * HH + 1.5 * "Retail jobs".',
            table.role,
        )
    return {}


def _numbers(table: Layer, field: str) -> Array:
    values = table.numbers(field)
    table.error(np.isnan(values), f"field '{field}' is empty or NaN", "Give a number, and 0 for no trips.")
    return np.nan_to_num(values, nan=1.0)


def _join(table: Layer, zones: Layer) -> Array:
    """Return the zone of each row of a table of totals, or -1."""
    zone = match_ids(table.ids, zones.ids)
    table.error(zone < 0, f"the id is unknown or ambiguous in {zones.name}", "Spell the ids as the zones do.")
    matches = np.bincount(zone[zone >= 0], minlength=len(zones))
    zones.error(matches == 0, f"there is no row in {table.name}", "Add one, with 0 for no trips.")
    zones.error(matches > 1, f"there is more than one row in {table.name}", "Keep one.")
    return zone


def doubt_unit(table: Layer, field: str, scale: float) -> None:
    """Warn if a field's name says that its trips are not those of one hour, and they are not scaled."""
    if scale == 1 and re.search(r"(?i)thousand|[(\[].*(000|tsd|тыс)|daily|day\b|24 ?h|annual|year\b|week", field):
        table.findings.warn(
            f"{table.name}: by its name, field '{field}' is not in trips per hour, but it was taken so. "
            "Convert it with --demand-scale.",
            table.role,
        )
