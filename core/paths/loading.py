"""Flow reconstruction (the paper's Algorithm 4): pass trips up a tree, from its leaves to the origin."""

from __future__ import annotations

from ..model.arrays import Array
from ..model.graph import Graph, place_trips
from ..model.kernels import helper
from .dijkstra import Tree


@helper
def load_tree(graph: Graph, tree: Tree, reached: int, origin: int, trips: Array, through: Array, flow: Array) -> None:
    """Add one origin's trips to `flow`. `through` is scratch space."""
    place_trips(graph, origin, trips, through)
    for position in range(reached - 1, 0, -1):
        node = tree.order[position]
        link = tree.parent[node]
        flow[link] += through[node]
        through[graph.tail[link]] += through[node]
