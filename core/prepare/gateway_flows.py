"""Flows for suggested gateways: from a count on their road, and else from a share of its capacity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..model.counts import Counts
from ..spec.messages.problems import InputError
from .counts.road_map import RoadMap
from .study import Study
from .zones.exits import find_exits

# In metres: a count further along the road than this says little about the traffic at its end.
_FURTHEST = 10_000.0
# The cosine of the sharpest bend at which a road without a name still counts as going straight on.
_STRAIGHT = 0.7
# An hour's count cannot be so many times the road's capacity.
_IMPOSSIBLE_LOAD = 3.0
# Models give their external links a capacity such as 99,999, which says nothing of their traffic.
_DUMMY_CAPACITY = 20_000


class _Flow(NamedTuple):
    vehicles: float
    basis: str


def suggest_gateways(study: Study, share_of_capacity: float) -> pd.DataFrame:
    """Return the main roads that leave the network, with the greatest flow first. Raises InputError.

    The columns are `rank`, `name`, `road_class`, `inflow`, `outflow`, their `basis`, `capacity`, `x` and `y`.
    """
    exits = find_exits(study.roads, study.edges, study.boundary)
    if exits.empty:
        return exits
    road_map = RoadMap(study.roads, study.edges, study.changed.closed)
    capacity = study.edges["capacity"].to_numpy(float)
    counts = _of_all_vehicles(study)

    def flow_on(edge: int, counted: _Flow | None) -> _Flow:
        if edge < 0:
            return _Flow(0.0, "")
        if counted:
            return counted
        if capacity[edge] >= _DUMMY_CAPACITY or road_map.is_connector[edge]:
            return _Flow(np.nan, "")
        return _Flow(share_of_capacity * capacity[edge], f"{share_of_capacity:.0%} of capacity, a planning figure")

    rows: list[tuple[object, ...]] = []
    for road in exits.itertuples():
        entering = _nearest_count(road.way_in, True, road_map, counts)
        leaving = _nearest_count(road.way_out, False, road_map, counts)
        # A count in one direction says more about the other than its capacity does.
        inflow = flow_on(road.way_in, entering or leaving)
        outflow = flow_on(road.way_out, leaving or entering)
        widest = max(capacity[edge] for edge in (road.way_in, road.way_out) if edge >= 0)
        basis = "; ".join(dict.fromkeys(filter(None, (inflow.basis, outflow.basis))))
        name = " ".join(part for part in (road.number, road.name) if isinstance(part, str) and part) or None
        rows.append((name, road.road_class, inflow.vehicles, outflow.vehicles, basis, widest, road.x, road.y))
    table = pd.DataFrame(rows, columns=["name", "road_class", "inflow", "outflow", "basis", "capacity", "x", "y"])
    _refuse_daily_counts(table)
    # A road that forks beyond its count has two ends, which share that count.
    is_counted = table["basis"].str.startswith("count ")
    sharers = table.groupby("basis")["basis"].transform("size").where(is_counted, 1)
    table[["inflow", "outflow"]] = table[["inflow", "outflow"]].div(sharers, axis=0)
    order = np.argsort(-np.nan_to_num((table["inflow"] + table["outflow"]).to_numpy(float)), kind="stable")
    table = table.iloc[order].reset_index(drop=True).round({"inflow": 0, "outflow": 0})
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table


def _of_all_vehicles(study: Study) -> Counts | None:
    """Return the counts of all vehicles on one road each, or None if there are none."""
    if study.survey is None:
        return None
    counts = study.survey.counts
    sizes = np.bincount(counts.site, minlength=len(counts.ids))
    is_usable = (study.survey.details["user_class"] == "").to_numpy(bool)
    for name, members in study.survey.screenlines.items():
        is_usable[members] &= ~((counts.ids[members] == name) & (sizes[members] > 2))
    return counts.only(is_usable) if is_usable.any() else None


def _nearest_count(edge: int, enters: bool, road_map: RoadMap, counts: Counts | None) -> _Flow | None:
    """Return the flow of the first count along a road, from its loose end inwards. A count of both ways is halved."""
    if counts is None or edge < 0:
        return None
    metres = 0.0
    passed = set()
    following: int | None = edge
    while following is not None and following not in passed and metres <= _FURTHEST:
        for site in counts.site[counts.edge == following]:
            directions = max(counts.weight[counts.site == site].sum(), 1.0)
            return _Flow(counts.observed[site] / min(directions, 2.0), f"count {counts.ids[site]}")
        passed.add(following)
        metres += np.nan_to_num(shapely.length(road_map.lines[following]))
        following = _further_in(following, enters, road_map)
    return None


def _further_in(edge: int, enters: bool, road_map: RoadMap) -> int | None:
    """Return the edge of the same road and direction that is next towards the middle, or None where the road ends.

    That is the straightest one with the same name or number. A road without either keeps its class and goes straight.
    """
    outer, inner = (road_map.tail, road_map.head) if enters else (road_map.head, road_map.tail)
    options = np.flatnonzero((outer == inner[edge]) & (inner != outer[edge]) & ~road_map.is_connector)
    chords = road_map.chords(np.append(edge, options))
    chords /= np.maximum(np.hypot(*chords.T), 1e-9)[:, None]
    straightness = np.nan_to_num(chords[1:] @ chords[0])
    names = road_map.names[edge]
    if names:
        is_same_road = np.array([bool(names & other) for other in road_map.names[options]], bool)
    else:
        is_same_road = (road_map.road_class[options] == road_map.road_class[edge]) & (straightness >= _STRAIGHT)
    if not is_same_road.any():
        return None
    return int(options[is_same_road][straightness[is_same_road].argmax()])


def _refuse_daily_counts(table: pd.DataFrame) -> None:
    is_counted = table["basis"].str.startswith("count ").to_numpy(bool)
    loads = (table[["inflow", "outflow"]].max(axis=1) / table["capacity"])[is_counted]
    if len(loads) and loads.median() > _IMPOSSIBLE_LOAD:
        raise InputError(
            f"The counts at the external stations are {loads.median():.2g} times their roads' capacity, "
            "so they are not of one hour. Give --count-scale, such as 0.09 for the peak hour's share of a day."
        )
