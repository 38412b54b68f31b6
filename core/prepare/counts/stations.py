"""Counts that belong together: a station that is listed for several links, and one site on each carriageway."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from ...spec.messages.problems import counted, listing
from ..inputs.layer import Layer
from .road_map import Placement, RoadMap, as_cells, unit_vectors

# In metres: two sites on opposite carriageways are a pair if they are no further apart.
_PAIRED = 150.0


def with_own_carriageways(counts: pd.DataFrame, layer: Layer, road_map: RoadMap) -> pd.DataFrame:
    """Return the counts, where two that face each other on a divided road cover only their own carriageways.

    If they have the same value, each is more likely the total of both.
    """
    placements = list(counts["placement"])
    sided = [position for position, placement in enumerate(placements) if len(placement.far_side)]
    points = road_map.flatten(counts["point"].to_numpy()[sided])
    boxes = shapely.buffer(points, _PAIRED)
    paired = []
    for one, other in np.array(sided, int)[shapely.STRtree(points).query(boxes, predicate="intersects").T]:
        this = counts.iloc[one]
        facing = counts.iloc[other]
        far_stretches = [set(road_map.stretch[count["placement"].far_side]) for count in (this, facing)]
        lies_opposite = far_stretches[0] & (set(road_map.stretch[facing["placement"].edges]) - far_stretches[1])
        if not lies_opposite or one == other or this["user_class"] != facing["user_class"]:
            continue
        if this["value"] != facing["value"]:
            placement = this["placement"]
            placements[one] = Placement(np.setdiff1d(placement.edges, placement.far_side), doubt=placement.doubt)
            paired.append(this["label"])
        elif this["site"] != facing["site"]:
            doubt = "a site on the other carriageway has the same count, and each is taken as that of both"
            placements[one] = placements[one]._replace(doubt=doubt)
    if paired:
        layer.findings.note(f"Counts: the sites {listing(paired)} face each other, so each is of its own carriageway.")
    return counts.assign(placement=as_cells(placements))


def with_stations_joined(counts: pd.DataFrame, layer: Layer, road_map: RoadMap) -> pd.DataFrame:
    """Return the counts with one row for a station that has one value on several links, or the same edges twice."""
    same_station = ["site", "direction", "user_class"]
    edges = counts["placement"].map(lambda placement: tuple(sorted(placement.edges)))
    on_same_edges = counts.groupby([*same_station, edges], sort=False)
    counts = counts.assign(value=on_same_edges["value"].transform("mean"))[on_same_edges.cumcount() == 0]

    is_placed = counts["placement"].map(lambda placement: len(placement.edges) > 0)
    links = counts.groupby([*same_station, "value", is_placed], sort=False, dropna=False)
    placements = [_joined(list(rows), road_map) for _, rows in links["placement"]]
    joined = counts[links.cumcount() == 0].assign(placement=as_cells(placements))
    if len(joined) < len(counts):
        stations = counts["label"][links.cumcount() == 1]
        layer.findings.note(
            f"Counts: {counted(len(stations), 'station')} ({listing(stations)}) with one value on several links. "
            "It is taken as the sum of links that lie side by side, and the mean of those that follow each other."
        )
    return joined.reset_index(drop=True)


def _joined(placements: Sequence[Placement], road_map: RoadMap) -> Placement:
    if len(placements) == 1:
        return placements[0]
    edges = np.unique(np.concatenate([placement.edges for placement in placements]))
    way = np.arange(len(edges))
    for first, second in itertools.combinations(range(len(edges)), 2):
        if _follow_each_other(edges[first], edges[second], road_map):
            way[way == way[second]] = way[first]
    doubt = next((placement.doubt for placement in placements if placement.doubt), "")
    return Placement(edges, 1 / np.bincount(way)[way], doubt)


def _follow_each_other(first: int, second: int, road_map: RoadMap) -> bool:
    """Return whether the same traffic drives two edges in turn."""
    pair = np.array([first, second])
    joints = (road_map.head[pair] == road_map.tail[pair[::-1]]).sum()
    headings = unit_vectors(road_map.chords(pair))
    if np.isnan(headings).any():
        return bool(joints == 1)
    if joints == 1:
        return bool(headings[0] @ headings[1] > -0.5)
    middles = shapely.get_coordinates(shapely.centroid(road_map.lines[pair]))
    is_ahead = len(middles) == 2 and abs(unit_vectors(middles[1] - middles[0]) @ headings[0]) > 0.7
    return bool(is_ahead and headings[0] @ headings[1] > 0)
