"""Joining the segment pairs that the blocks of a sweep found.

Only the numbering of the pairs is done on one thread. It fixes where everything goes, so the blocks can
then copy their links and members side by side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import INDEX, Array
from ...model.kernels import kernel
from ...model.workers import Workers
from .pairs import FoundPairs, look_up


class Pairs(NamedTuple):
    """All pairs. The members of pair p are ``first_member[p]`` up to ``first_member[p + 1]``.

    Attributes
    ----------
    constant : by how much more its first side costs than its second, beside their links
    first_relative, relatives : the pairs of each family that has several, as the number of the side that they have
        in common. Those that gain the most by that side come first
    """

    link_start: Array
    links: Array
    first_member: Array
    approach_start: Array
    approaches: Array
    constant: Array
    first_relative: Array
    relatives: Array


def gather_pairs(by_block: list[tuple[FoundPairs, int]], offsets: list[int], workers: Workers) -> Pairs:
    """Join equal pairs. Each block comes with the number of its class's first arc, among those of all classes.

    `offsets` are the blocks' first approaches in the common array of flows.
    """
    parts = [_among_all_classes(part, first_arc) for part, first_arc in by_block]
    most = sum(len(part.key) for part in parts)

    # Number the pairs. The hash table's size is a power of two, at least twice the most pairs there can be.
    count = 0
    numbers = []
    table = np.zeros(16 << (most // 8).bit_length(), INDEX)
    keys = np.empty(most, np.uint64)
    link_start = np.zeros(2 * most + 1, np.int64)
    shares = workers.map(_count_members, parts)
    totals = np.zeros((most + 1, 2), np.int64)
    for part, share in zip(parts, shares):
        number, count = _number_pairs(part, share, table, keys, count, link_start, totals[1:])
        numbers.append(number)

    # Make room for each pair's members (column 0) and their approaches (column 1), and let the blocks fill it.
    first = totals[: count + 1].cumsum(axis=0)
    pairs = Pairs(
        link_start=link_start[: 2 * count + 1],
        links=np.empty(link_start[2 * count], INDEX),
        first_member=first[:, 0].copy(),
        approach_start=np.zeros(2 * first[-1, 0] + 1, np.int64),
        approaches=np.empty(first[-1, 1], INDEX),
        constant=np.zeros(count),
        first_relative=np.zeros(1, np.int64),
        relatives=np.zeros(0, np.int64),
    )
    workers.map(lambda block: _copy(*block, first, pairs), list(zip(parts, offsets, numbers, shares)))
    return pairs


def _among_all_classes(part: FoundPairs, first_arc: int) -> FoundPairs:
    """Return a block's pairs with arcs and keys that no other class has."""
    if not first_arc:
        return part
    return part._replace(key=part.key + np.uint64(first_arc), links=part.links + INDEX(first_arc))


@kernel
def _count_members(part: FoundPairs) -> Array:
    """Return each pair's numbers of members and of approaches."""
    share = np.zeros((len(part.key), 2), np.int64)
    for member in range(len(part.pair)):
        share[part.pair[member], 0] += 1
        share[part.pair[member], 1] += part.approach_start[2 * member + 2] - part.approach_start[2 * member]
    return share


@kernel
def _number_pairs(
    part: FoundPairs, share: Array, table: Array, keys: Array, count: int, link_start: Array, totals: Array
) -> tuple[Array, int]:
    """Return the common number of each pair, and the new count. `share` becomes what earlier blocks have of it."""
    number = np.empty(len(part.key), INDEX)
    for pair in range(len(part.key)):
        number[pair] = common = look_up(table, keys, part.key[pair], count)
        if common == count:
            for side in range(2):
                length = part.link_start[2 * pair + side + 1] - part.link_start[2 * pair + side]
                link_start[2 * count + side + 1] = link_start[2 * count + side] + length
            count += 1
        for kind in range(2):
            earlier = totals[common, kind]
            totals[common, kind] = earlier + share[pair, kind]
            share[pair, kind] = earlier
    return number, count


@kernel
def _copy(part: FoundPairs, offset: int, number: Array, share: Array, first: Array, pairs: Pairs) -> None:
    """Write a block's members, and the links of the pairs that it was the first to find."""
    for pair in range(len(part.key)):
        if share[pair, 0] == 0:
            target = pairs.links[pairs.link_start[2 * np.int64(number[pair])] :]
            for index, link in enumerate(part.links[part.link_start[2 * pair] : part.link_start[2 * pair + 2]]):
                target[index] = link
        for kind in range(2):
            share[pair, kind] += first[number[pair], kind]
    for member in range(len(part.pair)):
        pair = part.pair[member]
        place = share[pair, 0]
        end = share[pair, 1]
        for side in range(2):
            index = 2 * member + side
            for approach in part.approaches[part.approach_start[index] : part.approach_start[index + 1]]:
                pairs.approaches[end] = approach + offset
                end += 1
            pairs.approach_start[2 * place + side + 1] = end
        share[pair, 0] = place + 1
        share[pair, 1] = end
