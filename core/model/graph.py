"""The graph that solvers route on.

An *edge* belongs to the user's network and a *link* to this graph. A closed node is split in two, one
that routes leave and one that they enter, so no kernel needs a rule for closed nodes. Dead ends are
left out and each chain of edges becomes one link.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import INDEX, NONE, Array, offsets
from .contraction import contract
from .kernels import helper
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


def build_graph(network: Network, loops: bool = False, kind: Array | None = None) -> tuple[Graph, Array]:
    """Return the graph and each edge's link, or -1 for an edge that no route can use.

    Edges join in a chain only where their `kind` is equal. With no `kind`, nothing is contracted.
    """
    nodes, zones = len(network.closed), len(network.zone_node)
    leaving = np.where(network.closed, nodes + np.cumsum(network.closed) - 1, np.arange(nodes))
    tail, head = leaving[network.tail], network.head.astype(np.int64)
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
    graph = Graph(
        tail=tail,
        head=head,
        first_out=offsets(tail, len(names)),
        first_in=offsets(head, len(names)),
        in_links=np.argsort(head, kind="stable").astype(INDEX),
        source=source,
        sink=sink,
        loop_sink=loop_sink if loops else np.full(zones, NONE),
    )
    return graph, number[link]


@helper
def place_trips(graph: Graph, origin: int, trips: Array, through: Array) -> None:
    """Set `through` to the trips from one origin that end at each node."""
    for node in range(len(through)):
        through[node] = 0.0
    for zone in range(len(trips)):
        node = graph.loop_sink[zone] if zone == origin else graph.sink[zone]
        if node != NONE:
            through[node] += trips[zone]


@helper
def read_costs(graph: Graph, origin: int, label: Array, costs: Array) -> None:
    """Copy node labels to one origin's row of a matrix. The diagonal is left alone unless it is routed."""
    for zone in range(len(costs)):
        node = graph.loop_sink[zone] if zone == origin else graph.sink[zone]
        if node != NONE:
            # Labels carry a vanishing amount for each free link; see `paths.dijkstra.extend`.
            costs[zone] = label[node] if abs(label[node]) > 1e-200 else 0.0
