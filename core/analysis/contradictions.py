"""Counts that no flows at all could meet together, because what enters a junction must leave it."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix, hstack, identity, vstack

from ..model.arrays import Array
from ..model.counts import Counts
from ..model.graph import build_graph
from ..model.network import Network

# A flow meets a count within a GEH of about 5, or within this share.
_GEH = 5.0
_SHARE = 0.1
_MOST_SECONDS = 10.0


def contradicting(network: Network, counts: Counts) -> Array | None:
    """Mark the counts that are part of a contradiction, or return None if finding them takes too long.

    A linear program finds the flows that miss the counts by least. Its dual names all the counts that force a miss.
    """
    graph, link = build_graph(network, True, np.zeros(len(network.tail)))
    links = len(graph.tail)
    nodes = len(graph.first_out) - 1
    size = len(counts.observed)
    is_used = link[counts.edge] >= 0
    cells = (counts.weight[is_used], (counts.site[is_used], link[counts.edge][is_used]))
    counted = csr_matrix(cells, shape=(size, links))

    # The variables are each link's flow, and then each count's miss. Flow is conserved at every node but a zone's.
    end_nodes = np.concatenate([graph.tail, graph.head]).astype(np.int64)
    end_links = np.tile(np.arange(links), 2)
    surplus = csr_matrix((np.repeat([1.0, -1.0], links), (end_nodes, end_links)), shape=(nodes, links + size))
    is_junction = ~np.isin(np.arange(nodes), [graph.source, graph.sink, graph.loop_sink])

    # Each count has two rows: its flow may be neither too high nor too low by more than its slack and its miss.
    slack = np.maximum(_GEH * np.sqrt(counts.observed), _SHARE * counts.observed) + 1
    optimum = linprog(
        c=np.concatenate([np.zeros(links), np.ones(size)]),
        A_ub=hstack([vstack([counted, -counted]), -vstack([identity(size)] * 2)]),
        b_ub=np.concatenate([counts.observed + slack, slack - counts.observed]),
        A_eq=surplus[is_junction],
        b_eq=np.zeros(is_junction.sum()),
        options={"time_limit": _MOST_SECONDS},
    )
    if not optimum.success:
        return None
    too_high, too_low = np.abs(optimum.ineqlin.marginals).reshape(2, -1)
    return np.asarray(np.maximum(too_high, too_low) > 1e-6)
