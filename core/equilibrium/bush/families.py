"""Pairs of arcs as pairs of links, for several classes or turn rules.

Pairs over the same two ways form a *family*. Its pairs differ only by a constant: their class's tolls and distance
costs, and their turns' penalties. Shifting them in turn would zigzag, each undoing the last.
So they also trade places, which changes no load.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.arrays import INDEX, Array
from ...model.kernels import kernel
from ...model.problem import Fleet
from .gather import Pairs
from .pairs import scramble


def onto_links(pairs: Pairs, fleets: Sequence[Fleet]) -> Pairs:
    """Return the pairs with links for their arcs, which are numbered through all classes, and with their families."""
    link = np.concatenate([np.arange(len(f.constant)) if f.routing.link is None else f.routing.link for f in fleets])
    link_start, links, constant, key, is_flipped = _translate(pairs, link, np.concatenate([f.constant for f in fleets]))
    order = np.lexsort((np.where(is_flipped, -constant, constant), key))
    starts = np.flatnonzero(np.append(True, key[order][1:] != key[order][:-1])[: len(key)])
    sizes = np.diff(starts, append=len(key))
    relatives = order[np.repeat(sizes > 1, sizes)]
    return pairs._replace(
        link_start=link_start,
        links=links,
        constant=constant,
        first_relative=np.append(0, np.cumsum(sizes[sizes > 1])),
        relatives=2 * relatives + is_flipped[relatives],
    )


@kernel
def _translate(pairs: Pairs, link: Array, arc_constant: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Return each pair's links and constant, its family's key, and whether its sides are the other way round."""
    count = len(pairs.first_member) - 1
    link_start, links = np.zeros(2 * count + 1, np.int64), np.empty(len(pairs.links), INDEX)
    constant, key, is_flipped = np.zeros(count), np.empty(count, np.uint64), np.empty(count, np.bool_)
    hashes, size = np.empty(2, np.uint64), 0
    for pair in range(count):
        # A side is listed from its merge backwards. Where turns merge, both sides end on the same link.
        ends_alike = link[pairs.links[pairs.link_start[2 * pair]]] == link[pairs.links[pairs.link_start[2 * pair + 1]]]
        for side in range(2):
            start, stop = pairs.link_start[2 * pair + side], pairs.link_start[2 * pair + side + 1]
            hashes[side], total = 0, 0.0
            for index in range(start, stop):
                arc = pairs.links[index]
                total += arc_constant[arc]
                if index > start or not ends_alike:
                    links[size] = link[arc]
                    hashes[side] += scramble(link[arc])
                    size += 1
            link_start[2 * pair + side + 1] = size
            constant[pair] += -total if side else total
        is_flipped[pair] = hashes[0] > hashes[1]
        key[pair] = scramble(min(hashes[0], hashes[1])) + max(hashes[0], hashes[1])
    return link_start, links[:size], constant, key, is_flipped
