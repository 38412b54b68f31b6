"""The zones of a job with their matrices and totals, before they meet the network."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.options import Options
from ...spec.problems import Findings
from ..inputs.layer import Layer
from ..roads.edges import Roads
from ..zones.identify import identify_zones, implied_zones
from .matrix import Cells, read_cells, to_matrix
from .totals import read_totals

_MATRICES = ("trips", "totals_from", "observed", "costs")


@dataclass
class ZoneDemand:
    """`matrices` are by role, and `totals` has productions and attractions as two rows. Both follow `zones`."""

    zones: Layer
    matrices: dict[str, Array]
    totals: Array | None

    def pairs_with_trips(self) -> Array:
        """Mark the pairs of zones that can have trips. With no demand at all, every pair can."""
        demands = [self.matrices[role] > 0 for role in ("trips", "observed") if role in self.matrices]
        if self.totals is not None:
            demands.append(np.outer(*(self.totals > 0)))
        return np.any(demands, axis=0) if demands else np.ones((len(self.zones),) * 2, bool)


def read_demand(
    layers: Mapping[str, Layer], roads: Roads | None, options: Options, findings: Findings, needs_totals: bool
) -> ZoneDemand | None:
    """Return the demand, or None if there are no zones, or their ids are at fault."""
    cells: dict[str, Cells] = {}
    for role in (role for role in _MATRICES if role in layers):
        with findings.collecting():
            cells[role] = read_cells(layers[role], options)
    tables = {role: identify_zones(layers[role], options) for role in ("zones", "totals") if role in layers}
    zones = tables.get("zones") or tables.get("totals")
    if zones is None:
        first = next(iter(cells.values()), None)
        zones = implied_zones(roads, first.zone_ids() if first else None, first.layer.name if first else "", findings)
    if zones is None:
        return None
    is_unique = pd.Index(zones.ids).is_unique
    matrices = {role: to_matrix(table, zones) for role, table in cells.items()} if is_unique else {}
    totals, table = None, tables.get("totals", zones)
    has_own = "totals" in tables or zones.field("productions", options.productions if table is zones else None)
    summed = "totals_from" if "totals_from" in layers else "observed" if "observed" in layers and not has_own else ""
    if needs_totals and summed in matrices:
        matrix = matrices[summed]
        matrix = matrix - np.diag(matrix.diagonal()) if options.intrazonal == "exclude" else matrix
        totals = np.array([matrix.sum(axis=1), matrix.sum(axis=0)])
    elif needs_totals and not summed and (is_unique or table is zones):
        totals = read_totals(table, zones, options)
    return ZoneDemand(zones, matrices, totals) if is_unique else None
