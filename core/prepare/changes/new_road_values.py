"""What each new road is like: its speed, capacity and the rest, as given or from a class or an existing road."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...spec.fields.units import FLOW, LENGTH, TIME
from ...spec.messages.problems import listing
from ...spec.options import Options
from ...spec.options.road_classes import RoadClass, class_key, class_table
from ..inputs.layer import Layer
from ..roads.edges import Roads
from ..roads.index import RoadIndex
from .columns import SPEED_NAMES, Columns, stop_at_errors
from .road_changes import kilometres_of, lane_capacity_of

_SPELLINGS = {
    "name": "name road_name",
    "speed": SPEED_NAMES,
    "capacity": "capacity",
    "class": "class road_class highway facility_type",
    "lanes": "lanes",
    "oneway": "oneway is_oneway",
    "toll": "toll",
    "like": "like",
    "from_node": "from_node from_node_id",
    "to_node": "to_node to_node_id",
    "length": "length length_km length_m length_mi",
    "time": "free_flow_time time",
}


def read_new_roads(table: Layer, base: Roads, options: Options) -> pd.DataFrame:
    """Return a row for each new road, and make its name the table's id for it. Raises InputError.

    The columns are `name`, `road_class`, `speed` in km/h, `capacity` of one direction, `b`, `power`, `toll`,
    `like_row`, `is_forward` and `is_backward`; and where they are given, `from_node`, `to_node`, `kilometres`
    and `minutes`.
    """
    columns = Columns(table, _SPELLINGS)
    names = [name or f"New road {row}" for row, name in enumerate(columns.texts("name"), 1)]
    table.ids = np.array(names, object)
    is_reversed = np.isin(columns.texts("oneway"), ("-1", "reverse"))
    is_one_way = is_reversed.copy()
    if field := columns.fields["oneway"]:
        is_one_way[~is_reversed] = table.subset(~is_reversed).flags(field)
    new = pd.DataFrame(
        {
            "name": table.ids,
            "road_class": [class_key(name) for name in columns.texts("class")],
            "speed": columns.speeds(),
            "capacity": columns.numbers("capacity", FLOW),
            "lanes": columns.numbers("lanes"),
            "toll": columns.numbers("toll", may_be_zero=True),
            "is_forward": ~is_reversed,
            "is_backward": is_reversed | ~is_one_way,
            "from_node": columns.texts("from_node"),
            "to_node": columns.texts("to_node"),
            "kilometres": columns.numbers("length", LENGTH),
            "minutes": columns.numbers("time", TIME),
            "b": np.nan,
            "power": np.nan,
            "like_row": -1,
        }
    )
    examples = columns.texts("like")
    like_rows = np.flatnonzero(examples != "")
    example_edges = RoadIndex(base.edges).find(examples[like_rows], f"{table.name}, field 'like'", table.findings)
    table.findings.raise_errors()

    for row, edges in zip(like_rows.tolist(), example_edges):
        _copy_road(new, row, base.edges.iloc[edges], base)
    classes = class_table(options.road_classes)
    for row in range(len(new)):
        _fill_from_class(new, row, classes, base, options)

    not_for_cars = [name for name in new["road_class"] if not classes.get(name, RoadClass()).use]
    problem = f"the class is not for cars ({listing(not_for_cars)})"
    table.error(new["road_class"].isin(not_for_cars).to_numpy(), problem, "Choose another.")
    remedy = "Give it, or a class that --road-classes or the roads have, or a road to be like."
    table.error((new["speed"].isna() & new["minutes"].isna()).to_numpy(), "there is no speed", remedy)
    if base.edges["capacity"].notna().all():
        table.error(new["capacity"].isna().to_numpy(), "there is no capacity", remedy)
    stop_at_errors(table)
    return new


def _copy_road(new: pd.DataFrame, row: int, example: pd.DataFrame, base: Roads) -> None:
    """Give a new road whatever it lacks from the edges of the road that it is to be like."""
    first = example.iloc[0]
    new.loc[row, ["b", "power", "like_row"]] = first["b"], first["power"], first["row"]
    new.loc[row, "road_class"] = new.loc[row, "road_class"] or first["road_class"]
    if new.loc[row, ["speed", "minutes"]].isna().all():
        new.loc[row, "speed"] = _speed_of(example, base)
    if np.isnan(new.loc[row, "capacity"]):
        lanes = new.loc[row, "lanes"]
        capacities = example["capacity"] if np.isnan(lanes) else lanes * lane_capacity_of(example)
        new.loc[row, "capacity"] = np.median(capacities) or np.nan


def _fill_from_class(new: pd.DataFrame, row: int, classes: dict[str, RoadClass], base: Roads, options: Options) -> None:
    """Fill a new road's gaps from the table of classes, else from the roads of its class, else from the defaults."""
    road = new.loc[row]
    defaults = classes.get(road["road_class"], RoadClass())
    streets = base.edges[base.edges["open"] & ~base.edges["connector"]]
    peers = streets[(streets["road_class"] == road["road_class"]) & (streets["road_class"] != "")]

    if np.isnan(road["speed"]) and np.isnan(road["minutes"]):
        has_peers = len(peers) > 0
        speed = defaults.speed or (_speed_of(peers, base) if has_peers else options.default_speed)
        new.loc[row, "speed"] = speed or np.nan
    if np.isnan(road["capacity"]):
        new.loc[row, "capacity"] = _capacity(road["lanes"], defaults, peers, options) or np.nan
    if np.isnan(road["b"]):
        curves = (peers if len(peers) else streets)[["b", "power"]]
        commonest = curves.value_counts().idxmax() if len(curves) else (options.bpr_b, options.bpr_power)
        new.loc[row, ["b", "power"]] = commonest


def _capacity(lanes: float, defaults: RoadClass, peers: pd.DataFrame, options: Options) -> float | None:
    """Return the capacity of a new road of so many lanes, which may be NaN. `peers` are the edges of its class."""
    if defaults.lane_capacity:
        return float(np.nan_to_num(lanes, nan=defaults.lanes or 1)) * defaults.lane_capacity
    if np.isnan(lanes):
        return peers["capacity"].median() if len(peers) else options.default_capacity
    known = peers["lane_capacity"].dropna()
    return float(lanes * (known.median() if len(known) else options.lane_capacity))


def _speed_of(edges: pd.DataFrame, base: Roads) -> float:
    """Return the free-flow speed in km/h over some edges together, or NaN if they take no time."""
    minutes = edges["free_flow_time"].sum()
    return float(60 * kilometres_of(edges, base).sum() / minutes) if minutes else np.nan
