"""Points for a table that has its places as columns of coordinates."""

from __future__ import annotations

import numpy as np
import pyproj
import shapely

from ...model.arrays import Array
from ..inputs.layer import Layer
from ..inputs.ruler import only_finite, reproject
from ..roads.edges import Roads

_IN_DEGREES = (("longitude", "lon", "long", "lng"), ("latitude", "lat"))
_IN_ANY_UNIT = (("easting", "x", "x_coord", "xkoord", "point_x"), ("northing", "y", "y_coord", "ykoord", "point_y"))


def add_points(layer: Layer, roads: Roads) -> None:
    """Give a layer without shapes the points of its coordinates, in the roads' CRS, if it has any."""
    if (points := find_points(layer, roads)) is not None:
        layer.shapes, reading = points
        layer.crs = roads.ruler.crs
        layer.findings.note(f"Places of {layer.name}: {reading}.")


def find_points(layer: Layer, roads: Roads) -> tuple[Array, str] | None:
    """Return the points in the roads' CRS, and how they were read, or None if the layer needs none or has none.

    A table does not state its CRS. Of longitude and latitude, and of the roads' own coordinates, that reading is taken
    which puts most points among the roads.
    """
    nodes = roads.node_points[~np.isnan(roads.node_points).any(axis=1)]
    if layer.has_shapes or not len(nodes):
        return None
    readings = []
    for x_names, y_names in (_IN_DEGREES, _IN_ANY_UNIT):
        x_field = layer.named(*x_names)
        y_field = layer.named(*y_names)
        if not x_field or not y_field:
            continue
        x, y = (layer.parse(field).values for field in (x_field, y_field))
        points = only_finite(shapely.points(x, y))
        named = f"fields '{x_field}' and '{y_field}'"
        if roads.ruler.crs is not None and not ((np.abs(x) > 180) | (np.abs(y) > 90)).all():
            in_degrees = reproject(points, pyproj.CRS.from_epsg(4326), roads.ruler.crs)
            readings.append((in_degrees, f"{named}, as longitude and latitude (WGS 84)"))
        readings.append((points, f"{named}, in the roads' own CRS"))

    margin = np.ptp(nodes, axis=0).max() / 2
    area = shapely.box(*(nodes.min(axis=0) - margin), *(nodes.max(axis=0) + margin))
    return max(readings, key=lambda reading: shapely.intersects(area, reading[0]).sum(), default=None)
