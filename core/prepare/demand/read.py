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
        demands += [each.matrix > 0 for each in self.classes if each.matrix is not None]
        demands += [np.outer(*(each.totals > 0)) for each in self.classes if each.totals is not None]
        return np.any(demands, axis=0) if demands else np.ones((len(self.zones) + self.gateways.size,) * 2, bool)


def read_demand(
    layers: Mapping[str, Layer],
    roads: Roads | None,
    options: Options,
    findings: Findings,
    needs_totals: bool,
    rows: Sequence[ClassRow] = (),
) -> ZoneDemand | None:
    """Return the demand, or None if there are no zones, or their ids are at fault.

    `needs_totals` is about the run's own, for the classes that have none.
    """
    rows = rows or [ClassRow(options)]
    cells: dict[object, Cells] = {}
    is_shared = any(row.takes_the_runs_demand for row in rows)
    given = {role: (layers[role], options) for role in _MATRICES if role in layers and (is_shared or role != "trips")}
    for key, (layer, own) in [
        *given.items(),
        *((at, (row.matrix, row.options)) for at, row in enumerate(rows) if row.matrix),
    ]:
        with findings.collecting():
            cells[key] = read_cells(layer, own)
    tables = {role: identify_zones(layers[role], options) for role in ("zones", "totals") if role in layers}
    zones = tables.get("zones") or tables.get("totals") or _implied_zones(roads, cells, findings)
    if zones is None:
        return None
    is_unique = pd.Index(zones.ids).is_unique
    gateways = read_gateways(layers["gateways"], zones, roads, options) if "gateways" in layers else NO_GATEWAYS
    whole = joined(zones, layers["gateways"]) if gateways.size else zones
    matrices = {key: _to_matrix(table, zones, whole) for key, table in cells.items()} if is_unique else {}
    demand = ZoneDemand(zones, {role: matrices[role] for role in _MATRICES if role in matrices}, gateways=gateways)
    table = tables.get("totals", zones)
    can_join = is_unique or table is zones
    shared = Trips(matrix=matrices.get("trips"))
    if needs_totals and is_shared:
        shared = Trips(sums=_own_totals(demand, table, layers, options, can_join))
    for at, row in enumerate(rows):
        sums = read_totals(table, zones, row.options) if row.has_own_totals and can_join else None
        demand.classes.append(shared if row.takes_the_runs_demand else Trips(matrix=matrices.get(at), sums=sums))
    if "zone_factors" in layers and is_unique:
        _apply_factors(demand, layers["zone_factors"], rows)
    add_up_totals(demand, rows)
    return demand if is_unique else None


def _to_matrix(cells: Cells, zones: Layer, whole: Layer) -> Array:
    """A matrix need not have the gateways."""
    if (match_ids(cells.labels, whole.ids) >= len(zones)).any():
        return to_matrix(cells, whole)
    matrix = to_matrix(cells, zones)
    return matrix if whole is zones else np.pad(matrix, (0, len(whole) - len(zones)))


def _apply_factors(demand: ZoneDemand, table: Layer, rows: Sequence[ClassRow]) -> None:
    for at, (row, trips) in enumerate(zip(rows, demand.classes)):
        if trips.sums is not None:
            demand.classes[at] = trips._replace(factors=read_factors(table, demand.zones, row.group))


def add_up_totals(demand: ZoneDemand, rows: Sequence[ClassRow]) -> None:
    """Give each class that has sums its totals."""
    own = {
        at: row.options.demand_scale * trips.factors * np.maximum([each.total for each in trips.sums], 0.0)
        for at, (row, trips) in enumerate(zip(rows, demand.classes))
        if trips.sums is not None
    }
    for at, totals in zip(own, with_gateways(list(own.values()), demand.gateways.flows)):
        demand.classes[at] = demand.classes[at]._replace(totals=totals, gateways=demand.gateways.size)


def _implied_zones(roads: Roads | None, cells: Mapping[object, Cells], findings: Findings) -> Layer | None:
    """Those of the run's first matrix, and of every class's own."""
    tables = [table for at, (key, table) in enumerate(cells.items()) if at == 0 or isinstance(key, int)]
    if not tables:
        return implied_zones(roads, None, "", findings)
    ids = tables[0].zone_ids()
    if len(tables) > 1:
        ids = np.unique(tidy_ids(np.concatenate([table.zone_ids().astype(object) for table in tables])))
    return implied_zones(roads, ids, tables[0].layer.name, findings)


def _own_totals(
    demand: ZoneDemand, table: Layer, layers: Mapping[str, Layer], options: Options, can_join: bool
) -> tuple[Sum, Sum] | None:
    """Return the run's totals: the sums of a matrix, or else fields."""
    has_fields = (
        table is not demand.zones
        or table.role == "totals"
        or options.productions not in (None, NO_FIELD)
        or table.field("productions", options.productions)
    )
    summed = "totals_from" if "totals_from" in layers else "observed" if "observed" in layers and not has_fields else ""
    if not summed:
        return read_totals(table, demand.zones, options) if can_join else None
    if summed not in demand.matrices:
        return None
    matrix = demand.matrices[summed]
    matrix = matrix - np.diag(matrix.diagonal()) if options.intrazonal == "exclude" else matrix
    productions, attractions = (
        Sum((), np.ones(1), matrix.sum(axis=axis)[None, : len(demand.zones)]) for axis in (1, 0)
    )
    return productions, attractions
