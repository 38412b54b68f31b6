"""A row that is added to a road layer by hand never changes how the others are read."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import writers
from kit import refusal, said
from writers import MILE, ZONES, pick

import wardrop

TOWN = writers.random_town(0)
WAYS = TOWN.ways[TOWN.ways["cars"]]
START, END = ZONES + 2, ZONES + 15
LINE = shapely.LineString(shapely.get_coordinates(TOWN.nodes.geometry[[START - 1, END - 1]]))


def roads(**fields):
    """Return a layer with a row for each direction, and with these fields in place of the usual ones."""
    usual = {"link_id": WAYS.index * 10 + 5, "from_node_id": "a", "to_node_id": "b", "free_speed": "speed"}
    return pick(WAYS, **{**usual, "capacity": "per_lane", "lanes": "lanes", "directed": 0, **fields})


def with_row(layer, **cells):
    """Return the layer with a drawn row. It is a copy of the first but for its place, its id and these cells."""
    row = {**layer.iloc[0], "link_id": 999, "from_node_id": START, "to_node_id": END, "geometry": LINE, **cells}
    return pd.concat([layer, gpd.GeoDataFrame([row], crs=layer.crs)[layer.columns]], ignore_index=True)


IN_FEET = {"length_ft": WAYS["km"] / writers.FOOT, "free_speed": WAYS["speed"] // 10 * 10 + 5}
CASES = {
    "marked one-way": (roads(), {"directed": 1}),
    "no direction": (roads(), {"directed": None}),
    "a direction in an empty field": (roads(directed=None), {"directed": 1}),
    "no id": (roads(), {"link_id": None}),
    "no nodes": (roads(), {"from_node_id": None, "to_node_id": None}),
    "a time among zeros": (roads(free_flow_time=0.0), {"free_flow_time": 2}),
    "a length among zeros": (roads(length_km=0.0), {"length_km": 3}),
    "a capacity among zeros": (roads(capacity=0), {"capacity": 1800}),
    "a speed in an empty field that ranks higher": (
        roads(free_speed=np.nan, speed_kmh="speed"),
        {"free_speed": 50},
    ),
    "a length with a unit": (roads(length=(WAYS["km"] / MILE).map("{:.6f}".format).to_numpy()), {"length": "3 km"}),
    "a speed above any in mph": (roads(**IN_FEET), {"free_speed": 101}),
    "a word among letters": (roads(allowed_uses=np.full(len(WAYS), "cpb")), {"allowed_uses": "auto"}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_drawn_row_leaves_the_others_as_they_were(name):
    layer, cells = CASES[name]
    before, after = wardrop.prepare(layer).links, wardrop.prepare(with_row(layer, **cells)).links
    assert len(before) == len(WAYS)
    columns = ["source_id", "from_node", "to_node", "free_flow_time", "capacity", "length"]
    pd.testing.assert_frame_equal(after[columns][: len(before)], before[columns], check_dtype=False)
    assert after[["from_node", "to_node"]][len(before) :].to_numpy().tolist() == [[START, END]]


def test_what_was_made_up_for_a_drawn_row_is_said():
    result = wardrop.prepare(with_row(roads(), link_id=None, from_node_id=None))
    assert "field 'link_id' is empty" in said(result)
    assert "Those at the line's ends were taken" in said(result)
    astray = with_row(roads(), to_node_id=None, geometry=shapely.LineString([LINE.coords[0], (10.005, 50.005)]))
    assert "--new-roads" in refusal(wardrop.prepare, astray)


@pytest.mark.parametrize("directed", [1, None])
def test_a_bypass_drawn_into_roanoke_adds_one_edge(data, directed):
    folder = data / "real" / "roanoke"
    table = pd.read_csv(folder / "gmns" / "link.csv")
    row = {**table.iloc[500], "link_id": None, "to_node_id": table["to_node_id"][900], "directed": directed}
    options = {"road_classes": folder / "road_classes.csv", "nodes": folder / "gmns" / "node.csv"}
    before, after = (wardrop.prepare(each, **options) for each in (table, pd.concat([table, pd.DataFrame([row])])))
    assert len(after.links) == len(before.links) + 1
