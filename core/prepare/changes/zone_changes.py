"""Developments: homes, jobs or trips that are added to a zone, or at a place that becomes a new zone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...model.trip_ends import Sum
from ...spec.fields.names import plain
from ...spec.messages.problems import InputError, listing
from ...spec.options import Options
from ..area import Area
from ..demand.classes import ClassRow
from ..demand.factors import typical_factors
from ..demand.read import Trips, ZoneDemand, add_up_totals
from ..inputs.ids import AMBIGUOUS, match_ids
from ..inputs.layer import Layer, unclear_numbers
from ..zones.zones import Zones
from .columns import REMARKS, stop_at_errors
from .new_roads import roads_at
from .new_zones import add_zones

_ENDS = ("productions", "attractions")


def change_zones(table: Layer, area: Area, base: Area, dead_ends: Sequence[int], options: Options) -> Area:
    """Return the area with the table's developments. `dead_ends` are the nodes of new roads that may serve one.

    Raises InputError.
    """
    zones = area.zones
    demand = area.demand
    if zones is None or demand is None:
        return area
    if all(trips.sums is None for trips in demand.classes):
        raise InputError(
            f"{table.name} adds to the zones' trip ends, and a given matrix has none: it does not say where new trips "
            "would go. Use solve with --totals-from the matrix."
        )
    id_field = table.named("zone", "zone_id", options.zone_id or "zone")
    amounts = _read_amounts(table, id_field, demand)
    is_used = amounts.to_numpy().any(axis=1)
    if not is_used.any():
        return area
    table = table.subset(is_used)
    amounts = amounts[is_used]

    ids = np.array(table.id_texts(id_field), object)
    zone = match_ids(ids.tolist(), zones.layer.ids)
    first_new = len(demand.zones)
    is_new = (zone < 0) & ~shapely.is_missing(table.shapes)
    problem = f"the zone ({listing(ids[(zone < 0) & (ids != '')]) or 'empty'}) is not in {zones.layer.name}"
    table.error((zone < 0) & ~is_new, problem, "Give one of its ids in the field 'zone', or a point for a new zone.")
    table.error(zone == AMBIGUOUS, "the id fits more than one zone", "Spell it as the zones do.")
    table.error(zone >= first_new, "the zone is an external station", "Change its flows in the table of --gateways.")
    if is_new.any():
        sites = table.subset(is_new)
        sites.ids = _new_ids(ids[is_new], zones.layer.ids)
        sites.error(pd.Index(sites.ids).duplicated(), "the new zone's id is repeated", "Give each point its own.")
        stop_at_errors(table)
        area = add_zones(sites, area, base, dead_ends, options)
        zone[is_new] = first_new + np.arange(len(sites))
    stop_at_errors(table)

    zones = area.zones or zones
    inner = zones.layer.subset(np.arange(first_new + is_new.sum()))
    developed = _with_amounts(demand, inner, amounts.groupby(zone).sum(), area.classes)
    labels = table.texts(table.named("name"), keep_case=True)
    sentences = [
        _in_words(labels[row], amounts.iloc[row], zone[row], is_new[row], zones, area) for row in range(len(table))
    ]
    return replace(area, demand=developed, changes=(*area.changes, *sentences))


def _read_amounts(table: Layer, id_field: str | None, demand: ZoneDemand) -> pd.DataFrame:
    """Return a column of amounts for each field that the trips are made from, and for any trips that are given."""
    all_sums = [weighted_sum for trips in demand.classes for weighted_sum in trips.sums or ()]
    known = list(dict.fromkeys([*(field for weighted_sum in all_sums for field in weighted_sum.fields), *_ENDS]))
    fields: dict[str, str] = {}
    for name in known:
        if (field := table.named(name)) and field not in fields.values():
            fields[name] = field
    unused = [
        field
        for field in table.fields
        if field not in (id_field, *fields.values()) and plain(field) not in REMARKS and not table.holds_nothing(field)
    ]
    choices = f"The zones' trips are made from {listing(known, 20)}"
    if not fields:
        raise InputError(f"{table.name} would add no trips: it has the columns {listing(table.fields, 20)}. {choices}.")
    if unused:
        table.findings.warn(f"{table.name}: {listing(unused, 10)} adds no trips. {choices}.", table.role)

    amounts = {}
    for name, field in fields.items():
        # An amount may be negative, where homes or jobs go.
        values, unreadable, doubt, _ = table.parse(field)
        unreadable = unreadable | np.isinf(values)
        examples, remedy = unclear_numbers(table.frame[field][unreadable])
        table.error(unreadable, f"field '{field}' is not one clear number ({examples})", remedy)
        if doubt:
            table.doubt(f"field '{field}'", doubt)
        amounts[name] = np.nan_to_num(values)
    stop_at_errors(table)
    return pd.DataFrame(amounts)


def _new_ids(given: Array, taken: Array) -> Array:
    """Return the given ids, with an unused one for each that is empty."""
    numbers = pd.to_numeric(pd.Series([*taken, *given]), errors="coerce")
    ids = given.copy()
    count = int((given == "").sum())
    if taken.dtype.kind == "i":
        ids[given == ""] = [str(int(numbers.max()) + 1 + number) for number in range(count)]
    else:
        ids[given == ""] = [f"new zone {number + 1}" for number in range(count)]
    return ids


def _with_amounts(demand: ZoneDemand, zones: Layer, amounts: pd.DataFrame, classes: Sequence[ClassRow]) -> ZoneDemand:
    """Return the demand of these `zones`, which begin with its own. `amounts` are by their positions."""
    old_count = len(demand.zones)
    new_rows = [old_count] * (len(zones) - old_count)
    amounts = amounts.reindex(range(len(zones)), fill_value=0.0)
    in_sums = {field for trips in demand.classes for weighted_sum in trips.sums or () for field in weighted_sum.fields}
    given_trips = amounts.drop(columns=in_sums, errors="ignore").reindex(columns=_ENDS, fill_value=0.0)
    has_shared_sums = any(row.takes_the_runs_demand and trips.sums for row, trips in zip(classes, demand.classes))
    if given_trips.to_numpy().any() and not has_shared_sums:
        raise InputError(
            "A development's productions and attractions add to the run's own trip ends, "
            "and no user class takes those. "
            f"Give it as amounts of {listing(sorted(in_sums), 20)}."
        )

    def padded(matrix: Array) -> Array:
        return np.insert(np.insert(matrix, new_rows, 0.0, axis=0), new_rows, 0.0, axis=1) if new_rows else matrix

    developed = ZoneDemand(
        zones, {role: padded(matrix) for role, matrix in demand.matrices.items()}, [], demand.gateways
    )
    for row, trips in zip(classes, demand.classes):
        if trips.sums is not None:
            trips = _develop(trips, amounts, given_trips.to_numpy().T * row.takes_the_runs_demand, zones)
        developed.classes.append(trips if trips.matrix is None else trips._replace(matrix=padded(trips.matrix)))
    add_up_totals(developed, classes)
    return developed


def _develop(trips: Trips, amounts: pd.DataFrame, given_trips: Array, zones: Layer) -> Trips:
    """Return one class's trips with the amounts in its sums. `given_trips` are added as they are, in two rows."""
    old_sums = list(trips.sums or ())
    more_zones = len(zones) - len(old_sums[0].total)
    factors = np.broadcast_to(trips.factors, (2, len(old_sums[0].total)))
    factors = np.hstack([factors, np.repeat(typical_factors(factors), more_zones, axis=1)])
    sums = []
    before = []
    for old, extra, factor in zip(old_sums, given_trips, factors):
        values = np.pad(old.values, ((0, 0), (0, more_zones)))
        before.append(old._replace(values=values).total)
        if old.fields:
            values = values + amounts.reindex(columns=old.fields, fill_value=0.0).to_numpy().T
        new = old._replace(values=values)
        if extra.any():
            # A fitted factor corrects the zone's own sum, and must leave trips that are given as they are.
            new = Sum(old.fields, np.append(old.weights, 1.0), np.vstack([values, extra / factor]))
        zones.error((new.total < -1e-9) | (values < -1e-9).any(axis=0), "less than nothing is left", "Take away less.")
        sums.append(new)
    after = np.array([weighted_sum.total for weighted_sum in sums])
    development = np.maximum(after - before, 0.0) / np.where(after > 0, after, np.inf)
    return trips._replace(sums=(sums[0], sums[1]), factors=factors, development=development)


def _in_words(label: str, amounts: pd.Series, zone: int, is_new: bool, zones: Zones, area: Area) -> str:
    what = ", ".join(f"{name} {amount:+,g}" for name, amount in amounts.items() if amount)
    name = f"Development '{label}'" if label else "Development"
    if not is_new:
        return f"{name} in zone {zones.layer.ids[zone]}: {what}."
    edges = area.roads.edges
    joined = edges["head"][edges["tail"] == zones.node[zone]]
    roads = listing(roads_at(node, edges) for node in joined)
    return f"{name} as the new zone {zones.layer.ids[zone]}, on {roads}: {what}."
