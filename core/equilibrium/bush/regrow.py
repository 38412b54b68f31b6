"""The next bush of one origin: its used links, and as much of the shortest routes as keeps it acyclic.

This is the step that improves a bush in Algorithm B (Dial, 2006), with its rule of longest labels against cycles.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import INDEX, NONE, Array
from ...model.graph import Graph, sink_of
from ...model.kernels import allocator, helper, inlined
from ...paths.phast import LaneTree
from .labels import Labels
from .storage import Bush


class Growth(NamedTuple):
    """Scratch space, by node but for the stack.

    Attributes
    ----------
    main : the link that the cheapest route in the new bush enters by
    is_merge : whether the node has other links too
    rank : its position in the new bush, from 1; NONE until it is placed
    main_approach, heaviest_approach : those two links' places among the new approaches, for a merge
    """

    main: Array
    is_merge: Array
    rank: Array
    main_approach: Array
    heaviest_approach: Array
    stack: Array


@allocator
def new_growth(nodes: int) -> Growth:
    """Return scratch space for a graph of so many nodes."""
    space = np.empty((5, nodes), INDEX)
    return Growth(space[0], np.empty(nodes, np.bool_), space[1], space[2], space[3], space[4])


@inlined
def _old_approaches(old: Bush, labels: Labels, node: int) -> tuple[int, int]:
    """Return the range of a node's approaches in the old bush. It is empty unless the node is a merge."""
    if labels.approach[node] == NONE:
        return 0, 0
    start = stop = np.int64(labels.approach[node])
    while stop < len(old.link) and old.position[stop] == old.position[start]:
        stop += 1
    return int(start), int(stop)


@helper
def release(graph: Graph, old: Bush, distance: Array, stiffness: float, labels: Labels, is_held: Array) -> None:
    """Treat as unused the ends of branches whose flow is too small to close its detour.

    They then take the shortest tree at once. By pairs, a road whose direction has to change would turn one
    node in each sweep. `stiffness` is as in `Shortcuts`, and `is_held` is scratch space.
    """
    for node in range(len(is_held)):
        is_held[node] = False
    for position in range(len(old.main) - 1, -1, -1):
        link = old.main[np.uint64(position)]
        node = graph.head[link]
        through = labels.through[node]
        detour = labels.longest[node] - distance[node]
        # A node is held while a used link leads from it to a node that stays. `&` saves the branches of `and`.
        is_released = (through > 0.0) & ~is_held[node] & (through * stiffness < detour)
        stays = (through > 0.0) & ~is_released
        labels.through[node] = 0.0 if is_released else through
        if labels.approach[node] == NONE:
            is_held[graph.tail[link]] |= stays
        elif stays:
            start, stop = _old_approaches(old, labels, node)
            for approach in range(start, stop):
                is_held[graph.tail[old.link[approach]]] |= old.flow[approach] > 0.0


@helper
def choose_links(
    graph: Graph, cost: Array, old: Bush, tree: LaneTree, least_gain: float, labels: Labels, growth: Growth
) -> None:
    """Decide the main link of each node with flow. It must keep the links that carry it, and may add that of the tree.

    The longest label never falls along a used link, and the tree has no cycle. So any cycle must leave the
    used nodes along the tree and come back at a label no higher. Refusing such returns keeps the bush acyclic.

    A new link must wait while all the node's flow would save less than `least_gain` by it.
    """
    parent = tree.parent
    for node in range(len(growth.is_merge)):
        growth.is_merge[node] = False
    for old_link in old.main:
        node = graph.head[old_link]
        link = parent[node]
        if (link != old_link or labels.approach[node] != NONE) and labels.through[node] > 0.0:
            is_merge = False
            start, stop = _old_approaches(old, labels, node)
            used_links = 0
            is_tree_link_used = False
            for approach in range(start, stop):
                used_links += old.flow[approach] > 0.0
                is_tree_link_used |= old.flow[approach] > 0.0 and old.link[approach] == link
            if not is_tree_link_used:
                heaviest = labels.heaviest[node]
                saving = tree.distance[graph.tail[heaviest]] + cost[heaviest] - tree.distance[node]
                if link != heaviest and max(saving, 0.0) * labels.through[node] >= least_gain:
                    # The anchor is the last node with flow on the shortest route to here.
                    anchor = graph.tail[link]
                    while labels.through[anchor] == 0.0:
                        anchor = graph.tail[parent[anchor]]
                    is_merge = labels.longest[anchor] < labels.longest[node]
                if not is_merge:
                    link = heaviest
            growth.is_merge[node] = is_merge or used_links > 1
        growth.main[node] = link


@inlined
def _unplaced_tail(graph: Graph, old: Bush, labels: Labels, growth: Growth, node: int) -> int:
    """Return a predecessor that is not yet in the new order, or NONE."""
    tail = graph.tail[growth.main[node]]
    if growth.rank[tail] == NONE:
        return tail
    if growth.is_merge[node]:
        tail = graph.tail[labels.heaviest[node]]
        if growth.rank[tail] == NONE:
            return tail
        start, stop = _old_approaches(old, labels, node)
        for approach in range(start, stop):
            tail = graph.tail[old.link[approach]]
            if old.flow[approach] > 0.0 and growth.rank[tail] == NONE:
                return tail
    return NONE  # type: ignore[return-value]


@inlined
def _write_merge(old: Bush, labels: Labels, growth: Growth, node: int, position: int, new: Bush, count: int) -> int:
    """Append a merge's approaches, the main link first, and return the new count."""
    main = growth.main[node]
    heaviest = labels.heaviest[node]
    first = count
    new.position[first] = position
    new.link[first] = main
    new.flow[first] = 0.0
    growth.main_approach[node] = growth.heaviest_approach[node] = first
    count += 1
    start, stop = _old_approaches(old, labels, node)
    # A node that was no merge has one old link, which carries all its flow.
    for approach in range(start, max(stop, start + 1)):
        link, flow = (old.link[approach], old.flow[approach]) if stop else (heaviest, labels.through[node])
        if link == main:
            new.flow[first] = flow
        elif flow > 0.0:
            new.position[count] = position
            new.link[count] = link
            new.flow[count] = flow
            if link == heaviest:
                growth.heaviest_approach[node] = count
            count += 1
    return count


@inlined
def _place(
    graph: Graph, old: Bush, parent: Array, labels: Labels, growth: Growth, node: int, new: Bush, size: int, count: int
) -> tuple[int, int]:
    """Write a node after all its predecessors, and return the new numbers of main links and of approaches."""
    # This is a depth-first search against the links.
    depth = 0
    while True:
        tail = _unplaced_tail(graph, old, labels, growth, node)
        if tail != NONE:
            growth.stack[depth] = node
            node = tail
            depth += 1
            # A node without flow simply takes its link of the tree.
            if not labels.through[node] > 0.0:
                growth.main[node] = parent[node]
            continue
        new.main[np.uint64(size)] = growth.main[node]
        if growth.is_merge[node]:
            count = _write_merge(old, labels, growth, node, size, new, count)
        size += 1
        growth.rank[node] = size
        if depth == 0:
            return size, count
        depth -= 1
        node = growth.stack[depth]


@helper
def regrow(
    graph: Graph, old: Bush, origin: int, is_wanted: Array, parent: Array, labels: Labels, growth: Growth, new: Bush
) -> tuple[int, int]:
    """Write the bush of the chosen links that reaches the wanted zones.

    Return its numbers of main links and of approaches. The order changes only where it must.
    """
    for node in range(len(growth.rank)):
        growth.rank[node] = NONE
    growth.rank[graph.source[origin]] = 0
    # A plain 0 would make numba compile `_place` once more, for that constant.
    size: Any = np.int64(0)
    count: Any = np.int64(0)
    for old_link in old.main:
        node = graph.head[old_link]
        if labels.through[node] > 0.0 and growth.rank[node] == NONE:
            size, count = _place(graph, old, parent, labels, growth, node, new, size, count)

    # Some zones have no trips just now, or their trips were released.
    for zone in range(len(is_wanted)):
        node = sink_of(graph, origin, zone)
        if is_wanted[zone] and node != NONE and growth.rank[node] == NONE and parent[node] != NONE:
            growth.main[node] = parent[node]
            size, count = _place(graph, old, parent, labels, growth, node, new, size, count)
    return size, count
