"""Road layers of mapping agencies and routing tools, and the signs that one of them was misread."""

import numpy as np
import pandas as pd
import pytest
from kit import layer, links, points, said, trips

import wardrop

SQUARE = [[(0, 0), (1000, 0)], [(1000, 0), (1000, 1000)], [(0, 1000), (1000, 1000)], [(0, 1000), (0, 0)]]
NODES = {"source": [1, 2, 4, 4], "target": [2, 3, 3, 1]}


def read(roads, **options):
    return wardrop.prepare(roads, default_speed=50, default_capacity=900, **options)


def directions(result):
    return result.links.groupby("source_id")["source_direction"].sum().tolist()


def warnings_of(result):
    return "\n".join(result.summary["warnings"])


@pytest.mark.parametrize(
    "fields",
    [
        {"SENS": ["Sens direct", "Double sens", "Sens inverse", "Double sens"]},
        {"directionality": ["in direction", "both directions", "in opposite direction", None]},
        {"TRAFFICDIR": ["Same direction", "Both directions", "Opposite direction", "Unknown"]},
        {**NODES, "oneway": ["YES", "NO", "REVERSED", "UNKNOWN"], "one_way": [1, 2, -1, 0]},
        {**NODES, "cost": [1, 1, -1, 1], "reverse_cost": [-1, 1, 1, 1]},
        {**NODES, "cost": [1, 1, 1e6, 1], "reverse_cost": [1e6, 1, 1, 1]},
    ],
    ids=lambda fields: list(fields)[-1],
)
def test_directions_that_can_mean_one_thing_are_used(fields):
    result = read(layer(SQUARE, **fields))
    assert directions(result) == ["ab", "abba", "ba", "abba"]
    assert "direction" not in warnings_of(result)


@pytest.mark.parametrize(
    ("field", "values", "is_named"),
    [("RIJRICHTNG", list("HBTB"), True), ("AJOSUUNTA", [4, 2, 3, 2], True), ("pre_direction", list("NSEW"), False)],
)
def test_a_field_that_may_hold_the_direction_is_named(field, values, is_named):
    assert (field in warnings_of(read(layer(SQUARE, **{field: values})))) == is_named


def test_centre_lines_with_node_fields_are_not_one_way_in_silence():
    roads = layer(SQUARE, start_node=NODES["source"], end_node=NODES["target"])
    assert "--direction two-way" in warnings_of(read(roads))
    assert directions(read(roads, direction="two-way")) == ["abba"] * 4
    assert "every road" not in warnings_of(read(roads, direction="one-way"))


def test_a_large_table_without_a_way_back_is_doubted_too():
    ring = links(*((node, (node + 1) % 40, 1) for node in range(40)))
    both = pd.concat([ring, ring.rename(columns={"from_node": "to_node", "to_node": "from_node"})])
    assert "every road was read as one-way" in warnings_of(read(ring))
    assert not warnings_of(read(both))


@pytest.mark.parametrize(
    ("fields", "kilometres_per_hour"),
    [
        ({"freespeed": [12.3, 15, 20, 9], "permlanes": 1}, [44.28, 54, 72, 32.4]),
        ({"speed": [13.889, 8.333, 22.222, 13.889]}, [50, 30, 80, 50]),
        ({"speed": [13.411, 11.176, 17.882, 13.411]}, [48.28, 40.23, 64.37, 48.28]),
        ({"speed": [37.5, 42.1, 28.9, 50]}, [37.5, 42.1, 28.9, 50]),
    ],
)
def test_speeds_in_metres_per_second(fields, kilometres_per_hour):
    edges = read(layer(SQUARE, **fields)).links.drop_duplicates("source_id")
    assert (60 * edges["length"] / edges["free_flow_time"]).tolist() == pytest.approx(kilometres_per_hour, rel=1e-3)


def test_low_speeds_of_no_unit_are_doubted():
    assert "m/s" in warnings_of(read(layer(SQUARE, speed=[14, 8, 22, 14])))
    assert "m/s" not in warnings_of(read(layer(SQUARE, speed=[30, 20, 30, 10])))


def test_an_unknown_code_on_rows_that_mirror_each_other_needs_no_meaning():
    table = pd.DataFrame({"A": [1, 2, 2, 3], "B": [2, 1, 3, 1], "ONEWAY": [2, 2, 1, 1], "fftime": 1.0})
    assert read(table).links[["from_node", "to_node"]].to_numpy().tolist() == [[1, 2], [2, 1], [2, 3], [3, 1]]


def test_where_every_node_is_a_centroid_they_are_the_junctions(tmp_path):
    table = {"from_node_id": [1, 2, 2, 3], "to_node_id": [2, 1, 3, 2], "directed": 1, "travel_time": 1, "capacity": 99}
    pd.DataFrame(table).to_csv(tmp_path / "link.csv", index=False)
    nodes = {"node_id": [1, 2, 3], "x_coord": [0, 1, 2], "y_coord": 0, "node_type": "centroid"}
    pd.DataFrame(nodes).to_csv(tmp_path / "node.csv", index=False)
    assert wardrop.assign(tmp_path, trips((1, 3, 7), (2, 3, 1))).links["flow"].tolist() == [7, 0, 8, 0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"toll": [0, 2, 0, 0], "ID": [1, 2, 3, 4], "Length": 1, "Dir": 0}, "does not charge"),
        ({"capacity": 900, "capacity_am": 700}, "capacity_am"),
        ({"Capacity (2020)": 900, "Capacity (2040)": 1800}, "Capacity (2040)"),
        ({"highway": "primary", "access": [None, "destination", None, None]}, "local traffic only"),
        ({"highway": "primary", "access:conditional": ["no @ (07:00-09:00)", None, None, None]}, "at some times"),
        ({"highway": ["primary"] * 3 + ["ford"], "osm_id": np.arange(4)}, "does not list their class"),
    ],
)
def test_what_is_left_out_and_could_change_the_answer_is_a_warning(fields, words):
    result = wardrop.solve(layer(SQUARE, speed=50, **fields), points([(0, 0), (1000, 1000)]), default_capacity=900)
    assert words in warnings_of(result), said(result)
