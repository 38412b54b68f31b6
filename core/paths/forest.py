"""The shortest-path trees of all origins, kept up to date by the chosen method."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..model.arrays import INDEX, Array
from ..model.graph import Graph, read_costs
from ..model.kernels import kernel
from ..model.workers import Workers, row_blocks
from .dijkstra import Tree, dijkstra, restore_order
from .dijkstra_plus import dijkstra_plus
from .heap import new_heap
from .loading import load_tree
from .t_swsf import t_swsf

# `auto` uses T-SWSF up to this share of changed links. It is a rule of thumb: docs/performance.md has timings on
# either side of it, but not the crossover.
_SPARSE = 0.002


class Trees(NamedTuple):
    """The fields of `Tree` with a row per origin, and how many nodes each reaches."""

    distance: Array
    parent: Array
    order: Array
    reached: Array


def new_trees(origins: int, nodes: int) -> Trees:
    """Return room for the trees of so many origins."""
    shape = (origins, nodes)
    return Trees(np.empty(shape), np.empty(shape, INDEX), np.empty(shape, INDEX), np.zeros(origins, np.int64))


class Forest:
    """Trees that follow a changing cost vector.

    `method` is a value of the option `paths`. `tradeoff` uses T-SWSF when at most the share `ratio` of the
    links changed, and Dijkstra otherwise. `auto` chooses between T-SWSF and Dijkstra++.
    `updates` counts how often each algorithm ran.
    """

    def __init__(self, graph: Graph, workers: Workers, method: str = "auto", ratio: float = 0.05) -> None:
        self.graph = graph
        self.workers = workers
        self.method = method
        self.ratio = ratio
        self.trees = new_trees(len(graph.source), len(graph.first_out) - 1)
        self.updates: Counter[str] = Counter()
        self._blocks = row_blocks(len(graph.source), len(graph.tail))
        self._cost: Array | None = None

    def update(self, cost: Array) -> None:
        """Make the trees shortest for these finite link costs."""
        graph = self.graph
        trees = self.trees
        method = self.method
        changed = np.flatnonzero(cost != self._cost).astype(INDEX)
        if self._cost is None:
            method = "dijkstra"
        elif not len(changed):
            return
        elif method == "tradeoff":
            method = "t-swsf" if len(changed) <= self.ratio * len(cost) else "dijkstra"
        elif method == "auto":
            method = "t-swsf" if len(changed) <= _SPARSE * len(cost) else "dijkstra++"
        self._cost = cost = cost.copy()
        self.updates[method] += 1
        if method == "t-swsf":
            self.workers.map(lambda rows: _repair_changed(graph, cost, changed, trees, *rows), self._blocks)
        else:
            search = _search if method == "dijkstra" else _repair_all
            self.workers.map(lambda rows: search(graph, cost, trees, *rows), self._blocks)

    def skim(self, costs: Array) -> Array:
        """Fill and return the zone-to-zone cost matrix."""
        _skim(self.graph, self.trees, costs)
        return costs

    def load(self, trips: Array) -> Array:
        """Return the link flows when every trip follows its tree."""
        flows_by_block = self.workers.map(lambda rows: _load(self.graph, self.trees, trips, *rows), self._blocks)
        return np.sum(flows_by_block, axis=0)


def shortest_costs(graph: Graph, cost: Array, costs: Array, workers: Workers) -> Array:
    """Fill and return the zone-to-zone cost matrix, keeping no trees."""
    blocks = row_blocks(len(costs), 8 * len(cost))
    workers.map(lambda rows: _search_and_skim(graph, cost, costs, *rows), blocks)
    return costs


@kernel
def _search_and_skim(graph: Graph, cost: Array, costs: Array, start: int, stop: int) -> None:
    nodes = len(graph.first_out) - 1
    heap = new_heap(graph)
    tree = Tree(np.empty(nodes), np.empty(nodes, INDEX), np.empty(nodes, INDEX))
    for origin in range(start, stop):
        dijkstra(graph, cost, graph.source[origin], tree, heap)
        read_costs(graph, origin, tree.distance, costs[origin])


@kernel
def _search(graph: Graph, cost: Array, trees: Trees, start: int, stop: int) -> None:
    heap = new_heap(graph)
    for origin in range(start, stop):
        tree = Tree(trees.distance[origin], trees.parent[origin], trees.order[origin])
        trees.reached[origin] = dijkstra(graph, cost, graph.source[origin], tree, heap)


@kernel
def _repair_all(graph: Graph, cost: Array, trees: Trees, start: int, stop: int) -> None:
    count = trees.order.shape[1]
    heap = new_heap(graph)
    nodes = np.empty(count, INDEX)
    marked = np.empty(count, np.bool_)
    for origin in range(start, stop):
        tree = Tree(trees.distance[origin], trees.parent[origin], trees.order[origin])
        dijkstra_plus(graph, cost, tree, trees.reached[origin], heap, nodes, marked)


@kernel
def _repair_changed(graph: Graph, cost: Array, changed: Array, trees: Trees, start: int, stop: int) -> None:
    count = trees.order.shape[1]
    heap = new_heap(graph)
    support = np.empty(count)
    placed = np.empty(count, np.bool_)
    for origin in range(start, stop):
        tree = Tree(trees.distance[origin], trees.parent[origin], trees.order[origin])
        if t_swsf(graph, cost, changed, tree, heap, support):
            restore_order(graph, tree, tree.order[: trees.reached[origin]].copy(), placed)


@kernel
def _skim(graph: Graph, trees: Trees, costs: Array) -> None:
    for origin in range(len(costs)):
        read_costs(graph, origin, trees.distance[origin], costs[origin])


@kernel
def _load(graph: Graph, trees: Trees, trips: Array, start: int, stop: int) -> Array:
    through = np.empty(trees.order.shape[1])
    flow = np.zeros(len(graph.tail))
    for origin in range(start, stop):
        tree = Tree(trees.distance[origin], trees.parent[origin], trees.order[origin])
        load_tree(graph, tree, trees.reached[origin], origin, trips[origin], through, flow)
    return flow
