"""The demand on a prepared network: trips within zones, zones that are cut off, and scaling."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..model.arrays import Array
from ..model.network import Network
from ..spec.problems import counted, listing
from .layer import Layer
from .totals import balance_totals, check_totals


def intrazonal_costs(zones: Layer, network: Network | None) -> Array:
    """Return each zone's cost of staying within it: infinite if impossible, and 0 if yet to be found."""
    mode, costs = zones.options.intrazonal, np.zeros(len(zones))
    if mode == "exclude":
        costs[:] = np.inf
    elif mode == "loop" and network is not None:
        costs[~np.isin(network.zone_node, network.tail[network.tail == network.head])] = np.inf
    elif mode == "field" and (field := zones.required("intrazonal_field", "the cost of trips within a zone")):
        costs = zones.numbers(field)
        zones.error(np.isnan(costs), f"field '{field}' is empty", "Give each zone a cost.")
    return np.nan_to_num(costs, posinf=np.inf)


def fit_matrix(trips: Array, reach: Array, within: Array, zones: Layer) -> Array:
    """Return a given matrix, scaled, without the trips that the options leave out."""
    options, findings = zones.options, zones.findings
    trips = trips * options.demand_scale
    if options.intrazonal == "exclude" and trips.trace():
        findings.note(f"{trips.trace():,.6g} trips within zones were left out (--intrazonal exclude).")
        np.fill_diagonal(trips, 0.0)
    zones.error(
        (trips.diagonal() > 0) & np.isinf(within),
        "there is no self-loop link for trips within the zone",
        "Add one, or choose another --intrazonal.",
    )
    lost = (trips > 0) & ~reach
    np.fill_diagonal(lost, False)
    if lost.any():
        # Blame the end of each pair that is the worse connected.
        origin, destination = np.nonzero(lost)
        leaving, arriving = reach.sum(axis=1)[origin], reach.sum(axis=0)[destination]
        blamed = np.isin(
            np.arange(len(zones)), np.concatenate([origin[leaving <= arriving], destination[leaving >= arriving]])
        )
        pairs = listing(f"{zones.ids[start]} → {zones.ids[end]}" for start, end in zip(origin[:5], destination[:5]))
        _report_cut_off(
            zones, blamed, f"{trips[lost].sum():,.6g} trips in {counted(len(origin), 'pair')} (such as {pairs})"
        )
        trips[lost] = 0.0
    if not trips.any() and not findings.messages("error"):
        findings.error("There are no trips: the matrix is empty.", "trips")
    return trips


def fit_totals(totals: Array, reach: Array, within: Array, zones: Layer) -> Array:
    """Return zone totals, scaled and balanced, without those of cut-off zones."""
    totals = totals * zones.options.demand_scale
    producing, attracting = totals > 0
    if zones.options.intrazonal == "loop":
        zones.warn(
            np.isinf(within) & producing & attracting,
            "there is no self-loop link",
            "They get no trips within the zone.",
        )
    wanted = producing[:, None] & attracting & ~np.eye(len(zones), dtype=bool)
    linked = reach & wanted
    if (linked != wanted).any():
        group = connected_components(csr_matrix(linked), directed=False)[1]
        apart = group != np.bincount(group, totals.sum(axis=0)).argmax()
        cut = np.array([wanted.any(axis=axis) & (apart | ~linked.any(axis=axis)) for axis in (1, 0)])
        if cut.any():
            _report_cut_off(
                zones,
                cut[0] | cut[1],
                f"{totals[0, cut[0]].sum():,.6g} productions and {totals[1, cut[1]].sum():,.6g} attractions",
            )
            totals[cut] = 0.0
        unlinked = wanted & ~reach & ~cut[0][:, None] & ~cut[1]
        zones.warn(
            unlinked.any(axis=1),
            f"there is no route to some destinations ({listing(zones.ids[unlinked.any(axis=0)])})",
            "Those pairs get no trips.",
        )
    if zones.findings.messages("error"):
        return totals
    totals = balance_totals(totals, zones)
    if totals.any(axis=1).all():
        check_totals(totals, reach | np.diag(np.isfinite(within)), zones)
    return totals


def _report_cut_off(zones: Layer, cut: Array, trips: str) -> None:
    options = zones.options
    if options.drop_unreachable:
        zones.warn(
            cut,
            "the network is cut off (unreachable)",
            f"{trips} were dropped. All those zones: {listing(zones.ids[cut], 200)}.",
        )
        return
    remedies = ["mend gaps and one-way roads"]
    if zones.has_shapes:
        remedies.append(f"raise --connector-length (now {options.connector_length:g} m)")
    if not options.through_zones:
        remedies.append("let routes pass through zone nodes with --through-zones")
    zones.error(
        cut,
        "the network is cut off (unreachable)",
        f"That strands {trips}. You can {', '.join(remedies)}, or drop those trips with --drop-unreachable.",
    )
