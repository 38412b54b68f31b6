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
    weights = [_weights(table, role, getattr(options, role)) for role in ("productions", "attractions")]
    values = {field: _numbers(table, field) for field in {**weights[0], **weights[1]}}
    for field_weights in (
        field_weights for field_weights in weights if field_weights and not _is_weighted(field_weights)
    ):
        doubt_unit(table, next(iter(field_weights)), options.demand_scale)
    if all(weights):
        texts = [
            write_sum(field_weights) if _is_weighted(field_weights) else f"field '{next(iter(field_weights))}'"
            for field_weights in weights
        ]
        both = (
            " and ".join(texts)
            if any(map(_is_weighted, weights))
            else "fields '{}' and '{}'".format(*weights[0], *weights[1])
        )
        table.findings.note(f"Totals: {both} of {table.name}.")
    sums = [
        Sum(
            tuple(field_weights),
            np.array([*field_weights.values()] or [1.0]),
            np.array([values[field] for field in field_weights] or [np.ones(len(table))]),
        )
        for field_weights in weights
    ]
    for field_weights, weighted_sum in zip(weights, sums):
        table.error(
            weighted_sum.total < -1e-9,
            f"{write_sum(field_weights)} is negative",
            "No zone can have fewer than 0 trips.",
        )
    if table is not zones:
        zone = _join(table, zones)
        sums = [
            weighted_sum._replace(
                values=np.array(
                    [np.bincount(zone[zone >= 0], row[zone >= 0], len(zones)) for row in weighted_sum.values], float
                )
            )
            for weighted_sum in sums
        ]
    return sums[0], sums[1]


def are_trips(sums: tuple[Sum, Sum]) -> bool:
    """Return whether both are the user's own figures of trips, whose sums should then agree."""
    fields = [field for weighted_sum in sums for field in weighted_sum.fields]
    is_land_use = any(guess(fields, kind) for kind in ("population", "households", "jobs"))
    return not is_land_use and all(weighted_sum.weights.tolist() == [1] for weighted_sum in sums)


def _is_weighted(weights: Weights) -> bool:
    return list(weights.values()) != [1]


def _weights(table: Layer, role: str, chosen: str | None) -> Weights:
    """Return no weights if they are at fault."""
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
