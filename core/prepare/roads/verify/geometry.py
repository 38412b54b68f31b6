"""Stated lengths and node ids, against the lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ....model.arrays import Array
from ....spec.fields.units import LENGTH
from ..topology import Topology, end_points

# Stated over drawn length. A road is longer than a straight line between its nodes, and rarely shorter.
_WINDOWS = ((0.9, 1.45), (0.79, 1.27))


class UnitFit(NamedTuple):
    """The unit in which lengths fit the lines, the share of them that do, and how far off the typical one is."""

    unit: str = ""
    share: float = 0.0
    error: float = np.inf


def median_ratio(top: Array, bottom: Array) -> float:
    """Return the typical ratio where both are above 0, or NaN."""
    usable = (top > 0) & (bottom > 0)
    return float(np.median(top[usable] / bottom[usable])) if usable.any() else np.nan


def fit_length_unit(stated: Array, kilometres: Array) -> UnitFit:
    """Return the unit, if any, in which the stated lengths are about the measured ones."""
    usable = (stated > 0) & (kilometres > 0)
    typical = median_ratio(stated, kilometres)
    for low, high in _WINDOWS:
        for unit, size in LENGTH.sizes.items():
            if low < typical * size < high:
                ratios = size * stated[usable] / kilometres[usable]
                return UnitFit(unit, float(np.mean((ratios > 0.79) & (ratios < 1.6))), abs(typical * size - 1))
    return UnitFit()


def agreed_node_points(topology: Topology) -> Array:
    """Return, for each node, the point at which most of its lines end, whichever way they are drawn."""
    # As complex numbers, points can be compared and hashed.
    starts, ends = (points @ [1, 1j] for points in end_points(topology.shapes))
    nodes = np.concatenate([topology.tail, topology.head])
    if (np.concatenate([starts, ends]) == (topology.node_points @ [1, 1j])[nodes]).all():
        return topology.node_points
    # Each line votes for both its ends at both its nodes. A tie goes to the end that its direction gives the node.
    candidates = np.concatenate([starts, ends, ends, starts])
    votes = pd.DataFrame(
        {
            "node": np.tile(nodes, 2),
            "place": pd.factorize(candidates)[0],
            "vote": np.repeat([1.001, 1.0], len(nodes)),
            "row": np.arange(2 * len(nodes)),
        }
    )
    tally = votes[votes["place"] >= 0].groupby(["node", "place"]).agg(vote=("vote", "sum"), row=("row", "first"))
    winners = tally.reset_index().sort_values("vote").drop_duplicates("node", keep="last")
    chosen = candidates[winners["row"]]
    points = topology.node_points.copy()
    points[winners["node"]] = np.column_stack([chosen.real, chosen.imag])
    return points


def against_nodes(topology: Topology, node_points: Array) -> tuple[Array, Array]:
    """Mark the lines that are drawn from their to-node, and those that end far from one of their nodes."""
    start, end = end_points(topology.shapes)
    tail = node_points[topology.tail]
    head = node_points[topology.head]

    def gap(first: Array, second: Array) -> Array:
        return np.asarray(np.hypot(*(first - second).T))

    backwards = gap(start, head) + gap(end, tail) < (gap(start, tail) + gap(end, head)) / 2
    lengths = shapely.length(topology.shapes)
    slack = np.maximum(lengths, np.nanmedian(lengths)) / 2
    off_tail = np.minimum(gap(tail, start), gap(tail, end))
    off_head = np.minimum(gap(head, start), gap(head, end))
    return backwards, np.maximum(off_tail, off_head) > slack
