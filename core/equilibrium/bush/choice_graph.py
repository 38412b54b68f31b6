"""The part of a block of bushes in which there is a choice of routes: the merges that carry trips, and all before them.

It is a small share of the bushes, and the only part that changes when the choices are weighed anew.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import INDEX, NONE, Array
from ...model.graph import Graph, place_trips
from ...model.kernels import helper, inlined, kernel
from ...model.room import longer
from .storage import Bush, Bushes, bush_at, merge_at


class ChoiceGraph(NamedTuple):
    """Its own nodes, in topological order. Those that enter node v are ``first[v]`` up to ``first[v + 1]``.

    Attributes
    ----------
    trips : by node, those that end there or leave the choice graph there
    link, tail, approach : by entry, its link, its own number for the node that it leaves, and its approach or NONE
    """

    first: Array
    trips: Array
    link: Array
    tail: Array
    approach: Array


@inlined
def _approaches(bush: Bush, position: int, last: int) -> tuple[int, int]:
    """Return the range of a position's approaches, given one of them if it has any."""
    if 0 <= last < len(bush.link) and bush.position[last] == position:
        return merge_at(bush, last)[:2]
    return 0, 0


@helper
def _strip(graph: Graph, bush: Bush, through: Array, is_kept: Array, fixed: Array) -> None:
    """Mark the nodes of the choice graph. Pass the trips of all others back to it, as `fixed` flows."""
    approach = len(bush.link) - 1
    for position in range(len(bush.main) - 1, -1, -1):
        link = bush.main[position]
        node = graph.head[link]
        start, stop = _approaches(bush, position, approach)
        approach = start - 1 if stop else approach
        is_kept[node] = is_kept[node] or (stop > 0 and through[node] > 0.0)
        if is_kept[node]:
            is_kept[graph.tail[link]] = True
            for approach_link in bush.link[start:stop]:
                is_kept[graph.tail[approach_link]] = True
        else:
            through[graph.tail[link]] += through[node]
            fixed[link] += through[node]


@kernel
def choice_graph_of(graph: Graph, bushes: Bushes, trips: Array) -> tuple[ChoiceGraph, Array]:
    """Return the choice graph, and the flows outside it."""
    nodes = len(graph.first_out) - 1
    fixed = np.zeros(len(graph.tail))
    through = np.empty(nodes)
    is_kept = np.empty(nodes, np.bool_)
    number = np.empty(nodes, INDEX)
    room = 4 * len(bushes.link) + len(fixed) + nodes + 2
    first = np.zeros(room, np.int64)
    ending = np.empty(room)
    links = np.empty(room, INDEX)
    tails = np.empty(room, INDEX)
    approaches = np.empty(room, INDEX)
    # Node 0 is every origin.
    count = 1
    size = 0
    ending[0] = 0.0
    for row in range(len(bushes.origin)):
        bush = bush_at(bushes, row)
        origin = bushes.origin[row]
        place_trips(graph, origin, trips[origin], through)
        is_kept[:] = False
        _strip(graph, bush, through, is_kept, fixed)
        if size + len(fixed) + 2 > room:
            room *= 2
            first = longer(first, room)
            ending = longer(ending, room)
            links = longer(links, room)
            tails = longer(tails, room)
            approaches = longer(approaches, room)
        number[graph.source[origin]] = 0
        approach = 0
        for position in range(len(bush.main)):
            node = graph.head[bush.main[position]]
            start, stop = _approaches(bush, position, approach)
            approach = stop if stop else approach
            if not is_kept[node]:
                continue
            for other_approach in range(start, max(stop, start + 1)):
                links[size] = bush.link[other_approach] if stop else bush.main[position]
                tails[size] = number[graph.tail[links[size]]]
                approaches[size] = bushes.first[row] + other_approach if stop else NONE
                size += 1
            number[node] = count
            ending[count] = through[node]
            first[count + 1] = size
            count += 1
    entries = links[:size].copy(), tails[:size].copy(), approaches[:size].copy()
    return ChoiceGraph(first[: count + 1].copy(), ending[:count].copy(), *entries), fixed


@kernel
def weigh(
    choices: ChoiceGraph, beta: Array, theta: float, excess: Array, flow: Array, approach_flow: Array
) -> tuple[float, float]:
    """Load the trips on routes in proportion to exp(Σ β of their links - θ Σ `excess` of their approaches).

    Add them to `flow`, and set their part of `approach_flow`. Return the sum of trips times ln Σ exp over their
    routes, and their excess in all.
    """
    weight = np.zeros(len(choices.trips))
    share = np.empty(len(choices.link))
    logs = 0.0
    for node in range(1, len(weight)):
        start = choices.first[node]
        stop = choices.first[node + 1]
        if stop == start + 1:
            weight[node] = weight[choices.tail[start]] + beta[choices.link[start]]
            share[start] = 1.0
        else:
            top = -np.inf
            total = 0.0
            for entry in range(start, stop):
                share[entry] = (
                    weight[choices.tail[entry]] + beta[choices.link[entry]] - theta * excess[choices.approach[entry]]
                )
                top = max(top, share[entry])
            for entry in range(start, stop):
                share[entry] = math.exp(share[entry] - top)
                total += share[entry]
            for entry in range(start, stop):
                share[entry] /= total
            weight[node] = top + math.log(total)
        logs += choices.trips[node] * weight[node]

    through = choices.trips.copy()
    total = 0.0
    for node in range(len(weight) - 1, 0, -1):
        for entry in range(choices.first[node], choices.first[node + 1]):
            trips = through[node] * share[entry]
            through[choices.tail[entry]] += trips
            flow[choices.link[entry]] += trips
            if choices.approach[entry] != NONE:
                approach_flow[choices.approach[entry]] = trips
                total += trips * excess[choices.approach[entry]]
    return logs, total
