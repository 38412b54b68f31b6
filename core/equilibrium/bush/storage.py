"""How bushes are stored, and the passes that read them.

A bush reaches only the zones that its origin's trips go to, so it leaves out most nodes of a street network.
It is nearly a tree, and is kept as one link into each of its nodes, in topological order, and a short list of
*approaches*: all the links into the nodes that have several, the *merges*. Only approaches hold a flow.
Every other flow follows from the trips, so a bush costs four bytes a node and always conserves flow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import INDEX, Array
from ...model.graph import Graph, place_trips, read_costs
from ...model.kernels import allocator, helper, inlined, kernel


class Bush(NamedTuple):
    """One origin's bush. Approaches are sorted by `position`, the index in `main` of the link into their merge."""

    main: Array
    position: Array
    link: Array
    flow: Array


class Bushes(NamedTuple):
    """The bushes of a block of origins. Row r has main links from `first_main[r]`, and approaches from `first[r]`."""

    origin: Array
    first_main: Array
    main: Array
    first: Array
    position: Array
    link: Array
    flow: Array


def empty_bushes(origins: Array) -> Bushes:
    """Return bushes that reach no node yet."""
    first = np.zeros(len(origins) + 1, np.int64)
    none = np.empty(0, INDEX)
    return Bushes(origins, first, none, first, none, none, np.empty(0))


@allocator
def bush_at(bushes: Bushes, row: int) -> Bush:
    """Return a view of one row."""
    start = bushes.first[row]
    stop = bushes.first[row + 1]
    main = bushes.main[bushes.first_main[row] : bushes.first_main[row + 1]]
    return Bush(main, bushes.position[start:stop], bushes.link[start:stop], bushes.flow[start:stop])


@inlined
def merge_at(bush: Bush, approach: int) -> tuple[int, int, float]:
    """Return the range of the approaches that share a merge with this one, and their total flow."""
    start = approach
    position = bush.position[approach]
    while start > 0 and bush.position[start - 1] == position:
        start -= 1
    stop = start
    total = 0.0
    while stop < len(bush.position) and bush.position[stop] == position:
        total += bush.flow[stop]
        stop += 1
    return start, stop, total


@inlined
def share_of(bush: Bush, approach: int, total: float) -> float:
    """Return an approach's proportion of its merge's flow. An empty merge would use its main link."""
    if total > 0.0:
        return bush.flow[approach] / total
    return 1.0 if bush.link[approach] == bush.main[bush.position[approach]] else 0.0


@helper
def spread(graph: Graph, bush: Bush, through: Array, flow: Array, approach_flow: Array) -> None:
    """Pass the trips in `through` back to the origin by the approach proportions, adding them to `flow`.

    `through` holds the trips that end at each node, and is left with all that reach it. Each approach's own flow is
    written to `approach_flow`, which may be the bush's.
    """
    # Going backwards, a stretch of nodes with one link each alternates with a merge.
    done = len(bush.main)
    approach = len(bush.link) - 1
    while True:
        merge = np.int64(bush.position[approach]) if approach >= 0 else -1
        for position in range(done - 1, merge, -1):
            link = bush.main[np.uint64(position)]
            trips = through[graph.head[link]]
            through[graph.tail[link]] += trips
            flow[link] += trips
        if approach < 0:
            return
        start, stop, total = merge_at(bush, approach)
        for approach in range(start, stop):
            link = bush.link[approach]
            trips = through[graph.head[link]] * share_of(bush, approach, total)
            approach_flow[approach] = trips
            through[graph.tail[link]] += trips
            flow[link] += trips
        done = int(merge)
        approach = start - 1


@kernel
def load(graph: Graph, bushes: Bushes, trips: Array) -> tuple[Array, Array]:
    """Return the link flows and approach flows of a matrix, or of a change in one, at the present proportions."""
    through = np.empty(len(graph.first_out) - 1)
    flow = np.zeros(len(graph.tail))
    approach_flow = np.zeros(len(bushes.flow))
    for row in range(len(bushes.origin)):
        origin = bushes.origin[row]
        if bushes.first_main[row] == bushes.first_main[row + 1]:
            continue
        place_trips(graph, origin, trips[origin], through)
        flow_of_row = approach_flow[bushes.first[row] : bushes.first[row + 1]]
        spread(graph, bush_at(bushes, row), through, flow, flow_of_row)
    return flow, approach_flow


@kernel
def mean_costs(graph: Graph, bushes: Bushes, cost: Array, costs: Array, is_wanted: Array) -> None:
    """Fill the wanted origins' rows of `costs` with the mean of `cost` over the routes in use.

    Unreached zones get infinity.
    """
    mean = np.empty(len(graph.first_out) - 1)
    for row in range(len(bushes.origin)):
        origin = bushes.origin[row]
        if not is_wanted[origin]:
            continue
        bush = bush_at(bushes, row)
        mean[:] = np.inf
        mean[graph.source[origin]] = 0.0
        # Going forwards, a stretch of nodes with one link each alternates with a merge.
        done = approach = 0
        while True:
            merge = np.int64(bush.position[approach]) if approach < len(bush.link) else len(bush.main)
            for link in bush.main[done:merge]:
                mean[graph.head[link]] = mean[graph.tail[link]] + cost[link]
            if approach == len(bush.link):
                break
            start, stop, total = merge_at(bush, approach)
            value = 0.0
            for approach in range(start, stop):
                link = bush.link[approach]
                value += share_of(bush, approach, total) * (mean[graph.tail[link]] + cost[link])
            mean[graph.head[bush.main[merge]]] = value
            done = int(merge) + 1
            approach = stop
        read_costs(graph, origin, mean, costs[origin])
