"""Giving bushes the shortest routes to zones that they do not reach yet. This also plants the first trees."""

from __future__ import annotations

import numpy as np

from ...model.arrays import INDEX, NONE, Array
from ...model.graph import Graph, read_costs, sink_of
from ...model.kernels import helper, kernel
from ...paths.phast import Search, new_batch, tree_at
from .storage import Bushes, bush_at


def extend(graph: Graph, search: Search, bushes: Bushes, is_wanted: Array, costs: Array) -> Bushes:
    """Return bushes that also reach the wanted pairs of zones, and fill their rows of `costs` with the least costs."""
    first_main = np.zeros(len(bushes.origin) + 1, np.int64)
    main = extend_rows(graph, search, bushes, is_wanted, costs, first_main)
    return bushes._replace(first_main=first_main, main=main[: first_main[-1]].copy())


@kernel
def extend_rows(
    graph: Graph, search: Search, bushes: Bushes, is_wanted: Array, costs: Array, first_main: Array
) -> Array:
    """Do the work of `extend`. Fill `first_main`, and return the main links with room to spare."""
    nodes = len(graph.first_out) - 1
    batch = new_batch(graph)
    is_in_bush = np.empty(nodes, np.bool_)
    main = np.empty(len(bushes.origin) * nodes, INDEX)
    for row in range(len(bushes.origin)):
        origin = bushes.origin[row]
        tree = tree_at(graph, search, bushes.origin, row, batch)
        read_costs(graph, origin, tree.distance, costs[origin])

        for node in range(nodes):
            is_in_bush[node] = False
        is_in_bush[graph.source[origin]] = True
        count = first_main[row]
        for link in bush_at(bushes, row).main:
            is_in_bush[graph.head[link]] = True
            main[count] = link
            count += 1

        for zone in range(len(graph.sink)):
            sink = sink_of(graph, origin, zone)
            if is_wanted[origin, zone] and sink != NONE and tree.parent[sink] != NONE:
                count += _write_branch(graph, tree.parent, sink, is_in_bush, main[count:])
        first_main[row + 1] = count
    return main


@helper
def _write_branch(graph: Graph, parent: Array, node: int, is_in_bush: Array, links: Array) -> int:
    """Write the tree's links from where it last leaves the bush to a node, and return their number."""
    count = 0
    while not is_in_bush[node]:
        is_in_bush[node] = True
        links[count] = parent[node]
        node = graph.tail[parent[node]]
        count += 1
    for index in range(count // 2):
        links[index], links[count - 1 - index] = links[count - 1 - index], links[index]
    return count
