"""Polygons for groups of places. They fill the study area, and their borders follow any barrier between them."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree, Voronoi

from ...model.arrays import Array
from .activity import inner_points
from .regions import with_frame

# In metres: lines are snapped to a grid of this size, so that those which should meet do so exactly.
_PRECISION = 0.01


def outline_groups(places: Array, group: Array, barriers: Array, area: shapely.Geometry) -> Array:
    """Return a polygon or multi-polygon for each group. All shapes are in flat metres.

    Land belongs to the group of the nearest place. A piece that a barrier cuts off from all places of that group
    goes to a neighbour on its own side.
    """
    lines = [*_borders(places, group, area), *shapely.intersection(barriers, area.envelope), area.boundary]
    sides = shapely.get_parts(shapely.union_all(lines, grid_size=_PRECISION))
    sides = sides[shapely.get_dimensions(sides) == 1]
    pieces = shapely.get_parts(shapely.polygonize(sides))
    pieces = pieces[shapely.intersects_xy(area, *inner_points(pieces).T)]

    tree = shapely.STRtree(pieces)
    place, piece = tree.query_nearest(shapely.points(places), all_matches=False)
    owner = np.full(len(pieces), -1)
    owner[piece] = group[place]
    _give_to_neighbours(owner, _shared_sides(sides, tree, barriers))
    is_left = owner < 0
    owner[is_left] = group[KDTree(places).query(inner_points(pieces[is_left]))[1]]
    return np.array([shapely.union_all(pieces[owner == number]) for number in range(group.max() + 1)], object)


def _borders(places: Array, group: Array, area: shapely.Geometry) -> Array:
    """Return the lines that are equally far from the nearest places of two groups."""
    diagram = Voronoi(with_frame(places, area))
    pairs = diagram.ridge_points
    ends = np.array(diagram.ridge_vertices)
    is_inner = (pairs < len(places)).all(axis=1)
    pairs = pairs[is_inner]
    is_border = group[pairs[:, 0]] != group[pairs[:, 1]]
    return np.asarray(shapely.linestrings(diagram.vertices[ends[is_inner][is_border]]))


def _shared_sides(sides: Array, pieces: shapely.STRtree, barriers: Array) -> pd.DataFrame:
    """Return a row for each `piece` and `neighbour` that share a side, with its `metres` and `is_barrier`."""
    middles = shapely.line_interpolate_point(sides, 0.5, normalized=True)
    side, piece = pieces.query(middles, predicate="dwithin", distance=_PRECISION / 100)
    is_barrier = np.zeros(len(sides), bool)
    is_barrier[shapely.STRtree(middles).query(barriers, predicate="dwithin", distance=2 * _PRECISION)[1]] = True
    touching = pd.DataFrame({"side": side, "piece": piece})
    shared = touching.merge(touching.rename(columns={"piece": "neighbour"}))
    shared = shared[shared["piece"] != shared["neighbour"]]
    return shared.assign(metres=shapely.length(sides)[shared["side"]], is_barrier=is_barrier[shared["side"]])


def _give_to_neighbours(owner: Array, shared: pd.DataFrame) -> None:
    """Give each piece without an `owner` that of its longest neighbour, across a barrier only as a last resort."""
    while True:
        offers = shared.assign(owner=owner[shared["neighbour"]])
        offers = offers[(owner[offers["piece"]] < 0) & (offers["owner"] >= 0)]
        if offers.empty:
            return
        if not offers["is_barrier"].all():
            offers = offers[~offers["is_barrier"]]
        lengths = offers.groupby(["piece", "owner"], as_index=False)["metres"].sum()
        best = lengths.sort_values("metres", kind="stable").drop_duplicates("piece", keep="last")
        owner[best["piece"]] = best["owner"]
