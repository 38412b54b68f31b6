"""Where the zones are, in the roads' CRS."""

from __future__ import annotations

import numpy as np
import pyproj
import shapely

from ...model.arrays import Array
from ...spec.fields.names import LOAD_POINT
from ..inputs.layer import Layer
from ..inputs.ruler import looks_like_degrees, only_finite, reproject, unwrapped
from ..roads.edges import Roads


def find_centres(zones: Layer, roads: Roads) -> tuple[Array, Array]:
    """Bring the zones into the roads' CRS. Return a point within each, or NaN, and mark those that their CRS loses."""
    crs = roads.ruler.crs
    if zones.has_shapes and not np.isnan(roads.node_points).all() and (zones.crs is None) != (crs is None):
        lacking = zones if zones.crs is None else roads.layer
        message = f"{lacking.name} has no CRS. The zones and the roads were taken to share one."
        zones.findings.warn(message, lacking.role)
    reprojected = reproject(shapely.force_2d(zones.shapes), zones.crs, crs)
    shapes = only_finite(reprojected)
    lost = shapely.is_missing(shapes) & ~shapely.is_missing(reprojected)
    zones.crs = crs or zones.crs
    zones.shapes = unwrapped(shapes, zones.crs)
    zones.error(lost, "the coordinates do not fit the layer's CRS", "Assign the layer its true CRS.")
    centres = shapely.centroid(zones.shapes)
    inside = shapely.intersects_xy(zones.shapes, shapely.get_x(centres), shapely.get_y(centres))
    astray = (shapely.get_dimensions(zones.shapes) == 2) & ~inside
    centres[astray] = shapely.point_on_surface(shapely.make_valid(zones.shapes[astray]))
    stated = _loading_points(zones)
    is_stated = shapely.intersects(zones.shapes, stated)
    centres[is_stated] = stated[is_stated]
    return np.column_stack([shapely.get_x(centres), shapely.get_y(centres)]), lost


def _loading_points(zones: Layer) -> Array:
    """Return the points at which a layer says that its zones' trips start and end, or None for each.

    A zone may have been redrawn since, so one counts only if it still lies within its zone.
    """
    fields = [zones.named(name) for name in LOAD_POINT]
    if not all(fields) or zones.crs is None:
        return np.full(len(zones), None)
    longitude, latitude = (zones.parse(str(field)).values for field in fields)
    points = reproject(only_finite(shapely.points(longitude, latitude)), pyproj.CRS.from_epsg(4326), zones.crs)
    return only_finite(points)


def why_apart(zones: Layer, roads: Roads, centres: Array, connector_length: float) -> str:
    """Return a message if no zone is near the roads, and else nothing."""
    nodes, centres = (points[~np.isnan(points).any(axis=1)] for points in (roads.node_points, centres))
    if not len(nodes) or not len(centres):
        return ""
    flat = roads.ruler.flatten(nodes)
    low = flat.min(axis=0)
    high = flat.max(axis=0)
    reach = connector_length if roads.ruler.known else 5 * float(np.hypot(*(high - low)))

    def gap(points: Array) -> float:
        placed = np.nan_to_num(roads.ruler.flatten(points), nan=1e30, posinf=1e30, neginf=1e30)
        return float(np.hypot(*(placed - np.clip(placed, low, high)).T).min())

    distance = gap(centres)
    if distance <= reach:
        return ""
    remedy = "One of them has the wrong CRS or none, or they are of different places."
    if gap(centres[:, ::-1]) <= reach:
        remedy = "They would with x and y swapped: check the order of the axes, and the CRS."
    elif looks_like_degrees(zones.shapes) != looks_like_degrees(roads.layer.shapes):
        remedy = "Only one of them is in degrees. Assign each its true CRS."
    elif roads.ruler.known and distance < 10 * reach:
        remedy += " If not, raise --connector-length."
    away = f", which are {distance / 1000:,.0f} km away" if roads.ruler.known and distance < 1e7 else ""
    return f"{zones.name} does not overlap the roads of {roads.layer.name}{away}. {remedy}"
