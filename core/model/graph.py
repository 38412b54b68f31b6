"""The graph that solvers route on.

An *edge* belongs to the user's network. Dead ends are left out, and each chain of edges becomes one *link*.
A closed node is split in two, one that routes leave and one that they enter, so no kernel needs a rule for it.

Kernels route over *arcs*. For one class without turn rules the arcs are the links, and so the kernels call them that.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .arrays import INDEX, NONE, Array, offsets
from .contraction import contract
from .kernels import helper, inlined
from .network import Network


class Graph(NamedTuple):
    """Links sorted by tail, so those that leave node v are ``first_out[v]`` up to ``first_out[v + 1]``.

    A zone's trips start at its `source` and end at its `sink`. Trips within it end at its `loop_sink`,
    which only its self-loops reach, or are not routed where that is NONE.
    """

    tail: Array
    head: Array
    first_out: Array
    first_in: Array
    in_links: Array
    source: Array
    sink: Array
    loop_sink: Array


class Chains(NamedTuple):
    """By edge: its `link`, or -1 if no route can use it, and the edge `following` it in that link, or -1."""

    link: Array
    following: Array

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of links."""
        return int(self.link.max(initial=-1)) + 1

    def add_up(self, values: Array) -> Array:
        """Give each link the sum of its edges' values."""
        return np.bincount(self.link + 1, values, self.count + 1)[1:].astype(float)

    def ends(self) -> tuple[Array, Array]:
        """Return each link's first edge and its last."""
        is_last = (self.link >= 0) & (self.following < 0)
        is_first = self.link >= 0
        is_first[self.following[self.following >= 0]] = False
        first = np.flatnonzero(is_first)
        last = np.flatnonzero(is_last)
        return first[np.argsort(self.link[first])], last[np.argsort(self.link[last])]


class Routing(NamedTuple):
    """A class's graph, with each arc's `link` and the `penalty` of turning onto it.

    An arc that only ends a trip has the link -1. `link` is None if the arcs are the links.
    """

    graph: Graph
    link: Array | None
    penalty: Array
    has_turns: bool = False

    def on_arcs(self, values: Array) -> Array:
        """Give each arc its link's value, or zero."""
        return values if self.link is None else np.append(values, 0.0)[self.link]

    def on_links(self, values: Array, count: int) -> Array:
        """Give each of `count` links the sum of its arcs' values."""
        return values if self.link is None else np.bincount(self.link + 1, values, count + 1)[1:].astype(float)

    def without(self, barred: Array) -> Routing:
        """Return the routing without the arcs of the marked links."""
        graph = self.graph
        kept = np.flatnonzero(self.on_arcs(barred) == 0)
        zones = graph.source, graph.sink, graph.loop_sink
        graph = graph_of(graph.tail[kept], graph.head[kept], len(graph.first_out) - 1, *zones)
        return Routing(graph, kept if self.link is None else self.link[kept], self.penalty[kept], self.has_turns)


def graph_of(tail: Array, head: Array, nodes: int, source: Array, sink: Array, loop_sink: Array | None) -> Graph:
    """Return the graph of arcs that are sorted by their tails."""
    return Graph(
        tail=tail.astype(INDEX),
        head=head.astype(INDEX),
        first_out=offsets(tail, nodes),
        first_in=offsets(head, nodes),
        in_links=np.argsort(head, kind="stable").astype(INDEX),
        source=source.astype(INDEX),
        sink=sink.astype(INDEX),
        loop_sink=np.full(len(source), NONE) if loop_sink is None else loop_sink.astype(INDEX),
    )


def chains_of(network: Network, link: Array) -> Chains:
    """Return the chains that `build_graph` has made. One passes no node twice, but may end where it began."""
    used = np.flatnonzero(link >= 0)
    nodes = len(network.closed)
    starts, ends = (link[used] * nodes + end[used] for end in (network.tail, network.head))
    order = np.argsort(starts)
    following = np.full(len(link), -1)
    position = np.minimum(np.searchsorted(starts[order], ends), len(used) - 1)
    goes_on = (
        (starts[order][position] == ends)
        & ~np.isin(network.head[used], network.zone_node)
        & ~network.closed[network.head[used]]
    )
    following[used[goes_on]] = used[order[position[goes_on]]]
    return Chains(link, following)


def build_graph(network: Network, loops: bool = False, kind: Array | None = None) -> tuple[Graph, Array]:
    """Return the graph and each edge's link, or -1 for an edge that no route can use.

    Edges join in a chain only where their `kind` is equal. With no `kind`, nothing is contracted.
    """
    nodes = len(network.closed)
    zones = len(network.zone_node)
    leaving = np.where(network.closed, nodes + np.cumsum(network.closed) - 1, np.arange(nodes))
    tail = leaving[network.tail]
    head = network.head.astype(np.int64)
    usable = network.tail != network.head
    loop_sink = 2 * nodes + np.arange(zones if loops else 0)
    if loops:
        zone_at = np.full(nodes, -1)
        zone_at[network.zone_node] = np.arange(zones)
        is_loop = ~usable & (zone_at[head] >= 0)
        head[is_loop] = loop_sink[zone_at[head[is_loop]]]
        usable |= is_loop
    ends = np.concatenate([leaving[network.zone_node], network.zone_node, loop_sink])

    link = np.where(usable, np.arange(len(tail)), -1)
    if kind is not None:
        link, head = contract(tail, head, link, kind, ends)
    kept = np.flatnonzero(link == np.arange(len(link)))
    kept = kept[np.argsort(tail[kept], kind="stable")]
    number = np.full(len(link) + 1, -1)
    number[kept] = np.arange(len(kept))

    names, renamed = np.unique(np.concatenate([tail[kept], head[kept], ends]), return_inverse=True)
    parts: list[Array] = np.split(renamed.astype(INDEX), np.cumsum([len(kept)] * 2 + [zones] * 2))
    tail, head, source, sink, loop_sink = parts
    graph = graph_of(tail, head, len(names), source, sink, loop_sink if loops else None)
    return graph, number[link]


@inlined
def sink_of(graph: Graph, origin: int, zone: int) -> Any:
    """Return the node where the trips from one zone to another end, or NONE if they are not routed."""
    return graph.loop_sink[zone] if zone == origin else graph.sink[zone]


@helper
def place_trips(graph: Graph, origin: int, trips: Array, through: Array) -> None:
    """Set `through` to the trips from one origin that end at each node."""
    for node in range(len(through)):
        through[node] = 0.0
    for zone in range(len(trips)):
        node = sink_of(graph, origin, zone)
        if node != NONE:
            through[node] += trips[zone]


@helper
def read_costs(graph: Graph, origin: int, label: Array, costs: Array) -> None:
    """Copy node labels to one origin's row of a matrix. The diagonal is left alone unless it is routed."""
    for zone in range(len(costs)):
        node = sink_of(graph, origin, zone)
        if node != NONE:
            # Labels carry a vanishing amount for each free link; see `paths.dijkstra.extend`.
            costs[zone] = label[node] if abs(label[node]) > 1e-200 else 0.0
