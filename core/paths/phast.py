"""Shortest-path trees from sixteen origins at once, by PHAST (Delling, Goldberg, Nowatzyk and Werneck, 2013).

The steps through a contraction hierarchy are the same for all origins, so each origin takes one of the `lanes`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import INDEX, NONE, Array
from ..model.graph import Graph
from ..model.kernels import allocator, helper
from .dijkstra import Tree, dijkstra
from .forest import Trees, new_trees
from .heap import Heap, new_heap
from .hierarchy import NO_STEPS, Hierarchy, Steps, steps_at
from .lanes import LANES, add, every, minimum, multiply, read, where_less, write

# Sums of links this dear are still finite, so no congestion can cut a node off.
_DEAREST = 1e290
# A link is *flat* if it costs less than this share of all links together. Rounding may hide what it adds to a route.
_FLAT = 1e-13
# Going there and back on flat links ties with the true way into a node. So a flat link must win by more than rounding.
_HANDICAP = 1 + 2.0**-48


class Search(NamedTuple):
    """What gives the shortest-path trees at one set of link costs.

    Attributes
    ----------
    steps : those of a hierarchy. Without them, each origin is searched by Dijkstra's algorithm
    given : the trees of all origins, if they are known already
    flat_cost, flat_links : the most that a flat link costs, and all such links
    """

    cost: Array
    steps: Steps
    given: Trees
    flat_cost: float
    flat_links: Array


class Batch(NamedTuple):
    """Trees with a row for each node and a column for each lane, and the scratch space for finding them."""

    distance: Array
    parent: Array
    is_reached: Array
    tree: Tree
    heap: Heap


class LaneTree(NamedTuple):
    """Each node's distance from one origin, and the link into it. A node that is not reached has NONE."""

    distance: Array
    parent: Array


def search_at(graph: Graph, hierarchy: Hierarchy | None, cost: Array, given: Trees | None = None) -> Search:
    """Return the search at these link costs."""
    cost = np.fmin(cost, _DEAREST)
    steps = steps_at(hierarchy, graph, cost) if hierarchy and not given else NO_STEPS
    flat_cost = _FLAT * float(cost.sum())
    # A cycle cannot pass a node that has no way on.
    has_way_on = np.diff(graph.first_out)[graph.head] > 0
    flat_links = np.flatnonzero((cost <= flat_cost) & has_way_on).astype(INDEX)
    return Search(cost, steps, given or new_trees(0, 0), flat_cost, flat_links)


@allocator
def new_batch(graph: Graph) -> Batch:
    """Return room for the trees of `LANES` origins."""
    nodes = len(graph.first_out) - 1
    tree = Tree(np.empty(nodes), np.empty(nodes, INDEX), np.empty(nodes, INDEX))
    is_reached = np.empty(nodes, np.bool_)
    return Batch(np.empty((nodes, LANES)), np.empty((nodes, LANES), INDEX), is_reached, tree, new_heap(graph))


@allocator
def tree_at(graph: Graph, search: Search, origins: Array, row: int, batch: Batch) -> LaneTree:
    """Return a view of the tree of ``origins[row]``. Ask for each row in turn, from the first."""
    lane = row % LANES
    if lane == 0:
        _fill(graph, search, origins[row : row + LANES], batch)
    return LaneTree(batch.distance[:, lane], batch.parent[:, lane])


@helper
def _fill(graph: Graph, search: Search, origins: Array, batch: Batch) -> None:
    """Find the trees of up to `LANES` origins."""
    has_steps = len(search.steps.cost) > 0
    if has_steps:
        _find_distances(graph, search.steps, origins, batch)
        _find_parents(graph, search, batch)
    for lane in range(len(origins)):
        origin = origins[lane]
        source = graph.source[origin]
        batch.parent[source, lane] = NONE
        if len(search.given.reached):
            _copy_tree(search.given.distance[origin], search.given.parent[origin], batch, lane)
        elif not has_steps or _has_cycle(graph, search, batch.parent, lane):
            dijkstra(graph, search.cost, source, batch.tree, batch.heap)
            _copy_tree(batch.tree.distance, batch.tree.parent, batch, lane)


@helper
def _find_distances(graph: Graph, steps: Steps, origins: Array, batch: Batch) -> None:
    """Take each step that starts at a node which some origin has reached. On the way up, those are few."""
    distance = batch.distance
    for node in range(len(distance)):
        write(distance, node, every(np.inf))
        batch.is_reached[node] = False
    for lane in range(len(origins)):
        distance[graph.source[origins[lane]], lane] = 0.0
        batch.is_reached[graph.source[origins[lane]]] = True

    for step in range(len(steps.cost)):
        start = steps.start[step]
        if batch.is_reached[start]:
            end = steps.end[step]
            batch.is_reached[end] = True
            reached = add(read(distance, start), every(steps.cost[step]))
            write(distance, end, minimum(reached, read(distance, end)))


@helper
def _find_parents(graph: Graph, search: Search, batch: Batch) -> None:
    """Give each node the link by which it is nearest."""
    for node in range(len(batch.distance)):
        least = every(np.inf)
        best = every(NONE)
        for link in graph.in_links[graph.first_in[node] : graph.first_in[node + 1]]:
            reached = add(read(batch.distance, graph.tail[link]), every(search.cost[link]))
            if search.cost[link] <= search.flat_cost:
                reached = multiply(reached, every(_HANDICAP))
            best = where_less(reached, least, every(link), best)
            least = minimum(reached, least)
        write(batch.parent, node, best)


@helper
def _has_cycle(graph: Graph, search: Search, parent: Array, lane: int) -> bool:
    """Return whether some nodes are each other's parents, as those on a cycle of flat links can be."""
    for link in search.flat_links:
        for _ in range(len(search.flat_links) + 1):
            link = parent[graph.tail[link], lane]
            if link == NONE or search.cost[link] > search.flat_cost:
                break
        else:
            return True
    return False


@helper
def _copy_tree(distance: Array, parent: Array, batch: Batch, lane: int) -> None:
    for node in range(len(distance)):
        batch.distance[node, lane] = distance[node]
        batch.parent[node, lane] = parent[node]
