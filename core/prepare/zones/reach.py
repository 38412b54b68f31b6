"""Which nodes and zones can reach which."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ...model.arrays import Array


def adjacency(tail: Array, head: Array, nodes: int) -> csr_matrix:
    """Return the graph as a sparse matrix."""
    return csr_matrix((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))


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
    forward = adjacency(leaving[tail], head, 2 * nodes)
    backward, sources = forward.T.tocsr(), leaving[zone_node]
    hub = int(main_part(forward).argmax())
    to_hub, from_hub = reached(backward, hub)[sources], reached(forward, hub)[zone_node]
    # Nearly all pairs connect through the hub. Only the other zones need a search of their own.
    reach = np.outer(to_hub, from_hub)
    for zone in np.flatnonzero(~to_hub):
        reach[zone] = reached(forward, sources[zone])[zone_node]
    if to_hub.any():
        for zone in np.flatnonzero(~from_hub):
            reach[:, zone] = reached(backward, zone_node[zone])[sources]
    np.fill_diagonal(reach, False)
    return reach
