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
        renamed = np.full(len(link), -1)
        renamed[live] = np.where(first >= 0, live[first], -1)
        link = renamed[link]
        head[live] = end
        live = live[survives]
        if survives.mean() > 0.99 if len(survives) else True:
            break
    return link[:-1], head


def _contract_once(tail: Array, head: Array, kind: Array, free: Array) -> tuple[Array, Array]:
    nodes = len(free)
    edges = np.arange(len(tail))
    end_nodes = np.concatenate([tail, head])
    other = np.concatenate([head, tail])
    low = np.full(nodes, nodes)
    high = np.full(nodes, -1)
    np.minimum.at(low, end_nodes, other)
    np.maximum.at(high, end_nodes, other)
    leaving = np.bincount(tail, minlength=nodes)
    entering = np.bincount(head, minlength=nodes)
    dead = free & ((low == high) | (leaving == 0) | (entering == 0))
    alive = ~(dead[tail] | dead[head]) & (tail != head)

    # A node lies on a chain if it has two neighbours, and each edge into it has just one way on that is no U-turn.
    on_chain = free & ~dead & (leaving == entering) & (leaving <= 2)
    on_chain[end_nodes[((other != low[end_nodes]) & (other != high[end_nodes])) | ~np.tile(alive, 2)]] = False
    side_out = 2 * tail + (head == high[tail])
    side_in = 2 * head + (tail != high[head])
    for side in (side_out, side_in):
        on_chain[np.flatnonzero(np.bincount(side, minlength=2 * nodes) > 1) // 2] = False
    exit_edge = np.full(2 * nodes, -1)
    exit_edge[side_out] = edges
    following = exit_edge[side_in]
    on_chain[head[(following < 0) | (kind != kind[following])]] = False

    first = edges.copy()
    first[following[on_chain[head]]] = edges[on_chain[head]]
    for _ in range(len(edges).bit_length()):
        jumped = first[first]
        if np.array_equal(jumped, first):
            break
        first = jumped
    alive &= ~on_chain[tail[first]]  # a ring with no junction on it
    end = head.copy()
    last = alive & ~on_chain[head]
    end[first[last]] = head[last]
    return np.where(alive, first, -1), end
