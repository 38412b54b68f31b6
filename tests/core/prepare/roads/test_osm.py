"""OpenStreetMap's tags. The expected values are those that its wiki gives them."""

import pytest
from extracts import extract
from kit import layer, refusal, said

import wardrop

KM = 1.1131949  # 0.01° along the equator


def way(folder, text, node_tags=None, **options):
    result = wardrop.prepare(
        extract(folder, dict(tag.split("=") for tag in text.split("|") if tag), node_tags), **options
    )
    return result.links[result.links["source_id"] == 1], "\n".join(result.summary["warnings"])


@pytest.mark.parametrize(
    ("tags", "ways"),
    [
        ("access=private", ""),
        ("access=no|motor_vehicle=yes", "ab ba"),
        ("access=no|bus=yes", ""),
        ("vehicle=no|motorcar=destination", "ab ba"),
        ("motor_vehicle=yes|motorcar=no", ""),
        ("motor_vehicle=agricultural;forestry", ""),
        ("motor_vehicle:backward=no", "ab"),
        ("vehicle:forward=no|motorcar=yes", "ab ba"),
        ("highway=track|motorcar=yes", "ab ba"),
        ("highway=construction|motorcar=yes", ""),
        ("hgv=no|bicycle=no", "ab ba"),
        ("highway=service|service=emergency_access", ""),
        ("highway=trail", ""),
        ("oneway=-1", "ba"),
        ("oneway=yes|oneway:bicycle=no", "ab"),
        ("oneway:motor_vehicle=yes", "ab"),
        ("oneway=alternating", "ab ba"),
        ("highway=motorway", "ab"),
        ("highway=motorway|oneway=no", "ab ba"),
        ("highway=motorway_link", "ab ba"),
        ("highway=trunk", "ab ba"),
        ("junction=roundabout", "ab"),
        ("junction=yes", "ab ba"),
    ],
)
def test_access_and_direction(tmp_path, tags, ways):
    links, warnings = way(tmp_path, tags)
    assert " ".join(links["source_direction"]) == ways
    doubts = {"vehicle=no|motorcar=destination": "local traffic only", "highway=trail": "does not list their class"}
    assert doubts[tags] in warnings if tags in doubts else not warnings


@pytest.mark.parametrize(
    ("tags", "speeds"),
    [
        ("maxspeed=20 mph", [32.18688] * 2),
        ("maxspeed=70|maxspeed:backward=30", [70, 30]),
        ("maxspeed=RU:urban", [60, 60]),
        ("maxspeed=DE:rural", [100, 100]),
        ("maxspeed=DE:zone30", [30, 30]),
        ("maxspeed:type=GB:nsl_single", [96.56064] * 2),
        ("zone:maxspeed=DE:20", [20, 20]),
        ("maxspeed=70|source:maxspeed=DE:urban", [70, 70]),
        ("source:maxspeed=sign", [40, 40]),
        ("maxspeed=none", [40, 40]),
        ("maxspeed=XX:rural", [40, 40]),
        ("maxspeed=walk", [7, 7]),
    ],
)
def test_speeds(tmp_path, tags, speeds):
    links, warnings = way(tmp_path, tags)
    assert (60 * KM / links["free_flow_time"]).tolist() == pytest.approx(speeds)
    assert not warnings


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ("lanes=4", [2, 2]),
        ("lanes=1", [1, 1]),
        ("lanes=3|oneway=yes", [3]),
        ("lanes=3|lanes:backward=2", [1, 2]),
        ("lanes=5|lanes:both_ways=1", [2, 2]),
        ("lanes=3|oneway=yes|lanes:psv=1", [2]),
        ("lanes=5|lanes:forward=3|lanes:bus:forward=1", [2, 2]),
        ("lanes=4|motor_vehicle:backward=no", [2]),
    ],
)
def test_lanes(tmp_path, tags, lanes):
    assert (way(tmp_path, tags)[0]["capacity"] / 800).tolist() == lanes


@pytest.mark.parametrize(
    "tag", ["maxspeed=50;30", "maxspeed=fast", "maxspeed=5000", "lanes=2;3", "lanes=-1", "oneway=2"]
)
def test_an_odd_value_falls_back_with_a_warning(tmp_path, tag):
    links, warnings = way(tmp_path, tag)
    assert links[["free_flow_time", "capacity"]].to_numpy().ravel() == pytest.approx([1.5 * KM, 800] * 2)
    assert f"tag '{tag.partition('=')[0]}' is not one clear value" in warnings


def test_a_reversible_road_is_left_out_aloud_and_an_unknown_class_can_be_added(tmp_path):
    links, warnings = way(tmp_path, "oneway=reversible")
    assert links.empty
    assert "reversible" in warnings
    assert len(way(tmp_path, "highway=trail", road_classes={"trail": {"speed": 10, "lane_capacity": 100}})[0]) == 2


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ({"barrier": "bollard"}, False),
        ({"barrier": "bollard", "access": "yes"}, False),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, True),
        ({"barrier": "gate"}, True),
        ({"barrier": "gate", "locked": "yes"}, False),
        ({"barrier": "lift_gate", "access": "private"}, False),
        ({"barrier": "toll_booth"}, True),
    ],
)
def test_barriers(tmp_path, tags, is_open):
    links = way(tmp_path, "oneway=yes", tags)[0]
    assert links[["from_node", "to_node"]].stack().nunique() == (2 if is_open else 4)
    assert links["length"].sum() == pytest.approx(KM)


def test_geofabriks_shapefiles():
    lines = [[(0, 0), (1000, 100 * row)] for row in range(3)]
    roads = layer(lines, osm_id=["7", "8", "9"], fclass=["primary", "tertiary", "unknown"], oneway=["T", "B", "B"])
    result = wardrop.prepare(roads.assign(maxspeed=[30, 0, 0]))
    assert result.links["source_direction"].tolist() == ["ba", "ab", "ba"]
    assert "(unknown)" in said(result)
    assert (60 * result.links["length"] / result.links["free_flow_time"]).tolist() == pytest.approx([30, 40, 40])


def test_a_layer_of_ones_own_can_be_mended_and_so_is_refused():
    assert "'50;30'" in refusal(wardrop.prepare, layer([[(0, 0), (90, 0)]], highway="primary", maxspeed="50;30"))


@pytest.mark.parametrize("store", [list, str])
def test_osmnx_lists_in_an_undirected_graph(store):
    lists = {"highway": ["tertiary", "residential"], "lanes": ["6", "4"], "maxspeed": ["30", "50"], "osmid": [1, 2]}
    fields = {"u": 2, "v": 1, "from": 1, "to": 2, "oneway": False, "length": 1000.0}
    links = wardrop.prepare(
        layer([[(0, 0), (1000, 0)]], **fields, **{key: [store(each)] for key, each in lists.items()})
    ).links
    assert links[["from_node", "capacity", "free_flow_time"]].to_numpy().tolist() == [[1, 1200, 1.5], [2, 1200, 1.5]]
