"""Gateways on the two carriageways of one road: traffic only enters by the one, and only leaves by the other.

As two zones they would exchange trips, which would enter only to turn round. So the first takes both flows.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array
from ...model.trip_ends import Gateways

# In metres: how far apart the two halves of a divided road, or of a pair of one-way streets, can be.
_APART = 300.0


def join_carriageways(gateways: Gateways, places: Array) -> Gateways:
    """Return the gateways with each such pair's outflow moved to its entrance.

    `places` has each gateway's coordinates in flat metres, or NaN. The nearest pairs are joined first.
    """
    inflow, outflow = gateways.flows
    entrances = np.flatnonzero((inflow > 0) & (outflow == 0))
    exits = np.flatnonzero((outflow > 0) & (inflow == 0))
    metres = np.linalg.norm(places[entrances, None] - places[exits], axis=2)
    near = np.argwhere(metres <= _APART)
    near = near[np.argsort(metres[near[:, 0], near[:, 1]], kind="stable")]

    flows = gateways.flows.copy()
    share = None if gateways.through_share is None else gateways.through_share.copy()
    pairs: list[tuple[int, int]] = []
    for entrance, way_out in zip(entrances[near[:, 0]].tolist(), exits[near[:, 1]].tolist()):
        if any(entrance in pair or way_out in pair for pair in pairs):
            continue
        pairs.append((entrance, way_out))
        flows[1, entrance] = outflow[way_out]
        flows[1, way_out] = 0.0
        if share is not None and share[entrance] != share[way_out]:
            share[entrance] = np.average(share[[entrance, way_out]], weights=flows[:, entrance])
    return Gateways(flows, share, tuple(pairs))


def flows_by_place(gateways: Gateways) -> Array:
    """Return the inflows and outflows as they were given, each at the gateway on its own carriageway."""
    flows = gateways.flows.copy()
    for entrance, way_out in gateways.carriageways:
        flows[1, way_out] = flows[1, entrance]
        flows[1, entrance] = 0.0
    return flows
