"""The demand on a prepared network: trips within zones, zones that are cut off, and scaling."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ...model.arrays import TINY, Array
from ...model.network import Network
from ...spec.messages.problems import counted, listing
from ...spec.options import Options
from ..inputs.layer import Layer
from .read import Trips
from .sums import are_trips
from .totals import balance_totals, can_be_met, check_totals

_OTHER_INPUTS = ("network", "nodes", "counts")


class Access(NamedTuple):
    """Which zone can reach which, the cost of staying `within` each, and what `explains` pairs that have no route."""

    reach: Array
    within: Array
    explain: Callable[[Array], str] = lambda lost: "Give those pairs a cost."


def intrazonal_costs(zones: Layer, network: Network | None, options: Options) -> Array:
    """Return each zone's cost of staying within it: infinite if impossible, and 0 if yet to be found."""
    mode = options.intrazonal
    costs = np.zeros(len(zones))
    if mode == "exclude":
        costs[:] = np.inf
    elif mode == "loop" and network is not None:
        costs[~np.isin(network.zone_node, network.tail[network.tail == network.head])] = np.inf
    elif mode == "field" and (
        field := zones.required("intrazonal_field", "the cost within a zone", options.intrazonal_field)
    ):
        costs = zones.numbers(field)
        zones.error(np.isnan(costs), f"field '{field}' is empty", "Give each zone a cost.")
    return np.nan_to_num(costs, posinf=np.inf)


def settle_matrix(trips: Array, access: Access, zones: Layer, options: Options) -> Array:
    """Return a given matrix, scaled, without the trips that the options leave out."""
    reach, within, explain = access
    findings = zones.findings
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
        leaving = reach.sum(axis=1)[origin]
        arriving = reach.sum(axis=0)[destination]
        blamed = np.isin(
            np.arange(len(zones)), np.concatenate([origin[leaving <= arriving], destination[leaving >= arriving]])
        )
        pairs = listing(f"{zones.ids[start]} → {zones.ids[end]}" for start, end in zip(origin[:5], destination[:5]))
        stranded = f"{trips[lost].sum():,.6g} trips in {counted(len(origin), 'pair')} (such as {pairs})"
        _report_cut_off(zones, blamed, stranded, trips[lost].sum() / trips.sum(), explain(lost), options)
        trips[lost] = 0.0
    if not trips.any() and not findings.messages("error"):
        findings.error("There are no trips: the matrix is empty.", "trips")
    return trips


def settle_totals(given: Trips, access: Access, zones: Layer, options: Options) -> Array:
    """Return zone totals, balanced, without those of cut-off zones."""
    reach, within, explain = access
    totals = np.array(given.totals)
    producing, attracting = totals > 0
    if options.intrazonal == "loop":
        is_gateway = np.arange(len(zones)) >= len(zones) - given.gateways
        no_loop = np.isinf(within) & producing & attracting & ~is_gateway
        zones.warn(no_loop, "there is no self-loop link", "They get no trips within the zone.")
    wanted = producing[:, None] & attracting & ~np.eye(len(zones), dtype=bool)
    if (wanted & ~reach).any():
        cut = _cut_off(totals, wanted, access, options)
        cut_origins, cut_destinations = cut
        is_cut = cut_origins[:, None] | cut_destinations
        if cut.any():
            productions = totals[0, cut_origins].sum()
            attractions = totals[1, cut_destinations].sum()
            stranded = f"{productions:,.6g} productions and {attractions:,.6g} attractions"
            cause = explain(wanted & ~reach & is_cut)
            _report_cut_off(
                zones, cut_origins | cut_destinations, stranded, totals[cut].sum() / totals.sum(), cause, options
            )
            totals[cut] = 0.0
        if (unlinked := wanted & ~reach & ~is_cut).any():
            zones.warn(
                unlinked.any(axis=1),
                f"there is no route to some destinations ({listing(zones.ids[unlinked.any(axis=0)])})",
                f"Those pairs get no trips. {explain(unlinked)}",
            )
    # Sums of totals that are themselves in doubt would only mislead.
    if any(finding.severity == "error" and finding.layer not in _OTHER_INPUTS for finding in zones.findings):
        return totals
    totals = balance_totals(totals, zones, options.balance, given.gateways, given.sums is None or are_trips(given.sums))
    if totals.any(axis=1).all():
        check_totals(totals, reach | np.diag(np.isfinite(within)), zones)
    return totals


def _cut_off(totals: Array, wanted: Array, access: Access, options: Options) -> Array:
    """Mark the productions and the attractions that are stranded. None are if some matrix can meet all the totals."""
    reach = access.reach
    linked = reach & wanted
    between = reach & ~np.eye(len(reach), dtype=bool)
    has_intrazonal = np.isfinite(access.within)
    if options.intrazonal == "nearest":
        # A zone that no route joins to another has no nearest one.
        has_intrazonal &= between.any(axis=0) | between.any(axis=1)

    # A zone is stranded if it reaches none of the zones that it wants to, unless it can keep those trips within.
    shares = totals / np.maximum(totals.sum(axis=1, keepdims=True), TINY)
    can_stay_within = has_intrazonal & (shares <= shares[::-1] * (1 + 1e-9))
    wants_partner = np.array([wanted.any(axis=1), wanted.any(axis=0)])
    has_partner = np.array([linked.any(axis=1), linked.any(axis=0)])
    lacks_partner = wants_partner & ~has_partner & ~can_stay_within

    # So is a zone outside the connected group with the most trips.
    _, group = connected_components(csr_matrix(linked), directed=False)
    main_group = np.bincount(group, totals.sum(axis=0)).argmax()
    is_apart = (group != main_group) & wants_partner

    if not lacks_partner.any() and can_be_met(totals, between | np.diag(has_intrazonal)):
        return np.asarray(is_apart & options.drop_unreachable)
    return np.asarray(is_apart | lacks_partner)


def _report_cut_off(zones: Layer, cut: Array, trips: str, share: float, cause: str, options: Options) -> None:
    problem = "the network is cut off (unreachable)"
    if options.drop_unreachable:
        zones.warn(cut, problem, f"{trips} were dropped. {cause} All those zones: {listing(zones.ids[cut], 200)}.")
    else:
        # A run without most of its trips answers nothing.
        last_resort = " To run without those trips, give --drop-unreachable." if share < 0.5 else ""
        zones.error(cut, problem, f"That strands {trips}. {cause}{last_resort}")
