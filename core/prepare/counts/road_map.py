"""The roads as a surveyor sees them: lines on a plane in metres, with their names, and what lies near a place."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Array
from ..inputs.ruler import only_finite
from ..roads.edges import Roads
from ..roads.road_names import road_numbers, series_of, spellings_of_road
from ..zones.reach import neighbour_counts

# A road's heading at a place is that of the chord from so many metres before it to so many after.
_HEADING_METRES = 20.0
NO_EDGES = np.empty(0, np.int64)


class Placement(NamedTuple):
    """What a count covers. One that has no edges is left out, and `doubt` says why.

    Attributes
    ----------
    edges, weights : its modelled value is the sum of these edges' flows, each times its weight
    doubt : why it may be in the wrong place
    far_side : if the site lies on one carriageway of a divided road, the edges of the other
    is_screenline : whether it is a line across several roads
    """

    edges: Array = NO_EDGES
    weights: Array | float = 1.0
    doubt: str = ""
    far_side: Array = NO_EDGES
    is_screenline: bool = False


def as_cells(placements: Sequence[Placement]) -> Array:
    """Return placements as a column for a table. pandas would take a list of tuples for a table of its own."""
    cells = np.empty(len(placements), object)
    for position, placement in enumerate(placements):
        cells[position] = placement
    return cells


class Nearby(NamedTuple):
    """The edges near a point, the nearest first. Each has its nearest point, or `foot`, and its `heading` there."""

    edge: Array
    distance: Array
    foot: Array
    heading: Array


class RoadMap:
    """`edges` are the open ones and then the closed ones, so that a closure does not move a count to another road."""

    def __init__(self, roads: Roads, open_edges: pd.DataFrame, closed_edges: pd.DataFrame) -> None:
        edges = pd.concat([open_edges, closed_edges], ignore_index=True) if len(closed_edges) else open_edges
        self.roads = roads
        self.edges = edges
        self.is_closed = np.arange(len(edges)) >= len(open_edges)
        self.tail, self.head, self.row = (edges[name].to_numpy(np.int64) for name in ("tail", "head", "row"))
        self.side = edges["source_direction"].to_numpy(object)
        self.road_class = edges["road_class"].fillna("").astype(str).to_numpy(object)
        self.is_connector = edges["connector"].to_numpy(bool)

    @functools.cached_property
    def lines(self) -> Array:
        """Each edge's line in metres, or None."""
        return self.flatten(self.edges["geometry"].to_numpy())

    @property
    def is_drawn(self) -> bool:
        """Whether the roads have lines and a CRS, so that a site can be placed by where it is."""
        return bool(self.roads.ruler.known and not shapely.is_missing(self.lines).all())

    def flatten(self, shapes: Array) -> Array:
        """Return shapes of the roads' CRS in metres, or None for those that cannot be in that CRS."""
        return only_finite(shapely.transform(shapes, self.roads.ruler.flatten))

    @functools.cached_property
    def tree(self) -> shapely.STRtree:
        """An index of the lines, without connectors."""
        lines = self.lines.copy()
        lines[self.is_connector] = None
        return shapely.STRtree(lines)

    @functools.cached_property
    def stretch(self) -> Array:
        """A number for each edge that is the same from one junction to the next."""
        edges = len(self.tail)
        nodes = len(self.roads.node_ids)
        is_bend = neighbour_counts(np.column_stack([self.tail, self.head]), nodes) == 2
        edge = np.tile(np.arange(edges), 2)
        node = np.concatenate([self.tail, self.head])
        joins = is_bend[node]
        ties = csr_matrix((np.ones(joins.sum()), (edge[joins], edges + node[joins])), shape=(edges + nodes,) * 2)
        return np.asarray(connected_components(ties, directed=False)[1][:edges])

    @functools.cached_property
    def names(self) -> Array:
        """The spellings of each edge's names and numbers, as a set."""
        numbers = np.array([*road_numbers(self.roads.layer), ""], object)[self.row]
        codes, texts = pd.factorize(self.edges["name"].fillna("").astype(str) + ";" + numbers)
        return np.array([spellings_of_road(text) for text in texts], object)[codes]

    @functools.cached_property
    def number_series(self) -> set[str | None]:
        """The letters that the network's road numbers begin with."""
        return {series_of(name) for name in self.all_names} - {None}

    @functools.cached_property
    def all_names(self) -> set[str]:
        """Every spelling that any road has."""
        return set().union(*self.names)

    @functools.cached_property
    def is_roundabout(self) -> Array:
        """Marks the edges of roundabouts."""
        layer = self.roads.layer
        is_marked = np.isin(layer.texts(layer.field("junction")), ("roundabout", "circular"))
        return np.asarray(np.append(is_marked, False)[self.row])

    def near(self, point: shapely.Point, reach: float) -> Nearby:
        """Return the edges within reach of a point."""
        edges = self.tree.query(shapely.box(point.x - reach, point.y - reach, point.x + reach, point.y + reach))
        return self.seen_from(point, np.sort(edges[shapely.distance(self.lines[edges], point) <= reach]))

    def seen_from(self, point: shapely.Point, edges: Array) -> Nearby:
        """Return how these edges lie beside a point."""
        distance = shapely.distance(self.lines[edges], point)
        # The two directions of a line must tie, whatever the rounding.
        order = np.argsort(distance.round(6), kind="stable")
        lines = self.lines[edges[order]]
        along = shapely.line_locate_point(lines, point)
        foot, before, after = (
            shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0.0)))
            for step in (0.0, -_HEADING_METRES, _HEADING_METRES)
        )
        return Nearby(edges[order], distance[order], foot, unit_vectors(after - before))

    def chords(self, edges: Array) -> Array:
        """Return the vector in metres from each edge's first node to its last, or NaN."""
        ends = self.roads.node_points[np.concatenate([self.tail[edges], self.head[edges]])]
        first, last = np.split(self.roads.ruler.flatten(ends), 2)
        return np.asarray(np.where(np.isfinite(last - first), last - first, np.nan))


def unit_vectors(vectors: Array) -> Array:
    """Return the vectors at length 1. One of no length stays as it is."""
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12))
