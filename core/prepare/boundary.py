"""The boundary of a study, and the roads clipped to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
import shapely

from ..model.arrays import Array
from ..spec.messages.problems import InputError, counted
from .inputs.layer import Layer
from .inputs.ruler import only_finite, reproject
from .roads.edges import Roads
from .roads.splitting import ADDS_UP_ALONG_A_ROAD, cut_line

# In metres. Boundaries often run along a road, which must not be cut wherever the two lines cross.
MARGIN = 50.0
# A gap in a ring of lines is closed if it is at most this share of their length.
_LARGEST_GAP = 0.1


def read_boundary(layer: Layer, roads: Roads) -> shapely.Geometry:
    """Return the area of a layer's polygons, or of the rings that its lines form, in flat metres. Raises InputError."""
    if not roads.ruler.known or np.isnan(roads.node_points).all():
        raise InputError(f"A boundary needs roads with a geometry and a CRS, and {roads.layer.name} lacks one.")
    if layer.has_shapes and layer.crs is None:
        layer.findings.warn(f"{layer.name} has no CRS. It was taken to have that of the roads.", layer.role)
    shapes = only_finite(reproject(shapely.force_2d(layer.shapes), layer.crs, roads.ruler.crs))
    shapes = only_finite(shapely.transform(shapes, roads.ruler.flatten))
    dimensions = shapely.get_dimensions(shapes)
    polygons = shapes[dimensions == 2] if (dimensions == 2).any() else _rings(shapes[dimensions == 1], layer)
    # Without a width, a buffer keeps only what has an area.
    area = shapely.union_all(shapely.buffer(shapely.make_valid(polygons), 0.0))
    if area.is_empty:
        raise InputError(f"{layer.name} has no polygon, and no lines that close a ring, to make a boundary of.")
    shapely.prepare(area)
    return area


def _rings(lines: Array, layer: Layer) -> Array:
    """Return the polygons that lines enclose, once the gaps between their loose ends are closed."""
    lines = shapely.get_parts(shapely.line_merge(shapely.union_all(lines)))
    if not len(lines):
        return lines
    ends = shapely.get_coordinates(shapely.boundary(lines))
    ends, uses = np.unique(ends, axis=0, return_counts=True)
    loose = ends[uses == 1]
    bridges = np.empty(0, object)
    if len(loose) > 1:
        metres, nearest = scipy.spatial.KDTree(loose).query(loose, [2])
        is_small = metres[:, 0] <= _LARGEST_GAP * shapely.length(lines).sum()
        bridges = shapely.linestrings(np.stack([loose, loose[nearest[:, 0]]], axis=1)[is_small])
    if len(bridges):
        widest = shapely.length(bridges).max()
        layer.findings.warn(f"{layer.name} has gaps of up to {widest:,.0f} m, which were closed.", layer.role)
    return np.asarray(shapely.get_parts(shapely.polygonize([shapely.union_all([*lines, *bridges])])))


def clip_roads(roads: Roads, area: shapely.Geometry, name: str) -> Roads:
    """Return the roads within an area in flat metres, whose layer is called `name`. Raises InputError.

    An edge with both ends inside is kept whole. One that leaves the area ends at a new node where it does so.
    """
    area = shapely.buffer(area, MARGIN)
    shapely.prepare(area)
    is_inside = shapely.intersects_xy(area, *roads.ruler.flatten(roads.node_points).T)
    starts_inside = is_inside[roads.edges["tail"]]
    ends_inside = is_inside[roads.edges["head"]]
    if not (starts_inside & ends_inside).any():
        raise InputError(f"No road lies within {name}. Check its CRS and its place.")
    is_kept = starts_inside | ends_inside
    is_crossing = (starts_inside != ends_inside) & ~shapely.is_missing(roads.edges["geometry"].to_numpy())

    clipped = replace(roads)
    # Both directions of a road end at one node. It is known by the road's two nodes, and by its place.
    new_nodes: dict[tuple[int, ...], int] = {}
    shortened = []
    for position in np.flatnonzero(is_crossing):
        edge = roads.edges.iloc[position].copy()
        is_leaving = bool(starts_inside[position])
        point = _shorten(edge, is_leaving, area, roads)
        key = (*sorted((edge["tail"], edge["head"])), *np.round(roads.ruler.flatten(point[None])[0]).astype(int))
        if key not in new_nodes:
            (new_nodes[key],) = clipped.add_nodes(point[None], [f"boundary {len(new_nodes) + 1}"])
        edge["head" if is_leaving else "tail"] = new_nodes[key]
        shortened.append(edge)

    parts = [roads.edges[is_kept & ~is_crossing]]
    if shortened:
        parts.append(pd.DataFrame(shortened).astype(roads.edges.dtypes))
    clipped.edges = pd.concat(parts).sort_index().reset_index(drop=True)
    left_out = counted(int((~is_kept).sum()), "edge")
    roads.layer.findings.note(f"Boundary: {left_out} outside {name} were left out, and {len(shortened):,} were cut.")
    return clipped


def _shorten(edge: pd.Series, is_leaving: bool, area: shapely.Geometry, roads: Roads) -> Array:
    """Cut an edge where it first leaves the area, as seen from its inner end, and return that point."""
    outward = edge["geometry"] if is_leaving else shapely.reverse(edge["geometry"])
    flat = shapely.transform(outward, roads.ruler.flatten)
    crossings = shapely.points(shapely.get_coordinates(shapely.intersection(flat, area.boundary)))
    metres = shapely.line_locate_point(flat, crossings).min(initial=flat.length)
    (inner, _), (share, _) = cut_line(outward, [metres], roads.ruler)
    edge["geometry"] = inner if is_leaving else shapely.reverse(inner)
    # A position is measured along the feature as it is drawn, which is backwards for the direction ba.
    if is_leaving == (edge["source_direction"] == "ba"):
        edge["source_position"] = round(edge["source_position"] + (1 - share) * edge["source_share"], 6)
    for column in ("source_share", *ADDS_UP_ALONG_A_ROAD):
        edge[column] *= share
    return np.asarray(shapely.get_coordinates(inner)[-1])


def refuse_zones_outside(zones: Layer, area: shapely.Geometry, roads: Roads) -> None:
    """Record an error for the zones that lie wholly outside an area. Their shapes are in the roads' CRS."""
    shapes = shapely.transform(zones.shapes, roads.ruler.flatten)
    is_outside = shapely.distance(area, shapes) > MARGIN
    zones.error(is_outside, "the place is outside --boundary", "Remove those zones, or widen the boundary.")
