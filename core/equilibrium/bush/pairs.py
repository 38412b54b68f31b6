"""Pairs of alternative segments: two ways from one node to a merge.

Most pairs occur in many bushes, so each is stored once, with the origins that use it as its *members*.
Along a segment an origin's flow is least on some approach, so a member lists only its approaches on
the two sides: they bound a shift, and they alone need updating.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import INDEX, Array
from ...model.graph import Graph
from ...model.kernels import allocator, helper, inlined
from .labels import Labels
from .regrow import Growth
from .storage import Bush


class FoundPairs(NamedTuple):
    """Pairs as a sweep finds them.

    Side s of pair p is ``links[link_start[2p + s]:link_start[2p + s + 1]]``. Member m belongs to `pair[m]`,
    and `approach_start` cuts `approaches` by member and side in the same way. `key` hashes a pair's links.
    """

    key: Array
    link_start: Array
    links: Array
    pair: Array
    approach_start: Array
    approaches: Array


@allocator
def new_found(members: int, links: int) -> FoundPairs:
    """Return empty room for so many members and links."""
    starts = np.zeros((2, 2 * members + 1), np.int64)
    lists = np.empty((2, links), INDEX)
    return FoundPairs(np.empty(members, np.uint64), starts[0], lists[0], np.empty(members, INDEX), starts[1], lists[1])


@inlined
def scramble(link: int) -> np.uint64:
    """Return a hash of a number."""
    value = (np.uint64(link) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return value ^ (value >> np.uint64(29))


@inlined
def look_up(table: Array, keys: Array, key: np.uint64, count: int) -> int:
    """Return the number of the pair with this key. An unknown key gets the number `count`."""
    mask = np.uint64(len(table) - 1)
    slot = key & mask
    while table[slot] and keys[table[slot] - 1] != key:
        slot = (slot + np.uint64(1)) & mask
    if not table[slot]:
        table[slot] = count + 1
        keys[count] = key
    return table[slot] - 1


@allocator
def new_table(entries: int) -> Array:
    """Return an empty hash table for so many pairs."""
    size = 16
    while size < 2 * entries:
        size *= 2
    return np.zeros(size, INDEX)


@inlined
def _append(target: Array, start: Array, index: int, values: Array, offset: int) -> None:
    end = start[index]
    for value in values:
        target[end] = value + offset
        end += 1
    start[index + 1] = end


@helper
def trace_pairs(
    graph: Graph,
    bush: Bush,
    offset: int,
    labels: Labels,
    growth: Growth,
    trail: Array,
    found: FoundPairs,
    table: Array,
    counts: Array,
) -> bool:
    """Record a pair for each approach but the main ones. Return False if `found` has no room for them.

    One side follows the cheapest links back. The other follows the heaviest, so that it has flow to give.
    `counts` holds the numbers of pairs and members so far; `offset` is the bush's first approach in its block.
    """
    for approach in range(len(bush.link)):
        merge = graph.head[bush.link[approach]]
        if approach == growth.main_approach[merge]:
            continue
        trail[0, 0] = growth.main[merge]
        trail[1, 0] = bush.link[approach]
        trail[2, 0] = growth.main_approach[merge]
        trail[3, 0] = approach
        cheap = graph.tail[trail[0, 0]]
        heavy = graph.tail[trail[1, 0]]
        cheap_links = heavy_links = cheap_approaches = heavy_approaches = np.uint64(1)
        cheap_key = scramble(trail[0, 0])
        heavy_key = scramble(trail[1, 0])
        while cheap != heavy:
            if growth.rank[cheap] > growth.rank[heavy]:
                trail[0, cheap_links] = growth.main[cheap]
                trail[2, cheap_approaches] = growth.main_approach[cheap]
                cheap_links += np.uint64(1)
                cheap_approaches += np.uint64(growth.is_merge[cheap])
                cheap_key += scramble(growth.main[cheap])
                cheap = graph.tail[growth.main[cheap]]
            else:
                trail[1, heavy_links] = labels.heaviest[heavy]
                trail[3, heavy_approaches] = growth.heaviest_approach[heavy]
                heavy_links += np.uint64(1)
                heavy_approaches += np.uint64(growth.is_merge[heavy])
                heavy_key += scramble(labels.heaviest[heavy])
                heavy = graph.tail[labels.heaviest[heavy]]

        pairs = counts[0]
        members = counts[1]
        used = max(found.link_start[2 * pairs], found.approach_start[2 * members])
        if members == len(found.pair) or used + np.int64(cheap_links + heavy_links) > len(found.links):
            return False
        # The set of links fixes both sides. Their order must not depend on which is the cheaper now.
        found.pair[members] = pair = look_up(table, found.key, cheap_key + heavy_key, pairs)
        for side in range(2):
            is_cheap = (side == 0) == (trail[0, 0] < trail[1, 0])
            if pair == pairs:
                segment = trail[0][:cheap_links] if is_cheap else trail[1][:heavy_links]
                _append(found.links, found.link_start, 2 * pairs + side, segment, np.int64(0))  # type: ignore[arg-type]
            bounds = trail[2][:cheap_approaches] if is_cheap else trail[3][:heavy_approaches]
            _append(found.approaches, found.approach_start, 2 * members + side, bounds, offset)
        counts[0] = pairs + (pair == pairs)
        counts[1] = members + 1
    return True


def trimmed(found: FoundPairs, counts: Array) -> FoundPairs:
    """Return the part of `found` that is filled."""
    link_start = found.link_start[: 2 * counts[0] + 1]
    approach_start = found.approach_start[: 2 * counts[1] + 1]
    links = found.links[: link_start[-1]]
    approaches = found.approaches[: approach_start[-1]]
    return FoundPairs(found.key[: counts[0]], link_start, links, found.pair[: counts[1]], approach_start, approaches)


@helper
def copy_into(source: Array, target: Array, count: int) -> None:
    """Copy the first items. Room that is never touched takes no memory."""
    for index in range(count):
        target[index] = source[index]


@allocator
def enlarged(found: FoundPairs, counts: Array) -> tuple[FoundPairs, Array]:
    """Return a copy with twice the room, and its hash table."""
    larger = new_found(2 * len(found.pair), 2 * len(found.links))
    table = new_table(2 * len(found.pair))
    for pair in range(counts[0]):
        look_up(table, larger.key, found.key[pair], pair)
    pairs = counts[0]
    members = counts[1]
    copy_into(found.link_start, larger.link_start, 2 * pairs + 1)
    copy_into(found.links, larger.links, found.link_start[2 * pairs])
    copy_into(found.pair, larger.pair, members)
    copy_into(found.approach_start, larger.approach_start, 2 * members + 1)
    copy_into(found.approaches, larger.approaches, found.approach_start[2 * members])
    return larger, table
