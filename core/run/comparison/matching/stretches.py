"""Stretches: runs of edges that may be one road of the other result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ....model.arrays import Array
from .side import Side, points_along

_SAMPLES = (0.25, 0.5, 0.75)


class Traits(NamedTuple):
    """What tells stretches apart, with a row for each. `course` is the coordinates of some points along it."""

    road: Array
    free_time: Array
    capacity: Array
    course: Array


def edge_traits(side: Side, edges: Array) -> Traits:
    """Return the traits of stretches that are one edge each."""
    return Traits(side.road[edges], side.free_time[edges], side.capacity[edges], _course(side.lines[edges]))


def stretch_traits(side: Side, stretches: Sequence[list[int]]) -> Traits:
    """Return the traits of any stretches."""
    points = [shapely.get_coordinates(side.lines[edges]) for edges in stretches]
    return Traits(
        side.road[[edges[0] for edges in stretches]],
        np.array([side.free_time[edges].sum() for edges in stretches]),
        np.array([side.capacity[edges].min() for edges in stretches]),
        _course(
            np.array([shapely.LineString(line_points) if len(line_points) else None for line_points in points], object)
        ),
    )


def _course(lines: Array) -> Array:
    return np.hstack([points_along(lines, share) for share in _SAMPLES])


def stretches_between(side: Side, edges: Array, is_end: Array, follows: Array) -> list[list[int]]:
    """Follow these edges from each node that `is_end` to the next.

    At a fork a stretch keeps to its road, or else to an edge that `follows` a line of the other result.
    """
    leaving = defaultdict(list)
    for edge in edges.tolist():
        leaving[side.tail[edge]].append(edge)
    is_following = dict(zip(edges.tolist(), follows))
    stretches = []

    def onward(last: int) -> int | None:
        def rank(edge: int) -> tuple[bool, ...]:
            is_on_road = side.road[edge] == side.road[last]
            is_u_turn = side.head[edge] == side.tail[last]
            return (
                is_on_road and side.direction[edge] == side.direction[last],
                not is_u_turn,
                not is_on_road,
                is_following[edge],
                side.capacity[edge] == side.capacity[last],
            )

        return max(leaving[side.head[last]], key=rank, default=None)

    for first in edges[is_end[side.tail[edges]]].tolist():
        stretch = [first]
        seen = {first}
        while not is_end[side.head[stretch[-1]]] and (edge := onward(stretch[-1])) is not None and edge not in seen:
            stretch.append(edge)
            seen.add(edge)
        if is_end[side.head[stretch[-1]]]:
            stretches.append(stretch)
    return stretches


def stretches_by_road(side: Side, edges: Array) -> list[list[int]]:
    """Return these edges by road and direction, each in the order of travel."""
    position = side.links["source_position"].to_numpy(float) * np.where(side.direction == "ba", -1, 1)
    groups = defaultdict(list)
    for edge in edges[np.argsort(position[edges], kind="stable")].tolist():
        groups[side.road[edge], side.direction[edge]].append(edge)
    return list(groups.values())
