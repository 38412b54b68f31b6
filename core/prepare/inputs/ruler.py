"""True distances in any coordinate reference system."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyproj
import shapely

from ...model.arrays import Array
from ...spec.messages.problems import InputError


class Ruler:
    """Measures in metres. With no CRS, `known` is False and it measures in the layer's own units.

    `place` is the longitude and latitude of a point of the layer, if that is known.
    """

    def __init__(self, crs: Any, shapes: Array, name: str) -> None:
        self.crs = crs
        self.known = crs is not None
        self._to_degrees = None
        self._unit = 1.0
        self.place: Array | None = None
        bounds = shapely.total_bounds(shapes) if not shapely.is_missing(shapes).all() else None
        if crs is None or bounds is None:
            return
        if crs.geodetic_crs is None:
            # GeoPackage spells "no CRS" as an undefined local one.
            self.known = "undefined" not in crs.name.lower() and "unknown" not in crs.name.lower()
            self._unit = crs.axis_info[0].unit_conversion_factor if self.known else 1.0
            return
        self._to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        self._degree = np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
        self._geod = crs.get_geod()
        corners = self._degrees(bounds.reshape(2, 2))
        if not (np.abs(corners) <= (360, 90)).all():
            raise InputError(
                f"{name} has coordinates such as {bounds[2]:.0f}, {bounds[3]:.0f}, which cannot be in {crs.name}. "
                "Assign the layer its true CRS."
            )
        first_shape = shapes[~shapely.is_missing(shapes)][:1]
        first_point = shapely.get_coordinates(first_shape)[:1]
        self.place = self._degrees(first_point)[0]

    @property
    def is_in_feet(self) -> bool:
        """Whether the CRS measures in feet."""
        return self.known and abs(self.crs.axis_info[0].unit_conversion_factor - 0.3048) < 1e-3

    def _degrees(self, points: Array) -> Array:
        if self._to_degrees is None:
            return points
        return np.column_stack(self._to_degrees.transform(points[:, 0].copy(), points[:, 1].copy())) * self._degree

    def flatten(self, points: Array) -> Array:
        """Return coordinates in metres on a plane that touches the Earth at the layer, for finding what is near."""
        if self.place is None or not len(points):
            return points * self._unit
        return np.column_stack(self._plane(self.place)(*self._degrees(points).T))

    def unflatten(self, points: Array) -> Array:
        """Return the coordinates in the CRS of points on the plane of `flatten`."""
        if self.place is None or self._to_degrees is None or not len(points):
            return points / self._unit
        x, y = points.T
        longitude, latitude = np.array(self._plane(self.place)(x, y, inverse=True)) / self._degree
        return np.column_stack(self._to_degrees.transform(longitude, latitude, direction="INVERSE"))

    def _plane(self, place: Array) -> pyproj.Proj:
        return pyproj.Proj(proj="sterea", lon_0=place[0], lat_0=place[1], a=self._geod.a, b=self._geod.b)

    def steps(self, points: Array) -> Array:
        """Return the distance from each point to the next."""
        if self._to_degrees is None or len(points) < 2:
            return np.hypot(*np.diff(points, axis=0).T) * self._unit
        return np.asarray(self._geod.line_lengths(*self._degrees(points).T))

    def lengths(self, lines: Array) -> Array:
        """Return the length of each line or multi-line, and NaN where there is none."""
        parts, owner = shapely.get_parts(lines, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        within = part[1:] == part[:-1]
        metres = np.bincount(owner[part[1:][within]], self.steps(points)[within], len(lines))
        return np.where(shapely.is_missing(lines), np.nan, metres)


def looks_like_degrees(shapes: Array) -> bool:
    """Return whether the coordinates could be the longitudes and latitudes of one region."""
    if shapely.is_missing(shapes).all():
        return False
    west, south, east, north = bounds = shapely.total_bounds(shapes)
    in_range = (np.abs(bounds) <= (180, 90, 180, 90)).all()
    has_fractions = (bounds % 1).any()
    # A region may lie across the antimeridian.
    width = min(east - west, 360 - east + west)
    return bool(in_range and has_fractions and max(width, north - south) < 30)


def unwrapped(shapes: Array, crs: Any) -> Array:
    """Return the shapes with those that cross the antimeridian in one piece, at longitudes beyond 180."""
    if crs is None or not crs.is_geographic:
        return shapes
    west, _, east, _ = shapely.bounds(shapes).T
    crossing = east - west > 180
    shapes = shapes.copy()
    shapes[crossing] = shapely.transform(shapes[crossing], lambda points: points + [360, 0] * (points < 0))
    return shapes


def only_finite(shapes: Array) -> Array:
    """Return the shapes, with None for any whose coordinates are not all numbers, as after a failed projection."""
    kept = np.array(shapes, object)
    kept[~np.isfinite(shapely.bounds(kept)).all(axis=1)] = None
    return kept


def reproject(shapes: Array, source: Any, target: Any) -> Array:
    """Return the shapes in the target CRS. If either CRS is unknown, they are taken to be the same."""
    are_on_earth = all(crs is not None and crs.geodetic_crs is not None for crs in (source, target))
    if not are_on_earth or source == target:
        return shapes
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return shapely.transform(shapes, lambda points: np.column_stack(transformer.transform(*points.T)))
