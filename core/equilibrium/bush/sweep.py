"""One sweep over a block of bushes, at fixed link costs. Blocks are independent, so threads share them out."""

from __future__ import annotations

import numpy as np

from ...model.arrays import INDEX, Array
from ...model.graph import Graph, place_trips, read_costs
from ...model.kernels import kernel
from ...model.room import longer
from ...paths.phast import Search, new_batch, tree_at
from .labels import clear_residue, label, new_labels
from .pairs import FoundPairs, enlarged, new_found, new_table, trace_pairs, trimmed
from .regrow import choose_links, new_growth, regrow, release
from .shortcuts import Shortcuts
from .storage import Bush, Bushes, bush_at, spread


def sweep(
    graph: Graph, search: Search, bushes: Bushes, trips: Array, is_wanted: Array, costs: Array, shortcuts: Shortcuts
) -> tuple[Bushes, FoundPairs, Array]:
    """Regrow the bushes, and fill their rows of `costs` with true shortest costs.

    Parameters
    ----------
    bushes : one block, which must reach all pairs of zones that have trips
    trips, costs : (zones, zones)
    is_wanted : (zones, zones), the pairs that the new bushes must reach

    Returns
    -------
    The new bushes, their segment pairs, and the link flows summed afresh.
    """
    rows = len(bushes.origin)
    grown = bushes._replace(
        first_main=np.zeros(rows + 1, np.int64),
        main=np.empty(rows * (len(graph.first_out) - 1), INDEX),
        first=np.zeros(rows + 1, np.int64),
    )
    flow = np.zeros(len(search.cost))
    counts = np.zeros(2, np.int64)
    approaches, found_pairs = sweep_rows(graph, search, bushes, trips, is_wanted, costs, shortcuts, grown, flow, counts)
    position, link, approach_flow = (values[: grown.first[-1]].copy() for values in approaches)
    main = grown.main[: grown.first_main[-1]].copy()
    grown = grown._replace(main=main, position=position, link=link, flow=approach_flow)
    return grown, trimmed(found_pairs, counts), flow


@kernel
def sweep_rows(
    graph: Graph,
    search: Search,
    bushes: Bushes,
    trips: Array,
    is_wanted: Array,
    costs: Array,
    shortcuts: Shortcuts,
    grown: Bushes,
    flow: Array,
    counts: Array,
) -> tuple[tuple[Array, Array, Array], FoundPairs]:
    """Do the work of `sweep`. Fill `flow`, `counts` and all of `grown` but its approaches, which are returned.

    What is returned has room to spare.
    """
    cost = search.cost
    nodes = len(graph.first_out) - 1
    batch = new_batch(graph)
    labels = new_labels(nodes)
    growth = new_growth(nodes)
    trail = np.empty((4, nodes + 1), INDEX)
    room = 2 * len(bushes.link) + len(cost)
    members = len(bushes.link) + 64
    position = np.empty(room, INDEX)
    link = np.empty(room, INDEX)
    approach_flow = np.empty(room)
    found_pairs = new_found(members, 16 * members + 2 * nodes)
    table = new_table(members)

    for row in range(len(bushes.origin)):
        old = bush_at(bushes, row)
        origin = bushes.origin[row]

        # Find the shortest routes over the whole graph.
        tree = tree_at(graph, search, bushes.origin, row, batch)
        read_costs(graph, origin, tree.distance, costs[origin])

        # Load the trips again, so that rounding in the shifts never adds up.
        clear_residue(old)
        place_trips(graph, origin, trips[origin], labels.through)
        spread(graph, old, labels.through, flow, old.flow)
        label(graph, cost, old, graph.source[origin], labels)

        # Grow the new bush. It cannot have more approaches than the graph has links.
        start = grown.first[row]
        if start + len(cost) > len(link):
            room = 2 * len(link)
            position = longer(position, room)
            link = longer(link, room)
            approach_flow = longer(approach_flow, room)
        main = grown.main[grown.first_main[row] :]
        new = Bush(main, position[start:], link[start:], approach_flow[start:])
        if shortcuts.stiffness < np.inf:
            release(graph, old, tree.distance, shortcuts.stiffness, labels, growth.is_merge)
        choose_links(graph, cost, old, tree, shortcuts.least_gain, labels, growth)
        size, count = regrow(graph, old, origin, is_wanted[origin], tree.parent, labels, growth, new)
        grown.first_main[row + 1] = grown.first_main[row] + size
        grown.first[row + 1] = start + count

        # Record its pairs. If the room runs out, its members are written again into more.
        new = Bush(main[:size], new.position[:count], new.link[:count], new.flow[:count])
        members = counts[1]
        while not trace_pairs(graph, new, start, labels, growth, trail, found_pairs, table, counts):
            counts[1] = members
            found_pairs, table = enlarged(found_pairs, counts)

    return (position, link, approach_flow), found_pairs
