"""Dijkstra++ (the paper's Algorithm 1): repair the previous tree after any change of costs.

Distances along the old tree are upper bounds. Only nodes that some link can improve, and the nodes
behind them, go through the heap.
"""

from __future__ import annotations

from ..model.arrays import Array
from ..model.graph import Graph
from ..model.kernels import helper
from .dijkstra import Tree, extend, restore_order, settle
from .heap import Heap, push


@helper
def dijkstra_plus(graph: Graph, cost: Array, tree: Tree, reached: int, heap: Heap, nodes: Array, marked: Array) -> None:
    """Update a tree of `reached` nodes in place. `nodes` and `marked` are scratch space."""
    # Price the old tree at the new costs.
    nodes[0] = tree.order[0]
    marked[tree.order[0]] = False
    for position in range(1, reached):
        node = tree.order[position]
        link = tree.parent[node]
        tree.distance[node] = extend(tree.distance[graph.tail[link]], cost[link])
        nodes[position] = node
        marked[node] = False

    # Search again from each node that a link can improve.
    size = 0
    for link in range(len(cost)):
        head = graph.head[link]
        distance = extend(tree.distance[graph.tail[link]], cost[link])
        if distance < tree.distance[head]:
            tree.distance[head] = distance
            tree.parent[head] = link
            size = push(heap, size, distance, head)
    visited = settle(graph, cost, tree, heap, size)

    # The new order has the nodes that the search left alone, and then those that it visited.
    for position in range(visited):
        marked[tree.order[position]] = True
    kept = 0
    for position in range(reached):
        if not marked[nodes[position]]:
            nodes[kept] = nodes[position]
            kept += 1
    for position in range(visited):
        nodes[kept + position] = tree.order[position]
    # A gain that rounding swallows leaves an unvisited node ahead of its visited predecessor.
    restore_order(graph, tree, nodes[:reached], marked)
