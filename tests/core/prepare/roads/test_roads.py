"""Road layers as users bring them."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from kit import TRUE_METRE, layer, links, points, refusal, said, trips

import wardrop

STRAIGHT = [(0, 0), (1000, 0)]
USUAL = {"speed": 60, "capacity": 1000}


def separate(count):
    return [[(0, 100 * row), (1000, 100 * row)] for row in range(count)]


def edges(roads, **options):
    return wardrop.prepare(roads, **options).links


def ways(roads, **options):
    return edges(roads, **options).groupby("source_id")["source_direction"].agg("+".join).to_dict()


def test_zero_time_power_and_b_solve_as_given():
    table = links((1, 3, 0), (3, 4, 2), (4, 2, 3), b=[0.15, 0.5, 0], power=[4, 0, 4])
    assert wardrop.assign(table, trips((1, 2, 500))).links["time"].tolist() == [0, 3, 3]


def test_per_direction_fields_and_nulls_on_a_direction_that_does_not_exist():
    roads = layer(
        separate(2), dir=[1, 0], speed_ab=[60, 60], speed_ba=[None, 30], capacity_ab=[900, 800], capacity_ba=[None, 700]
    )
    found = edges(roads)
    assert found["capacity"].tolist() == [900, 800, 700]
    np.testing.assert_allclose(found["free_flow_time"], np.array([1, 1, 2]) * TRUE_METRE)
    assert found.geometry[2] == roads.geometry[1].reverse()


def test_nulls_are_filled_and_counted_or_else_refused():
    roads = layer(
        separate(3),
        highway=["primary", "primary", "lane"],
        speed=[30, None, None],
        lanes=[6, None, None],
        oneway=["no", "yes", "yes"],
    )
    message = refusal(wardrop.prepare, roads)
    assert "field 'speed' is empty for 1 feature (id 2)" in message
    assert "--default-capacity" in message
    assert "classes lane" in message
    result = wardrop.prepare(roads, default_speed=20, default_capacity=300)
    assert result.links["capacity"].tolist() == [3000, 3000, 2000, 300]
    np.testing.assert_allclose(result.links["free_flow_time"], np.array([2, 2, 1, 3]) * TRUE_METRE)
    assert "Speed: 1 road direction had none, and got the road class's" in said(result)
    assert "the default of 300" in said(result)


def test_the_class_table_is_editable_and_leaves_out_footways(tmp_path):
    roads = layer(separate(4), highway=["footway", "Residential", "service", "lane"], oneway="yes")
    (tmp_path / "classes.csv").write_text("class;speed;lane capacity;use\nlane;7,5;200;\nservice;;;no\n")
    result = wardrop.prepare(roads, road_classes=tmp_path / "classes.csv")
    assert result.links[["source_id", "capacity"]].to_numpy().tolist() == [[1, 600], [3, 200]]
    assert result.links["free_flow_time"][1] == pytest.approx(8 * TRUE_METRE)
    assert "2 features (footway, service)" in said(result)
    assert "above 0" in refusal(wardrop.prepare, roads, road_classes={"lane": {"speed": -1}})


def test_numbers_as_text():
    roads = layer(
        separate(5),
        maxspeed=["50", "30 mph", " 7,5 ", "50;50", "DE:urban"],
        lanes=["1,5", "2", "1", "1", "1"],
        oneway=1,
        highway="tertiary",
    )
    found = edges(roads)
    np.testing.assert_allclose(60 * TRUE_METRE / found["free_flow_time"], [50, 48.28032, 7.5, 50, 50])
    assert found["capacity"][0] == 1200
    assert "'2;3'" in refusal(wardrop.prepare, roads.assign(lanes="2;3"))
    assert "--decimal" in refusal(wardrop.prepare, roads.assign(capacity="1,500"))
    assert edges(roads.assign(capacity="1,500", maxspeed=50), decimal="point")["capacity"][0] == 1500


@pytest.mark.parametrize(
    ("field", "values", "expected"),
    [
        ("dir", [1, 0, -1], ["ab", "ab+ba", "ba"]),
        ("DIRECTION", [1.0, None, -1.0], ["ab", "ab+ba", "ba"]),
        ("oneway", ["yes", "no", "-1"], ["ab", "ab+ba", "ba"]),
        ("oneway", ["F", "B", "T"], ["ab", "ab+ba", "ba"]),
        ("Oneway", ["FT", "", "TF", "N"], ["ab", "ab+ba", "ba"]),
        ("oneway", [True, False], ["ab", "ab+ba"]),
        ("oneway", ["Y", "N"], ["ab", "ab+ba"]),
        ("two_way", [0, 1], ["ab", "ab+ba"]),
        ("junction", ["roundabout", None], ["ab", "ab+ba"]),
    ],
)
def test_direction_conventions_are_recognised_and_shown(field, values, expected):
    roads = layer(separate(len(values)), **USUAL, **{field: values})
    assert list(ways(roads).values()) == expected
    assert ("roundabouts" if field == "junction" else f"Direction: field '{field}', where") in said(
        wardrop.prepare(roads)
    )


def test_unclear_directions_must_be_chosen():
    roads = layer(separate(2), **USUAL, flag=[0, 1], oneway=["T", "F"])
    assert "different directions" in refusal(wardrop.prepare, roads)
    assert "different directions" in refusal(wardrop.prepare, roads, direction_field="flag")
    assert ways(roads, direction_field="flag", direction="signed") == {0: "ab+ba", 1: "ab"}
    assert ways(roads, direction_field="flag", direction="two-way-flag") == {0: "ab", 1: "ab+ba"}
    assert "not understood (2)" in refusal(wardrop.prepare, roads.assign(oneway=[1, 2]))


def test_with_no_direction_field_it_depends_on_node_fields():
    with_nodes, without = (
        wardrop.prepare(layer([STRAIGHT], **USUAL, **nodes)) for nodes in ({"from_node": 1, "to_node": 2}, {})
    )
    assert len(with_nodes.links) == 1
    assert "each row is one edge" in said(with_nodes)
    assert len(without.links) == 2
    assert "lines are two-way" in said(without)


def test_odd_geometry_is_accepted(tmp_path):
    shapes = [
        "MULTILINESTRING ((0 0, 250 0), (250 0, 1000 0))",
        "LINESTRING Z (1000 0 5, 1000 0 5, 2000 0 900)",
        "LINESTRING EMPTY",
        None,
        "LINESTRING (2000 0, 2000 0)",
    ]
    roads = layer(list(shapely.from_wkt(shapes)), time=4, capacity=100, oneway=1)
    result = wardrop.prepare(roads)
    assert result.links[["source_id", "from_node", "to_node"]].to_numpy().tolist() == [
        [0, 1, 2],
        [0, 2, 3],
        [1, 3, 4],
        [4, 4, 4],
    ]
    np.testing.assert_allclose(result.links["free_flow_time"], [1, 3, 4, 4], rtol=1e-6)
    assert "geometry is empty for 2 features (id 2, 3)" in said(result)
    (tmp_path / "m.csv").write_text('wkt,time,capacity\n"LINESTRING M (0 0 1, 1 0 2)",3,100\n')
    assert edges(tmp_path / "m.csv")["free_flow_time"].tolist() == [3, 3]


def reachable(lines, **options):
    found = edges(layer(lines, **USUAL), direction="one-way", **options)
    first, second = (
        set(found.loc[found["source_id"] == road, ["from_node", "to_node"]].to_numpy().ravel()) for road in (0, 1)
    )
    return bool(first & second), len(found)


def test_lines_are_split_snapped_and_bridged():
    with_vertex, across = [(0, 0), (500, 0), (1000, 0)], [(500, -100), (500, 100)]
    assert reachable([with_vertex, [(500, -100), (500, 0), (500, 100)]]) == (True, 4)
    assert reachable([with_vertex, [(500, 0), (500, 100)]], topology="ends") == (False, 2)
    assert reachable([with_vertex, across]) == (False, 2)
    assert reachable([STRAIGHT, [(500, -100), (500, 0)], [(500, 0), (500, 100)]]) == (False, 3)
    assert reachable([STRAIGHT, [(1000.05, 0.03), (2000, 0)]]) == (True, 2)
    assert reachable([STRAIGHT, [(1002, 0), (2000, 0)]]) == (False, 2)
    assert reachable([STRAIGHT, [(1002, 0), (2000, 0)]], snap_tolerance=3) == (True, 2)
    assert reachable([with_vertex, [(500.1, 0.1), (500, 100)]]) == (True, 3)
    assert reachable([STRAIGHT, [(300, 0.05), (300, 100)], [(300, -0.05), (300, -100)], [(700, 0), (700, 90)]]) == (
        True,
        6,
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_jittered_grid_has_the_nodes_and_length_of_the_exact_one(seed):
    random, size = np.random.default_rng(seed), 6
    lines = [[(0, 100 * y), (100 * size, 100 * y)] for y in range(size + 1)]
    lines += [
        [np.array([100 * x, 100 * y]) + random.uniform(-0.1, 0.1, 2) for y in (row, row + 1)]
        for x in range(size + 1)
        for row in range(size)
    ]
    found = edges(layer(lines, **USUAL).to_crs(4326), direction="one-way")
    assert len(found) == 2 * size * (size + 1)
    assert found[["from_node", "to_node"]].stack().nunique() == (size + 1) ** 2
    assert found["length"].sum() == pytest.approx(0.2 * size * (size + 1), rel=1e-3)


def test_parallel_links_and_self_loops_keep_their_own_flow():
    table = links((1, 2, 5), (1, 2, 5), (2, 2, 1), capacity=[100, 300, 100])
    np.testing.assert_allclose(wardrop.assign(table, trips((1, 2, 400)), gap=1e-12).links["flow"], [100, 300, 0])


@pytest.mark.parametrize("crs", [4326, 3857, 32631, "+proj=utm +zone=31 +datum=WGS84 +units=us-ft"])
def test_lengths_are_true_in_any_crs(crs):
    roads = layer([STRAIGHT], **USUAL)
    true = pyproj.Geod(ellps="WGS84").geometry_length(roads.to_crs(4326).geometry[0])
    moved = roads.to_crs(crs)
    assert edges(moved)["free_flow_time"][0] == pytest.approx(true / 1000)
    calculated = moved.assign(length=shapely.length(moved.geometry.to_numpy()))
    assert edges(calculated)["free_flow_time"][0] == pytest.approx(true / 1000, rel=1e-3)


def test_units_of_time_speed_and_length():
    table = pd.DataFrame({"a_node": [1], "b_node": [2], "capacity": [100]})
    for fields, options in (
        ({"time_s": 120}, {}),
        ({"time": 1 / 30}, {"time_unit": "hours"}),
        ({"length_mi": 1, "speed_mph": 30}, {}),
        ({"length": 1200, "speed": 10}, {"length_unit": "m", "speed_unit": "m/s"}),
    ):
        assert edges(table.assign(**fields), **options)["free_flow_time"][0] == pytest.approx(2)
    assert "--length-unit" in refusal(wardrop.prepare, table.assign(length=2, speed=60))


def test_with_no_crs_times_must_be_given():
    roads, zones = (
        each.set_crs(None, allow_override=True) for each in (layer([STRAIGHT], **USUAL), points([(0, 50), (1000, 50)]))
    )
    assert "no CRS" in refusal(wardrop.solve, roads, zones)
    result = wardrop.solve(roads.assign(time=3), zones, connectors=1, intrazonal="exclude", bpr_b=0)
    assert result.summary["mean_trip_time"] == 3
    assert "without a CRS" in said(result)
    assert "true CRS" in refusal(wardrop.prepare, roads.set_crs(4326))


def test_bad_values_are_all_refused_together_by_feature():
    table = links(
        (1, 2, -1), (2, 1, np.inf), (1, 2, "NaN"), (1, 2, 1), link_id=["a", "b", "c", "d"], capacity=[1, 1, 1, 0]
    )
    message = refusal(wardrop.assign, table, trips((1, 2, -5), (1, 9, 1)))
    for part in (
        "negative or infinite for 2 rows (id a, b)",
        "('NaN') for 1 row (id c)",
        "'capacity' is 0 for 1 row (id d)",
        "1 pair (1 → 2)",
        "unknown node (9)",
    ):
        assert part in message


def test_capacity_zero_can_mean_closed():
    result = wardrop.assign(links((1, 2, 1), (1, 2, 5), capacity=[0, 100]), trips((1, 2, 10)), zero_capacity="closed")
    assert result.links[["edge_id", "flow"]].to_numpy().tolist() == [[2, 10]]


def test_shapefile_names_and_clashing_names(tmp_path):
    roads = layer(
        [STRAIGHT], free_flow_time=2, capacity_ab=900, capacity_ba=700, flow=-1, fid=77, **{'it\'s "odd"': 0.5}
    )
    with pytest.warns(Warning):
        roads.to_file(tmp_path / "roads.shp")
    zones = points([(0, 0), (1000, 0)])
    wardrop.solve(tmp_path / "roads.shp", zones, intrazonal="exclude", b_field='it\'s "odd"').save(tmp_path / "r.gpkg")
    found = wardrop.read_result(tmp_path / "r.gpkg").links
    assert found[["source_id", "capacity", "free_flow_time", "flow", "b"]].to_numpy().tolist() == [
        [77, 900, 2, 100, 0.5],
        [77, 700, 2, 100, 0.5],
    ]


def test_an_aequilibrae_links_layer_keeps_cars_and_its_own_connectors():
    lines = [[(0, 90), (0, 0)], STRAIGHT, [(1000, 90), (1000, 0)], [(0, 90), (1000, 0)]]
    roads = layer(
        lines,
        link_id=[5, 6, 7, 8],
        a_node=[1, 10, 2, 1],
        b_node=[10, 11, 11, 11],
        direction=0,
        modes=["ct", "ct", "c", "t"],
        speed_ab=None,
        capacity_ab=None,
    )
    roads["link_type"] = ["centroid_connector", "primary", "centroid_connector", "centroid_connector"]
    zones = points([(0, 80), (1000, 80)])
    found = wardrop.solve(roads, zones.set_geometry(zones.buffer(50)), intrazonal="exclude").links
    assert found[["source_id", "connector"]].drop_duplicates().to_numpy().tolist() == [[5, True], [6, False], [7, True]]
    np.testing.assert_allclose(found["flow"], 100)


def test_an_openstreetmap_file(tmp_path):
    nodes = "".join(f'<node id="{index + 1}" lat="0" lon="{5 + index / 100}"/>' for index in range(3))
    tags = [
        '<tag k="highway" v="primary"/><tag k="oneway" v="yes"/><tag k="maxspeed" v="30"/>',
        '<tag k="waterway" v="river"/>',
    ]
    ways = "".join(
        f'<way id="{index + 1}"><nd ref="{index + 1}"/><nd ref="{index + 2}"/>{tag}</way>'
        for index, tag in enumerate(tags)
    )
    (tmp_path / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{nodes}{ways}</osm>')
    assert edges(tmp_path / "map.osm")["free_flow_time"].tolist() == pytest.approx([2 * 1.11319], rel=1e-5)


def test_implausible_units_and_capacities_are_warned_of(city):
    roads, zones = city
    assert not wardrop.solve(roads, zones).summary["warnings"]
    assert "daily" in said(wardrop.solve(roads, zones, demand_scale=10, gap=1e-2))
    assert "seconds taken for minutes" in said(wardrop.check(roads.assign(time=roads.length / 12), zones))
    assert "dummy" in said(wardrop.check(roads.assign(capacity=99_999), zones))


@pytest.mark.parametrize("lacking", ["node_id", "y"])
def test_a_node_table_that_lacks_a_column_is_refused(lacking):
    nodes = pd.DataFrame({"node_id": [1, 2], "x": [0, 900], "y": 0}).drop(columns=lacking).assign(remark="a")
    assert "The nodes table" in refusal(wardrop.prepare, links((1, 2, 1)), nodes=nodes)


def test_lengths_far_from_those_of_the_lines_are_doubted():
    roads = layer([[(0, 0), (1000, 0)], [(1000, 0), (1000, 3000)]], length_km=[17, 51], speed=50, capacity=900)
    assert "typically 17 times the length of the lines" in said(wardrop.prepare(roads))


@pytest.mark.parametrize(("values", "minutes"), [([20, 45, 100], [20, 45, 100]), ([100, 45, 20], [0.6, 3, 15])])
def test_a_cut_name_is_a_time_if_it_follows_the_lengths(values, minutes):
    lines = [[(0, 0), (1000, 0)], [(1000, 0), (3250, 0)], [(3250, 0), (8250, 0)]]
    found = wardrop.prepare(layer(lines, free_flow_=values, capacity=900, oneway=1), time_unit="minutes").links
    np.testing.assert_allclose(found["free_flow_time"], minutes, rtol=1e-3)


def test_a_table_of_road_classes_needs_its_class():
    table = pd.DataFrame({"speed": [30], "lanes": [2]})
    assert "A road-class table has class" in refusal(wardrop.job, "prepare", road_classes=table)


def test_a_road_that_is_stated_to_be_far_shorter_than_its_line_is_named():
    roads = layer(separate(12), link_id=range(1, 13), length=[0.2] + [1.0] * 11, **USUAL)
    result = wardrop.prepare(roads)
    assert "under a third of the line's length" in said(result)
    assert result.links["free_flow_time"].min() == pytest.approx(0.2)
    assert "under a third" not in said(wardrop.prepare(roads.assign(length=1.0)))


def test_only_empty_fields_that_leave_a_role_unfilled_are_reported():
    roads = layer(separate(2), name=None, toll=np.nan, **USUAL)
    assert "Not used, as they are empty: toll." in wardrop.prepare(roads).summary["notes"]


@pytest.mark.parametrize(("field", "minutes"), [("time", 5), ("time_pm", 1), ("auto_time_x", 1)])
def test_a_chosen_speed_gives_way_only_to_a_time_with_a_usual_name(field, minutes):
    result = wardrop.prepare(layer([STRAIGHT], **USUAL, **{field: 5.0}), speed_field="speed")
    assert result.links["free_flow_time"].tolist() == pytest.approx([minutes] * 2, rel=1e-3)
    assert ("--speed-field has no effect" in said(result)) == (minutes == 5)


def test_a_table_of_roads_beside_a_gmns_network_is_read_on_its_own(tmp_path):
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord\n1,0,0\n2,1,0\n")
    (tmp_path / "link.csv").write_text("link_id,from_node_id,to_node_id,length,free_speed,capacity\n1,1,2,1,60,900\n")
    links((1, 2, 7)).to_csv(tmp_path / "roads.csv", index=False)
    assert edges(tmp_path / "roads.csv")["free_flow_time"].tolist() == [7]


def test_a_faulty_road_is_among_the_lines_of_the_problems():
    roads = layer(separate(3), link_id=[1, 2, 3], speed=60, capacity=[1000, -5, 1000])
    result = wardrop.check(roads)
    errors = result.tables["problem_lines"].query("is_error == 1")
    assert errors["feature_id"].tolist() == ["2"]
    assert errors.geometry.iloc[0].equals(roads.geometry[1])
    assert "problem_areas" not in result.tables
