"""The streets that trips can start on, the land that the roads cover, and the lines that part neighbourhoods."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...io.land_use import tag_values
from ...model.arrays import Array
from ...spec.messages.problems import InputError
from ..counts.road_map import unit_vectors
from ..roads.edges import Roads
from ..zones.reach import adjacency, main_part

# In metres: the longest stretch of a street, the widest gap between roads that is within the network, and the margin
# around the outermost roads.
_STRETCH = 50.0
_WIDEST_GAP = 2000.0
_MARGIN = 300.0
_MOST_STRETCHES = 400_000


class Streets(NamedTuple):
    """Short stretches of the streets of the main network, each once for both its directions.

    Attributes
    ----------
    places : (stretches, 2), the middle of each, in flat metres
    across : (stretches, 2), the unit vector to its left
    metres, road_class, name : of each stretch
    junctions : how many junctions the streets have
    """

    places: Array
    across: Array
    metres: Array
    road_class: Array
    name: Array
    junctions: int


def find_streets(roads: Roads, area: shapely.Geometry) -> Streets:
    """Return the streets within an area, which is in flat metres. Raises InputError if there are none."""
    edges = _for_cars(roads)
    is_main = main_part(adjacency(edges["tail"].to_numpy(), edges["head"].to_numpy(), len(roads.node_ids)))
    edges = edges[is_main[edges["tail"]] & is_main[edges["head"]]]
    if edges["may_connect"].any():
        edges = edges[edges["may_connect"].to_numpy(bool)]
    edges, lines = _one_per_line(edges, roads)
    lengths = shapely.length(lines)
    points, across, edge, metres = _points_along(lines, max(_STRETCH, lengths.sum() / _MOST_STRETCHES))
    is_within = shapely.intersects_xy(area, *points.T)
    if not is_within.any():
        raise InputError(f"{roads.layer.name} has no streets on which cars can drive there and back.")
    edge = edge[is_within]
    nodes = edges[["tail", "head"]].to_numpy()[np.unique(edge)]
    return Streets(
        places=points[is_within],
        across=across[is_within],
        metres=metres[is_within],
        road_class=edges["road_class"].fillna("").to_numpy(object)[edge],
        name=edges["name"].fillna("").to_numpy(object)[edge],
        junctions=len(np.unique(nodes)),
    )


def covered_area(roads: Roads) -> shapely.Geometry:
    """Return the land between the roads and a margin around them, in flat metres.

    The outline follows the network into its bays, so that a road which runs far beyond the others adds only a strip.
    """
    _, lines = _one_per_line(_for_cars(roads), roads)
    points = np.concatenate([_points_along(lines, _MARGIN / 2)[0], shapely.get_coordinates(shapely.boundary(lines))])
    # One point in each small square is enough to draw the outline.
    _, first_of_square = np.unique(np.floor(points / (_MARGIN / 3)), axis=0, return_index=True)
    cloud = shapely.multipoints(points[first_of_square])
    # GEOS takes the longest side that the outline may keep as a share of the convex hull's longest.
    sides = np.diff(shapely.get_coordinates(shapely.convex_hull(cloud)), axis=0)
    longest_side = np.hypot(*sides.T).max(initial=_WIDEST_GAP)
    return shapely.buffer(shapely.concave_hull(cloud, _WIDEST_GAP / longest_side), _MARGIN, quad_segs=4)


def find_barriers(roads: Roads, area: shapely.Geometry) -> Array:
    """Return the rivers, canals, railways and motorways that are above ground, as lines in flat metres.

    One that ends in the margin of the study area, as where an extract has cut it off, is drawn on to the outline.
    """
    edges = _for_cars(roads)
    ends = pd.MultiIndex.from_frame(edges[["tail", "head"]])
    is_one_way = ~ends.isin(ends.swaplevel())
    is_ramp = edges["road_class"].fillna("").str.endswith("_link").to_numpy(bool)
    # A trunk road is a barrier only where it is divided.
    is_motorway = ~edges["may_connect"].to_numpy(bool) & ~is_ramp & (is_one_way | (edges["road_class"] == "motorway"))
    is_in_tunnel = _is_underground(roads.layer.frame)[edges["row"].to_numpy(np.int64)]
    lines = [edges["geometry"].to_numpy()[is_motorway & ~is_in_tunnel]]

    # An extract has its rivers and railways among its lines, which reading the roads has passed over.
    features = roads.layer.source.frame
    if hasattr(features, "geometry") and roads.has_osm_tags:
        is_water = np.isin(tag_values(features, "waterway"), ("river", "canal"))
        is_railway = (tag_values(features, "railway") == "rail") & (tag_values(features, "service") == "")
        # One that has no junction within a boundary is not among the edges.
        is_passing_motorway = tag_values(features, "highway") == "motorway"
        is_barrier = (is_water | is_railway | is_passing_motorway) & ~_is_underground(features)
        lines.append(features.geometry.to_numpy()[is_barrier])
    shapes = np.concatenate(lines)
    barriers = shapely.transform(shapes[shapely.get_dimensions(shapes) == 1], roads.ruler.flatten)
    barriers = shapely.get_parts(shapely.line_merge(shapely.union_all(barriers[shapely.intersects(area, barriers)])))
    ends = shapely.get_parts(shapely.boundary(barriers))
    is_loose = np.bincount(shapely.STRtree(barriers).query(ends, "intersects")[0], minlength=len(ends)) == 1
    is_in_margin = shapely.contains(area, ends) & shapely.dwithin(area.boundary, ends, 1.5 * _MARGIN)
    # A metre more makes sure that the two lines cross.
    continuations = shapely.shortest_line(ends[is_loose & is_in_margin], shapely.buffer(area, 1.0).boundary)
    return np.concatenate([barriers, continuations])


def _is_underground(features: pd.DataFrame) -> Array:
    return ~np.isin(tag_values(features, "tunnel"), ("", "no", "f"))


def _for_cars(roads: Roads) -> pd.DataFrame:
    """Return the open edges that have a line and are no connectors."""
    edges = roads.edges
    is_drawn = ~shapely.is_missing(edges["geometry"].to_numpy())
    return edges[edges["open"].to_numpy(bool) & ~edges["connector"].to_numpy(bool) & is_drawn]


def _one_per_line(edges: pd.DataFrame, roads: Roads) -> tuple[pd.DataFrame, Array]:
    """Return the edges without those that are the way back of another, and their lines in flat metres."""
    lines = shapely.transform(edges["geometry"].to_numpy(), roads.ruler.flatten)
    ends = np.sort(edges[["tail", "head"]].to_numpy(np.int64), axis=1)
    is_first = ~pd.DataFrame(ends).assign(metres=shapely.length(lines).round()).duplicated().to_numpy()
    return edges[is_first], lines[is_first]


def _points_along(lines: Array, spacing: float) -> tuple[Array, Array, Array, Array]:
    """Cut lines into equal stretches of at most `spacing`.

    Return each one's middle, the unit vector to its left, its line and its length.
    """
    lengths = shapely.length(lines)
    counts = np.maximum(np.ceil(lengths / spacing), 1).astype(int)
    line = np.repeat(np.arange(len(lines)), counts)
    position = np.arange(len(line)) - np.repeat(np.cumsum(counts) - counts, counts)
    metres = (lengths / counts)[line]
    start, middle, end = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines[line], (position + share) * metres))
        for share in (0.25, 0.5, 0.75)
    )
    return middle, unit_vectors(end - start)[:, ::-1] * (-1, 1), line, metres
