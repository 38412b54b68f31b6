"""Placing a count that is a point: on which road it is, and which edges make up that road's cross-section there."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...model.arrays import Array
from ..roads.road_names import series_of
from .directions import heading_of
from .road_map import Nearby, Placement, RoadMap

# In metres: how far a site may be from a road, and from the road that it names.
REACH = 50.0
_REACH_BY_NAME = 250.0
# Another road is as likely as the nearest if it is at most so many metres further away.
_TIE = 3.0
# The widest gap between two carriageways: if nothing else ties them, and if they share a name or are motorways.
_NARROW_MEDIAN = 45.0
_WIDE_MEDIAN = 120.0
# Cosines: of lines that run side by side, and below which a road is said to run across a direction.
_PARALLEL = 0.8
_ACROSS = 0.3
_MOTORWAY = re.compile(r"motorway|freeway|interstate|expressway|trunk", re.IGNORECASE)
_RAMP = re.compile(r"link$|ramp|slip", re.IGNORECASE)


class Site(NamedTuple):
    """What is known of where a count is.

    Attributes
    ----------
    point : in metres
    names : the spellings that its road may have, the likeliest first
    states_road : whether those come from a field for the road, and not from one that may name the site itself
    axis : if it was drawn as a line along its road, that line's heading
    """

    point: shapely.Point
    direction: str = ""
    names: Sequence[str] = ()
    states_road: bool = False
    axis: Array | None = None


def place_at_point(site: Site, road_map: RoadMap) -> Placement:
    """Return the edges that a site counts: those of its road's cross-section that go its way."""
    near = road_map.near(site.point, _REACH_BY_NAME)
    is_possible, doubt = _possible_roads(site, near, road_map)
    if not is_possible.any():
        return Placement(doubt=doubt or f"no open road matches within {REACH:g} m")

    # A roundabout is no cross-section, and the site's own bearing tells crossing roads apart.
    is_possible = _preferring(is_possible, ~road_map.is_roundabout[near.edge], near, REACH)
    wanted = heading_of(site.direction)
    if (axis := wanted if site.axis is None else site.axis) is not None:
        is_possible = _preferring(is_possible, np.abs(near.heading @ axis) > 0.6, near, 15.0)

    anchor = int(np.flatnonzero(is_possible)[0])
    own_side, far_side, side_doubt = _cross_section(anchor, near, road_map)
    section = own_side | far_side
    same_traffic = np.isin(road_map.stretch[near.edge], road_map.stretch[near.edge[section]])
    if (is_possible & ~same_traffic & (near.distance <= near.distance[anchor] + _TIE)).any():
        doubt = doubt or "another road is as near, as at a junction or a bridge"

    if site.direction:
        counted, direction_doubt = _going(site.direction, section, anchor, near, road_map)
        return Placement(near.edge[counted], doubt=direction_doubt if not counted.any() else doubt or direction_doubt)
    is_on_one_side = far_side.any() and near.distance[anchor] < near.distance[far_side].min() / 2
    return Placement(near.edge[section], doubt=doubt or side_doubt, far_side=near.edge[far_side & is_on_one_side])


def _possible_roads(site: Site, near: Nearby, road_map: RoadMap) -> tuple[Array, str]:
    """Mark the edges that the site's name allows, and say what speaks against them."""
    is_near = near.distance <= REACH
    if not site.names:
        return is_near, ""
    names = road_map.names[near.edge]
    for name in site.names:
        is_named = np.array([name in edge_names for edge_names in names], bool)
        if is_named.any():
            is_off = near.distance[is_named][0] > REACH and near.distance[0] < REACH / 5
            return is_named, "it lies on another road, and was moved to the one that it names" if is_off else ""

    series = {series_of(name) for name in site.names}
    if site.states_road and series & road_map.number_series:
        return np.zeros_like(is_near), f"no road of its number is within {_REACH_BY_NAME:g} m"
    if not site.states_road and not road_map.all_names.intersection(site.names):
        return is_near, ""

    # Britain's counts write U or C for a road that has no number.
    is_about_numbers = series != {None} or len(site.names[0]) == 1
    is_other = np.array(
        [any(bool(series_of(name)) == is_about_numbers for name in edge_names) for edge_names in names], bool
    )
    if is_about_numbers and (is_near & ~is_other).any():
        return is_near & ~is_other, ""
    if is_about_numbers and is_near.any():
        return np.zeros_like(is_near), "it is on a road without a number, and only numbered roads are near"
    is_contradicted = is_near.any() and (is_other[0] or bool(road_map.all_names.intersection(site.names)))
    return is_near, "the nearest road does not have its name" if is_contradicted else ""


def _preferring(is_possible: Array, is_better: Array, near: Nearby, further: float) -> Array:
    """Keep only the better edges, if one of them is at most so much further away than the nearest."""
    better = is_possible & is_better
    is_in_reach = better.any() and near.distance[better][0] <= near.distance[is_possible][0] + further
    return np.asarray(better if is_in_reach else is_possible)


def _cross_section(anchor: int, near: Nearby, road_map: RoadMap) -> tuple[Array, Array, str]:
    """Mark the edges of the anchor's own line, and those of the other carriageway. Say if that is in doubt."""
    own_side = _one_line(anchor, near, road_map)
    edge = near.edge[anchor]
    offset = near.foot - near.foot[anchor]
    gap = np.linalg.norm(offset, axis=1)
    cosine = near.heading @ near.heading[anchor]
    is_abreast = np.abs(offset @ near.heading[anchor]) <= 1 + 0.5 * gap
    is_beside = ~own_side & is_abreast & (gap <= _WIDE_MEDIAN) & ~road_map.is_roundabout[near.edge]
    is_way_back = (road_map.tail[near.edge] == road_map.head[edge]) & (road_map.head[near.edge] == road_map.tail[edge])
    is_same_class = road_map.road_class[near.edge] == road_map.road_class[edge]
    is_two_way = own_side.sum() > 1
    nothing = np.zeros_like(own_side)
    if road_map.is_roundabout[edge]:
        return own_side, nothing, "it lies on a roundabout"

    doubt = ""
    is_motorway = bool(_MOTORWAY.search(road_map.road_class[edge]))
    for other in np.flatnonzero(is_beside & (cosine < -_PARALLEL) & (is_same_class | is_way_back)).tolist():
        line = _one_line(other, near, road_map)
        own_names = road_map.names[edge]
        other_names = road_map.names[near.edge[other]]
        shared = own_names & other_names
        if is_two_way != (line.sum() > 1):
            continue
        if is_two_way:
            # A layer without one-way tags draws a dual carriageway as two lines of one number. So does a hairpin bend.
            is_one_road = any(map(series_of, shared)) and road_map.stretch[edge] != road_map.stretch[near.edge[other]]
            if is_one_road and gap[other] > 3 and (gap[other] <= _NARROW_MEDIAN or is_motorway):
                return own_side, line, ""
        elif is_way_back[other]:
            return own_side, line, ""
        elif not _RAMP.search(road_map.road_class[edge]) and (shared or not own_names or not other_names):
            if shared or gap[other] <= _NARROW_MEDIAN or is_motorway:
                return own_side, line, ""
            doubt = "a one-way road nearby may be its other carriageway, which is not counted"
    return own_side, nothing, doubt


def _one_line(position: int, near: Nearby, road_map: RoadMap) -> Array:
    """Mark an edge, and the way back along the same line, be that of the same row or of a twin row."""
    edge = near.edge[position]
    line = np.arange(len(near.edge)) == position
    is_way_back = (road_map.tail[near.edge] == road_map.head[edge]) & (road_map.head[near.edge] == road_map.tail[edge])
    is_same_line = is_way_back & ~line & (np.abs(near.distance - near.distance[position]) < 1.0)
    is_same_line &= near.heading @ near.heading[position] < 0
    is_same_line &= np.linalg.norm(near.foot - near.foot[position], axis=1) < 2.0
    of_same_row = is_same_line & (road_map.row[near.edge] == road_map.row[edge])
    line[np.flatnonzero(of_same_row if of_same_row.any() else is_same_line)[:1]] = True
    return line


def _going(direction: str, section: Array, anchor: int, near: Nearby, road_map: RoadMap) -> tuple[Array, str]:
    """Mark the edges of a cross-section that go in a direction, and say if that is in doubt."""
    wanted = heading_of(direction)
    doubt = ""
    if wanted is None:
        # ab is the way in which the nearest line is drawn.
        wanted = near.heading[anchor] * (1 if road_map.side[near.edge[anchor]] == direction else -1)
        sides = road_map.side[near.edge[_one_line(anchor, near, road_map)]]
        if len(set(sides)) < len(sides):
            doubt = "ab and ba do not tell apart two rows on one line"
    elif abs(near.heading[anchor] @ wanted) < _ACROSS:
        # Directions are named after the course of the whole road, which may bend here.
        course = _course(near.edge[anchor], near.heading[anchor], road_map)
        doubt = "the road runs across its direction" if abs(course @ wanted) < _ACROSS else ""
        wanted = near.heading[anchor] * np.sign(course @ wanted)
    counted = section & (near.heading @ wanted > 0)
    return counted, doubt if counted.any() else "no open road matches its direction"


def _course(edge: int, heading: Array, road_map: RoadMap) -> Array:
    """Return the unit vector of a road's course between its junctions, in the sense of its heading."""
    chords = road_map.chords(np.flatnonzero(road_map.stretch == road_map.stretch[edge]))
    course = np.nansum(chords * np.sign(chords @ heading)[:, None], axis=0)
    return np.asarray(course / (np.linalg.norm(course) or 1.0))
