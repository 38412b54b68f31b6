"""Pairs of alternative segments, as in TAPAS (Bar-Gera, 2010): two ways from one node to a merge.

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
from ...model.room import copy_into
from .labels import Labels
from .regrow import Growth
from .storage import Bush

# The rows of the scratch space in `trace_pairs`.
_CHEAP_LINKS = 0
_HEAVY_LINKS = 1
_CHEAP_APPROACHES = 2
_HEAVY_APPROACHES = 3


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
    return FoundPairs(
        key=np.empty(members, np.uint64),
        link_start=np.zeros(2 * members + 1, np.int64),
        links=np.empty(links, INDEX),
        pair=np.empty(members, INDEX),
        approach_start=np.zeros(2 * members + 1, np.int64),
        approaches=np.empty(links, INDEX),
    )


@inlined
def scramble(link: int) -> np.uint64:
    """Return a hash of a link's number, after SplitMix64. The sum of these is a hash of a set of links."""
    value = (np.uint64(link) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return value ^ (value >> np.uint64(29))


@inlined
def look_up(table: Array, keys: Array, key: np.uint64, count: int) -> int:
    """Return the number of the pair with this key. An unknown key gets the number `count`.

    The table is probed linearly. It holds each pair's number plus 1, so that 0 marks an empty slot.
    """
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
    """Write the values plus `offset` as list number `index` of `target`, and record where the next list starts."""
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
    found_pairs: FoundPairs,
    table: Array,
    counts: Array,
) -> bool:
    """Record a pair for each approach but the main ones. Return False if there is no room for them.

    One side follows the cheapest links back. The other follows the heaviest, so that it has flow to give.

    Parameters
    ----------
    offset : the place of the bush's first approach in its block
    trail : (4, nodes + 1), scratch space for the links and approaches of the two sides
    found_pairs, table : the block's pairs so far and their hash table, which are added to
    counts : the numbers of pairs and of members in `found_pairs`, which are kept up to date
    """
    for approach in range(len(bush.link)):
        merge = graph.head[bush.link[approach]]
        if approach == growth.main_approach[merge]:
            continue
        trail[_CHEAP_LINKS, 0] = growth.main[merge]
        trail[_HEAVY_LINKS, 0] = bush.link[approach]
        trail[_CHEAP_APPROACHES, 0] = growth.main_approach[merge]
        trail[_HEAVY_APPROACHES, 0] = approach
        cheap = graph.tail[trail[_CHEAP_LINKS, 0]]
        heavy = graph.tail[trail[_HEAVY_LINKS, 0]]
        cheap_links = heavy_links = cheap_approaches = heavy_approaches = np.uint64(1)
        cheap_key = scramble(trail[_CHEAP_LINKS, 0])
        heavy_key = scramble(trail[_HEAVY_LINKS, 0])

        # Step back on the side that is later in the bush's order, until both meet where they diverge.
        # An approach is written at every node but counted only at a merge, which saves a branch.
        while cheap != heavy:
            if growth.rank[cheap] > growth.rank[heavy]:
                trail[_CHEAP_LINKS, cheap_links] = growth.main[cheap]
                trail[_CHEAP_APPROACHES, cheap_approaches] = growth.main_approach[cheap]
                cheap_links += np.uint64(1)
                cheap_approaches += np.uint64(growth.is_merge[cheap])
                cheap_key += scramble(growth.main[cheap])
                cheap = graph.tail[growth.main[cheap]]
            else:
                trail[_HEAVY_LINKS, heavy_links] = labels.heaviest[heavy]
                trail[_HEAVY_APPROACHES, heavy_approaches] = growth.heaviest_approach[heavy]
                heavy_links += np.uint64(1)
                heavy_approaches += np.uint64(growth.is_merge[heavy])
                heavy_key += scramble(labels.heaviest[heavy])
                heavy = graph.tail[labels.heaviest[heavy]]

        pairs = counts[0]
        members = counts[1]
        used = max(found_pairs.link_start[2 * pairs], found_pairs.approach_start[2 * members])
        if members == len(found_pairs.pair) or used + np.int64(cheap_links + heavy_links) > len(found_pairs.links):
            return False

        # The set of links fixes both sides. Their order must not depend on which is the cheaper now.
        pair = look_up(table, found_pairs.key, cheap_key + heavy_key, pairs)
        found_pairs.pair[members] = pair
        is_new = pair == pairs
        cheap_is_first = trail[_CHEAP_LINKS, 0] < trail[_HEAVY_LINKS, 0]
        for side in range(2):
            if (side == 0) == cheap_is_first:
                segment = trail[_CHEAP_LINKS][:cheap_links]
                approaches = trail[_CHEAP_APPROACHES][:cheap_approaches]
            else:
                segment = trail[_HEAVY_LINKS][:heavy_links]
                approaches = trail[_HEAVY_APPROACHES][:heavy_approaches]
            if is_new:
                _append(found_pairs.links, found_pairs.link_start, 2 * pairs + side, segment, np.int64(0))  # type: ignore[arg-type]
            _append(found_pairs.approaches, found_pairs.approach_start, 2 * members + side, approaches, offset)
        counts[0] = pairs + is_new
        counts[1] = members + 1
    return True


def trimmed(found_pairs: FoundPairs, counts: Array) -> FoundPairs:
    """Return the part of the room that is filled."""
    pairs, members = counts
    link_start = found_pairs.link_start[: 2 * pairs + 1]
    approach_start = found_pairs.approach_start[: 2 * members + 1]
    links = found_pairs.links[: link_start[-1]]
    approaches = found_pairs.approaches[: approach_start[-1]]
    return FoundPairs(
        found_pairs.key[:pairs], link_start, links, found_pairs.pair[:members], approach_start, approaches
    )


@allocator
def enlarged(found_pairs: FoundPairs, counts: Array) -> tuple[FoundPairs, Array]:
    """Return a copy with twice the room, and its hash table."""
    larger = new_found(2 * len(found_pairs.pair), 2 * len(found_pairs.links))
    table = new_table(2 * len(found_pairs.pair))
    for pair in range(counts[0]):
        look_up(table, larger.key, found_pairs.key[pair], pair)
    pairs = counts[0]
    members = counts[1]
    copy_into(found_pairs.link_start, larger.link_start, 2 * pairs + 1)
    copy_into(found_pairs.links, larger.links, found_pairs.link_start[2 * pairs])
    copy_into(found_pairs.pair, larger.pair, members)
    copy_into(found_pairs.approach_start, larger.approach_start, 2 * members + 1)
    copy_into(found_pairs.approaches, larger.approaches, found_pairs.approach_start[2 * members])
    return larger, table
