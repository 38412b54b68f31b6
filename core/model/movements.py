"""The graph for turn rules. Its nodes are links, and its arcs the movements between them.

A route can then pass a junction twice, as it must to go round the block, and the bush still has no cycle.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from .arrays import Array, offsets
from .graph import Chains, Graph, Routing, graph_of
from .network import Network, Turns


def all_movements(tail: Array, head: Array) -> tuple[Array, Array]:
    """Return every pair of an edge and one that starts where it ends, in the order of the first."""
    by_tail, first = np.argsort(tail, kind="stable"), offsets(tail, int(np.append(tail, head).max(initial=0)) + 1)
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
    starts, ends = place[network.tail] >= 0, place[network.head] >= 0
    is_open = ~network.closed[network.head[turns.from_edge]] & ~is_loop[turns.from_edge] & ~is_loop[turns.to_edge]
    turns = Turns(*(part[is_open] for part in turns))
    usable = _reached(turns.from_edge, turns.to_edge, starts) & _reached(turns.to_edge, turns.from_edge, ends)
    turns = Turns(*(part[usable[turns.from_edge] & usable[turns.to_edge]] for part in turns))
    chains = _chains(turns, usable, starts, ends, kind)

    link, links, places = chains.link, chains.count, len(zone_nodes)
    between = chains.following[turns.from_edge] < 0
    first, last = np.flatnonzero(usable & starts), np.flatnonzero(usable & ends)
    sources, sinks, loop_sinks = (links + part * places + np.arange(places) for part in range(3))
    arrivals = np.where(is_loop[last], loop_sinks[place[network.head[last]]], sinks[place[network.head[last]]])
    # Zones that share an open node reach each other there.
    shared = np.flatnonzero(~network.closed[zone_nodes] & (np.bincount(zone_at) > 1))
    tail = np.concatenate(
        [link[turns.from_edge[between]], sources[place[network.tail[first]]], link[last], sources[shared]]
    )
    head = np.concatenate([link[turns.to_edge[between]], link[first], arrivals, sinks[shared]])
    penalty = np.append(turns.penalty[between], np.zeros(len(tail) - between.sum()))

    order = np.argsort(tail, kind="stable")
    zones = (sources[zone_at], sinks[zone_at], loop_sinks[zone_at] if loops else None)
    graph: Graph = graph_of(tail[order], head[order], links + (2 + loops) * places, *zones)
    return Routing(graph, np.where(head < links, head, -1)[order], penalty[order], has_turns=True), chains


def _reached(tail: Array, head: Array, starts: Array) -> Array:
    """Mark the edges that movements lead to from the marked ones."""
    count, first = len(starts), np.flatnonzero(starts)
    ends = np.append(tail, np.full(len(first), count)), np.append(head, first)
    marked = np.zeros(count + 1, bool)
    graph = csr_matrix((np.ones(len(ends[0])), ends), shape=(count + 1,) * 2)
    marked[breadth_first_order(graph, count, return_predecessors=False)] = True
    return marked[:-1]


def _chains(turns: Turns, usable: Array, starts: Array, ends: Array, kind: Array) -> Chains:
    """Join an edge to the next where neither has another movement there, and that one is free."""
    count = len(usable)
    leaving, entering = np.bincount(turns.from_edge, minlength=count), np.bincount(turns.to_edge, minlength=count)
    before, after = turns.from_edge, turns.to_edge
    joins = (leaving[before] == 1) & (entering[after] == 1) & ~ends[before] & ~starts[after]
    joins &= (turns.penalty == 0) & (kind[before] == kind[after])
    following, first = np.full(count, -1), np.arange(count)
    following[before[joins]], first[after[joins]] = after[joins], before[joins]
    while not np.array_equal(first[first], first):
        first = first[first]
    is_first = usable & (first == np.arange(count))
    return Chains(np.where(usable, (np.cumsum(is_first) - 1)[first], -1), following)
