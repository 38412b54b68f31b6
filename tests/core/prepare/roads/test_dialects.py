"""Each tool's conventions, and one network that gives one answer in all of them."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import writers
from kit import TRUE_METRE, command, layer, points, refusal, said, trips

import wardrop
from wardrop.core.prepare.roads.recognise.choose import DIALECTS
from wardrop.core.spec.options import OPTIONS

MILE = 1.609344
STRAIGHT = [(0, 0), (1000, 0)]


def edges(roads, **options):
    return wardrop.prepare(roads, **options).links


def gmns(folder, links, nodes="node_id,x_coord,y_coord,zone_id\n1,10,50,1\n2,10.02,50,2\n3,10.01,50.01,\n", **more):
    for name, text in {"link": links, "node": nodes, **more}.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", writers.WRITERS)
def test_one_network_gives_one_answer_in_every_dialect(tmp_path, name, seed):
    town, (dialect, write) = writers.random_town(seed), writers.WRITERS[name]
    expected = wardrop.assign(town.edges, town.trips, gap=1e-11).links
    result = wardrop.assign(trips=town.trips, gap=1e-11, **write(town, tmp_path))
    assert result.summary["dialect"] == dialect
    assert not result.summary["warnings"]
    assert expected["vc_ratio"].max() > 1
    assert len(result.links) == len(expected)
    columns = ["capacity", "free_flow_time", "flow"]
    found, expected = (links[columns].round(5).sort_values(columns) for links in (result.links, expected))
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-2)


def test_every_dialect_is_a_choice_and_is_in_the_property_test():
    assert set(OPTIONS["dialect"].choices) == {"auto", *DIALECTS}
    assert {dialect for dialect, _ in writers.WRITERS.values()} == set(DIALECTS)


def test_the_users_choices_beat_the_dialect():
    roads = layer([STRAIGHT, STRAIGHT[::-1]], A=[1, 2], B=[2, 1], DIR=0, DISTANCE=1 / MILE, SPEED=30, CAP=900, X=0.5)
    assert edges(roads)["free_flow_time"].tolist() == pytest.approx([2 / MILE] * 2)
    assert edges(roads, speed_unit="km/h")["free_flow_time"].tolist() == pytest.approx([2, 2])
    assert edges(roads, b_field="X")["b"].tolist() == [0.5, 0.5]
    doubled = wardrop.prepare(roads, direction="signed")
    assert len(doubled.links) == 4
    assert "count twice" in said(doubled)
    plain = wardrop.prepare(roads, dialect="plain")
    assert not plain.summary["has_node_ids"]
    assert plain.links["b"].tolist() == [0.15, 0.15]


def test_coefficients_called_a_and_b_are_no_nodes():
    result = wardrop.prepare(layer([STRAIGHT], a=0.5, b=0.25, time=1, capacity=900))
    assert not result.summary["has_node_ids"]
    assert result.links["b"].tolist() == [0.25, 0.25]


def test_a_cube_table_has_its_time_whatever_its_units_and_zero_is_no_speed():
    table = pd.DataFrame({"A": [1, 2], "B": [2, 1], "DISTANCE": 2.0, "SPEED": [40, 0], "CAPACITY": 900})
    assert "'SPEED' is 0 or empty for 1 row" in refusal(wardrop.prepare, table)
    result = wardrop.prepare(table, default_speed=2 * MILE)
    assert result.links["free_flow_time"].tolist() == pytest.approx([3, 60])
    assert "--length-unit" in said(result)
    assert "--length-unit" in refusal(wardrop.prepare, table.assign(DISTANCE=2000, SPEED=40))


@pytest.mark.parametrize(
    "spelling", ["{side}_{period}CAP", "{side}{period}CAP", "cap_{side}_{period}", "{period}_Capacity_{side}"]
)
def test_periods_by_direction(spelling):
    values = {("AB", "AM"): 100, ("BA", "AM"): 200, ("AB", "PM"): 300, ("BA", "PM"): 400}
    fields = {spelling.format(side=side, period=period): value for (side, period), value in values.items()}
    roads = layer([STRAIGHT], Dir=0, time=1, **fields)
    first = wardrop.prepare(roads)
    assert first.links["capacity"].tolist() == [100, 200]
    assert "AM, PM with --period" in first.summary["warnings"][0]
    later = wardrop.prepare(roads, period="pm")
    assert later.links["capacity"].tolist() == [300, 400]
    assert not later.summary["warnings"]
    assert edges(roads, capacity_field=list(fields)[2])["capacity"].tolist() == [300, 400]
    assert "Its periods are AM, PM" in refusal(wardrop.prepare, roads, period="night")


def test_a_field_of_no_period_wins_until_one_is_asked_for():
    roads = layer([STRAIGHT], oneway=1, time=1, capacity=100, capacity_am=200, capacity_school=300)
    assert [edges(roads, period=period)["capacity"][0] for period in (None, "AM", "school")] == [100, 200, 300]
    assert "another period (--period): capacity_am" in said(wardrop.prepare(roads))


def test_numbered_periods_and_a_gap_in_their_capacity(tmp_path):
    header = "link_id,from_node_id,to_node_id,lanes,capacity,VDF_fftt1,VDF_cap1,VDF_fftt2,VDF_cap2\n"
    folder = gmns(tmp_path, header + "1,1,2,2,800,3,1500,4,1400\n2,2,1,2,800,3,,5,\n")
    assert edges(folder)[["free_flow_time", "capacity"]].to_numpy().tolist() == [[3, 1500], [3, 1600]]
    assert edges(folder, period="2")[["free_flow_time", "capacity"]].to_numpy().tolist() == [[4, 1400], [5, 1600]]


def test_reverse_fields_make_a_row_two_way():
    table = pd.DataFrame({"from": 1, "to": [2, 3], "time": 1, "cap_ab": 900, "cap_ba": [700, None]})
    assert edges(table)[["from_node", "to_node", "capacity"]].to_numpy().tolist() == [
        [1, 2, 900],
        [2, 1, 700],
        [1, 3, 900],
    ]


def test_mirrored_rows_are_told_from_parallel_streets():
    north, south = [(0, 0), (500, 200), (1000, 0)], [(1000, 0), (500, -200), (0, 0)]
    usual = {"speed": 50, "capacity": 900}
    assert len(edges(layer([north, south], from_node=[1, 2], to_node=[2, 1], dir=0, **usual))) == 4
    assert set(edges(layer([north, north[::-1]], **usual))["source_direction"]) == {"ab"}
    added = layer([north, north[::-1], [(0, 0), (0, 90)], [(0, 0), (0, -90)]], oneway=[0, 0, 0, 1], **usual)
    assert edges(added).groupby("source_id")["source_direction"].nunique().tolist() == [1, 1, 2, 1]


def test_capacity_per_lane_is_checked_against_the_lanes(tmp_path):
    header = "link_id,from_node_id,to_node_id,time,lanes,capacity\n"
    total = wardrop.prepare(gmns(tmp_path, header + "1,1,2,1,3,5400\n2,2,1,1,1,1800\n"))
    assert total.links["capacity"].tolist() == [5400, 1800]
    assert "--capacity-per" in total.summary["warnings"][0]
    assert edges(tmp_path, capacity_per="lane")["capacity"].tolist() == [16200, 1800]
    table = pd.DataFrame({"from": 1, "to": [2, 3, 4, 5], "time": 1, "lanes": [1, 2, 2, 3]})
    assert "looks like that of one lane" in said(wardrop.prepare(table.assign(capacity=900)))
    assert edges(table.assign(lane_capacity=900))["capacity"].tolist() == [900, 1800, 1800, 2700]
    assert "more than a lane carries" in said(wardrop.prepare(table.assign(capacity=20_000)))


@pytest.mark.parametrize(
    ("modes", "kept"),
    [
        (["auto", "walk, bicycle", "", "ALL", "hov2,bus"], [0, 2, 3]),
        (["cb", "b", "wtc", "w", None], [0, 2, 4]),
        (["ab", "b", "wta", "w", "t"], [0, 2]),
    ],
)
def test_modes(modes, kept):
    table = pd.DataFrame({"from": 1, "to": range(2, 7), "time": 1, "capacity": 900, "modes": modes})
    assert edges(table)["source_id"].tolist() == kept


def test_emme_asks_for_what_it_cannot_know():
    table = pd.DataFrame(
        {
            "INODE": 1,
            "JNODE": [2, 3],
            "LENGTH": 2.0,
            "MODES": ["hb", "b"],
            "LANES": 2,
            "VDF": 1,
            "DATA1": 60,
            "DATA2": 0,
        }
    )
    assert "It may be in DATA1." in refusal(wardrop.prepare, table)
    result = wardrop.prepare(table, speed_field="DATA1")
    assert len(result.links) == 2
    assert "Its modes are b, h. Name that of cars with --car-mode" in said(result)
    assert edges(table, speed_field="DATA1", car_mode="h")["free_flow_time"].tolist() == pytest.approx([2])
    assert "no mode in field 'MODES' is x" in refusal(wardrop.prepare, table, speed_field="DATA1", car_mode="x")


def test_unused_fields_that_may_matter_are_pointed_out():
    roads = layer([STRAIGHT], highway="primary", HRLYCAP=1234, POSTEDSPD=55, ONE_WAY_CD="FT")
    warnings = "\n".join(wardrop.prepare(roads).summary["warnings"])
    assert all(f"If it is in {field}" in warnings for field in ("HRLYCAP", "POSTEDSPD", "ONE_WAY_CD"))


def test_speeds_in_mph_are_recognised_or_doubted():
    lines = [[(0, 100 * row), (1000, 100 * row)] for row in range(3)]
    roads = layer(lines, speed=[25, 35, 45], capacity=900, oneway=1)
    in_metres = wardrop.prepare(roads)
    assert in_metres.links["free_flow_time"][0] == pytest.approx(2.4 * TRUE_METRE)
    assert "look like limits" in said(in_metres)
    in_feet = wardrop.prepare(roads.to_crs("+proj=utm +zone=31 +datum=WGS84 +units=us-ft"))
    assert in_feet.links["free_flow_time"][0] == pytest.approx(2.4 * TRUE_METRE / MILE)
    assert "--speed-unit" in in_feet.summary["warnings"][0]


def test_swapped_curve_parameters_are_doubted():
    assert "swapped" in said(wardrop.prepare(layer([STRAIGHT], time=1, capacity=900, alpha=4, beta=0.15)))


def test_lines_are_drawn_from_their_from_node_and_checked_against_it():
    lines = [[(0, 0), (900, 0)], [(900, 900), (900, 0)], [(900, 900), (0, 0)]]
    roads = layer(lines, from_node=[1, 2, 3], to_node=[2, 3, 1], time=1, capacity=900)
    result = wardrop.prepare(roads, direction="one-way")
    assert result.links.geometry[1] == roads.geometry[1].reverse()
    assert not result.summary["warnings"]
    halves = layer([*lines[1:], [(0, 0), (200, 0)], [(200, 0), (900, 0)]], from_node=[2, 3, 1, 1], to_node=[3, 1, 2, 2])
    assert "does not end at the nodes" in said(wardrop.prepare(halves.assign(time=1, capacity=900)))


def test_gmns_lanes_of_zero_close_a_road_but_not_a_connector(tmp_path):
    nodes = "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,1,0,\n3,2,0,\n"
    links = "link_id,from_node_id,to_node_id,time,lanes,capacity\n1,1,2,1,0,900\n2,2,3,1,1,900\n3,3,2,1,0,900\n"
    result = wardrop.prepare(gmns(tmp_path, links, nodes))
    assert result.links["source_id"].tolist() == [1, 2]
    assert "0 lanes for 1 row (id 3)" in said(result)


def test_gmns_groups_of_uses_nest(tmp_path):
    links = "link_id,from_node_id,to_node_id,time,capacity,allowed_uses\n1,1,2,1,900,wheels\n2,2,1,1,900,slow\n"
    groups = 'use_group,uses\nwheels,"engines, bike"\nengines,"sov, truck"\nslow,"walk, bike"\n'
    assert edges(gmns(tmp_path, links, use_group=groups))["source_id"].tolist() == [1]


def test_dir_flag_is_a_direction_only_where_no_row_holds_the_other(tmp_path):
    header = "link_id,from_node_id,to_node_id,dir_flag,time,capacity\n"
    for rows, ends in (("1,1,2,-1,1,9\n", [[2, 1]]), ("1,1,2,1,1,9\n2,2,1,-1,1,9\n", [[1, 2], [2, 1]])):
        assert edges(gmns(tmp_path, header + rows))[["from_node", "to_node"]].to_numpy().tolist() == ends


def test_a_class_table_picks_the_field_that_it_speaks_of(tmp_path):
    folder = gmns(tmp_path, "link_id,from_node_id,to_node_id,time,facility_type,link_type\n1,1,2,1,arterial,7\n")
    assert edges(folder, road_classes={"7": {"lane_capacity": 777}})["capacity"].tolist() == [777]


def test_a_visum_network_brings_its_zones_and_connectors(tmp_path):
    (tmp_path / "town.net").write_bytes(
        "$VISION\n* Straße\n$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT\n10,000;Net;DEU;KM\n\n"
        "$KNOTEN:NR;XKOORD;YKOORD\n1;0,0;0,0\n2;1500,0;0,0\n\n"
        "$STRECKE:NR;VONKNOTNR;NACHKNOTNR;VSYSSET;LAENGE;KAPIV;V0IV\n"
        "7;1;2;P,L;1,500km;1800;45km/h\n7;2;1;;1,500km;0;0km/h\n\n"
        "$ANBINDUNG:BEZNR;KNOTNR;RICHTUNG;VSYSSET;T0-VSYS(P)\n1;1;Q;P;30s\n2;2;Z;P;1min 30s\n2;1;Z;F;0s\n".encode(
            "utf-16"
        )
    )
    result = wardrop.assign(tmp_path / "town.net", trips((1, 2, 10)), bpr_b=0)
    assert result.summary["mean_trip_time"] == pytest.approx(4)
    assert result.links["source_id"][0] == 7
    assert len(result.links) == 3


def segment(**properties):
    return {"id": "a", "subtype": "road", "class": "tertiary", "access_restrictions": None, **properties}


@pytest.mark.parametrize("store", [lambda rules: rules, json.dumps, repr])
def test_overture_rules_hold_between_shares_of_a_segment(store):
    limits = [
        {"max_speed": {"value": 60, "unit": "km/h"}, "when": None},
        {"max_speed": {"value": 20, "unit": "mph"}, "between": [0.25, 1], "when": {"heading": "backward"}},
        {"max_speed": {"value": 5, "unit": "km/h"}, "when": {"mode": ["hgv"]}},
        {"max_speed": {"value": 5, "unit": "km/h"}, "when": {"during": "Su"}},
    ]
    roads = layer([STRAIGHT], **segment(speed_limits=[store(limits)], names=[store({"primary": "Elm Road"})]))
    found = edges(roads)
    np.testing.assert_allclose(found["free_flow_time"] / TRUE_METRE, [0.25, 0.25, 0.75, 45 / 20 / MILE])
    assert set(found["name"]) == {"Elm Road"}
    assert set(found["source_id"]) == {"a"}


@pytest.mark.parametrize(
    ("rules", "ways"),
    [
        ([{"access_type": "denied", "when": {"heading": "forward"}}], ["ba"]),
        ([{"access_type": "denied", "when": {"mode": ["bicycle"]}}], ["ab", "ba"]),
        ([{"access_type": "denied"}, {"access_type": "allowed", "when": {"mode": ["bus"]}}], []),
        ([{"access_type": "denied"}, {"access_type": "allowed", "when": {"mode": ["car"]}}], ["ab", "ba"]),
        ([{"access_type": "allowed", "when": {"recognized": ["as_private"]}}], []),
        ([{"access_type": "denied", "when": {"vehicle": [{"dimension": "weight"}]}}], ["ab", "ba"]),
        (
            [
                {"access_type": "denied", "when": {"heading": "backward"}},
                {"access_type": "allowed", "when": {"using": ["at_destination"]}},
            ],
            ["ab"],
        ),
    ],
)
def test_overture_access(rules, ways):
    rows = [
        segment(access_restrictions=rules),
        segment(id="b"),
        segment(id="c", subtype="rail", **{"class": "unknown"}),
    ]
    found = edges(gpd.GeoDataFrame(rows, geometry=layer([[(0, 0), (90, 90 * row)] for row in range(3)]).geometry))
    assert found["source_direction"][found["source_id"] != "b"].tolist() == ways


def test_cut_overture_rules_are_refused():
    roads = layer([STRAIGHT], **segment(speed_limits='[{"max_speed": {"val'))
    assert "'speed_limits' is not a list of rules" in refusal(wardrop.prepare, roads)


def test_tntp_factors_are_pointed_out(tmp_path):
    (tmp_path / "n.tntp").write_text("<DISTANCE FACTOR> 0.04\n<END OF METADATA>\n1 2 99 1 1;\n")
    assert "--distance-factor 0.04" in said(wardrop.assign(tmp_path / "n.tntp", trips((1, 2, 1))))
    assert not wardrop.assign(tmp_path / "n.tntp", trips((1, 2, 1)), distance_factor=0.04).summary["warnings"]


def test_check_shows_how_the_roads_were_read_even_beside_errors(tmp_path):
    lines = [STRAIGHT, [(1000, 0), (2000, 0)], [(2000, 0), (3000, 0)]]
    roads = layer(
        lines, A=[1, 2, 3], B=[2, 3, 4], DISTANCE=1 / MILE, SPEED=[30, 50, 65], CAP=[800, 900, 0], FT=[2, 2, 1]
    )
    roads.to_file(tmp_path / "roads.gpkg")
    done = command("check", "--network", tmp_path / "roads.gpkg")
    shown = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.returncode == 2
    assert shown[0] == "Network format: Cube (--dialect cube)."
    assert {"Nodes A / B from and to", "Speed SPEED in mph, as lengths are in miles"} <= set(shown)
    assert "2 2 30 to 50, typically 40 800 to 900, typically 850" in shown


def test_the_summary_gives_units_and_every_factor():
    zones = points([(0, 0), (1000, 0)], attractions=[100, 110])
    result = wardrop.solve(layer([STRAIGHT], speed=50, capacity=900), zones, demand_scale=0.5, capacity_scale=2)
    assert result.summary["scale_factors"] == {"demand": 0.5, "attractions": pytest.approx(200 / 210), "capacity": 2}
    shown = " ".join(repr(result).split())
    assert all(part in shown for part in ("time (veh·min)", "(veh·km)", "Demand scaled by 0.5", "scaled by 0.952381"))


def test_a_speed_without_a_unit_is_doubted_where_signs_are_in_mph():
    in_ohio = layer([STRAIGHT], speed=60, capacity=900).set_crs(32617, allow_override=True)
    assert "--speed-unit" in said(wardrop.prepare(in_ohio))
    assert not wardrop.prepare(in_ohio, speed_unit="km/h").summary["warnings"]


def test_a_chosen_speed_is_used_or_the_run_says_why_not(tmp_path):
    folder = gmns(tmp_path, "link_id,from_node_id,to_node_id,length,slow,capacity,VDF_fftt1\n1,1,2,6,30,900,1\n")
    assert edges(folder, speed_field="slow", length_unit="mi")["free_flow_time"].tolist() == pytest.approx([12])
    assert "--time-field none" in said(wardrop.prepare(layer([STRAIGHT], time=1, slow=5, cap=900), speed_field="slow"))


@pytest.mark.parametrize("fields", [{"INODE": 1, "JNODE": 2}, {"i": 1, "j": 2, "modes": "c", "vdf": 1}])
def test_either_mark_of_emme_is_enough(fields):
    table = pd.DataFrame([{**fields, "time": 2, "capacity": 900}])
    assert wardrop.prepare(table).summary["dialect"] == "emme"
