"""Node labels of one bush, and the exact shortest-path tree that is found from them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import INDEX, NONE, Array
from ...model.graph import Graph
from ...model.kernels import allocator, helper
from ...paths.dijkstra import Tree, settle
from ...paths.heap import Heap, push
from .storage import Bush, merge_at

# An approach with less than this share of its merge's flow holds only rounding residue.
_RESIDUE = 1e-13


class Labels(NamedTuple):
    """Scratch space, by node unless noted.

    Attributes
    ----------
    through : the origin's flow that reaches the node
    longest : the cost of the dearest used route to it
    heaviest : the incoming link with the most flow
    approach : the first of its approaches, or NONE
    rank : its position in the bush, from 1; the origin has 0
    improved : by rank, whether the node's distance fell and its links are yet to be scanned
    """

    through: Array
    longest: Array
    heaviest: Array
    approach: Array
    rank: Array
    improved: Array


@allocator
def new_labels(nodes: int) -> Labels:
    """Return scratch space for a graph of so many nodes."""
    heaviest = np.empty(nodes, INDEX)
    approach = np.empty(nodes, INDEX)
    rank = np.zeros(nodes, INDEX)
    return Labels(np.empty(nodes), np.empty(nodes), heaviest, approach, rank, np.zeros(nodes + 1, np.bool_))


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
def label(graph: Graph, cost: Array, bush: Bush, source: int, tree: Tree, labels: Labels) -> None:
    """Set the labels, and make `tree` the cheapest routes within the bush."""
    for node in range(len(tree.distance)):
        tree.distance[node] = np.inf
    tree.distance[source] = labels.longest[source] = 0.0
    labels.rank[source] = 0
    approach = 0
    merge = bush.position[0] if len(bush.link) else NONE
    for position in range(len(bush.main)):
        link = bush.main[position]
        node = graph.head[link]
        tail = graph.tail[link]
        least = tree.distance[tail] + cost[link]
        longest = labels.longest[tail] + cost[link]
        cheapest = link
        heaviest = link
        first = NONE
        # At a merge, look at every approach. Only those with flow count for the longest label.
        if position == merge:
            first = INDEX(approach)
            most = 0.0
            longest = 0.0
            while approach < len(bush.link) and bush.position[approach] == merge:
                link = bush.link[approach]
                tail = graph.tail[link]
                if tree.distance[tail] + cost[link] < least:
                    least = tree.distance[tail] + cost[link]
                    cheapest = link
                if bush.flow[approach] > 0.0:
                    longest = max(longest, labels.longest[tail] + cost[link])
                if bush.flow[approach] > most:
                    most = bush.flow[approach]
                    heaviest = link
                approach += 1
            merge = bush.position[approach] if approach < len(bush.link) else NONE
        tree.distance[node] = least
        tree.parent[node] = cheapest
        labels.longest[node] = longest
        labels.heaviest[node] = heaviest
        labels.approach[node] = first
        labels.rank[node] = position + 1


@helper
def shorten(graph: Graph, cost: Array, bush: Bush, tree: Tree, labels: Labels, heap: Heap) -> None:
    """Make `tree` shortest over the whole graph.

    This is the paper's Algorithm 1 on the bush's order. Gains that run with that order are passed on in
    one scan, and only those that run against it need the heap.
    """
    # Try every link once, and note the first node in the bush's order that gains.
    lowest = len(bush.main) + 1
    for link in range(len(cost)):
        head = graph.head[link]
        distance = tree.distance[graph.tail[link]] + cost[link]
        if distance < tree.distance[head]:
            tree.distance[head] = distance
            tree.parent[head] = link
            labels.improved[labels.rank[head]] = True
            lowest = min(lowest, labels.rank[head])

    # Pass the gains on. A node later in the order will still be scanned, and an earlier one joins the heap.
    size: Any = np.int64(0)
    for rank in range(lowest, len(bush.main) + 1):
        if not labels.improved[np.uint64(rank)]:
            continue
        labels.improved[np.uint64(rank)] = False
        node = graph.head[bush.main[np.uint64(rank - 1)]]
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            head = graph.head[link]
            distance = tree.distance[node] + cost[link]
            if distance < tree.distance[head]:
                tree.distance[head] = distance
                tree.parent[head] = link
                if labels.rank[head] > rank:
                    labels.improved[labels.rank[head]] = True
                else:
                    size = push(heap, size, distance, head)
    settle(graph, cost, tree, heap, size)
