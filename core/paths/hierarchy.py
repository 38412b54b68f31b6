"""A customisable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016): short cuts that suit any link costs.

The nodes are ranked, and taken out of the graph from the lowest. The neighbours that each leaves behind are joined
by *spans*. Every shortest route is then as long as one that first climbs along spans, and then descends. The spans are
the entries of a sparse matrix's Cholesky factor, so a good ranking is one that keeps that factor small.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import INDEX, Array, offsets
from ..model.graph import Graph
from ..model.kernels import inlined, kernel
from ..model.room import longer

# Pricing so many triangles of spans takes about as long as Dijkstra's algorithm takes for one link.
_TRIANGLES_PER_LINK = 20


class Hierarchy(NamedTuple):
    """Spans by the rank of their lower end. Those of rank r are ``first_span[r]`` up to ``first_span[r + 1]``.

    Attributes
    ----------
    node : by rank
    lower, upper : by span, the ranks of its ends. The spans of one rank are sorted by `upper`
    first_below, below : the spans in the order of their upper ends, and where those of each rank start
    first_links, last_links : the links that can only start a route, and those that can only end one
    inner_links : all others, between the nodes that routes pass
    way : for each of those, twice the number of its span, plus 1 if it leads downwards
    """

    node: Array
    first_span: Array
    lower: Array
    upper: Array
    first_below: Array
    below: Array
    first_links: Array
    last_links: Array
    inner_links: Array
    way: Array


class Steps(NamedTuple):
    """Ways between nodes. Trying each once, in this order, finds the least costs from any node to all others."""

    start: Array
    end: Array
    cost: Array


NO_STEPS = Steps(np.empty(0, INDEX), np.empty(0, INDEX), np.empty(0))


def hierarchy_of(graph: Graph) -> Hierarchy | None:
    """Return a graph's hierarchy, or None if a plain search from each zone is quicker than pricing one."""
    nodes = len(graph.first_out) - 1
    # Routes only start or end at the nodes of most zones. Spans between their neighbours would never be used.
    is_first = (np.diff(graph.first_in) == 0)[graph.tail]
    is_last = (np.diff(graph.first_out) == 0)[graph.head] & ~is_first
    inner = np.flatnonzero(~is_first & ~is_last & (graph.tail != graph.head))
    rank = _ranks(graph.tail[inner], graph.head[inner], nodes)
    tail_rank = rank[graph.tail[inner]]
    head_rank = rank[graph.head[inner]]
    link_keys = np.minimum(tail_rank, head_rank) * nodes + np.maximum(tail_rank, head_rank)

    link_lower, link_upper = np.divmod(np.unique(link_keys), nodes)
    most_triangles = _TRIANGLES_PER_LINK * len(graph.tail) * len(graph.source)
    first_span, upper, triangles = _spans(offsets(link_lower, nodes), link_upper.astype(INDEX), most_triangles)
    if triangles > most_triangles:
        return None

    lower = np.repeat(np.arange(nodes), np.diff(first_span))
    span_keys = np.sort(lower * nodes + upper)
    upper = span_keys % nodes
    hierarchy = Hierarchy(
        node=np.argsort(rank),
        first_span=first_span,
        lower=lower,
        upper=upper,
        first_below=offsets(upper, nodes),
        below=np.argsort(upper, kind="stable"),
        first_links=np.flatnonzero(is_first),
        last_links=np.flatnonzero(is_last),
        inner_links=inner,
        way=2 * np.searchsorted(span_keys, link_keys) + (tail_rank > head_rank),
    )
    return Hierarchy(*(values.astype(INDEX) for values in hierarchy))


def _ranks(tail: Array, head: Array, nodes: int) -> Array:
    """Return each node's rank in SuperLU's order of minimum degree."""
    # Commands that search no routes never load these.
    from scipy.sparse import csc_matrix, identity
    from scipy.sparse.linalg import spilu

    # Only the order is wanted. With so heavy a diagonal, the incomplete factors drop all other entries.
    pattern = csc_matrix((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    matrix = (pattern + pattern.T + 1e9 * identity(nodes)).tocsc()
    factors = spilu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return np.asarray(factors.perm_c, np.int64)


@kernel
def _spans(first_link: Array, link_upper: Array, most_triangles: int) -> tuple[Array, Array, int]:
    """Return where each rank's spans start, their upper ends, and the triangles that they make. Stop at too many.

    A node has a span for each link upwards, and inherits the spans of its *children*, whose lowest span leads to it.
    """
    nodes = len(first_link) - 1
    first_span = np.empty(nodes + 1, INDEX)
    upper = np.empty(4 * len(link_upper) + nodes, INDEX)
    last_seen_by = np.empty(nodes, np.int64)
    first_child = np.empty(nodes, np.int64)
    next_child = np.empty(nodes, np.int64)
    for rank in range(nodes):
        last_seen_by[rank] = first_child[rank] = -1
    first_span[0] = count = triangles = 0
    for rank in range(nodes):
        if count + nodes > len(upper):
            upper = longer(upper, 2 * len(upper))
        last_seen_by[rank] = rank
        lowest = nodes
        candidates = link_upper[first_link[rank] : first_link[rank + 1]]
        child = first_child[rank]
        while True:
            for candidate in candidates:
                if last_seen_by[candidate] != rank:
                    last_seen_by[candidate] = rank
                    lowest = min(lowest, candidate)
                    upper[count] = candidate
                    count += 1
            if child < 0:
                break
            candidates = upper[first_span[child] : first_span[child + 1]]
            child = next_child[child]
        first_span[rank + 1] = count
        if lowest < nodes:
            next_child[rank] = first_child[lowest]
            first_child[lowest] = rank
        triangles += (count - first_span[rank]) ** 2 // 2
        if triangles > most_triangles:
            break
    return first_span, upper[:count], triangles


def steps_at(hierarchy: Hierarchy, graph: Graph, cost: Array) -> Steps:
    """Return the steps at these link costs: out of the zones, up the hierarchy, down again, and into the zones."""
    span_costs = np.full((len(hierarchy.upper), 2), np.inf)
    np.minimum.at(span_costs.ravel(), hierarchy.way, cost[hierarchy.inner_links])
    _price(hierarchy, span_costs)

    # Many spans have a route only one way.
    climbs = np.flatnonzero(span_costs[:, 0] < np.inf)
    descents = np.flatnonzero(span_costs[:, 1] < np.inf)[::-1]
    lower = hierarchy.node[hierarchy.lower]
    upper = hierarchy.node[hierarchy.upper]
    first = hierarchy.first_links
    last = hierarchy.last_links
    return Steps(
        start=np.concatenate([graph.tail[first], lower[climbs], upper[descents], graph.tail[last]]),
        end=np.concatenate([graph.head[first], upper[climbs], lower[descents], graph.head[last]]),
        cost=np.concatenate([cost[first], span_costs[climbs, 0], span_costs[descents, 1], cost[last]]),
    )


@kernel
def _price(hierarchy: Hierarchy, span_costs: Array) -> None:
    """Lower each span's costs, upwards and downwards, to the least of the routes that pass only lower nodes."""
    # The costs of the spans in hand, by their upper ends.
    least = np.empty((len(hierarchy.node), 2))
    for rank in range(len(hierarchy.node)):
        own_spans = range(hierarchy.first_span[rank], hierarchy.first_span[rank + 1])
        for span in own_spans:
            _copy_costs(span_costs, span, least, hierarchy.upper[span])

        # Two spans of a lower node make a triangle with the span between their upper ends.
        for span in hierarchy.below[hierarchy.first_below[rank] : hierarchy.first_below[rank + 1]]:
            upwards = span_costs[span, 0]
            downwards = span_costs[span, 1]
            for other in range(span + np.uint64(1), hierarchy.first_span[hierarchy.lower[span] + 1]):
                far_end = hierarchy.upper[other]
                least[far_end, 0] = min(least[far_end, 0], downwards + span_costs[other, 0])
                least[far_end, 1] = min(least[far_end, 1], span_costs[other, 1] + upwards)

        for span in own_spans:
            _copy_costs(least, hierarchy.upper[span], span_costs, span)


@inlined
def _copy_costs(source: Array, source_row: int, target: Array, target_row: int) -> None:
    target[target_row, 0] = source[source_row, 0]
    target[target_row, 1] = source[source_row, 1]
