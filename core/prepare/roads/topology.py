"""Nodes, and the pieces of road between them, from node fields or from geometry."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Array
from ..inputs.ruler import Ruler


class Topology(NamedTuple):
    """Pieces in the order of their features, and nodes numbered from 0.

    Attributes
    ----------
    feature : the row that each piece comes from
    start : the share of that feature's length that lies before the piece
    share : the share that the piece is
    node_ids, node_points : each node's id, and its coordinates or NaN
    """

    feature: Array
    tail: Array
    head: Array
    start: Array
    share: Array
    shapes: Array
    node_ids: Array
    node_points: Array


def end_points(shapes: Array) -> tuple[Array, Array]:
    """Return the coordinates at which each line starts and ends, or NaN."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    start, end = np.full((2, len(shapes), 2), np.nan)
    first = _is_first(owner)
    last = _is_last(owner)
    start[owner[first]] = points[first]
    end[owner[last]] = points[last]
    return start, end


def from_node_ids(ends: Array, shapes: Array) -> Topology:
    """Return one piece per feature. `ends` holds all the from-nodes and then all the to-nodes."""
    nodes, ids = pd.factorize(ends, sort=True)
    tail, head = np.split(nodes, 2)
    start, end = end_points(shapes)
    drawn = ~shapely.is_missing(shapes)
    node_points = np.full((len(ids), 2), np.nan)
    node_points[head[drawn]] = end[drawn]
    node_points[tail[drawn]] = start[drawn]
    count = len(tail)
    return Topology(np.arange(count), tail, head, np.zeros(count), np.ones(count), shapes, np.asarray(ids), node_points)


def from_geometry(
    shapes: Array, ruler: Ruler, tolerance: float, split: bool, barriers: Array
) -> tuple[Topology, int, int]:
    """Return the pieces of the lines, how many ends were snapped, and how many of the barriers are on a vertex.

    Lines join at their ends and, if `split`, at shared vertices. Lines that only cross do not: that is a bridge.
    """
    parts, feature_of_part = shapely.get_parts(shapes, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    points, part = _without_repeats(points, part)
    flat = ruler.flatten(points)

    # Vertices with the same coordinates have the same *place*. As complex numbers, they can be hashed.
    place = pd.factorize(points[:, 0] + 1j * points[:, 1])[0]
    snapped = 0
    if tolerance > 0:
        # Lines that share a vertex exactly were joined on purpose, perhaps on a bridge. Only the other ends are loose.
        before = place.max()
        loose = np.flatnonzero((_is_first(part) | _is_last(part)) & (np.bincount(place)[place] == 1))
        place = _snap_ends(flat, part, place, tolerance)
        snapped = int(before - place.max())
        if split and len(loose):
            points, flat, part, place, touches = _snap_to_sides(points, flat, part, place, loose, tolerance)
            snapped += touches

    # Find the vertices that are nodes. A piece runs from each of them to the next on its line.
    is_on_barrier = np.isin(points @ [1, 1j], barriers @ [1, 1j])
    is_blocked = np.isin(place, place[is_on_barrier])
    is_node = _is_first(part) | _is_last(part) | is_blocked
    if split:
        is_node |= np.bincount(place)[place] > 1
    starts = np.flatnonzero(is_node & ~_is_last(part))
    stops = np.flatnonzero(is_node & ~_is_first(part))

    # Number the nodes. At a barrier, each piece ends in a node of its own.
    ends = np.column_stack([starts, stops]).ravel()
    node_keys = np.where(is_blocked[ends], -1 - np.arange(len(ends)), place[ends])
    nodes, distinct = pd.factorize(node_keys)
    tail = nodes[0::2]
    head = nodes[1::2]
    node_points = np.empty((len(distinct), 2))
    node_points[head] = points[stops]
    node_points[tail] = points[starts]
    node_ids = np.arange(1, len(node_points) + 1)

    # Measure each piece against its feature. The floor shares a line of zero length evenly among its pieces.
    along = _along(flat, part)
    feature = feature_of_part[part[starts]]
    length = np.maximum(along[stops] - along[starts], 1e-12)
    share = length / np.bincount(feature, length)[feature]
    start = pd.Series(share).groupby(feature).cumsum().to_numpy() - share

    lines = _lines_between(points, starts, stops)
    topology = Topology(feature, tail, head, start, share, lines, node_ids, node_points)
    return topology, snapped, len(np.unique(place[is_blocked]))


def _without_repeats(points: Array, part: Array) -> tuple[Array, Array]:
    """Drop each vertex that repeats the one before it on its line. A line of zero length keeps two."""
    is_same_point = (points[1:] == points[:-1]).all(axis=1)
    is_repeat = np.append(False, is_same_point) & ~_is_first(part)
    has_no_length = np.bincount(part, ~is_repeat) == 1
    is_repeat &= ~(_is_last(part) & has_no_length[part])
    return points[~is_repeat], part[~is_repeat]


def _lines_between(points: Array, starts: Array, stops: Array) -> Array:
    """Return a line through the points from each start to its stop, both included."""
    sizes = stops - starts + 1
    piece = np.repeat(np.arange(len(starts)), sizes)
    first_of_piece = np.cumsum(sizes) - sizes
    vertices = np.arange(len(piece)) + (starts - first_of_piece)[piece]
    return np.asarray(shapely.linestrings(points[vertices], indices=piece))


def _is_first(part: Array) -> Array:
    return np.diff(part, prepend=-1) != 0


def _is_last(part: Array) -> Array:
    return np.diff(part, append=-1) != 0


def _along(flat: Array, part: Array) -> Array:
    """Return the distance to each vertex along all the lines, laid end to end."""
    step_lengths = np.hypot(*np.diff(flat, axis=0).T)
    is_within_line = part[1:] == part[:-1]
    return np.append(0.0, np.cumsum(step_lengths * is_within_line))


def _unite(place: Array, left: Array, right: Array) -> Array:
    """Return each vertex's place anew, where each place in `left` has become one with its partner in `right`."""
    count = place.max() + 1
    ties = coo_matrix((np.ones(len(left), bool), (left, right)), (count, count))
    _, new_place = connected_components(ties, directed=False)
    return new_place[place]


def _snap_ends(flat: Array, part: Array, place: Array, tolerance: float) -> Array:
    """Give one place to ends that lie within the tolerance."""
    ends = np.flatnonzero(_is_first(part) | _is_last(part))
    ends = ends[np.unique(place[ends], return_index=True)[1]]
    tips = shapely.points(flat[ends])
    left, right = place[ends[shapely.STRtree(tips).query(tips, predicate="dwithin", distance=tolerance)]]
    return _unite(place, left, right)


def _snap_to_sides(
    points: Array, flat: Array, part: Array, place: Array, loose: Array, tolerance: float
) -> tuple[Array, Array, Array, Array, int]:
    """Join each loose end to the side of a line within the tolerance, at a vertex there or at a new one."""
    tips = shapely.points(flat[loose])
    lines = shapely.linestrings(flat, indices=pd.factorize(part)[0])
    firsts = np.flatnonzero(_is_first(part))
    lasts = np.flatnonzero(_is_last(part))

    # Find the nearest line to each loose end, other than one that already ends there.
    line, tip = shapely.STRtree(tips).query(lines, predicate="dwithin", distance=tolerance)
    tip_place = place[loose[tip]]
    other = (place[firsts[line]] != tip_place) & (place[lasts[line]] != tip_place)
    line = line[other]
    tip = tip[other]
    order = np.argsort(shapely.distance(lines[line], tips[tip]), kind="stable")
    nearest = order[np.unique(place[loose[tip[order]]], return_index=True)[1]]
    line = line[nearest]
    tip = tip[nearest]

    # Join the end to the nearer vertex beside its foot, if that is within the tolerance.
    along = _along(flat, part)
    distance_along = along[firsts[line]] + shapely.line_locate_point(lines[line], tips[tip])
    after = np.clip(np.searchsorted(along, distance_along), firsts[line] + 1, lasts[line])
    vertex = np.where(distance_along - along[after - 1] < along[after] - distance_along, after - 1, after)
    at_vertex = np.abs(along[vertex] - distance_along) <= tolerance
    end = loose[tip]
    place = _unite(place, place[end[at_vertex]], place[vertex[at_vertex]])

    # Insert a vertex for each of the others.
    new = np.flatnonzero(~at_vertex)
    new = new[np.argsort(distance_along[new], kind="stable")]
    # Two ends that meet a line at one spot, from its two sides, form one junction.
    same = np.flatnonzero((np.diff(distance_along[new]) <= tolerance) & (np.diff(line[new]) == 0))
    place = _unite(place, place[end[new[same]]], place[end[new[same + 1]]])
    new = np.delete(new, same + 1)
    where = after[new]
    end = end[new]
    return (
        np.insert(points, where, points[end], axis=0),
        np.insert(flat, where, flat[end], axis=0),
        np.insert(part, where, part[where]),
        np.insert(place, where, place[end]),
        len(tip),
    )
