"""Select-link analysis: the trips that use any of some links, and where else they drive.

Route flows are not unique at equilibrium. This takes the split that the bushes hold: at every node, the
trips from one origin arrive by its approaches in the same proportions, wherever they are going.
"""

from __future__ import annotations

import numpy as np

from ..equilibrium.bush.routes import Routes
from ..equilibrium.bush.storage import Bush, Bushes, bush_at, merge_at, share_of
from ..model.arrays import INDEX, Array
from ..model.graph import Graph, place_trips, read_costs
from ..model.kernels import helper, kernel


def trace(routes: Routes, trips: Array, selected: Array) -> tuple[Array, Array]:
    """Return the flow by edge, and the trips by pair, that use at least one selected edge."""
    problem, shares = routes.problem, np.zeros_like(trips)
    marked = problem.on_links(selected) > 0
    flows = routes.workers.map(lambda block: _trace(problem.graph, block, trips, marked, shares), routes.blocks)
    return problem.on_edges(np.sum(flows, axis=0)), trips * shares


@helper
def _list_links(bush: Bush, links: Array, shares: Array) -> int:
    """Write the bush's links in order, each with its share of its head's flow, and return their number."""
    count = approach = 0
    for position in range(len(bush.main)):
        if approach < len(bush.link) and bush.position[approach] == position:
            start, approach, total = merge_at(bush, approach)
            for index in range(start, approach):
                links[count], shares[count] = bush.link[index], share_of(bush, index, total)
                count += 1
        else:
            links[count], shares[count] = bush.main[position], 1.0
            count += 1
    return count


@kernel
def _trace(graph: Graph, bushes: Bushes, trips: Array, marked: Array, pair_shares: Array) -> Array:
    nodes, flow = bushes.main.shape[1], np.zeros(len(marked))
    links, shares, through = np.empty(len(marked), INDEX), np.empty(len(marked)), np.empty(nodes)
    for row in range(len(bushes.origin)):
        origin, count = bushes.origin[row], _list_links(bush_at(bushes, row), links, shares)
        # By node: the share of its flow that has used a marked link, and the flow that is still to use one.
        before, later = np.zeros(nodes), np.zeros(nodes)
        for index in range(count):
            link = links[index]
            before[graph.head[link]] += shares[index] * (1.0 if marked[link] else before[graph.tail[link]])
        read_costs(graph, origin, before, pair_shares[origin])
        place_trips(graph, origin, trips[origin], through)
        for index in range(count - 1, -1, -1):
            link = links[index]
            tail, head = graph.tail[link], graph.head[link]
            carried = shares[index] * through[head]
            onward = carried if marked[link] else shares[index] * later[head]
            flow[link] += onward + (carried - onward) * before[tail]
            through[tail] += carried
            later[tail] += onward
    return flow
