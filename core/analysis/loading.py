"""Overloads that come from how a zone is loaded, as against those of the traffic between many zones.

All of a zone's trips enter the roads at a few connectors, where in truth they start all over it. The streets beside
those can then be far over capacity, and widening them would help nobody.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..model.arrays import TINY, Array
from ..model.network import Network

# In minutes at free flow. Further from every connector, a zone's traffic is on the road that it would really take.
_NEAR = 2.0
# Traffic is followed back over at most so many edges, and no further once it is less than this share of a flow.
_MOST_STEPS = 200
_NEGLIGIBLE = 1e-3


def loading_overloads(network: Network, flow: Array, load_ratio: Array, is_connector: Array) -> Array:
    """Mark the edges that are over capacity because of one zone's own trips.

    Such an edge is near a connector. Most of its flow starts in one zone, or ends in one, and without that it would
    be within its capacity.
    `is_connector` marks the generated connectors of zones. All arrays are by edge.
    """
    is_marked = np.zeros(len(flow), bool)
    overloaded = np.flatnonzero((load_ratio > 1) & ~is_connector)
    if not len(overloaded):
        return is_marked
    overloaded = overloaded[_are_near(network, is_connector)[overloaded]]
    is_zone = np.zeros(len(network.closed), bool)
    is_zone[network.zone_node] = True
    share = np.zeros(len(overloaded))
    for start, end in ((network.tail, network.head), (network.head, network.tail)):
        share = np.maximum(share, _largest_share(overloaded, start, end, flow, is_connector & is_zone[start]))
    preload_ratio = network.load_ratio(np.zeros(len(flow)))[overloaded]
    other_ratio = preload_ratio + (1 - share) * (load_ratio[overloaded] - preload_ratio)
    is_marked[overloaded] = (share > 0.5) & (other_ratio <= 1)
    return is_marked


def _are_near(network: Network, is_connector: Array) -> Array:
    """Mark the edges that lie wholly within a short drive of a connector."""
    nodes = len(network.closed)
    # A sparse matrix would add up parallel edges, and would take a time of 0 for no edge.
    order = np.argsort(network.free_flow_time, kind="stable")
    _, quickest = np.unique((network.tail.astype(np.int64) * nodes + network.head)[order], return_index=True)
    edges = order[quickest]
    times = network.free_flow_time[edges] + 1e-9
    graph = csr_matrix((times, (network.tail[edges], network.head[edges])), shape=(nodes, nodes))
    starts = np.unique([network.tail[is_connector], network.head[is_connector]])
    minutes = dijkstra(graph, directed=False, indices=starts, min_only=True, limit=_NEAR)
    return np.asarray(np.isfinite(minutes[network.tail] + minutes[network.head]))


def _largest_share(edges: Array, tail: Array, head: Array, flow: Array, is_source: Array) -> Array:
    """Return for some edges the largest share of their flow that comes from the `is_source` edges of one node.

    The flow that leaves a node is taken to come from the edges into it in proportion to theirs, but for the way back.
    That needs no routes, so it is the same with every solver.
    """
    if not len(edges):
        return np.zeros(0)
    nodes = int(max(tail.max(), head.max())) + 1
    everything = np.arange(len(flow))
    starts_at = csr_matrix((np.ones(len(flow)), (everything, tail)), shape=(len(flow), nodes))
    arrives_with = csr_matrix((flow, (head, everything)), shape=(nodes, len(flow)))
    # A row for each edge, with the flows of the edges before it.
    before = (starts_at @ arrives_with).tocoo()
    weights = before.data * (tail[before.col] != head[before.row])
    shares = weights / np.maximum(np.bincount(before.row, weights, len(flow)), TINY)[before.row]
    step_back = csr_matrix((shares, (before.row, before.col)), shape=before.shape)
    source_node = csr_matrix((is_source.astype(float), (everything, tail)), shape=starts_at.shape)

    followed = csr_matrix((np.ones(len(edges)), (np.arange(len(edges)), edges)), shape=(len(edges), len(flow)))
    by_node = csr_matrix((len(edges), nodes))
    for _ in range(_MOST_STEPS):
        followed = followed @ step_back
        by_node += followed @ source_node
        followed.data[(followed.data < _NEGLIGIBLE) | is_source[followed.indices]] = 0.0
        followed.eliminate_zeros()
        if not followed.nnz:
            break
    return np.asarray(by_node.max(axis=1).toarray().ravel())
