"""One sweep over a block of bushes, at fixed link costs. Blocks are independent, so threads share them out."""

from __future__ import annotations

import numpy as np

from ...model.arrays import INDEX, Array
from ...model.graph import Graph, place_trips, read_costs
from ...model.kernels import allocator, kernel
from ...paths.dijkstra import Tree
from ...paths.forest import Trees
from ...paths.heap import new_heap
from .labels import clear_residue, label, new_labels, shorten
from .pairs import FoundPairs, copy_into, enlarged, new_found, new_table, trace_pairs, trimmed
from .regrow import choose_links, new_growth, regrow, release
from .shortcuts import Shortcuts
from .storage import Bush, Bushes, bush_at, is_idle, spread


@allocator
def longer(values: Array, length: int) -> Array:
    """Return a copy with more room."""
    copy = np.empty(length, values.dtype)
    copy_into(values, copy, len(values))
    return copy


def sweep(
    graph: Graph, cost: Array, bushes: Bushes, trips: Array, costs: Array, given: Trees, shortcuts: Shortcuts
) -> tuple[Bushes, FoundPairs, Array]:
    """Regrow the bushes, and fill their rows of `costs` with true shortest costs.

    Origins without trips are passed over, and keep their old costs.

    Parameters
    ----------
    cost : (links,), in minutes
    bushes : one block. Its main links are overwritten, so it must not be used afterwards
    trips, costs : (zones, zones)
    given : shortest-path trees of all origins. If it has no rows, they are found from each bush's own order

    Returns
    -------
    The new bushes, their segment pairs, and the link flows summed afresh.
    """
    first = np.zeros(len(bushes.origin) + 1, np.int64)
    flow = np.zeros(len(cost))
    counts = np.zeros(2, np.int64)
    approaches, found_pairs = sweep_rows(graph, cost, bushes, trips, costs, given, shortcuts, first, flow, counts)
    position, link, approach_flow = (values[: first[-1]].copy() for values in approaches)
    grown = bushes._replace(first=first, position=position, link=link, flow=approach_flow)
    return grown, trimmed(found_pairs, counts), flow


@kernel
def sweep_rows(
    graph: Graph,
    cost: Array,
    bushes: Bushes,
    trips: Array,
    costs: Array,
    given: Trees,
    shortcuts: Shortcuts,
    first: Array,
    flow: Array,
    counts: Array,
) -> tuple[tuple[Array, Array, Array], FoundPairs]:
    """Do the work of `sweep`, and fill its last three arguments. What is returned has room to spare."""
    rows, nodes = bushes.main.shape
    labels = new_labels(nodes)
    growth = new_growth(nodes)
    heap = new_heap(graph)
    bush_tree = Tree(np.empty(nodes), np.empty(nodes, INDEX), np.empty(nodes, INDEX))
    main = np.empty(nodes, INDEX)
    trail = np.empty((4, nodes + 1), INDEX)
    room = 2 * len(bushes.link) + len(cost)
    members = len(bushes.link) + 64
    position = np.empty(room, INDEX)
    link = np.empty(room, INDEX)
    approach_flow = np.empty(room)
    found_pairs = new_found(members, 16 * members + 2 * nodes)
    table = new_table(members)

    for row in range(rows):
        old = bush_at(bushes, row)
        origin = bushes.origin[row]
        source = graph.source[origin]
        if is_idle(trips[origin]):
            # Its main links stay, as a tree without approaches.
            first[row + 1] = first[row]
            continue

        # Load the trips again, so that rounding in the shifts never adds up.
        clear_residue(old)
        place_trips(graph, origin, trips[origin], labels.through)
        spread(graph, old, labels.through, flow, old.flow)

        # Find the shortest routes over the whole graph.
        label(graph, cost, old, source, bush_tree, labels)
        tree = bush_tree
        if len(given.reached):
            tree = Tree(given.distance[origin], given.parent[origin], given.order[origin])
        else:
            shorten(graph, cost, old, bush_tree, labels, heap)
        read_costs(graph, origin, tree.distance, costs[origin])

        # Grow the new bush. It cannot have more approaches than the graph has links.
        start = first[row]
        if start + len(cost) > len(link):
            room = 2 * len(link)
            position = longer(position, room)
            link = longer(link, room)
            approach_flow = longer(approach_flow, room)
        new = Bush(main, position[start:], link[start:], approach_flow[start:])
        if shortcuts.stiffness < np.inf:
            release(graph, old, tree.distance, shortcuts.stiffness, labels, growth.is_merge)
        choose_links(graph, cost, old, tree, shortcuts.least_gain, labels, growth)
        stop = start + regrow(graph, old, source, labels, growth, new)
        first[row + 1] = stop
        for index in range(len(old.main)):
            old.main[index] = main[index]

        # Record its pairs. If the room runs out, its members are written again into more.
        new = Bush(old.main, position[start:stop], link[start:stop], approach_flow[start:stop])
        members = counts[1]
        while not trace_pairs(graph, new, start, labels, growth, trail, found_pairs, table, counts):
            counts[1] = members
            found_pairs, table = enlarged(found_pairs, counts)

    return (position, link, approach_flow), found_pairs
