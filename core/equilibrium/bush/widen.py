"""Bushes that hold every route that is nearly shortest, and not only those that the solver happened to load."""

from __future__ import annotations

import numpy as np

from ...model.arrays import INDEX, NONE, Array
from ...model.graph import Graph
from ...model.kernels import helper, kernel
from ...paths.dijkstra import Tree
from ...paths.heap import new_heap
from .labels import label, new_labels, shorten
from .storage import Bush, Bushes, bush_at
from .sweep import longer


@helper
def _mark(graph: Graph, cost: Array, bush: Bush, distance: Array, tolerance: float, is_marked: Array) -> None:
    """Mark the bush's own links, and those that lengthen a route by no more than the tolerance."""
    for link in range(len(cost)):
        reduced_cost = distance[graph.tail[link]] + cost[link] - distance[graph.head[link]]
        is_marked[link] = reduced_cost <= tolerance
    for link in bush.main:
        is_marked[link] = True
    for link in bush.link:
        is_marked[link] = True


@helper
def _sort(graph: Graph, bush: Bush, source: int, is_marked: Array, waiting: Array, order: Array) -> None:
    """Write the nodes to `order` so that all marked links run forwards, by Kahn's algorithm.

    On a cycle, the node that came first in the bush gives up its new links. `waiting` is scratch space: it counts
    each node's links from nodes that are not placed yet, and is NONE once the node itself is placed.
    """
    for node in range(len(waiting)):
        waiting[node] = 0
    for link in range(len(is_marked)):
        is_marked[link] = is_marked[link] and graph.head[link] != source
        waiting[graph.head[link]] += is_marked[link]
    order[0] = source
    waiting[source] = NONE
    placed = 1
    oldest = 0
    for done in range(len(bush.main) + 1):
        # No node is ready, so the rest is held up by a cycle.
        if done == placed:
            while waiting[graph.head[bush.main[oldest]]] == NONE:
                oldest += 1
            node = graph.head[bush.main[oldest]]
            for link in graph.in_links[graph.first_in[node] : graph.first_in[node + 1]]:
                is_marked[link] = is_marked[link] and waiting[graph.tail[link]] == NONE
            order[placed] = node
            waiting[node] = NONE
            placed += 1
        for link in range(graph.first_out[order[done]], graph.first_out[order[done] + 1]):
            if is_marked[link]:
                waiting[graph.head[link]] -= 1
                if waiting[graph.head[link]] == 0:
                    order[placed] = graph.head[link]
                    waiting[graph.head[link]] = NONE
                    placed += 1


@kernel
def widen(graph: Graph, cost: Array, bushes: Bushes, tolerance: float) -> tuple[Bushes, Array]:
    """Return the wider bushes with no flows, and by how much each of their approaches lengthens a route."""
    rows, nodes = bushes.main.shape
    labels = new_labels(nodes)
    heap = new_heap(graph)
    tree = Tree(np.empty(nodes), np.empty(nodes, INDEX), np.empty(nodes, INDEX))
    is_marked = np.empty(len(cost), np.bool_)
    waiting = np.empty(nodes, INDEX)
    order = np.empty(nodes, INDEX)
    room = 2 * len(bushes.link) + len(cost)
    position = np.empty(room, INDEX)
    links = np.empty(room, INDEX)
    excess = np.empty(room)
    main = np.empty_like(bushes.main)
    first = np.zeros(rows + 1, np.int64)
    count = 0
    for row in range(rows):
        bush = bush_at(bushes, row)
        source = graph.source[bushes.origin[row]]
        label(graph, cost, bush, source, tree, labels)
        shorten(graph, cost, bush, tree, labels, heap)
        _mark(graph, cost, bush, tree.distance, tolerance, is_marked)
        _sort(graph, bush, source, is_marked, waiting, order)
        if count + len(cost) > len(links):
            room = 2 * len(links)
            position = longer(position, room)
            links = longer(links, room)
            excess = longer(excess, room)
        # List each node's marked links as approaches. The cheapest becomes its main link.
        for place in range(len(bush.main)):
            node = order[place + 1]
            start = count
            least = np.inf
            for link in graph.in_links[graph.first_in[node] : graph.first_in[node + 1]]:
                if is_marked[link]:
                    position[count] = place
                    links[count] = link
                    excess[count] = tree.distance[graph.tail[link]] + cost[link]
                    if excess[count] < least:
                        least = excess[count]
                        main[row, place] = link
                    count += 1
            tree.distance[node] = least
            for approach in range(start, count):
                excess[approach] -= least
            # A node with one link is no merge, and needs no approaches.
            if count == start + 1:
                count = start
        first[row + 1] = count
    wide = Bushes(
        bushes.origin, main, bushes.size, first, position[:count].copy(), links[:count].copy(), np.zeros(count)
    )
    return wide, excess[:count].copy()
