"""A scenario's changes: new roads, changed roads, cordon prices, developments and growth."""

import numpy as np
import pandas as pd
import pytest
import shapely
from kit import TRUE_METRE, command, layer, links, points, refusal, said, totals, triangle, trips

import wardrop

# Three roads of 6, 8 and 6 minutes form a U between the two zones.
U = layer(
    [[(0, 0), (0, 6000)], [(0, 6000), (8000, 6000)], [(8000, 6000), (8000, 0)]],
    link_id=[1, 2, 3],
    name=["West Road", "North Road", "East Road"],
    speed_kmh=60 * TRUE_METRE,
    capacity=1000,
    b=0,
)
ENDS = points([(0, 0), (8000, 0)])
MATRIX = trips((1, 2, 100), (2, 1, 50))
ACROSS = [(0, 1000), (8000, 1000)]


def assign(roads=U, **changes):
    return wardrop.assign(roads, MATRIX, ENDS, gap=1e-10, **changes)


def new(*lines, **fields):
    return layer(list(lines), **{"speed": 120 * TRUE_METRE, "capacity": 2000, **fields})


def minutes(result):
    """Return the time from zone 1 to zone 2, and back."""
    times = result.matrix("time")
    return pytest.approx((times.loc[1, 2], times.loc[2, 1]), rel=1e-4)


@pytest.mark.parametrize(
    ("roads", "expected"),
    [
        (new(ACROSS), (6, 6)),
        (new(ACROSS, oneway="yes"), (6, 20)),
        (new(ACROSS, oneway=-1), (20, 6)),
        (new([(40, 1000), (8030, 1000)]), (6, 6)),
        (new(ACROSS, speed=f"{120 * TRUE_METRE / 1.609344} mph"), (6, 6)),
        (new(ACROSS).to_crs(4326), (6, 6)),
        (new(shapely.MultiLineString([[(0, 1000), (3000, 1000)], [(3000, 1000), (8000, 1000)]])), (6, 6)),
        # In two parts that meet, and as a spur onto the side of another.
        (new([(0, 1000), (3000, 1000)], [(8000, 1000), (3020, 1000)]), (6, 6)),
        (new([(0, 5000), (8000, 5000)], [(0, 0), (3750, 5000)]), (10.25, 10.25)),
        # Two ends on one road, at one place and at two.
        (new(ACROSS, [(0, 1000), (4000, 4000), (8000, 1000)]), (6, 6)),
        (new(ACROSS, [(0, 3000), (8000, 3000)]), (6, 6)),
        (layer([ACROSS], like=2), (10, 10)),
        (layer([ACROSS], **{"class": "motorway"}), (2 + 4.8 * TRUE_METRE,) * 2),
    ],
)
def test_a_new_road_joins_and_splits(roads, expected):
    result = assign(new_roads=roads)
    assert expected == minutes(result)
    assert not result.summary["warnings"]
    assert result.links["edge_id"].tolist() == list(range(1, len(result.links) + 1))
    assert result.links.geometry.length.to_numpy() * TRUE_METRE == pytest.approx(
        1000 * result.links["length"], rel=1e-4
    )


def test_a_crossing_is_a_bridge():
    roads = pd.concat([U, layer([[(4000, 6000), (4000, 0)]], link_id=4, speed_kmh=60, capacity=1000, b=0)])
    result = assign(roads.reset_index(drop=True), new_roads=new(ACROSS))
    assert (result.links["source_id"] == 4).sum() == 2
    assert (result.links["source_id"] == -1).sum() == 2


def test_pieces_keep_their_road_and_the_other_edges_their_ids():
    base, result = assign().links, assign(new_roads=new(ACROSS, name="Bypass")).links
    assert result[["source_id", "source_direction"]][:6].equals(
        base[["source_id", "source_direction"]].astype("Int64", errors="ignore")
    )
    west = result[result["source_id"] == 1].sort_values(["source_direction", "source_position"])
    assert west["source_position"].tolist() == pytest.approx([0, 1 / 6, 0, 1 / 6], abs=1e-6)
    assert west["free_flow_time"].tolist() == pytest.approx([1, 5, 1, 5], rel=1e-5)


def test_the_options_name_a_new_road_by_its_name():
    bypass = new(ACROSS, name="Bypass")
    assert minutes(assign(new_roads=bypass, close_links="Bypass:ab")) == (20, 6)
    assert assign(new_roads=bypass, select_roads="Bypass").summary["selected_trips"] == pytest.approx(150)
    ban = [{"from_road": 1, "to_road": "Bypass"}]
    assert minutes(assign(new_roads=bypass, more_turns=ban)) == (20, 6)
    best = assign(U.assign(b=0.15), new_roads=bypass.assign(capacity=30), tolls="best", toll_links="Bypass")
    assert best.links["best_toll"][best.links["name"] == "Bypass"].max() > 0
    assert best.summary["net_benefit"] > 0


@pytest.mark.parametrize("by", ["nodes", "edges", "roads"])
def test_turn_rules_outlast_the_splitting_of_their_roads(by):
    roads = U.assign(from_node=[1, 3, 4], to_node=[3, 4, 2], oneway=0)
    rule = {
        "nodes": {"from_node": 1, "via_node": 3, "to_node": 4},
        "edges": {"from_edge": 1, "to_edge": 3},
        "roads": {"from_road": 1, "to_road": 2},
    }[by]
    # A slow loop splits both roads of the turn, and is no way round it.
    slow = new([(0, 3000), (4000, 6000)], speed=5)
    assert minutes(assign(roads, turns=[{**rule, "penalty": 3}], new_roads=slow)) == (23, 20)


def test_a_dead_end_warns_and_a_comparison_says_that_nobody_uses_it():
    result = assign(new_roads=new([(0, 1000), (4000, 1000)], name="Bypass"))
    assert "an end joins no road for 1 feature (id Bypass). The nearest road is 4,002 m away" in said(result)
    assert "No traffic uses what was added: Bypass" in said(wardrop.compare(assign(), result))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"new_roads": layer([ACROSS], speed=50)}, "there is no capacity"),
        ({"new_roads": layer([ACROSS], **{"class": "boulevard"})}, "there is no speed"),
        ({"new_roads": layer([ACROSS], speed=50, capcity=900)}, "Did you mean 'capacity'"),
        ({"new_roads": new(ACROSS, **{"class": "footway"})}, "not for cars"),
        ({"new_roads": new(ACROSS, speed=0)}, "is 0"),
        ({"new_roads": new(ACROSS, oneway="sometimes")}, "neither true nor false"),
        ({"new_roads": new([(0, 1000), (500, 1000), (0, 1000.5)])}, "at the same place"),
        ({"new_roads": new(shapely.Point(0, 0))}, "there is no line"),
        ({"new_roads": layer([ACROSS], like=9)}, "no open road 9"),
        ({"new_roads": new(ACROSS, toll=1), "tolls": "marginal"}, "finds its own tolls"),
        ({"road_changes": [{"road": 9, "speed": 30}]}, "no open road 9"),
        ({"road_changes": [{"road": 1}]}, "changes nothing"),
        ({"road_changes": [{"speed": 30}]}, "no road is named"),
        ({"road_changes": [{"road": 1, "speed": 30}, {"road": 1, "speed": 40}]}, "another value"),
        ({"road_changes": [{"road": 1, "closed": 1}]}, "The cause is closing the roads 1 (--road-changes)"),
        ({"road_changes": layer([shapely.box(100, 100, 200, 200)], speed=30)}, "no road lies mostly within"),
        ({"zone_changes": [{"zone": 1, "productions": 5}]}, "--totals-from"),
        ({"cordon_toll": 1}, "there is none"),
        ({"cordon": layer([shapely.box(-9, -9, 9, 9)])}, "--cordon-toll"),
        ({"cordon": layer([shapely.box(-9, -9, 9, 9)]), "cordon_toll": 1, "tolls": "best"}, "Use one"),
    ],
)
def test_refusals(changes, words):
    assert words in refusal(assign, **changes)


def test_roads_without_geometry_take_a_new_one_by_its_nodes():
    road = {"from_node": 2, "to_node": 3, "time": 1, "capacity": 1e6, "oneway": True}
    result = wardrop.assign(triangle(), trips((2, 3, 10)), new_roads=[road])
    assert result.summary["total_travel_time"] == pytest.approx(10)
    assert "no geometry" in refusal(wardrop.assign, triangle(), trips((2, 3, 10)), new_roads=new(ACROSS))


def test_a_direction_overrules_its_road_and_a_road_its_area_in_any_order():
    rows = layer([None, None, shapely.box(-99, -99, 8099, 6099)], road=["2:ba", "2", None], speed=[80, 120, 30])
    rows["speed"] *= TRUE_METRE
    for table in (rows, rows[::-1]):
        assert minutes(assign(road_changes=table)) == (28, 30)


def test_an_area_s_speed_is_a_limit_unless_it_is_above_all_its_roads():
    roads, everywhere = U.assign(speed_kmh=np.array([20, 60, 60]) * TRUE_METRE), shapely.box(-99, -99, 8099, 6099)
    limited = assign(roads, road_changes=layer([everywhere], speed=30 * TRUE_METRE, name="Tempo 30"))
    assert minutes(limited) == (18 + 16 + 12,) * 2
    assert "at most 30.01 km/h: Tempo 30" in limited.summary["changes"][0]
    assert minutes(assign(roads, road_changes=layer([everywhere], speed=120 * TRUE_METRE))) == (10, 10)


def test_a_new_toll_takes_the_place_of_one_that_exists():
    roads, change = U.assign(toll=[1, 2, 0]), [{"road": 2, "toll": 5}]
    assert assign(roads, road_changes=change, toll_factor=2).summary["revenue"] == pytest.approx(150 * 12)
    assert assign(roads, road_changes=change, tolls="field").summary["revenue"] == pytest.approx(150 * 6)
    assert assign(roads, road_changes=change, value_of_time=30).summary["revenue_money"] == pytest.approx(150 * 5)
    classes = [{"name": "cars", "share": 0.6, "toll_factor": 2}, {"name": "vans", "share": 0.4, "value_of_time": 60}]
    mixed = assign(roads, road_changes=change, user_classes=classes).summary["user_classes"]
    assert [each["revenue"] for each in mixed] == pytest.approx([90 * 12, 60 * 5])


def test_a_cordon_charges_a_new_road_too_and_adds_to_other_tolls():
    cordon = {"cordon": layer([shapely.box(3000, 500, 5000, 1500)]), "value_of_time": 6, "new_roads": new(ACROSS)}
    cheap, dear = (assign(cordon_toll=price, **cordon) for price in (1, 2))
    assert cheap.summary["revenue_money"] == pytest.approx(150)
    assert cheap.summary["net_benefit"] == pytest.approx(0, abs=1e-6)
    assert dear.summary["revenue_money"] == 0
    assert dear.summary["net_benefit"] == pytest.approx(-150 * 14, rel=1e-4)
    both = assign(U.assign(toll=[0.6, 0, 0]), cordon_toll=1, tolls="field", **cordon)
    assert both.summary["revenue_money"] == pytest.approx(150 * 1.1)


def test_costs_within_zones_are_the_base_s():
    matrix = trips((1, 1, 500), (1, 2, 100))
    for changes in ({"new_roads": new(ACROSS)}, {"road_changes": [{"road": 2, "speed": 30}]}, {"link_toll": "1=9"}):
        result = wardrop.assign(U.assign(toll=1), matrix, ENDS, toll_factor=1, **changes)
        assert result.matrix("cost").loc[1, 1] == pytest.approx(10, rel=1e-5)


def test_growth_multiplies_the_gateways_and_stays_apart_from_the_demand_scale():
    roads = pd.concat([triangle(), links((11, 1, 1), (1, 11, 1))], ignore_index=True)
    options = {"gateways": [{"node_id": 11, "inflow": 40, "outflow": 40}], "through_zones": True, "gap": 1e-10}
    grown = wardrop.solve(roads, totals(), demand_scale=0.5, growth=1.2, **options)
    assert grown.zones["productions"].tolist() == pytest.approx([72, 36, 12, 24])
    assert grown.summary["changes"] == ["Growth: all trips times 1.2."]


@pytest.fixture(scope="module")
def town(city):
    roads, zones = city
    return roads, zones.rename(columns={"productions": "HH", "attractions": "EMP"})


SUMS = {"productions": "0.9 * HH + 0.1 * EMP", "attractions": "EMP", "gap": 1e-9}


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"user_classes": [{"name": "cars", "share": 0.7}, {"name": "vans", "productions": "0.2 * EMP", "pce": 2}]},
        {"gateways": layer([shapely.Point(-2573, 1_099_138)], inflow=500, outflow=500), "through_share": 0},
    ],
)
def test_a_development_at_a_point_equals_a_zone_in_the_layer(town, more):
    roads, zones = town
    site = layer([shapely.Point(1500, 1_101_300)], name="Harbour Park", HH=900, EMP=200)
    options = {**SUMS, "intrazonal": "exclude", **more}
    changed = wardrop.solve(roads, zones, zone_changes=site, **options)
    edited = wardrop.solve(roads, pd.concat([zones, site.assign(zone_id=900)], ignore_index=True), **options)
    assert changed.summary["total_travel_time"] == pytest.approx(edited.summary["total_travel_time"], rel=1e-6)
    assert changed.zones["name"][len(zones)] == "Harbour Park"
    assert changed.zones["zone_id"].is_unique
    assert set(changed.zones.geom_type) <= {"Polygon", "MultiPolygon"}

    # All that drives its connectors is its own traffic, so tracing those is another way to the same flows.
    is_own = changed.links["name"] == f"connector of zone {changed.zones['zone_id'][len(zones)]}"
    traced = wardrop.solve(roads, zones, zone_changes=site, select_link=changed.links["edge_id"][is_own], **options)
    np.testing.assert_allclose(changed.links["development_flow"], traced.links["select_flow"], atol=1e-3)
    assert changed.summary["development_trips"] == pytest.approx(traced.summary["selected_trips"])


def test_a_development_in_a_zone_has_its_share_of_that_zone_s_trips():
    roads, zones = links((1, 3, 10), (2, 3, 10)), totals(productions=[300, 100, 0], attractions=[0, 0, 400])
    result = wardrop.solve(roads, zones, zone_changes=[{"zone": 1, "productions": 100}], intrazonal="exclude")
    assert result.links["flow"].tolist() == pytest.approx([400, 100])
    assert result.links["development_flow"].tolist() == pytest.approx([100, 0])


def test_trips_can_be_added_to_weighted_sums_and_to_a_matrix_s_sums():
    added = [{"zone": 1, "productions": 30}]
    zones = totals().rename(columns={"productions": "HH", "attractions": "EMP"})
    weighted = wardrop.solve(triangle(), zones, productions="2 * HH", attractions="EMP", zone_changes=added)
    assert weighted.zones["productions"].tolist() == pytest.approx([270, 120, 40])
    summed = wardrop.solve(
        triangle(), totals_from=trips((1, 2, 50), (2, 3, 20)), zone_changes=added, through_zones=True
    )
    assert summed.zones["productions"].tolist() == pytest.approx([80, 20, 0], rel=1e-5)


def test_a_new_road_can_be_the_access_to_a_new_zone():
    site = layer([shapely.Point(3020, 1000)], productions=60, attractions=0)
    result = wardrop.solve(U, ENDS, zone_changes=site, new_roads=new([(0, 1000), (3000, 1000)], name="Drive"))
    assert result.links["flow"][result.links["name"] == "Drive"].sum() == pytest.approx(60, rel=1e-5)
    assert "joins no road" not in said(result)
    assert "on Drive" in result.summary["changes"][1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([{"zone": 7, "productions": 5}], "the zone (7) is not in"),
        ([{"zone": 1, "HH": 5}], "would add no trips"),
        ([{"zone": 1, "productions": -500}], "less than nothing"),
        ([{"zone": 1, "productions": "many"}], "not one clear number"),
        (layer([shapely.Point(90_000, 0)], productions=5), "no road is within 5000 m"),
    ],
)
def test_refusals_of_developments(changes, words):
    assert words in refusal(wardrop.solve, U, ENDS, zone_changes=changes)


def test_skims_and_prepared_networks_take_changes_to_roads():
    assert minutes(wardrop.skim(U, ENDS, new_roads=new(ACROSS))) == (6, 6)
    prepared = wardrop.prepare(U, ENDS, new_roads=new(ACROSS))
    assert minutes(wardrop.assign(prepared.links, MATRIX, prepared.zones)) == (6, 6)


@pytest.mark.slow
def test_run_takes_any_input_in_place_of_the_job_s(tmp_path):
    for name, table in {"roads": U, "zones": ENDS, "new": new(ACROSS)}.items():
        table.to_file(tmp_path / f"{name}.gpkg")
    (tmp_path / "slow.csv").write_text("road,speed\n2,30\n")
    (tmp_path / "none.csv").write_text("road,speed\n")
    inputs = {"network": tmp_path / "roads.gpkg", "zones": tmp_path / "zones.gpkg", "new_roads": tmp_path / "new.gpkg"}
    wardrop.save_job(wardrop.job("solve", **inputs), tmp_path / "job.json")
    for table, expected in (("slow.csv", 28), ("none.csv", 20)):
        done = command(
            "run",
            "job.json",
            "--new-roads",
            "",
            "--road-changes",
            table,
            "--output",
            "r.gpkg",
            "--overwrite",
            cwd=tmp_path,
        )
        assert done.returncode == 0, done.stderr
        assert wardrop.read_result(tmp_path / "r.gpkg").matrix("time").loc[1, 2] == pytest.approx(expected, rel=1e-3)
