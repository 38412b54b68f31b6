"""The zones of a job with their matrices and totals, before they meet the network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.trip_ends import NO_GATEWAYS, Gateways, Sum, with_gateways
from ...spec.fields.names import NO_FIELD
from ...spec.messages.problems import Findings
from ...spec.options import Options
from ..inputs.ids import match_ids, tidy_ids
from ..inputs.layer import Layer
from ..roads.edges import Roads
from ..zones.gateways import joined, read_gateways
from ..zones.identify import identify_zones, implied_zones
from .classes import ClassRow
from .factors import read_factors
from .matrix import Cells, read_cells, to_matrix
from .sums import read_totals

_MATRICES = ("trips", "totals_from", "observed", "costs")


class Trips(NamedTuple):
    """A class's totals or its given matrix, or neither.

    Attributes
    ----------
    totals : productions and attractions as two rows, scaled. The last zones are this many `gateways`
    sums : what the zones' own totals were made from
    matrix : not yet scaled
    factors : on the two sums, by zone
    development : the share of each zone's productions and attractions that a scenario's developments make
    """

    totals: Array | None = None
    matrix: Array | None = None
    sums: tuple[Sum, Sum] | None = None
    gateways: int = 0
    factors: Array | float = 1.0
    development: Array | None = None


@dataclass
class ZoneDemand:
    """`matrices` are by role, and `classes` follow the rows of classes. All follow `zones`, and then any gateways."""

    zones: Layer
    matrices: dict[str, Array]
    classes: list[Trips] = field(default_factory=list)
    gateways: Gateways = NO_GATEWAYS

    def pairs_with_trips(self) -> Array:
        """Mark the pairs of zones that can have trips. With no demand at all, every pair can."""
        demands = [self.matrices["observed"] > 0] if "observed" in self.matrices else []
        for trips in self.classes:
            if trips.matrix is not None:
                demands.append(trips.matrix > 0)
            if trips.totals is not None:
                produces, attracts = trips.totals > 0
                demands.append(np.outer(produces, attracts))
        size = len(self.zones) + self.gateways.size
        return np.any(demands, axis=0) if demands else np.ones((size, size), bool)


def read_demand(
    layers: Mapping[str, Layer],
    roads: Roads | None,
    options: Options,
    findings: Findings,
    needs_totals: bool,
    rows: Sequence[ClassRow] = (),
) -> ZoneDemand | None:
    """Return the demand, or None if there are no zones, or their ids are at fault.

    Faults are collected in `findings`, and reading goes on as far as it can, so that the user hears of them all.

    Parameters
    ----------
    layers : the job's inputs by role
    needs_totals : whether the run needs trip ends, for the classes that have no demand of their own
    rows : the user classes. Without any, there is one class with the run's options
    """
    rows = rows or [ClassRow(options)]
    is_shared = any(row.takes_the_runs_demand for row in rows)
    cells = _read_matrices(layers, options, rows, is_shared, findings)
    tables = {role: identify_zones(layers[role], options) for role in ("zones", "totals") if role in layers}
    zones = tables.get("zones") or tables.get("totals") or _implied_zones(roads, cells, findings)
    if zones is None:
        return None

    # Nothing can be matched to zones whose ids repeat. `identify_zones` has reported those.
    has_unique_ids = pd.Index(zones.ids).is_unique
    gateways = read_gateways(layers["gateways"], zones, roads, options) if "gateways" in layers else NO_GATEWAYS
    zones_and_gateways = joined(zones, layers["gateways"]) if gateways.size else zones
    matrices = {key: _to_matrix(table, zones, zones_and_gateways) for key, table in cells.items() if has_unique_ids}
    demand = ZoneDemand(zones, {role: matrices[role] for role in _MATRICES if role in matrices}, gateways=gateways)

    totals_table = tables.get("totals", zones)
    can_join = has_unique_ids or totals_table is zones
    shared = Trips(matrix=matrices.get("trips"))
    if needs_totals and is_shared:
        shared = Trips(sums=_totals_of_run(demand, totals_table, layers, options, can_join))
    for number, row in enumerate(rows):
        sums = read_totals(totals_table, zones, row.options) if row.has_own_totals and can_join else None
        demand.classes.append(shared if row.takes_the_runs_demand else Trips(matrix=matrices.get(number), sums=sums))

    if "zone_factors" in layers and has_unique_ids:
        _apply_factors(demand, layers["zone_factors"], rows)
    add_up_totals(demand, rows)
    return demand if has_unique_ids else None


def _read_matrices(
    layers: Mapping[str, Layer], options: Options, rows: Sequence[ClassRow], is_shared: bool, findings: Findings
) -> dict[str | int, Cells]:
    """Return the cells of the run's matrices by role, and then those of the classes' own by the class's number.

    The run's `trips` are read only if some class takes a share of them.
    """
    cells: dict[str | int, Cells] = {}
    for role in _MATRICES:
        if role in layers and (is_shared or role != "trips"):
            with findings.collecting():
                cells[role] = read_cells(layers[role], options)
    for number, row in enumerate(rows):
        if row.matrix:
            with findings.collecting():
                cells[number] = read_cells(row.matrix, row.options)
    return cells


def _to_matrix(cells: Cells, zones: Layer, zones_and_gateways: Layer) -> Array:
    """Return a matrix over the zones and gateways. If the cells name no gateway, the gateways have no trips."""
    names_gateways = (match_ids(cells.labels, zones_and_gateways.ids) >= len(zones)).any()
    if names_gateways:
        return to_matrix(cells, zones_and_gateways)
    matrix = to_matrix(cells, zones)
    gateway_count = len(zones_and_gateways) - len(zones)
    return np.pad(matrix, (0, gateway_count)) if gateway_count else matrix


def _apply_factors(demand: ZoneDemand, table: Layer, rows: Sequence[ClassRow]) -> None:
    for number, (row, trips) in enumerate(zip(rows, demand.classes)):
        if trips.sums is not None:
            demand.classes[number] = trips._replace(factors=read_factors(table, demand.zones, row.group))


def add_up_totals(demand: ZoneDemand, rows: Sequence[ClassRow]) -> None:
    """Set the trip ends of each class that has `sums`: scaled, and followed by its part of the gateways' flows."""
    zone_totals = {}
    for number, (row, trips) in enumerate(zip(rows, demand.classes)):
        if trips.sums is not None:
            unscaled = np.maximum([weighted_sum.total for weighted_sum in trips.sums], 0.0)
            zone_totals[number] = row.options.demand_scale * trips.factors * unscaled
    all_totals = with_gateways(list(zone_totals.values()), demand.gateways.flows)
    for number, totals in zip(zone_totals, all_totals):
        demand.classes[number] = demand.classes[number]._replace(totals=totals, gateways=demand.gateways.size)


def _implied_zones(roads: Roads | None, cells: Mapping[str | int, Cells], findings: Findings) -> Layer | None:
    """Return the zones of a job that has no zone layer.

    They are those that the run's first matrix or any class's own matrix names, or else the network's own.
    """
    if not cells:
        return implied_zones(roads, None, "", findings)
    first_key = next(iter(cells))
    tables = [table for key, table in cells.items() if key == first_key or isinstance(key, int)]
    ids = tables[0].zone_ids()
    if len(tables) > 1:
        all_ids = np.concatenate([table.zone_ids().astype(object) for table in tables])
        ids = np.unique(tidy_ids(all_ids))
    return implied_zones(roads, ids, tables[0].layer.name, findings)


def _totals_of_run(
    demand: ZoneDemand, table: Layer, layers: Mapping[str, Layer], options: Options, can_join: bool
) -> tuple[Sum, Sum] | None:
    """Return the run's productions and attractions: the sums of a matrix, or else fields of `table`."""
    has_fields = (
        table is not demand.zones
        or table.role == "totals"
        or options.productions not in (None, NO_FIELD)
        or table.field("productions", options.productions)
    )
    if "totals_from" in layers:
        role = "totals_from"
    elif "observed" in layers and not has_fields:
        role = "observed"
    else:
        return read_totals(table, demand.zones, options) if can_join else None
    if role not in demand.matrices:
        return None

    matrix = demand.matrices[role]
    if options.intrazonal == "exclude":
        matrix = matrix - np.diag(matrix.diagonal())
    zones = len(demand.zones)
    productions = matrix.sum(axis=1)[:zones]
    attractions = matrix.sum(axis=0)[:zones]
    return Sum((), np.ones(1), productions[None]), Sum((), np.ones(1), attractions[None])
