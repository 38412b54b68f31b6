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
from ...model.problem import ClassProblem
from .gather import Pairs
from .pairs import scramble


def onto_links(pairs: Pairs, by_class: Sequence[ClassProblem]) -> Pairs:
    """Return the pairs with links for their arcs, which are numbered through all classes, and with their families."""
    link_of_arc = np.concatenate([_links_of_arcs(class_problem) for class_problem in by_class])
    constant_of_arc = np.concatenate([class_problem.constant for class_problem in by_class])
    link_start, links, constant, key, is_flipped = _translate(pairs, link_of_arc, constant_of_arc)

    # Sort by family, and within each by what the family's first side costs the pair.
    order = np.lexsort((np.where(is_flipped, -constant, constant), key))
    sorted_keys = key[order]
    starts_family = np.ones(len(key), bool)
    starts_family[1:] = sorted_keys[1:] != sorted_keys[:-1]
    sizes = np.diff(np.flatnonzero(starts_family), append=len(key))
    relatives = order[np.repeat(sizes > 1, sizes)]
    return pairs._replace(
        link_start=link_start,
        links=links,
        constant=constant,
        first_relative=np.append(0, np.cumsum(sizes[sizes > 1])),
        relatives=2 * relatives + is_flipped[relatives],
    )


def _links_of_arcs(class_problem: ClassProblem) -> Array:
    link = class_problem.routing.link
    return np.arange(len(class_problem.constant)) if link is None else link


@kernel
def _translate(pairs: Pairs, link: Array, arc_constant: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Return each pair's links and constant, its family's key, and whether its sides are the other way round."""
    count = len(pairs.first_member) - 1
    link_start = np.zeros(2 * count + 1, np.int64)
    links = np.empty(len(pairs.links), INDEX)
    constant = np.zeros(count)
    key = np.empty(count, np.uint64)
    is_flipped = np.empty(count, np.bool_)
    hashes = np.empty(2, np.uint64)
    size = 0
    # How much more often the first side drives each link than the second. The last entry is for arcs without a link.
    surplus = np.zeros(link.max() + 2 if len(link) else 0, np.int8)
    for pair in range(count):
        # A shift leaves the flow of a link on both sides as it is. Such a link is the last one where turns merge,
        # or one that a banned path has given two nodes.
        for side in range(2):
            for arc in pairs.links[pairs.link_start[2 * pair + side] : pairs.link_start[2 * pair + side + 1]]:
                surplus[link[arc]] += 1 - 2 * side
        for side in range(2):
            sign = 1 - 2 * side
            start = pairs.link_start[2 * pair + side]
            stop = pairs.link_start[2 * pair + side + 1]
            hashes[side] = 0
            total = 0.0
            for index in range(start, stop):
                arc = pairs.links[index]
                total += arc_constant[arc]
                if sign * surplus[link[arc]] > 0:
                    surplus[link[arc]] -= sign
                    links[size] = link[arc]
                    hashes[side] += scramble(link[arc])
                    size += 1
            link_start[2 * pair + side + 1] = size
            constant[pair] += -total if side else total
        is_flipped[pair] = hashes[0] > hashes[1]
        key[pair] = scramble(min(hashes[0], hashes[1])) + max(hashes[0], hashes[1])
    return link_start, links[:size], constant, key, is_flipped
