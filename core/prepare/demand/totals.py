"""Zone totals: balanced, and checked for a matrix that can meet them."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_flow

from ...model.arrays import Array
from ...model.trip_ends import balancing_factors, scaled
from ...spec.messages.problems import listing
from ..inputs.layer import Layer

_LARGE_DIFFERENCE = 0.1


def balance_totals(totals: Array, zones: Layer, rule: str, gateways: int = 0, should_agree: bool = True) -> Array:
    """Scale the two rows to one sum, and report the factor. The last zones are `gateways`, which are not scaled."""
    sums = totals.sum(axis=1)
    findings = zones.findings
    if not sums.all():
        findings.error(
            f"There are no trips: the {'productions' if sums[0] == 0 else 'attractions'} add up to 0.", "zones"
        )
        return totals
    factors = balancing_factors(totals, gateways, rule)
    if factors.min() <= 0:
        findings.error(
            f"With the external stations, productions add up to {sums[0]:,.6g} and attractions to {sums[1]:,.6g}, "
            "and no scaling of the zones' own can close that gap. "
            "Check that inflows, outflows and trip ends are for one period.",
            "gateways",
        )
        return totals
    if abs(sums[0] / sums[1] - 1) > 1e-9:
        changes = " and ".join(
            f"{name} were scaled by {factor:.6g}"
            for name, factor in zip(("productions", "attractions"), factors)
            if factor != 1
        )
        message = f"Productions add up to {sums[0]:,.6g} and attractions to {sums[1]:,.6g}, so {changes}."
        if should_agree and abs(sums[0] - sums[1]) > _LARGE_DIFFERENCE * sums.max():
            findings.warn(message + " That is a large difference: check the fields and their units.", "zones")
        else:
            findings.note(message)
        findings.scale_factors.update(zip(("productions", "attractions"), factors.tolist()))
    return scaled(totals, gateways, factors)


def can_be_met(totals: Array, possible: Array) -> bool:
    """Return whether a matrix on the `possible` pairs has these sums, once they are balanced."""
    sums = totals.sum(axis=1, keepdims=True)
    return bool(sums.all()) and not _stuck_origins(totals / sums, possible).any()


def check_totals(totals: Array, possible: Array, zones: Layer) -> None:
    """Record an error if no matrix on the `possible` pairs has these sums."""
    productions, attractions = totals
    total = productions.sum()
    crowded = ~possible.diagonal() & (productions + attractions > total * (1 + 1e-12))
    if crowded.any():
        zone = crowded.argmax()
        zones.error(
            crowded,
            "no matrix can meet the trip ends",
            f"Zone {zones.ids[zone]} produces {productions[zone]:,.6g} trips, the other zones attract only "
            f"{total - attractions[zone]:,.6g}, and trips within it are excluded. "
            "Use --intrazonal nearest, or split the zone.",
        )
        return
    if (possible | np.eye(len(possible), dtype=bool))[np.ix_(productions > 0, attractions > 0)].all():
        return

    if (stuck := _stuck_origins(totals, possible)).any():
        within_reach = possible[stuck].any(axis=0) & (attractions > 0)
        zones.error(
            stuck,
            "no matrix can meet the trip ends",
            f"They produce {productions[stuck].sum():,.6g} trips, "
            f"and the zones that they can reach ({listing(zones.ids[within_reach]) or 'none'}) "
            f"attract only {attractions[within_reach].sum():,.6g}. Look for missing or one-way roads.",
        )


def _stuck_origins(totals: Array, possible: Array) -> Array:
    """Mark a set of zones that produce more than all that they reach can attract, if there is one."""
    # A maximum flow from origins to destinations, on whole numbers. Rounding favours feasibility.
    count = len(possible)
    unit = totals[0].sum() / 2**30
    supply = np.floor(totals[0] / unit)
    room = np.ceil(totals[1] / unit)
    origin, destination = np.nonzero(possible & (supply > 0)[:, None] & (room > 0))
    zones = np.arange(count)
    source = 2 * count
    sink = 2 * count + 1
    tails = np.concatenate([np.full(count, source), origin, count + zones]).astype(np.int32)
    heads = np.concatenate([zones, count + destination, np.full(count, sink)]).astype(np.int32)
    limits = np.concatenate([supply, np.full(len(origin), 2**30), room]).astype(np.int32)
    largest_flow = maximum_flow(csr_matrix((limits, (tails, heads)), shape=(sink + 1,) * 2), source, sink)
    flow = largest_flow.flow[:count, count:source].toarray()

    # Start from the origins with trips left over. Add those that compete for the same destinations, until none is new.
    is_stuck = flow.sum(axis=1) < supply
    while True:
        within_reach = possible[is_stuck].any(axis=0)
        competes = (flow[:, within_reach] > 0).any(axis=1)
        if not (competes & ~is_stuck).any():
            return np.asarray(is_stuck)
        is_stuck |= competes
