"""The cost from each zone to its nearest neighbour, by searches that stop at the first zone they reach."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Array
from ..model.graph import Graph
from ..model.kernels import kernel
from .heap import new_heap, pop, push


@kernel
def nearest_zone_costs(graph: Graph, cost: Array) -> Array:
    """Return the least cost from each zone to another, or 0 if it reaches none."""
    nodes = len(graph.first_out) - 1
    heap = new_heap(graph)
    least = np.zeros(len(graph.source))
    distance = np.empty(nodes)
    is_sink = np.zeros(nodes, np.bool_)
    for node in graph.sink:
        is_sink[node] = True
    for zone in range(len(least)):
        distance[:] = np.inf
        size = push(heap, np.int64(0), 0.0, graph.source[zone])  # type: ignore[arg-type]
        while size:
            reached, node, size = pop(heap, size)
            if reached > distance[node]:
                continue
            if is_sink[node] and node != graph.sink[zone]:
                least[zone] = reached
                break
            for link in range(graph.first_out[node], graph.first_out[node + 1]):
                head = graph.head[link]
                if reached + cost[link] < distance[head]:
                    distance[head] = reached + cost[link]
                    size = push(heap, size, distance[head], head)
    return least
