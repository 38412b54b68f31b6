"""Which nodes and zones can reach which."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ...model.arrays import Array
from ...model.banned_paths import unfold
from ...model.network import Network


def adjacency(tail: Array, head: Array, nodes: int) -> csr_matrix:
    """Return the graph as a sparse matrix."""
    return csr_matrix((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))


def neighbour_counts(ends: Array, nodes: int) -> Array:
    """Return how many nodes each is joined to, either way, by edges that are given as rows of their two ends."""
    # The matrix has one entry for each pair of nodes, however many edges join them.
    pairs = adjacency(ends.min(axis=1), ends.max(axis=1), nodes)
    return np.asarray(pairs.getnnz(axis=0) + pairs.getnnz(axis=1))


def main_part(graph: csr_matrix) -> Array:
    """Mark the nodes of the largest strongly connected part."""
    part = connected_components(graph, connection="strong")[1]
    return part == np.bincount(part).argmax()


def reached(graph: csr_matrix, start: int) -> Array:
    """Mark the nodes that can be reached from one."""
    marked = np.zeros(graph.shape[0], bool)
    marked[breadth_first_order(graph, start, return_predecessors=False)] = True
    return marked


def zone_reach(tail: Array, head: Array, closed: Array, zone_node: Array) -> Array:
    """Return whether each zone can reach each other, never through a closed node."""
    nodes = len(closed)
    leaving = np.where(closed, np.arange(nodes) + nodes, np.arange(nodes))
    return _reach(adjacency(leaving[tail], head, 2 * nodes), leaving[zone_node], zone_node)


def network_reach(network: Network, barred: Array | None = None) -> Array:
    """Return whether each zone can reach each other, by the allowed turns and without the barred edges."""
    if network.turns is None:
        is_open = slice(None) if barred is None else ~barred
        return zone_reach(network.tail[is_open], network.head[is_open], network.closed, network.zone_node)
    shares_node = (network.zone_node[:, None] == network.zone_node) & ~network.closed[network.zone_node]
    return _reach(*movement_graph(network, barred)) | (shares_node & ~np.eye(len(shares_node), dtype=bool))


def movement_graph(network: Network, barred: Array | None) -> tuple[csr_matrix, Array, Array]:
    """Return the graph whose first nodes are the edges, with the node that each zone's trips leave and enter."""
    count = len(network.tail)
    nodes = len(network.closed)
    before, after = network.turns[:2] if network.turns else (np.empty(0, int),) * 2
    is_open = np.ones(count, bool) if barred is None else ~barred
    is_allowed = is_open[after] & ~network.closed[network.head[before]]
    edges = np.flatnonzero(is_open)
    tail = np.concatenate([before[is_allowed], count + network.tail[edges], edges])
    head = np.concatenate([after[is_allowed], edges, count + nodes + network.head[edges]])
    unfolded = unfold(tail, head, count + 2 * nodes, network.banned_paths if network.turns else ())
    graph = adjacency(unfolded.tail, unfolded.head, len(unfolded.given_node))
    return graph, count + network.zone_node, count + nodes + network.zone_node


def _reach(forward: csr_matrix, sources: Array, sinks: Array) -> Array:
    backward = forward.T.tocsr()
    hub = int(main_part(forward).argmax())
    to_hub = reached(backward, hub)[sources]
    from_hub = reached(forward, hub)[sinks]
    # Nearly all pairs connect through the hub. Only the other zones need a search of their own.
    reach = np.outer(to_hub, from_hub)
    for zone in np.flatnonzero(~to_hub):
        reach[zone] = reached(forward, sources[zone])[sinks]
    if to_hub.any():
        for zone in np.flatnonzero(~from_hub):
            reach[:, zone] = reached(backward, sinks[zone])[sources]
    np.fill_diagonal(reach, False)
    return reach
