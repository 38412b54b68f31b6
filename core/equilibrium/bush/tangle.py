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
from .storage import Bush, Bushes, bush_at, merge_at
from .sweep import longer


class Tangle(NamedTuple):
    """Its own nodes, in topological order. Those that enter node v are ``first[v]`` up to ``first[v + 1]``.

    Attributes
    ----------
    trips : by node, those that end there or leave the tangle there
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
    """Mark the tangle's nodes. Pass the trips of all others back to it, and add them to the `fixed` flows."""
    approach = len(bush.link) - 1
    for position in range(len(bush.main) - 1, -1, -1):
        link = bush.main[position]
        node = graph.head[link]
        start, stop = _approaches(bush, position, approach)
        approach = start - 1 if stop else approach
        is_kept[node] = is_kept[node] or (stop > 0 and through[node] > 0.0)
        if is_kept[node]:
            is_kept[graph.tail[link]] = True
            for each in bush.link[start:stop]:
                is_kept[graph.tail[each]] = True
        else:
            through[graph.tail[link]] += through[node]
            fixed[link] += through[node]


@kernel
def tangle_of(graph: Graph, bushes: Bushes, trips: Array) -> tuple[Tangle, Array]:
    """Return the tangle, and the flows outside it."""
    nodes, fixed = bushes.main.shape[1], np.zeros(len(graph.tail))
    through, is_kept, number = np.empty(nodes), np.empty(nodes, np.bool_), np.empty(nodes, INDEX)
    room = 4 * len(bushes.link) + len(fixed) + nodes + 2
    first, ending = np.zeros(room, np.int64), np.empty(room)
    links, tails, approaches = np.empty(room, INDEX), np.empty(room, INDEX), np.empty(room, INDEX)
    # Node 0 is every origin.
    count, size, ending[0] = 1, 0, 0.0
    for row in range(len(bushes.origin)):
        bush, origin = bush_at(bushes, row), bushes.origin[row]
        place_trips(graph, origin, trips[origin], through)
        is_kept[:] = False
        _strip(graph, bush, through, is_kept, fixed)
        if size + len(fixed) + 2 > room:
            room *= 2
            first, ending = longer(first, room), longer(ending, room)
            links, tails, approaches = longer(links, room), longer(tails, room), longer(approaches, room)
        number[graph.source[origin]], approach = 0, 0
        for position in range(len(bush.main)):
            node = graph.head[bush.main[position]]
            start, stop = _approaches(bush, position, approach)
            approach = stop if stop else approach
            if not is_kept[node]:
                continue
            for each in range(start, max(stop, start + 1)):
                links[size] = bush.link[each] if stop else bush.main[position]
                tails[size], approaches[size] = (
                    number[graph.tail[links[size]]],
                    bushes.first[row] + each if stop else NONE,
                )
                size += 1
            number[node], ending[count], first[count + 1] = count, through[node], size
            count += 1
    entries = links[:size].copy(), tails[:size].copy(), approaches[:size].copy()
    return Tangle(first[: count + 1].copy(), ending[:count].copy(), *entries), fixed


@kernel
def weigh(
    tangle: Tangle, beta: Array, theta: float, excess: Array, flow: Array, approach_flow: Array
) -> tuple[float, float]:
    """Load the trips on routes in proportion to exp(Σ β of their links - θ Σ `excess` of their approaches).

    Add them to `flow`, and set their part of `approach_flow`. Return the sum of trips times ln Σ exp over their
    routes, and their excess in all.
    """
    weight, share, logs = np.zeros(len(tangle.trips)), np.empty(len(tangle.link)), 0.0
    for node in range(1, len(weight)):
        start, stop = tangle.first[node], tangle.first[node + 1]
        if stop == start + 1:
            weight[node], share[start] = weight[tangle.tail[start]] + beta[tangle.link[start]], 1.0
        else:
            top, total = -np.inf, 0.0
            for entry in range(start, stop):
                share[entry] = (
                    weight[tangle.tail[entry]] + beta[tangle.link[entry]] - theta * excess[tangle.approach[entry]]
                )
                top = max(top, share[entry])
            for entry in range(start, stop):
                share[entry] = math.exp(share[entry] - top)
                total += share[entry]
            for entry in range(start, stop):
                share[entry] /= total
            weight[node] = top + math.log(total)
        logs += tangle.trips[node] * weight[node]

    through, total = tangle.trips.copy(), 0.0
    for node in range(len(weight) - 1, 0, -1):
        for entry in range(tangle.first[node], tangle.first[node + 1]):
            trips = through[node] * share[entry]
            through[tangle.tail[entry]] += trips
            flow[tangle.link[entry]] += trips
            if tangle.approach[entry] != NONE:
                approach_flow[tangle.approach[entry]] = trips
                total += trips * excess[tangle.approach[entry]]
    return logs, total
