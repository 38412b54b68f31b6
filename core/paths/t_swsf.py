"""T-SWSF (Bauer and Wagner's tuned SWSF-FP; the paper's equation 5): repair a tree after a few costs change.

Each node has its distance D and the value d = con(v) that its incoming links now support. Nodes where
the two differ wait in a heap under the lesser. The work follows the change, not the size of the graph.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import NONE, Array
from ..model.graph import Graph
from ..model.kernels import helper, inlined
from .dijkstra import Tree, extend
from .heap import Heap, pop, push


@inlined
def _adjust(graph: Graph, cost: Array, tree: Tree, support: Array, node: int, heap: Heap, size: int) -> int:
    """Compute con(node) from all its incoming links, and queue the node if that is not its distance."""
    support[node] = np.inf
    tree.parent[node] = NONE
    for slot in range(graph.first_in[node], graph.first_in[node + 1]):
        link = graph.in_links[slot]
        distance = extend(tree.distance[graph.tail[link]], cost[link])
        if distance < support[node]:
            support[node] = distance
            tree.parent[node] = link
    if support[node] != tree.distance[node]:
        size = push(heap, size, min(support[node], tree.distance[node]), node)
    return size


@inlined
def _relax(graph: Graph, cost: Array, tree: Tree, support: Array, link: int, heap: Heap, size: int) -> int:
    """Compare a link that became better with its head's present support alone. This is the tuned step."""
    head = graph.head[link]
    distance = extend(tree.distance[graph.tail[link]], cost[link])
    if distance < support[head]:
        support[head] = distance
        tree.parent[head] = link
        if distance < tree.distance[head]:
            size = push(heap, size, distance, head)
    return size


@helper
def t_swsf(graph: Graph, cost: Array, changed: Array, tree: Tree, heap: Heap, support: Array) -> bool:
    """Update distances and parents in place, and return whether the order may need repair.

    `changed` lists the links whose cost is new. `support` is scratch space by node, for con(v).
    """
    for node in range(len(support)):
        support[node] = tree.distance[node]
    size = 0
    touched = False
    for link in changed:
        head = graph.head[link]
        parent = tree.parent[head]
        if parent == link:
            size = _adjust(graph, cost, tree, support, head, heap, size)
        else:
            size = _relax(graph, cost, tree, support, link, heap, size)
        touched |= tree.parent[head] != parent

    touched |= size > 0
    while size:
        key, node, size = pop(heap, size)
        is_consistent = support[node] == tree.distance[node]
        is_outdated = key != min(support[node], tree.distance[node])
        if is_consistent or is_outdated:
            continue
        if support[node] < tree.distance[node]:
            # The node has come nearer. Its distance is final, and its successors may gain.
            tree.distance[node] = support[node]
            for link in range(graph.first_out[node], graph.first_out[node + 1]):
                size = _relax(graph, cost, tree, support, link, heap, size)
        else:
            # The node has lost its route. It waits for a new one, and its children in the tree look for theirs.
            tree.distance[node] = np.inf
            if support[node] < np.inf:
                size = push(heap, size, support[node], node)
            for link in range(graph.first_out[node], graph.first_out[node + 1]):
                if tree.parent[graph.head[link]] == link:
                    size = _adjust(graph, cost, tree, support, graph.head[link], heap, size)
    return touched
