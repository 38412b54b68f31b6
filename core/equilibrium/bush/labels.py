"""The labels of one bush's nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import INDEX, NONE, Array
from ...model.graph import Graph
from ...model.kernels import allocator, helper
from .storage import Bush, merge_at

# An approach with less than this share of its merge's flow holds only rounding residue.
_RESIDUE = 1e-13


class Labels(NamedTuple):
    """Scratch space, by node.

    Attributes
    ----------
    through : the origin's flow that reaches the node
    longest : the cost of the dearest used route to it
    heaviest : the incoming link with the most flow
    approach : the first of its approaches, or NONE
    """

    through: Array
    longest: Array
    heaviest: Array
    approach: Array


@allocator
def new_labels(nodes: int) -> Labels:
    """Return scratch space for a graph of so many nodes."""
    return Labels(np.empty(nodes), np.empty(nodes), np.empty(nodes, INDEX), np.empty(nodes, INDEX))


@helper
def clear_residue(bush: Bush) -> None:
    """Zero the approach flows that are too small to be real."""
    stop = np.int64(0)
    while stop < len(bush.link):
        start, stop, total = merge_at(bush, stop)  # type: ignore[assignment, arg-type]
        for approach in range(start, stop):
            if bush.flow[approach] < _RESIDUE * total:
                bush.flow[approach] = 0.0


@helper
def label(graph: Graph, cost: Array, bush: Bush, source: int, labels: Labels) -> None:
    """Set the labels of the bush's nodes, except `through`."""
    labels.longest[source] = 0.0
    approach = 0
    merge = bush.position[0] if len(bush.link) else NONE
    for position in range(len(bush.main)):
        link = bush.main[position]
        node = graph.head[link]
        longest = labels.longest[graph.tail[link]] + cost[link]
        heaviest = link
        first = NONE
        # At a merge, only the approaches with flow count for the longest label.
        if position == merge:
            first = INDEX(approach)
            most = 0.0
            longest = 0.0
            while approach < len(bush.link) and bush.position[approach] == merge:
                link = bush.link[approach]
                if bush.flow[approach] > 0.0:
                    longest = max(longest, labels.longest[graph.tail[link]] + cost[link])
                if bush.flow[approach] > most:
                    most = bush.flow[approach]
                    heaviest = link
                approach += 1
            merge = bush.position[approach] if approach < len(bush.link) else NONE
        labels.longest[node] = longest
        labels.heaviest[node] = heaviest
        labels.approach[node] = first
