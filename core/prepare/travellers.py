"""One user class on the prepared network: where it can drive, and its trips as they fit there."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..model.arrays import Array
from ..spec.problems import Findings
from .demand.classes import ClassRow
from .demand.fit import Access, fit_matrix, fit_totals, intrazonal_costs
from .demand.read import Trips
from .roads.barring import read_barred
from .zones.cut_off import Layout, explain_cut
from .zones.reach import network_reach


@dataclass
class Travellers:
    """A class with its trips scaled and balanced.

    Attributes
    ----------
    barred : the edges that it may not drive, if there are any
    within : the cost of a trip within each zone; 0 where `nearest` or `loop` has yet to find it
    totals, trips, observed : productions and attractions as two rows, the given matrix, and the observed one
    """

    row: ClassRow
    barred: Array | None
    within: Array
    totals: Array | None = None
    trips: Array | None = None
    observed: Array | None = None


def place_travellers(layout: Layout, row: ClassRow, given: Trips, observed: Array | None) -> Travellers:
    """Return the class. What is found about its trips is recorded under its name."""
    zones, options, findings = layout.zones, row.options, layout.zones.layer.findings
    barred = read_barred(layout.roads, layout.edges, row.name, row.barred, row.mode) if row.name else None
    placed = Travellers(row, barred, intrazonal_costs(zones.layer, layout.network, options))
    reach = network_reach(layout.network, barred)
    # A zone that could not be placed has its error, and being cut off would only be the consequence.
    reach |= (zones.faulty[:, None] | zones.faulty) & ~np.eye(len(reach), dtype=bool)
    access = Access(reach, placed.within, partial(explain_cut, layout, barred, options))
    layer, known = copy.copy(zones.layer), len(findings)
    layer.findings = Findings(findings) if row.name else findings
    if given.matrix is not None:
        placed.trips = fit_matrix(given.matrix, access, layer, options)
    if observed is not None:
        placed.observed = fit_matrix(observed, access, layer, options)
    if given.totals is not None:
        placed.totals = fit_totals(given.totals, access, layer, options)
    if row.name:
        findings.extend(replace(each, message=f"Class '{row.name}': {each.message}") for each in layer.findings[known:])
    return placed
