"""The graph for turn rules. Its nodes are links, and its arcs the movements between them.

A route can then pass a junction twice, as it must to go round the block, and the bush still has no cycle.
A link on a banned path can have several nodes (see `banned_paths`).
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from .arrays import Array, offsets
from .banned_paths import unfold
from .graph import Chains, Graph, Routing, graph_of
from .network import Network, Turns


def all_movements(tail: Array, head: Array) -> tuple[Array, Array]:
    """Return every pair of an edge and one that starts where it ends, in the order of the first."""
    by_tail = np.argsort(tail, kind="stable")
    first = offsets(tail, int(np.append(tail, head).max(initial=0)) + 1)
    start: Array = first[head].astype(np.int64)
    count: Array = first[head + 1].astype(np.int64) - start
    from_edge = np.repeat(np.arange(len(tail)), count)
    within = np.arange(len(from_edge)) - np.repeat(np.cumsum(count) - count, count)
    return from_edge, by_tail[start[from_edge] + within]


def build_turn_graph(network: Network, turns: Turns, loops: bool, kind: Array) -> tuple[Routing, Chains]:
    """Return the graph, and the chains of edges that are its links. Edges join only where their `kind` is equal."""
    zone_nodes, zone_at = np.unique(network.zone_node, return_inverse=True)
    place = np.full(len(network.closed), -1)
    place[zone_nodes] = np.arange(len(zone_nodes))
    is_loop = (network.tail == network.head) & (place[network.tail] >= 0) & loops
    starts = place[network.tail] >= 0
    ends = place[network.head] >= 0
    is_open = ~network.closed[network.head[turns.from_edge]] & ~is_loop[turns.from_edge] & ~is_loop[turns.to_edge]
    turns = Turns(*(part[is_open] for part in turns))
    usable = _reached(turns.from_edge, turns.to_edge, starts) & _reached(turns.to_edge, turns.from_edge, ends)
    turns = Turns(*(part[usable[turns.from_edge] & usable[turns.to_edge]] for part in turns))
    banned_paths = [list(path) for path in network.banned_paths if usable[list(path)].all()]
    # A banned path must span two links at least, or it would vanish within one.
    ends_link = ends.copy()
    ends_link[[path[0] for path in banned_paths]] = True
    chains = _chains(turns, usable, starts, ends_link, kind)

    link = chains.link
    links = chains.count
    places = len(zone_nodes)
    between = chains.following[turns.from_edge] < 0
    first = np.flatnonzero(usable & starts)
    last = np.flatnonzero(usable & ends)
    sources, sinks, loop_sinks = (links + part * places + np.arange(places) for part in range(3))
    arrivals = np.where(is_loop[last], loop_sinks[place[network.head[last]]], sinks[place[network.head[last]]])
    # Zones that share an open node reach each other there.
    shared = np.flatnonzero(~network.closed[zone_nodes] & (np.bincount(zone_at) > 1))
    tail = np.concatenate(
        [link[turns.from_edge[between]], sources[place[network.tail[first]]], link[last], sources[shared]]
    )
    head = np.concatenate([link[turns.to_edge[between]], link[first], arrivals, sinks[shared]])
    penalty = np.append(turns.penalty[between], np.zeros(len(tail) - between.sum()))

    paths_of_links = [_links_along(path, chains) for path in banned_paths]
    unfolded = unfold(tail, head, links + (2 + loops) * places, paths_of_links)
    order = np.argsort(unfolded.tail, kind="stable")
    given_arc = unfolded.given_arc[order]
    zones = (sources[zone_at], sinks[zone_at], loop_sinks[zone_at] if loops else None)
    graph: Graph = graph_of(unfolded.tail[order], unfolded.head[order], len(unfolded.given_node), *zones)
    return Routing(graph, np.where(head < links, head, -1)[given_arc], penalty[given_arc], has_turns=True), chains


def _links_along(path: list[int], chains: Chains) -> list[int]:
    """Return the links that a path of edges passes, each once for each time that it is entered."""
    enters_link = np.append(True, chains.following[path[:-1]] != path[1:])
    return list(chains.link[path][enters_link].tolist())


def _reached(tail: Array, head: Array, starts: Array) -> Array:
    """Mark the edges that movements lead to from the marked ones."""
    count = len(starts)
    first = np.flatnonzero(starts)
    ends = np.append(tail, np.full(len(first), count)), np.append(head, first)
    marked = np.zeros(count + 1, bool)
    graph = csr_matrix((np.ones(len(ends[0])), ends), shape=(count + 1,) * 2)
    marked[breadth_first_order(graph, count, return_predecessors=False)] = True
    return marked[:-1]


def _chains(turns: Turns, usable: Array, starts: Array, ends: Array, kind: Array) -> Chains:
    """Join an edge to the next where neither has another movement there, and that one is free."""
    count = len(usable)
    leaving = np.bincount(turns.from_edge, minlength=count)
    entering = np.bincount(turns.to_edge, minlength=count)
    before = turns.from_edge
    after = turns.to_edge
    joins = (leaving[before] == 1) & (entering[after] == 1) & ~ends[before] & ~starts[after]
    joins &= (turns.penalty == 0) & (kind[before] == kind[after])
    following = np.full(count, -1)
    first = np.arange(count)
    following[before[joins]] = after[joins]
    first[after[joins]] = before[joins]
    while not np.array_equal(first[first], first):
        first = first[first]
    is_first = usable & (first == np.arange(count))
    return Chains(np.where(usable, (np.cumsum(is_first) - 1)[first], -1), following)
