"""The flow of every movement from one edge onto the next."""

from __future__ import annotations

import numpy as np

from ..equilibrium.bush.routes import Routes
from ..equilibrium.bush.storage import Bushes, bush_at, spread
from ..model.arrays import Array
from ..model.graph import Chains, Graph, place_trips
from ..model.kernels import kernel
from ..model.movements import all_movements


def turn_flows(routes: Routes, trips: Array, chains: Chains) -> tuple[Array, Array, Array]:
    """Return the two edges and the car units of each movement that a class makes. `trips` are in car units.

    A movement on a banned path can be listed several times, and its flow is then their sum.
    """
    graph = routes.graph
    routing = routes.class_problem.routing
    if routing.has_turns:
        # A node is a link, or else a zone's source or sink.
        link_of_node = np.full(len(graph.first_out) - 1, -1)
        link_of_node[graph.head] = routing.link
        before = link_of_node[graph.tail]
        after = link_of_node[graph.head]
        is_movement = (before >= 0) & (after >= 0)
        before = before[is_movement]
        after = after[is_movement]
        flow = routes.flow[is_movement]
    else:
        arcs = all_movements(graph.tail.astype(np.int64), graph.head.astype(np.int64))
        first = np.searchsorted(arcs[0], np.arange(len(graph.tail) + 1))
        flow = np.sum(routes.workers.map(lambda block: _at_nodes(graph, block, trips, first), routes.blocks), axis=0)
        before, after = (arc if routing.link is None else routing.link[arc] for arc in arcs)
    first_edge, last_edge = chains.ends()
    inner = np.flatnonzero(chains.following >= 0)
    from_edge = np.append(last_edge[before], inner)
    to_edge = np.append(first_edge[after], chains.following[inner])
    flow = np.append(flow, routes.on_links(routes.flow)[chains.link[inner]])
    return from_edge[flow > 0], to_edge[flow > 0], flow[flow > 0]


@kernel
def _at_nodes(graph: Graph, bushes: Bushes, trips: Array, first: Array) -> Array:
    """Return the flow of each turn, for bushes on a graph without turn rules.

    An origin's flow leaves a node in the same proportions, whichever way it came.
    """
    through = np.empty(len(graph.first_out) - 1)
    flow = np.empty(len(graph.tail))
    turns = np.zeros(first[-1])
    approach_flow = np.empty(len(graph.tail))
    for row in range(len(bushes.origin)):
        flow[:] = 0.0
        place_trips(graph, bushes.origin[row], trips[bushes.origin[row]], through)
        spread(graph, bush_at(bushes, row), through, flow, approach_flow)
        for link in range(len(flow)):
            node = graph.head[link]
            for index in range(first[link + 1] - first[link] if flow[link] > 0.0 else 0):
                turns[first[link] + index] += flow[link] / through[node] * flow[graph.first_out[node] + index]
    return turns
