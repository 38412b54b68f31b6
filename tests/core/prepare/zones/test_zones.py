"""Zones, connectors and totals as users bring them."""

import numpy as np
import pandas as pd
import pyproj
import pytest
from kit import layer, links, points, refusal, said, scipy_distances, totals, triangle, trips
from scipy.optimize import linprog

import wardrop

MAIN = [[(0, 0), (1000, 0)], [(1000, 0), (2000, 0)], [(2000, 0), (3000, 0)]]


def connector_ends(result):
    outward = result.links[result.links["connector"] & (result.links["source_direction"] == "ab")]
    return [(round(line.coords[1][0] - 500_000), round(line.coords[1][1] - 5_000_000)) for line in outward.geometry]


def test_connectors_avoid_islands_stubs_and_motorways():
    lines = [*MAIN, [(0, 490), (90, 490)], [(3000, 0), (3000, 480)], [(2000, 0), (1500, 480)]]
    roads = layer(lines, highway=["primary"] * 5 + ["motorway"], oneway=["no"] * 4 + ["yes", "no"])
    result = wardrop.solve(roads, points([(0, 500), (3000, 500), (1600, 500)]).to_crs(4326), connectors=1)
    assert connector_ends(result) == [(0, 0), (3000, 0), (1000, 0)]
    assert "no connection to the main network for 1 feature (id 3)" in said(result)


def test_connector_number_length_and_speed():
    roads, zones = layer(MAIN, highway="primary"), points([(0, 300), (3000, 300)])
    assert len(connector_ends(wardrop.prepare(roads, zones, connectors=3))) == 6
    short = wardrop.prepare(roads, zones, connector_length=500, connector_speed=18)
    assert connector_ends(short) == [(0, 0), (3000, 0)]
    found = short.links[short.links["connector"]].to_crs(4326)
    np.testing.assert_allclose(
        found["free_flow_time"], found.geometry.map(pyproj.Geod(ellps="WGS84").geometry_length) / 300
    )


def test_a_prepared_network_solves_the_same(city):
    prepared, direct = wardrop.prepare(*city), wardrop.solve(*city, gap=1e-10)
    again = wardrop.solve(prepared.links, prepared.zones, gap=1e-10)
    assert again.summary["total_travel_time"] == pytest.approx(direct.summary["total_travel_time"], rel=1e-8)
    by_place = wardrop.solve(prepared.links, city[1], gap=1e-10)
    assert len(by_place.links) == len(direct.links)
    assert "40 zones use those that the network has" in said(by_place)


def test_a_cut_off_zone_is_named_mapped_and_dropped_only_on_request():
    roads, zones = (
        layer(MAIN, highway="primary"),
        points([(0, 100), (3000, 100), (9000, 9000)], zone_id=["a", "b", "far"]),
    )
    assert "cut off (unreachable) for 1 zone (id far)" in refusal(wardrop.solve, roads, zones)
    problems = wardrop.check(roads, zones).problems
    assert problems["feature_id"].tolist() == ["far"]
    assert problems.geometry[0] == zones.geometry[2]
    result = wardrop.solve(roads, zones, drop_unreachable=True)
    assert result.summary["total_trips"] == pytest.approx(200)
    assert "100 productions and 100 attractions were dropped" in said(result)


def test_unreachable_pairs_of_a_matrix():
    table, matrix = links((1, 2, 1), (2, 1, 1), (3, 1, 1)), trips((1, 2, 5), (1, 3, 7))
    assert "(id 3). That strands 7 trips in 1 pair (such as 1 → 3)" in refusal(wardrop.assign, table, matrix)
    assert wardrop.assign(table, matrix, drop_unreachable=True).summary["total_trips"] == 5


@pytest.mark.parametrize("ids", [[30, 7, 12], [2**53 + 1, 2**31, 5], ["north", "Süd", "=SUM(A1)"], ["007", "08", "9"]])
def test_ids_are_matched_by_value_and_written_back_as_given(ids, tmp_path):
    expected, zones = wardrop.solve(triangle(), totals()).od["trips"], totals(ids)
    wardrop.solve(triangle(), zones[["zone_id", "node_id"]], totals=zones.drop(columns="node_id")[::-1]).save(
        tmp_path / "r.gpkg"
    )
    od = wardrop.read_result(tmp_path / "r.gpkg").od
    assert od["destination"].tolist() == ids * 3
    np.testing.assert_allclose(od["trips"], expected)


def test_seven_is_seven_however_it_is_spelt_unless_that_is_ambiguous():
    assert wardrop.assign(triangle(), trips((7.0, "8.0", 5)), totals(["007", "8", "x"])).matrix().loc["007", "8"] == 5
    assert "more than one zone" in refusal(wardrop.assign, triangle(), trips((7.0, 9, 5)), totals(["007", "07", "9"]))
    assert "duplicate id for 2 zones (id 4)" in refusal(wardrop.solve, triangle(), totals([4, 4, 5]))
    assert "zone ids 99 are unknown" in refusal(wardrop.assign, triangle(), trips((1, 99, 5)), totals())


def test_unknown_nodes_missing_fields_and_bad_totals_are_named():
    message = refusal(
        wardrop.solve, triangle(), totals(node_id=[1, 2, 44], productions=[-1, np.nan, 5]), attractions="jobs"
    )
    for part in (
        "unknown node (44) for 1 zone (id 3)",
        "negative or infinite for 1 zone (id 1)",
        "empty or NaN for 1 zone (id 2)",
        "no field 'jobs'",
    ):
        assert part in message
    assert "no row in" in refusal(wardrop.solve, triangle(), totals(), totals=totals()[:2])
    assert "is shared" in refusal(wardrop.solve, triangle(), totals(node_id=[1, 1, 2]))


def test_zones_with_no_trips_get_costs_and_no_nan():
    result = wardrop.solve(triangle(), totals(productions=[50, 50, 0], attractions=[50, 50, 0]))
    assert not result.zones.isna().any().any()
    assert not result.od.isna().any().any()
    assert result.matrix("cost").loc[3, 1] == 3
    assert 3 < result.zones["mean_trip_time"][2] < 4


@pytest.mark.parametrize(("rule", "total"), [("productions", 200), ("attractions", 400), ("mean", 300)])
def test_different_sums_are_scaled_and_reported(rule, total):
    result = wardrop.solve(triangle(), totals(attractions=[80, 140, 180]), balance=rule)
    assert result.summary["total_trips"] == pytest.approx(total)
    assert "large difference" in result.summary["warnings"][0]


def test_a_small_difference_is_only_noted():
    result = wardrop.solve(triangle(), totals(attractions=[40, 70, 95]))
    assert not result.summary["warnings"]
    assert "attractions were scaled by 0.97561" in said(result)


def test_totals_that_no_matrix_can_meet():
    message = refusal(wardrop.solve, triangle(), totals(attractions=[120, 60, 20]), intrazonal="exclude")
    assert "Zone 1 produces 120 trips, the other zones attract only 80" in message
    zones = pd.DataFrame({"zone_id": [1, 2, 3, 4], "productions": [90, 10, 0, 0], "attractions": [0, 0, 20, 80]})
    assert "(3) attract only 20" in refusal(wardrop.solve, links((1, 3, 1), (2, 3, 1), (2, 4, 1)), zones)


def test_totals_that_only_one_matrix_can_meet():
    result = wardrop.solve(
        triangle(), totals(productions=[100, 60, 40], attractions=[100, 60, 40]), intrazonal="exclude"
    )
    assert result.converged
    np.testing.assert_allclose(result.matrix(), [[0, 60, 40], [60, 0, 0], [40, 0, 0]], atol=1e-3)


def test_too_many_zones_are_refused_with_the_estimate(tmp_path):
    zones = pd.DataFrame({"zone_id": np.arange(200_000), "productions": 1, "attractions": 1})
    assert "200,000 zones would need about 1,920.3 GB" in refusal(wardrop.solve, triangle(), zones)
    (tmp_path / "net.tntp").write_text("<NUMBER OF ZONES> 99999999999\n<END OF METADATA>\n1 2 1 1 1;\n")
    assert "the limit is 20,000 zones" in refusal(wardrop.prepare, tmp_path / "net.tntp")


def test_the_callers_frames_are_never_changed(city):
    copies = [frame.copy() for frame in city]
    wardrop.solve(*city, close_links=[5], capacity_scale=2)
    assert all(copy.equals(frame) for copy, frame in zip(copies, city))


def two_way(*rows, **fields):
    return links(*(each for start, end, time in rows for each in ((start, end, time), (end, start, time))), **fields)


@pytest.mark.parametrize("nodes", [[(1, "1;2"), (2, "4")], [(1, [1, 2]), (2, 4)], [(1, 1), (2, 4), (1, 2)]])
def test_a_zone_of_several_nodes_uses_the_nearest_and_is_no_short_cut(nodes):
    table = two_way((1, 2, 5), (2, 3, 1), (3, 4, 1), (1, 5, 1), b=0)
    zones = pd.DataFrame([*nodes, (3, 5)], columns=["zone_id", "node_id"])
    costs = wardrop.assign(table, trips((1, 2, 10), (3, 2, 10)), zones).matrix("cost")
    assert (costs.loc[1, 2], costs.loc[1, 3], costs.loc[3, 2]) == (2, 1, 8)


def test_zones_at_junctions_are_opened_only_if_closing_them_cuts_trips_off():
    line = two_way((1, 2, 1), (2, 3, 1))
    result = wardrop.solve(line, totals())
    assert result.matrix().loc[1, 3] > 0
    assert "closing them would cut 2 pairs" in said(result)
    message = refusal(wardrop.assign, line, trips((1, 3, 5), (1, 2, 1)), through_zones=False)
    assert "another zone's node" in message
    assert "--drop-unreachable" not in message
    assert "closed to through traffic" in said(wardrop.assign(line, trips((1, 2, 5), (2, 3, 5))))
    assert "--close-links" in refusal(wardrop.assign, triangle(), trips((1, 3, 5), (1, 2, 0)), close_links=[2])


@pytest.mark.parametrize("marks", [{"road_class": ["x"] * 6 + ["y"] * 2}, {"capacity": [1e4] * 6 + [900] * 2}])
def test_centroids_stay_closed_even_if_their_connectors_are_not_called_so(marks):
    table = two_way((1, 10, 1), (2, 11, 1), (3, 2, 1), (10, 11, 1), **marks)
    assert "cut off" in refusal(wardrop.assign, table, trips((1, 2, 5), (1, 3, 5)))


def test_a_zone_without_trips_need_not_be_in_the_network():
    zones = pd.DataFrame({"zone_id": [1, 2, 9], "productions": [5, 5, 0], "attractions": [5, 5, 0]})
    result = wardrop.solve(triangle(), zones)
    assert result.zones["zone_id"].tolist() == [1, 2, 9]
    assert "have no trips: 9" in said(result)
    assert wardrop.assign(triangle(), trips((1, 2, 5), (1, 77, 0)), totals()).summary["total_trips"] == 5


def test_each_fault_is_reported_once_and_all_in_one_run(tmp_path):
    message = refusal(wardrop.solve, triangle(), totals(node_id=[1, 2, 44]))
    assert "unknown node (44)" in message
    assert "cut off" not in message
    message = refusal(wardrop.solve, triangle(capacity=-1), totals(attractions=[120, 60, 20]), intrazonal="exclude")
    assert "negative" in message
    assert "no matrix can meet" in message
    message = refusal(wardrop.solve, tmp_path / "none.gpkg", totals(productions=[-1, 1, 1]))
    assert "does not exist" in message
    assert "negative" in message
    assert "one-way" in refusal(wardrop.assign, links((1, 2, 1)), trips((2, 1, 5)))
    assert "do not join up" in refusal(wardrop.assign, links((1, 2, 1), (3, 4, 1)), trips((1, 4, 5)))


def test_a_skim_needs_no_capacity():
    assert wardrop.skim(triangle().drop(columns="capacity"), totals()).matrix("cost").loc[2, 3] == 4


def zone_totals(productions, attractions, **fields):
    ids = range(1, len(productions) + 1)
    return pd.DataFrame({"zone_id": ids, "productions": productions, "attractions": attractions, **fields})


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("first", [100, 50])
def test_a_zone_that_nobody_reaches_meets_its_attractions_itself(first, drop):
    zones = zone_totals([first, 100, 0], [50, 50, first])
    result = wardrop.solve(links((1, 2, 2), (2, 3, 2)), zones, through_zones=True, drop_unreachable=drop)
    assert result.converged
    np.testing.assert_allclose(result.links["flow"], [first - 50, first], atol=1e-3)


def test_islands_that_each_balance_are_solved_with_a_warning():
    table, zones = two_way((1, 2, 1), (3, 4, 1)), zone_totals([30, 10, 5, 7], [10, 30, 7, 5])
    result = wardrop.solve(table, zones, intrazonal="exclude")
    assert sorted(result.links["flow"]) == pytest.approx([5, 7, 10, 30])
    assert "no route" in result.summary["warnings"][-1]
    assert wardrop.solve(table, zones, intrazonal="exclude", drop_unreachable=True).summary[
        "total_trips"
    ] == pytest.approx(40)


@pytest.mark.parametrize("seed", range(60))
def test_totals_are_refused_exactly_if_no_matrix_can_meet_them(seed):
    random = np.random.default_rng(seed)
    tail, head = np.nonzero(np.eye(4) + (random.random((4, 4)) < 0.3))
    productions = random.integers(1, 5, 4)
    attractions = np.bincount(random.integers(0, 4, productions.sum()), minlength=4) if seed % 3 else productions
    possible = np.isfinite(scipy_distances(tail, head, np.ones(len(tail)), 4))
    np.fill_diagonal(possible, seed % 2)
    sums = np.vstack([np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))])
    cells = [(0, None if allowed else 0) for allowed in possible.ravel()]
    can_be_met = linprog(np.zeros(16), A_eq=sums, b_eq=[*productions, *attractions], bounds=cells).success
    within = {"intrazonal": "field", "intrazonal_field": "own"} if seed % 2 else {"intrazonal": "exclude"}
    inputs = links(*zip(tail + 1, head + 1, [1] * 16)), zone_totals(productions, attractions, own=1)
    assert bool(wardrop.check(*inputs, through_zones=True, **within).summary["errors"]) != can_be_met
    if can_be_met:
        result = wardrop.solve(*inputs, through_zones=True, **within)
        assert result.converged
        np.testing.assert_allclose(sums @ result.matrix().to_numpy().ravel(), [*productions, *attractions], atol=1e-4)


def test_own_trips_are_judged_after_balancing():
    result = wardrop.solve(
        links((1, 2, 2), (2, 3, 2)), zone_totals([100, 100, 0], [500, 500, 1000]), through_zones=True
    )
    np.testing.assert_allclose(result.links["flow"], [50, 100], atol=1e-3)
    assert "attractions were scaled by 0.1." in said(result)
    assert "add up to" not in said(wardrop.solve(triangle(), totals()))
