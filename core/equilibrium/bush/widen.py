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
def _mark(graph: Graph, cost: Array, bush: Bush, distance: Array, tolerance: float, is_in: Array) -> None:
    """Mark the bush's own links, and those that lengthen a route by no more than the tolerance."""
    for link in range(len(cost)):
        is_in[link] = distance[graph.tail[link]] + cost[link] - distance[graph.head[link]] <= tolerance
    for link in bush.main:
        is_in[link] = True
    for link in bush.link:
        is_in[link] = True


@helper
def _sort(graph: Graph, bush: Bush, source: int, is_in: Array, waiting: Array, order: Array) -> None:
    """Write the nodes in topological order. On a cycle, the node that came first in the bush gives up its new links."""
    for node in range(len(waiting)):
        waiting[node] = 0
    for link in range(len(is_in)):
        is_in[link] = is_in[link] and graph.head[link] != source
        waiting[graph.head[link]] += is_in[link]
    order[0], waiting[source], placed, oldest = source, NONE, 1, 0
    for done in range(len(bush.main) + 1):
        if done == placed:
            while waiting[graph.head[bush.main[oldest]]] == NONE:
                oldest += 1
            node = graph.head[bush.main[oldest]]
            for link in graph.in_links[graph.first_in[node] : graph.first_in[node + 1]]:
                is_in[link] = is_in[link] and waiting[graph.tail[link]] == NONE
            order[placed], waiting[node] = node, NONE
            placed += 1
        for link in range(graph.first_out[order[done]], graph.first_out[order[done] + 1]):
            if is_in[link]:
                waiting[graph.head[link]] -= 1
                if waiting[graph.head[link]] == 0:
                    order[placed], waiting[graph.head[link]] = graph.head[link], NONE
                    placed += 1


@kernel
def widen(graph: Graph, cost: Array, bushes: Bushes, tolerance: float) -> tuple[Bushes, Array]:
    """Return the wider bushes with no flows, and by how much each of their approaches lengthens a route."""
    rows, nodes = bushes.main.shape
    labels, heap = new_labels(nodes), new_heap(graph)
    tree = Tree(np.empty(nodes), np.empty(nodes, INDEX), np.empty(nodes, INDEX))
    is_in, waiting, order = np.empty(len(cost), np.bool_), np.empty(nodes, INDEX), np.empty(nodes, INDEX)
    room = 2 * len(bushes.link) + len(cost)
    position, links, excess = np.empty(room, INDEX), np.empty(room, INDEX), np.empty(room)
    main, first, count = np.empty_like(bushes.main), np.zeros(rows + 1, np.int64), 0
    for row in range(rows):
        bush, source = bush_at(bushes, row), graph.source[bushes.origin[row]]
        label(graph, cost, bush, source, tree, labels)
        shorten(graph, cost, bush, tree, labels, heap)
        _mark(graph, cost, bush, tree.distance, tolerance, is_in)
        _sort(graph, bush, source, is_in, waiting, order)
        if count + len(cost) > len(links):
            room = 2 * len(links)
            position, links, excess = longer(position, room), longer(links, room), longer(excess, room)
        for at in range(len(bush.main)):
            node, start, least = order[at + 1], count, np.inf
            for link in graph.in_links[graph.first_in[node] : graph.first_in[node + 1]]:
                if is_in[link]:
                    position[count], links[count], excess[count] = (
                        at,
                        link,
                        tree.distance[graph.tail[link]] + cost[link],
                    )
                    if excess[count] < least:
                        least, main[row, at] = excess[count], link
                    count += 1
            tree.distance[node] = least
            for approach in range(start, count):
                excess[approach] -= least
            if count == start + 1:
                count = start
        first[row + 1] = count
    wide = Bushes(
        bushes.origin, main, bushes.size, first, position[:count].copy(), links[:count].copy(), np.zeros(count)
    )
    return wide, excess[:count].copy()
