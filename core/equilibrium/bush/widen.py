"""Bushes that hold every route that is nearly shortest, and not only those that the solver happened to load."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import INDEX, NONE, Array
from ...model.graph import Graph, sink_of
from ...model.kernels import helper, inlined, kernel
from ...model.room import longer
from ...paths.heap import Heap, new_heap, pop, push
from ...paths.phast import LaneTree, Search, new_batch, tree_at
from .storage import Bush, Bushes, bush_at

# How a link belongs to the wider bush. The own links have no cycle, and give each of its nodes a way in.
_OUTSIDE = 0
_NEW = 1
_OWN = 2
# An own link that leads to no trips, as far as is known.
_SPARE = 3


class _Scratch(NamedTuple):
    """Scratch space, by node but for `kind`.

    Attributes
    ----------
    kind : by link, how it belongs to the wider bush
    waiting : the node's links from nodes that are not placed yet. It is NONE for a node that is placed or left out
    waiting_own : how many of those are own links
    order : the nodes of the wider bush
    """

    kind: Array
    is_in_bush: Array
    waiting: Array
    waiting_own: Array
    order: Array


@helper
def _note_bush(graph: Graph, bush: Bush, scratch: _Scratch) -> None:
    """Forget the last origin, and mark the links and nodes of this one's bush."""
    for link in range(len(scratch.kind)):
        scratch.kind[link] = _OUTSIDE
    for node in range(len(scratch.waiting)):
        scratch.is_in_bush[node] = False
        scratch.waiting[node] = NONE
    for link in bush.main:
        scratch.kind[link] = _SPARE
        scratch.is_in_bush[graph.head[link]] = True
    for link in bush.link:
        scratch.kind[link] = _SPARE


@inlined
def _take_in(node: int, source: int, scratch: _Scratch, count: int) -> int:
    """Add a node to those that are found, unless it is among them, and return their number."""
    if node == source or scratch.waiting[node] != NONE:
        return count
    scratch.waiting[node] = scratch.waiting_own[node] = 0
    scratch.order[count] = node
    return count + 1


@helper
def _mark(
    graph: Graph, cost: Array, origin: int, trips: Array, tree: LaneTree, tolerance: float, scratch: _Scratch
) -> int:
    """Go back from the trips' ends, by the bush and by links that lengthen a route by no more than the tolerance.

    Mark the links, and return the number of nodes.
    """
    source = graph.source[origin]
    count: Any = np.int64(0)
    for zone in range(len(trips)):
        sink = sink_of(graph, origin, zone)
        if trips[zone] > 0.0 and sink != NONE and scratch.is_in_bush[sink]:
            count = _take_in(sink, source, scratch, count)
    done = 0
    while done < count:
        node = scratch.order[done]
        done += 1
        if not scratch.is_in_bush[node]:
            scratch.kind[tree.parent[node]] = _SPARE
        for link in graph.in_links[graph.first_in[node] : graph.first_in[node + 1]]:
            is_own = scratch.kind[link] == _SPARE
            if is_own or tree.distance[graph.tail[link]] + cost[link] - tree.distance[node] <= tolerance:
                scratch.kind[link] = _OWN if is_own else _NEW
                scratch.waiting[node] += 1
                scratch.waiting_own[node] += is_own
                count = _take_in(graph.tail[link], source, scratch, count)
    return int(count)


@helper
def _sort(graph: Graph, source: int, size: int, distance: Array, scratch: _Scratch, heap: Heap) -> None:
    """Write the source and the `size` nodes to `order` so that all marked links run forwards, by Kahn's algorithm.

    On a cycle, the nearest node that waits only for new links gives those up. The heap holds such nodes.
    """
    kind = scratch.kind
    waiting = scratch.waiting
    scratch.order[0] = source
    placed = 1
    held_up: Any = np.int64(0)
    for done in range(size + 1):
        while done == placed:
            _, node, held_up = pop(heap, held_up)
            if waiting[node] != NONE:
                for link in graph.in_links[graph.first_in[node] : graph.first_in[node + 1]]:
                    if waiting[graph.tail[link]] != NONE:
                        kind[link] = _OUTSIDE
                scratch.order[placed] = node
                waiting[node] = NONE
                placed += 1

        for link in range(graph.first_out[scratch.order[done]], graph.first_out[scratch.order[done] + 1]):
            node = graph.head[link]
            if kind[link] not in (_NEW, _OWN) or waiting[node] == NONE:
                continue
            waiting[node] -= 1
            scratch.waiting_own[node] -= kind[link] == _OWN
            if waiting[node] == 0:
                scratch.order[placed] = node
                waiting[node] = NONE
                placed += 1
            elif kind[link] == _OWN and scratch.waiting_own[node] == 0:
                held_up = push(heap, held_up, distance[node], node)


@kernel
def widen(graph: Graph, search: Search, bushes: Bushes, trips: Array, tolerance: float) -> tuple[Bushes, Array]:
    """Return the wider bushes with no flows, and by how much each of their approaches lengthens a route.

    They reach the pairs of zones that have trips.
    """
    cost = search.cost
    rows = len(bushes.origin)
    nodes = len(graph.first_out) - 1
    batch = new_batch(graph)
    heap = new_heap(graph)
    by_node = np.empty((3, nodes), INDEX)
    scratch = _Scratch(np.empty(len(cost), np.uint8), np.empty(nodes, np.bool_), by_node[0], by_node[1], by_node[2])
    least = np.empty(nodes)
    room = 2 * len(bushes.link) + len(cost)
    position = np.empty(room, INDEX)
    links = np.empty(room, INDEX)
    excess = np.empty(room)
    main = np.empty(rows * nodes, INDEX)
    first_main = np.zeros(rows + 1, np.int64)
    first = np.zeros(rows + 1, np.int64)
    count = 0
    for row in range(rows):
        origin = bushes.origin[row]
        tree = tree_at(graph, search, bushes.origin, row, batch)
        _note_bush(graph, bush_at(bushes, row), scratch)
        size = _mark(graph, cost, origin, trips[origin], tree, tolerance, scratch)
        _sort(graph, graph.source[origin], size, tree.distance, scratch, heap)
        if count + len(cost) > len(links):
            room = 2 * len(links)
            position = longer(position, room)
            links = longer(links, room)
            excess = longer(excess, room)

        # List each node's marked links as approaches. The cheapest becomes its main link.
        least[graph.source[origin]] = 0.0
        for place in range(size):
            node = scratch.order[place + 1]
            start = count
            least[node] = np.inf
            for link in graph.in_links[graph.first_in[node] : graph.first_in[node + 1]]:
                if scratch.kind[link] != _OUTSIDE:
                    position[count] = place
                    links[count] = link
                    excess[count] = least[graph.tail[link]] + cost[link]
                    if excess[count] < least[node]:
                        least[node] = excess[count]
                        main[first_main[row] + place] = link
                    count += 1
            for approach in range(start, count):
                excess[approach] -= least[node]
            # A node with one link is no merge, and needs no approaches.
            if count == start + 1:
                count = start
        first_main[row + 1] = first_main[row] + size
        first[row + 1] = count
    approaches = position[:count].copy(), links[:count].copy(), np.zeros(count)
    wide = Bushes(bushes.origin, first_main, main[: first_main[rows]].copy(), first, *approaches)
    return wide, excess[:count].copy()
