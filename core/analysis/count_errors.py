"""How well modelled flows fit observed counts."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..model.arrays import TINY, Array
from ..model.counts import Counts
from ..model.network import Network


def geh(modelled: Array, observed: Array) -> Array:
    """Return the GEH statistic of hourly flows. Below 5 is commonly taken as a good match."""
    return np.sqrt(2 * (modelled - observed) ** 2 / np.maximum(modelled + observed, TINY))


def rmse_percent(modelled: Array, observed: Array) -> float | None:
    """Return the root mean square error in percent of the mean count."""
    if not observed.any():
        return None
    rmse = np.sqrt(np.mean((modelled - observed) ** 2))
    return float(100 * rmse / observed.mean())


def fit_figures(modelled: Array, observed: Array) -> dict[str, float | None]:
    """Return the GEH figures, the error in percent, and the squared correlation."""
    statistic = geh(modelled, observed)
    varies = np.ptp(modelled) > 0 and np.ptp(observed) > 0
    return {
        "counts": len(observed),
        "geh_mean": float(statistic.mean()),
        "geh_below_5_percent": float(100 * (statistic < 5).mean()),
        "rmse_percent": rmse_percent(modelled, observed),
        "r_squared": float(np.corrcoef(modelled, observed)[0, 1] ** 2) if varies else None,
    }


def held_out(counts: Counts, network: Network, road: Array, share: float) -> Array:
    """Mark about this share of the counts, the same on every run. `road` numbers each edge's road, or is -1.

    Counts stay together if they are on one road or between the same two nodes. So do the only two with some value,
    which are most likely the halves of one count on a divided road.
    """
    size = len(counts.ids)
    if not share:
        return np.zeros(size, bool)
    group = _groups(counts, network, road)

    # Take whole groups in a fixed random order, while that brings the number nearer to the share.
    order = np.random.RandomState(0).permutation(group.max() + 1)
    sizes = np.bincount(group)[order]
    is_taken = np.cumsum(sizes) - sizes / 2 <= share * size
    return np.isin(group, order[is_taken])


def _groups(counts: Counts, network: Network, road: Array) -> Array:
    """Return a number for each count, from 0, that is the same for those that must stay together."""
    size = len(counts.ids)
    edge = counts.edge
    _, value, repeats = np.unique(counts.observed, return_inverse=True, return_counts=True)
    twins = np.flatnonzero(repeats[value] == 2)
    has_road = road[edge] >= 0
    end_nodes = np.sort([network.tail[edge], network.head[edge]], axis=0)
    _, node_pair = np.unique(end_nodes, axis=1, return_inverse=True)

    # In this graph, each count is tied to its pairs of nodes, its roads and its twin's value. Each kind has a range.
    stride = max(len(network.tail), len(edge))
    site = np.concatenate([counts.site, counts.site[has_road], twins])
    key = size + np.concatenate([node_pair.ravel(), stride + road[edge][has_road], 2 * stride + value[twins]])
    ties = csr_matrix((np.ones(len(site)), (site, key)), shape=(size + 3 * stride,) * 2)
    _, component = connected_components(ties, directed=False)
    return np.unique(component[:size], return_inverse=True)[1]
