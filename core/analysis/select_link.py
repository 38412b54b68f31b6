"""Select-link analysis: the trips that use any of some links, and where else they drive.

This takes the split that the bushes hold, which `likely_routes` has made the most likely one: at every node, the
trips from one origin arrive by its approaches in the same proportions, wherever they are going.
"""

from __future__ import annotations

import numpy as np

from ..equilibrium.bush.routes import Routes
from ..equilibrium.bush.storage import Bush, Bushes, bush_at, merge_at, share_of
from ..model.arrays import INDEX, Array
from ..model.graph import Graph, place_trips, read_costs
from ..model.kernels import helper, kernel


def trace(routes: Routes, trips: Array, marked: Array) -> tuple[Array, Array]:
    """Return one class's flow by link, and its trips by pair, that use at least one marked link."""
    shares = np.zeros_like(trips)
    arcs = routes.class_problem.routing.on_arcs(marked) > 0
    flows = routes.workers.map(lambda block: _trace(routes.graph, block, trips, arcs, shares), routes.blocks)
    return routes.on_links(np.sum(flows, axis=0)), trips * shares


@helper
def _list_links(bush: Bush, links: Array, shares: Array) -> int:
    """Write the bush's links in order, each with its share of its head's flow, and return their number."""
    count = approach = 0
    for position in range(len(bush.main)):
        if approach < len(bush.link) and bush.position[approach] == position:
            start, approach, total = merge_at(bush, approach)
            for index in range(start, approach):
                links[count] = bush.link[index]
                shares[count] = share_of(bush, index, total)
                count += 1
        else:
            links[count] = bush.main[position]
            shares[count] = 1.0
            count += 1
    return count


@kernel
def _trace(graph: Graph, bushes: Bushes, trips: Array, marked: Array, pair_shares: Array) -> Array:
    nodes = len(graph.first_out) - 1
    flow = np.zeros(len(marked))
    links = np.empty(len(marked), INDEX)
    shares = np.empty(len(marked))
    through = np.empty(nodes)
    for row in range(len(bushes.origin)):
        origin = bushes.origin[row]
        count = _list_links(bush_at(bushes, row), links, shares)
        # By node: the share of its flow that has used a marked link, and the flow that is still to use one.
        before = np.zeros(nodes)
        later = np.zeros(nodes)
        for index in range(count):
            link = links[index]
            before[graph.head[link]] += shares[index] * (1.0 if marked[link] else before[graph.tail[link]])
        read_costs(graph, origin, before, pair_shares[origin])
        place_trips(graph, origin, trips[origin], through)
        for index in range(count - 1, -1, -1):
            link = links[index]
            tail = graph.tail[link]
            head = graph.head[link]
            carried = shares[index] * through[head]
            onward = carried if marked[link] else shares[index] * later[head]
            flow[link] += onward + (carried - onward) * before[tail]
            through[tail] += carried
            later[tail] += onward
    return flow
