"""Placing a count that is a line: along its road, or as a screenline across several."""

from __future__ import annotations

import numpy as np
import shapely

from ...model.arrays import Array
from .at_points import REACH, Site, place_at_point
from .directions import heading_of
from .road_map import Placement, RoadMap, unit_vectors

# A line is moved by these metres, so that it passes beside a node that it was snapped to, and crosses a road once.
_NUDGE = np.array([0.00137, 0.00071])
_SAMPLES = np.linspace(0.1, 0.9, 5)


def place_at_line(line: shapely.Geometry, site: Site, road_map: RoadMap) -> Placement:
    """Return what a line in metres counts. `site` has its direction and its names."""
    points, headings = _along(line, _SAMPLES)
    follows_road = [_has_road_along(point, heading, road_map) for point, heading in zip(points, headings)]
    if np.mean(follows_road) > 0.7:
        middle = len(points) // 2
        return place_at_point(site._replace(point=points[middle], axis=headings[middle]), road_map)

    edges, sense = _crossings(line, road_map)
    if not len(edges):
        return Placement(doubt="no open road matches, along the line or across it")
    is_screenline = len(set(road_map.stretch[edges])) > 1 and len(edges) > 2
    if not site.direction:
        return Placement(edges, is_screenline=is_screenline)

    wanted = heading_of(site.direction)
    (first, last), _ = _along(line, np.array([0.0, 1.0]))
    leftward = unit_vectors(np.array([first.y - last.y, last.x - first.x]))
    if wanted is None or abs(leftward @ wanted) < 0.3:
        return Placement(doubt="a line across the roads needs a point of the compass that crosses it")
    counted = edges[sense == np.sign(leftward @ wanted)]
    doubt = "" if len(counted) else "no open road matches its direction"
    return Placement(counted, doubt=doubt, is_screenline=is_screenline)


def _along(line: shapely.Geometry, shares: Array) -> tuple[Array, Array]:
    """Return the points at these shares of a line's length, and its heading at each."""
    points, before, after = (
        shapely.line_interpolate_point(line, np.clip(shares + step, 0, 1), normalized=True) for step in (0, -1e-6, 1e-6)
    )
    return points, unit_vectors(shapely.get_coordinates(after) - shapely.get_coordinates(before))


def _has_road_along(point: shapely.Point, heading: Array, road_map: RoadMap) -> bool:
    near = road_map.near(point, REACH / 2)
    return bool((np.abs(near.heading @ heading) > 0.8).any())


def _crossings(line: shapely.Geometry, road_map: RoadMap) -> tuple[Array, Array]:
    """Return the edges that end on the other side of a line, with 1 for those that cross to its left, and else -1."""
    line = shapely.transform(line, lambda points: points + _NUDGE)
    edges = np.sort(road_map.tree.query(line, predicate="intersects"))
    sense = np.zeros(len(edges))
    for position, road in enumerate(road_map.lines[edges]):
        meetings = shapely.points(shapely.get_coordinates(shapely.intersection(road, line)))
        on_line, on_road = (
            _along(shape, shapely.line_locate_point(shape, meetings, normalized=True))[1] for shape in (line, road)
        )
        sense[position] = np.sign(on_line[:, 0] * on_road[:, 1] - on_line[:, 1] * on_road[:, 0]).sum()
    return edges[sense != 0], np.sign(sense[sense != 0])
