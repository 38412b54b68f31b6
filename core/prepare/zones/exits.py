"""Where main roads leave the network, which is where gateways belong."""

from __future__ import annotations

from typing import Callable

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array, offsets
from ..roads.edges import Roads
from ..roads.road_names import road_numbers
from .reach import adjacency, main_part, neighbour_counts, reached

# OpenStreetMap's classes of main road, from the greatest. Each rank is suggested only while those before it are few.
_RANKS = {"motorway": 0, "trunk": 0, "primary": 0, "secondary": 1, "tertiary": 2}
_ENOUGH = (8, 3)
_MOST = 30
# The rim's width as a share of the network's.
_RIM = 0.05
# The sine of the least angle to the outline at which a road heads outwards.
_OUTWARDS = 0.3
# In metres: how far apart the halves of a divided road may lie, also if they have one name, and how much further
# one of them may run.
_SAME_ROAD = 150.0
_SAME_NAME = 450.0
_OVERRUN = 5000.0
_MOST_EDGES = 30
_COLUMNS = ["number", "name", "road_class", "x", "y", "way_in", "way_out"]


def find_exits(roads: Roads, edges: pd.DataFrame, boundary: shapely.Geometry | None = None) -> pd.DataFrame:
    """Return a row for each main road that ends at the network's rim, the greatest first.

    `edges` are the open ones, and `boundary` is any area, in flat metres, that they were clipped to. The columns
    are `number`, `name`, `road_class`, `x`, `y`, and the road's `way_in` and `way_out` among `edges`, or -1.
    """
    edges = edges.reset_index(drop=True)
    edges = edges[edges["row"] >= 0]
    if not roads.ruler.known or np.isnan(roads.node_points[edges["tail"]]).all():
        return pd.DataFrame(columns=_COLUMNS)
    numbers = np.array([number.upper() for number in road_numbers(roads.layer)], object)
    edges = edges.assign(rank=_ranks(edges), number=numbers[edges["row"]])
    ends = _loose_ends(roads, edges)
    ends = ends[_lead_outside(ends, roads, edges, boundary)]
    if ends.empty:
        return pd.DataFrame(columns=_COLUMNS)
    greatest_first = ends.sort_values(["rank", "capacity"], ascending=[True, False], kind="stable")
    # A road has two ends in the table, or four if it is divided and its lines are two-way.
    exits = _by_road(greatest_first.head(4 * _MOST), roads, edges)
    for rank, enough in enumerate(_ENOUGH):
        if (exits["rank"] <= rank).sum() >= enough:
            exits = exits[exits["rank"] <= rank]
    return exits[_COLUMNS].head(_MOST).reset_index(drop=True)


def _ranks(edges: pd.DataFrame) -> Array:
    """Return each edge's rank as a main road, from 0, or NaN. Without the usual classes, the capacity decides."""
    is_road = ~edges["connector"].to_numpy(bool)
    by_class = edges["road_class"].map(_RANKS).to_numpy(float)
    if not np.isnan(by_class).all():
        return np.where(is_road, by_class, np.nan)
    capacity = edges["capacity"].to_numpy(float)
    usual = capacity[is_road & np.isfinite(capacity)]
    if not len(usual):
        return by_class
    # A main road has at least the median capacity, and more than the least unless all are alike.
    is_main = is_road & (capacity >= np.median(usual)) & ((capacity > usual.min()) | (np.ptp(usual) == 0))
    is_external = edges["road_class"].str.contains("extern", case=False).to_numpy(bool)
    return np.select([is_external, is_main & (capacity >= np.quantile(usual, 0.9)), is_main], [0, 0, 1], np.nan)


def _loose_ends(roads: Roads, edges: pd.DataFrame) -> pd.DataFrame:
    """Return the main roads' edges by which traffic could enter from a loose end, or leave to one.

    Each row has the `edge`, that `node`, the edge's `inner` node, and whether it `enters`. The node `is_dead_end`
    unless lesser streets go on from it.
    """
    count = len(roads.node_ids)
    tail, head = edges[["tail", "head"]].to_numpy(np.int64).T
    graph = adjacency(tail, head, count)
    hub = int(main_part(graph).argmax())
    leads_to_hub = reached(graph.T.tocsr(), hub)
    is_reached_from_hub = reached(graph, hub)

    # A road has ended if only lesser streets go on, as where an extract has cut it off at a junction.
    is_main = edges["rank"].notna().to_numpy()
    carries_on = is_main | edges["road_class"].str.endswith("_link").to_numpy(bool)
    if not edges["road_class"].isin(_RANKS).any():
        carries_on[:] = True
    ends = np.column_stack([tail, head])[carries_on]
    has_one_neighbour = neighbour_counts(ends, count) == 1
    is_start = has_one_neighbour | ~np.isin(np.arange(count), ends[:, 1])
    is_finish = has_one_neighbour | ~np.isin(np.arange(count), ends[:, 0])

    table = edges[["number", "name", "road_class", "capacity", "rank"]].assign(edge=edges.index)
    entering = table.assign(node=tail, inner=head, enters=True)[is_main & is_start[tail] & leads_to_hub[head]]
    leaving = table.assign(node=head, inner=tail, enters=False)[is_main & is_finish[head] & is_reached_from_hub[tail]]
    loose = pd.concat([entering, leaving], ignore_index=True)
    is_junction = (neighbour_counts(np.column_stack([tail, head]), count) > 1) & leads_to_hub & is_reached_from_hub
    return loose.assign(is_dead_end=~is_junction[loose["node"]])


def _lead_outside(ends: pd.DataFrame, roads: Roads, edges: pd.DataFrame, boundary: shapely.Geometry | None) -> Array:
    """Mark the loose ends that lie on the network's rim. One that is no dead end must be heading outwards too."""
    if boundary is None:
        places = roads.ruler.flatten(roads.node_points[np.unique(edges[["tail", "head"]])])
        places = places[np.isfinite(places).all(axis=1)]
        # A sample of the nodes is enough to draw the outline.
        area = shapely.concave_hull(shapely.multipoints(places[:: len(places) // 20_000 + 1]), 0.5)
        rim = _RIM * np.ptp(places, axis=0).max()
    else:
        area = boundary
        rim = _SAME_ROAD

    shapely.prepare(area)

    def depth(points: Array) -> Array:
        metres = shapely.distance(points, area.boundary)
        return np.where(shapely.intersects(area, points), metres, -metres)

    outer, inner = (shapely.points(roads.ruler.flatten(roads.node_points[ends[name]])) for name in ("node", "inner"))
    outer_depth = depth(outer)
    is_exit = outer_depth <= rim
    goes_on = is_exit & ~ends["is_dead_end"].to_numpy(bool)
    outer, inner = outer[goes_on], inner[goes_on]
    heads_outwards = depth(inner) - outer_depth[goes_on] > _OUTWARDS * shapely.distance(inner, outer)
    # In a bay of the outline, a road can head for it and for the middle of the network at once.
    heads_outwards &= shapely.distance(area.centroid, outer) > shapely.distance(area.centroid, inner)
    is_exit[goes_on] = heads_outwards
    return np.asarray(is_exit)


def _by_road(ends: pd.DataFrame, roads: Roads, edges: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each road, from its loose ends, which are sorted with the greatest road first.

    One carriageway may run further than the other. The road's place is then at the inner end, beside both.
    """
    points = shapely.points(roads.ruler.flatten(roads.node_points[ends["node"]]))
    stretches = shapely.transform(_last_stretches(ends, edges), roads.ruler.flatten)
    # A row for each end, with its distance from the last stretch of each other.
    beside = shapely.distance(points[:, None], stretches)
    is_same_road = _are_one_road(ends, points, stretches, np.minimum(beside, beside.T))
    enters = ends["enters"].to_numpy(bool)
    is_free = np.ones(len(ends), bool)
    rows = []
    for first in range(len(ends)):
        if not is_free[first]:
            continue
        members = is_free & is_same_road[first]
        is_free &= ~members
        other = next(iter(np.flatnonzero(members & (enters != enters[first]))), first)
        inner = first if beside[first, other] <= beside[other, first] else other
        x, y = roads.node_points[ends["node"].iloc[inner]]
        ways = {"way_in" if enters[end] else "way_out": ends["edge"].iloc[end] for end in (first, other)}
        rows.append({**ends.iloc[first], "x": x, "y": y, "way_in": -1, "way_out": -1, **ways})
    return pd.DataFrame(rows, columns=[*_COLUMNS, "rank"])


def _are_one_road(ends: pd.DataFrame, points: Array, stretches: Array, beside: Array) -> Array:
    """Mark the pairs of ends that belong to one road. `beside` has the metres from either to the other's stretch."""
    # shapely 2.0 fails on an array together with a view of it.
    apart = shapely.distance(points[:, None].copy(), points)
    # The two ends of a road through a small town are beside each other's stretch too, but they face different ways.
    nearby = shapely.intersection(stretches, shapely.buffer(points, _SAME_NAME))
    middles = shapely.centroid(nearby)
    outward = np.column_stack([axis(points) - axis(middles) for axis in (shapely.get_x, shapely.get_y)])
    face_one_way = outward @ outward.T > 0

    def are_alike(column: str) -> Array:
        values = ends[column].fillna("").to_numpy(object)
        return np.asarray((values[:, None] == values) & (values != ""))

    has_same_name = are_alike("number") | are_alike("name")
    runs_beside = (has_same_name & (beside <= _SAME_NAME)) | (are_alike("road_class") & (beside <= _SAME_ROAD))
    return np.asarray((apart <= _SAME_ROAD) | (runs_beside & face_one_way & (apart <= _OVERRUN)))


def _last_stretches(ends: pd.DataFrame, edges: pd.DataFrame) -> list[shapely.Geometry]:
    """Return the lines of each loose end's carriageway, from there inwards, for as long as it does not fork."""
    tail, head = edges[["tail", "head"]].to_numpy(np.int64).T
    road_class = pd.factorize(edges["road_class"])[0]
    inwards = {True: _next_edges(tail, head, road_class), False: _next_edges(head, tail, road_class)}
    stretches = []
    for edge, enters in zip(edges.index.get_indexer(ends["edge"]), ends["enters"]):
        stretch = [edge]
        while len(stretch) <= _MOST_EDGES and len(following := inwards[enters](stretch[-1])) == 1:
            stretch.append(following[0])
        stretches.append(shapely.GeometryCollection(list(edges["geometry"].iloc[stretch].dropna())))
    return stretches


def _next_edges(start: Array, end: Array, road_class: Array) -> Callable[[int], Array]:
    """Return a function that lists the edges which go on from an edge, in its class and without turning back."""
    by_start = np.argsort(start, kind="stable")
    first = offsets(start, end.max() + 1)

    def following(edge: int) -> Array:
        leaving = by_start[first[end[edge]] : first[end[edge] + 1]]
        return np.asarray(leaving[(road_class[leaving] == road_class[edge]) & (end[leaving] != start[edge])])

    return following
