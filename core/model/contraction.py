"""Removal of dead ends and contraction of chains. Neither changes the equilibrium."""

from __future__ import annotations

import numpy as np

from .arrays import Array

# Each round peels one layer of dead ends. Long spurs shrink through chain contraction, so few are needed.
_ROUNDS = 12


def contract(tail: Array, head: Array, link: Array, kind: Array, keep: Array) -> tuple[Array, Array]:
    """Return, for each edge, the first edge of its chain (-1 if unusable), and the node where that chain ends.

    `link` is each edge's own index, or -1 for one to leave out. The nodes in `keep` always stay.
    """
    head = head.copy()
    link = np.append(link, -1)
    nodes = int(max(tail.max(initial=0), head.max(initial=0), keep.max(initial=0))) + 1
    free = np.ones(nodes, bool)
    free[keep] = False
    live = np.flatnonzero(link[:-1] >= 0)
    for _ in range(_ROUNDS):
        first, end = _contract_once(tail[live], head[live], kind[live], free)
        survives = first == np.arange(len(live))
        # `link` has a last entry of -1, so that an unusable edge stays unusable.
        renamed = np.full(len(link), -1)
        renamed[live] = np.where(first >= 0, live[first], -1)
        link = renamed[link]
        head[live] = end
        live = live[survives]
        if not len(survives) or survives.mean() > 0.99:
            break
    return link[:-1], head


def _contract_once(tail: Array, head: Array, kind: Array, free: Array) -> tuple[Array, Array]:
    """Do one round of `contract`. `free` marks the nodes that may go, and only edges of one `kind` are joined."""
    nodes = len(free)
    edges = np.arange(len(tail))

    # Find each node's lowest and highest neighbour. They are the same at a dead end, and its only two on a chain.
    end_nodes = np.concatenate([tail, head])
    neighbours = np.concatenate([head, tail])
    low = np.full(nodes, nodes)
    high = np.full(nodes, -1)
    np.minimum.at(low, end_nodes, neighbours)
    np.maximum.at(high, end_nodes, neighbours)
    leaving = np.bincount(tail, minlength=nodes)
    entering = np.bincount(head, minlength=nodes)
    dead = free & ((low == high) | (leaving == 0) | (entering == 0))
    alive = ~(dead[tail] | dead[head]) & (tail != head)

    # A node lies on a chain if it has two neighbours, and each edge into it has just one way on that is no U-turn.
    on_chain = free & ~dead & (leaving == entering) & (leaving <= 2)
    is_third_neighbour = (neighbours != low[end_nodes]) & (neighbours != high[end_nodes])
    on_chain[end_nodes[is_third_neighbour | ~np.tile(alive, 2)]] = False

    # There are two ways through node n: 2n towards its low neighbour, and 2n + 1 towards its high one.
    way_out = 2 * tail + (head == high[tail])
    way_in = 2 * head + (tail != high[head])
    for way in (way_out, way_in):
        has_parallel_edges = np.bincount(way, minlength=2 * nodes) > 1
        on_chain[np.flatnonzero(has_parallel_edges) // 2] = False
    exit_edge = np.full(2 * nodes, -1)
    exit_edge[way_out] = edges
    following = exit_edge[way_in]
    on_chain[head[(following < 0) | (kind != kind[following])]] = False

    # Each edge points to the one before it on its chain. Doubling the pointers leads to the first in few passes.
    first = edges.copy()
    first[following[on_chain[head]]] = edges[on_chain[head]]
    for _ in range(len(edges).bit_length()):
        jumped = first[first]
        if np.array_equal(jumped, first):
            break
        first = jumped

    # A chain with no first edge is a ring without a junction, which no route can use.
    alive &= ~on_chain[tail[first]]
    end = head.copy()
    is_last = alive & ~on_chain[head]
    end[first[is_last]] = head[is_last]
    return np.where(alive, first, -1), end
