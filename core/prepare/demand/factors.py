"""Factors on each zone's productions and attractions, as a fit to counts finds them.

They multiply the weighted sums, so the zones' own fields go on deciding the trips: twice the homes make twice as many.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array
from ...spec.messages.problems import InputError, listing
from ..inputs.ids import match_ids
from ..inputs.layer import Layer


def factor_columns(group: str) -> list[str]:
    """Return the names of the two columns of a class that has its own totals, or with no name, of the run's."""
    return [f"{end} {group}".strip() for end in ("productions", "attractions")]


def read_factors(table: Layer, zones: Layer, group: str) -> Array:
    """Return a group's factors as two rows, with a column for each zone. Raises InputError.

    A zone that the table lacks gets the typical factor.
    """
    id_field = table.field("zone_id")
    fields = [table.named(column) for column in factor_columns(group)]
    if id_field is None:
        raise InputError(f"{table.name} has no field 'zone_id'. Its fields are {listing(table.fields, 20)}.")
    if not any(fields):
        whose = f"the class '{group}'" if group else "the run's own trip ends"
        table.findings.warn(f"{table.name} has no factors for {whose}, which were left as they are.", table.role)
        return np.ones((2, len(zones)))

    values = np.array([table.numbers(field) if field else np.ones(len(table)) for field in fields])
    table.error(~(values > 0).all(axis=0), "a factor is empty or 0", "Give one above 0, and 1 for no change.")
    values = np.where(values > 0, values, 1.0)
    zone = match_ids(table.id_texts(id_field), zones.ids)
    is_known = zone >= 0
    if not is_known.any():
        raise InputError(f"{table.name} is for other zones than those of {zones.name}. Fit again, or leave it out.")
    factors = np.repeat(typical_factors(values), len(zones), axis=1)
    factors[:, zone[is_known]] = values[:, is_known]
    lacks_factors = ~np.isin(np.arange(len(zones)), zone)
    zones.warn(lacks_factors, f"there is no row in {table.name}", "They get the typical factor.")
    table.findings.note(
        f"The trip ends are multiplied by zone factors from {factors.min():.3g} to {factors.max():.3g}."
    )
    return factors


def typical_factors(factors: Array) -> Array:
    """Return the median of each of two rows of factors, as one column."""
    return np.median(factors, axis=1, keepdims=True)
