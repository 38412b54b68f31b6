"""Bushes without the branches that lead to no zone. With turn rules those are most of each bush."""

from __future__ import annotations

import numpy as np

from ...model.arrays import INDEX, NONE
from ...model.graph import Graph
from ...model.kernels import kernel
from .storage import Bushes, bush_at


@kernel
def pruned(graph: Graph, bushes: Bushes) -> Bushes:
    """Return bushes that load trips and add up costs as these do. They share their approaches with them."""
    rows, nodes = bushes.main.shape
    is_needed = np.empty(nodes, np.bool_)
    kept = np.empty((rows, nodes), INDEX)
    size = np.empty(rows, np.int64)
    position = np.empty(len(bushes.position), INDEX)
    longest = 0
    for row in range(rows):
        bush = bush_at(bushes, row)
        first = bushes.first[row]

        # Zones are needed, and so are both ends of every approach, which keeps the approaches as they are.
        for node in range(nodes):
            is_needed[node] = False
        for zone in range(len(graph.sink)):
            is_needed[graph.sink[zone]] = True
            if graph.loop_sink[zone] != NONE:
                is_needed[graph.loop_sink[zone]] = True
        for link in bush.link:
            is_needed[graph.tail[link]] = is_needed[graph.head[link]] = True

        # Keep the links into needed nodes. This runs from the leaves, so places are counted from the end at first.
        # A link that does not stay is overwritten by the next.
        count = 0
        approach = len(bush.link) - 1
        for place in range(len(bush.main) - 1, -1, -1):
            link = bush.main[np.uint64(place)]
            kept[row, np.uint64(count)] = link
            stays = is_needed[graph.head[link]]
            is_needed[graph.tail[link]] |= stays
            count += stays
            while approach >= 0 and bush.position[approach] == place:
                position[first + approach] = count
                approach -= 1
        for approach in range(first, bushes.first[row + 1]):
            position[approach] = count - position[approach]
        size[row] = count
        longest = max(longest, count)
    main = np.empty((rows, longest), INDEX)
    for row in range(rows):
        for place in range(size[row]):
            main[row, place] = kept[row, size[row] - 1 - place]
    return Bushes(bushes.origin, main, size, bushes.first, position, bushes.link, bushes.flow)
