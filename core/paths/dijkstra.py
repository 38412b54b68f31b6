"""Dijkstra's algorithm: a shortest-path tree from scratch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import NONE, Array
from ..model.graph import Graph
from ..model.kernels import helper, inlined
from .heap import Heap, pop, push


class Tree(NamedTuple):
    """Each node's distance and the link into it, and the reached nodes with each after its predecessor."""

    distance: Array
    parent: Array
    order: Array


@inlined
def extend(distance: float, cost: float) -> float:
    """Return the distance one link further on, always larger by at least one rounding step.

    Without that, the nodes on a cycle of free links would vouch for each other's outdated distances in T-SWSF.
    """
    return max(distance + cost, distance * (1.0 + 2.0**-52) + 1e-290)


@helper
def settle(graph: Graph, cost: Array, tree: Tree, heap: Heap, size: int) -> int:
    """Run the search from the nodes in the heap. Write them to `order` as they settle, and return their number."""
    settled = 0
    while size:
        distance, node, size = pop(heap, size)
        # The node was pushed again with a lower key, and has been settled since.
        if distance > tree.distance[node]:
            continue
        tree.order[settled] = node
        settled += 1
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            head = graph.head[link]
            reached = extend(distance, cost[link])
            if reached < tree.distance[head]:
                tree.distance[head] = reached
                tree.parent[head] = link
                size = push(heap, size, reached, head)
    return settled


@helper
def dijkstra(graph: Graph, cost: Array, source: int, tree: Tree, heap: Heap) -> int:
    """Fill the tree and return the number of nodes reached, the source among them."""
    for node in range(len(tree.distance)):
        tree.distance[node] = np.inf
        tree.parent[node] = NONE
    tree.distance[source] = 0.0
    # A plain 0 would make numba compile `push` once more, for that constant.
    size = push(heap, np.int64(0), 0.0, source)  # type: ignore[arg-type]
    return settle(graph, cost, tree, heap, size)


@helper
def restore_order(graph: Graph, tree: Tree, nodes: Array, placed: Array) -> None:
    """Write `nodes` to the tree's order, moving each predecessor ahead of the first node that needs it."""
    for node in nodes:
        placed[node] = False
    count = 0
    for node in nodes:
        # Climb towards the source until a node is already in the order.
        start = count
        climber = node
        while not placed[climber]:
            placed[climber] = True
            tree.order[count] = climber
            count += 1
            if tree.parent[climber] != NONE:
                climber = graph.tail[tree.parent[climber]]
        # The climb wrote each node before its predecessor, so that stretch is reversed.
        for step in range((count - start) // 2):
            left = start + step
            right = count - 1 - step
            tree.order[left], tree.order[right] = tree.order[right], tree.order[left]
