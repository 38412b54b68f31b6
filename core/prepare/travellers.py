"""One user class on the prepared network: where it can drive, and its trips as they fit there."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..model.arrays import Array
from ..model.trip_ends import INSIDE, Gateways, Sum, split
from ..spec.messages.problems import Finding, Findings
from .demand.classes import ClassRow
from .demand.on_network import Access, intrazonal_costs, settle_matrix, settle_totals
from .demand.read import Trips
from .demand.totals import check_totals
from .inputs.layer import Layer
from .zones.cut_off import Layout, explain_cut
from .zones.reach import network_reach


@dataclass(eq=False)
class Travellers:
    """A class with its trips scaled and balanced.

    Attributes
    ----------
    barred : the edges that it may not drive, if there are any
    within : the cost of a trip within each zone; 0 where `nearest` or `loop` has yet to find it
    totals, trips, observed : productions and attractions as two rows, the given matrix, and the observed one
    sums, factors, development : as in `Trips`
    part, whole : if a class's trips are split by where they go, which of them these are, and that class
    """

    row: ClassRow
    barred: Array | None
    within: Array
    totals: Array | None = None
    trips: Array | None = None
    observed: Array | None = None
    sums: tuple[Sum, Sum] | None = None
    factors: Array | float = 1.0
    development: Array | None = None
    part: str = ""
    whole: Travellers | None = None

    @property
    def purpose(self) -> Travellers:
        """The class as the user gave it: the one that these trips are a part of, or else itself."""
        return self.whole or self


def place_travellers(
    layout: Layout, row: ClassRow, barred: Array | None, given: Trips, observed: Array | None, gateways: Gateways
) -> list[Travellers]:
    """Return the class, or its parts. What is found about its trips is recorded under its name."""
    zones = layout.zones
    options = row.options
    findings = layout.zones.layer.findings
    inner = np.arange(len(zones.layer) - gateways.size)
    without_gateways = replace(layout.network, zone_node=layout.network.zone_node[inner])
    within = intrazonal_costs(zones.layer.subset(inner), without_gateways, options)
    # No trip starts and ends at the same gateway.
    within = np.append(within, np.full(gateways.size, np.inf))
    placed = Travellers(row, barred, within, sums=given.sums, factors=given.factors, development=given.development)
    parts = [placed]
    reach = network_reach(layout.network, barred)
    # A zone that could not be placed has its error, and being cut off would only be the consequence.
    reach |= (zones.faulty[:, None] | zones.faulty) & ~np.eye(len(reach), dtype=bool)
    access = Access(reach, placed.within, partial(explain_cut, layout, barred, options))
    # A named class collects its findings apart, so that each can be given the class's name.
    layer = copy.copy(zones.layer)
    known = len(findings)
    layer.findings = Findings(findings) if row.name else findings
    if given.matrix is not None:
        placed.trips = settle_matrix(given.matrix, access, layer, options)
    if observed is not None:
        placed.observed = settle_matrix(observed, access, layer, options)
    if given.totals is not None:
        placed.totals = settle_totals(given, access, layer, options)
        if gateways.through_share is not None and not layer.findings.messages("error"):
            parts = _parts(placed, split(placed.totals, gateways.through_share), reach, layer)
    if row.name:
        findings.extend(
            replace(finding, message=f"Class '{row.name}': {finding.message}") for finding in layer.findings[known:]
        )
    return parts


def _parts(whole: Travellers, totals: dict[str, Array], reach: Array, zones: Layer) -> list[Travellers]:
    """Return the parts of a purpose that have trips, such as its through traffic. Each is solved as a class."""
    row = whole.row
    parts = []
    if totals[INSIDE].min() < -1e-9:
        zones.findings.error(
            "More trips come from or go to the external stations than the zones have in all. Raise --through-share, "
            "or check that the flows and the trip ends are for one period.",
            "gateways",
        )
        return [whole]
    for part, part_totals in totals.items():
        if part_totals.sum() > 1e-12 * np.sum(list(totals.values())):
            known = len(zones.findings)
            check_totals(np.maximum(part_totals, 0.0), reach | np.diag(np.isfinite(whole.within)), zones)
            if len(zones.findings) > known:
                zones.findings[-1] = _of_part(zones.findings[-1], part)
            options = row.options
            if part != INSIDE:
                options = replace(options, gamma=options.outside_gamma or options.gamma, mean_trip_time=None)
            name = row.name if row.name and part == INSIDE else f"{row.name} {part}".strip()
            own_row = replace(row, name=name, options=options)
            parts.append(replace(whole, row=own_row, totals=np.maximum(part_totals, 0.0), part=part, whole=whole))
    return parts


def _of_part(finding: Finding, part: str) -> Finding:
    cause = finding.message.partition(", and trips within it")[0].removesuffix(".")
    remedy = " Give the external stations their own shares, in a field through_share." if part == "through" else ""
    return replace(finding, message=f"Among the {part} trips, {cause}.{remedy}")
