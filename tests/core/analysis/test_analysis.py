"""Calibration, comparison, tracing, counts, matrices and the report."""

import re

import numpy as np
import pandas as pd
import pytest
from kit import braess, layer, links, plain_gravity, points, random_case, refusal, said, totals, triangle, trips

import wardrop

SIX = trips((1, 2, 6))


@pytest.mark.parametrize("gamma", [0.01, 0.07, 0.25, 0.8])
def test_calibration_recovers_a_known_gamma(city, gamma):
    known = wardrop.solve(*city, gamma=gamma, gap=1e-10)
    found = wardrop.solve(*city, mean_trip_time=known.summary["mean_trip_time"])
    assert found.converged
    assert found.summary["gamma"] == pytest.approx(gamma, rel=1e-3)
    stages = found.convergence.groupby("stage", sort=False).size()
    assert len(stages) <= 9
    assert stages.iloc[-1] < stages.iloc[0], "later trials start warm"


def test_an_observed_matrix_supplies_the_target_and_the_totals(city):
    observed = wardrop.solve(*city, gamma=0.17, gap=1e-10).od
    assert wardrop.solve(city[0], city[1][["zone_id", "geometry"]], observed=observed).summary[
        "gamma"
    ] == pytest.approx(0.17, rel=1e-3)


def test_calibration_under_stable_dynamics():
    table, options = (
        triangle(capacity=[100, 100, 40, 100, 100, 100]),
        {"model": "stable-dynamics", "through_zones": True, "gap": 1e-8},
    )
    target = wardrop.solve(table, totals(), gamma=0.4, **options).summary["mean_trip_time"]
    assert wardrop.solve(table, totals(), mean_trip_time=target, **options).summary["mean_trip_time"] == pytest.approx(
        target, rel=1e-7
    )


@pytest.mark.parametrize("target", [0.5, 60])
def test_an_impossible_target_is_refused_with_a_range_that_can_be_met(city, target):
    low, high = map(
        float, re.search(r"from ([\d.]+) to ([\d.]+) ", refusal(wardrop.solve, *city, mean_trip_time=target)).groups()
    )
    assert all(wardrop.solve(*city, mean_trip_time=time, gap=1e-4).converged for time in (1.02 * low, 0.98 * high))


def crossing(direct, across, toll):
    """Return two origins and two destinations, with a toll on the direct roads."""
    zones = pd.DataFrame({"zone_id": [1, 2, 3, 4], "productions": [100, 100, 0, 0], "attractions": [0, 0, 100, 100]})
    return links((1, 3, direct), (2, 4, direct), (1, 4, across), (2, 3, across), b=0, toll=[toll, toll, 0, 0]), zones


@pytest.mark.parametrize("start", [1e-9, 0.1, 1e3])
@pytest.mark.parametrize("target", [10.05, 11, 14.9])
def test_calibration_where_mean_time_rises_with_gamma(target, start):
    found = wardrop.solve(*crossing(5, 15, 20), toll_factor=1, mean_trip_time=target, gamma=start, gap=1e-9)
    assert found.summary["gamma"] == pytest.approx(np.log((target - 5) / (15 - target)) / 10, rel=1e-5)


@pytest.mark.parametrize("start", [1e-4, 0.1, 2])
def test_calibration_where_mean_time_falls_and_rises_again(start):
    # The slow roads of the first crossing empty at a low γ. Those of the second fill only at a high one.
    (first, zones), (second, _) = crossing(5, 45, 0), crossing(5, 25, 21)
    second[["from_node", "to_node"]] += 4
    inputs = pd.concat([first, second], ignore_index=True), pd.concat([zones, zones.assign(zone_id=[5, 6, 7, 8])])
    gammas = np.geomspace(1e-5, 10, 10_000)
    times = 5 + 20 / (1 + np.exp(40 * gammas)) + 10 / (1 + np.exp(-gammas))
    options = {"toll_factor": 1, "gamma": start, "intrazonal": "exclude"}
    message = refusal(wardrop.solve, *inputs, mean_trip_time=0.99 * times.min(), **options)
    low, high = map(float, re.search(r"from ([\d.]+) to ([\d.]+) ", message).groups())
    assert (low, high) == pytest.approx((times.min(), times.max()), rel=1e-3)
    for target in (1.001 * times.min(), 12, 17):
        gamma = wardrop.solve(*inputs, mean_trip_time=target, **options).summary["gamma"]
        assert np.interp(gamma, gammas, times) == pytest.approx(target, rel=1e-5)


@pytest.mark.parametrize("change", [{}, {"close_links": [4]}, {"link_capacity": {"0": 50}}, {"capacity_scale": 0.8}])
def test_calibrating_on_a_changed_network_is_warned_of(change):
    options = {"through_zones": True, **change}
    target = wardrop.solve(triangle(), totals(), gamma=0.3, **options).summary["mean_trip_time"]
    found = wardrop.solve(triangle(), totals(), mean_trip_time=target, **options)
    assert ("hides the change's effect" in " ".join(found.summary["warnings"])) == bool(change)


@pytest.mark.parametrize("by_editing", [False, True])
def test_closing_the_middle_of_braess_shows_92_falling_to_83(by_editing):
    before = wardrop.assign(braess(), SIX, gap=1e-12)
    after = (
        wardrop.assign(braess().drop(3).reset_index(drop=True), SIX, gap=1e-12)
        if by_editing
        else wardrop.assign(braess(), SIX, close_links=[3], gap=1e-12)
    )
    change = wardrop.compare(before, after)
    assert (change.summary["before_mean_trip_time"], change.summary["mean_trip_time"]) == pytest.approx((92, 83))
    found = change.links.set_index(["from_node", "to_node"]).sort_index()
    np.testing.assert_allclose(
        found[["flow_change", "time_change"]], [[-1, -10], [1, 1], [1, 1], [-2, np.nan], [-1, -10]], atol=1e-6
    )
    assert found["status"].tolist() == ["kept"] * 3 + ["closed", "kept"]
    assert change.zones["mean_trip_time_change"][0] == pytest.approx(-9)
    assert (wardrop.compare(after, before).links["status"] == "added").sum() == 1


def test_an_added_road_that_splits_another_is_compared_piece_by_piece(tmp_path):
    roads = layer(
        [[(0, 0), (1000, 0), (2000, 0)], [(1000, 0), (1500, 500), (2000, 0)]],
        link_id=[1, 2],
        time=[10, 1],
        capacity=1e4,
        oneway=1,
        b=0,
    )
    zones = points([(0, 0), (2000, 0)], productions=[100, 0], attractions=[0, 100])
    wardrop.solve(roads[:1], zones).save(tmp_path / "before.gpkg")
    wardrop.solve(roads.to_crs(3857), zones).save(tmp_path / "after.gpkg")
    found = wardrop.compare(tmp_path / "before.gpkg", tmp_path / "after.gpkg").links
    assert found[["source_id", "status", "flow_change"]].to_numpy().tolist() == [
        [1, "kept", 0],
        [1, "kept", -100],
        [2, "added", 100],
    ]
    np.testing.assert_allclose(found["time_change"][:2], 0, atol=1e-3)


def test_a_job_changes_one_direction_and_keeps_the_edge_ids(city):
    base, changed = wardrop.solve(*city), wardrop.solve(*city, close_links="4:ba", link_capacity={"5": 10, "6:ab": 20})
    assert set(base.links["edge_id"]) - set(changed.links["edge_id"]) == {8}
    assert changed.links.set_index("edge_id")["capacity"][[9, 10, 11, 12]].tolist() == [
        10,
        10,
        20,
        base.links["capacity"][11],
    ]
    assert wardrop.compare(base, changed).links["status"].value_counts().to_dict() == {
        "kept": len(changed.links),
        "closed": 1,
    }
    assert "no open road 99999" in refusal(wardrop.solve, *city, close_links=[99999])


def test_select_link_on_braess_counts_each_trip_once():
    result = wardrop.assign(braess(), SIX, select_link=[1, 5], gap=1e-12)
    np.testing.assert_allclose(result.links["select_flow"], result.links["flow"])
    assert result.summary["selected_trips"] == pytest.approx(6)
    np.testing.assert_allclose(
        wardrop.assign(braess(), SIX, select_link=[1], gap=1e-12).links["select_flow"], [4, 0, 2, 2, 2], atol=1e-6
    )


@pytest.mark.parametrize("seed", range(15))
def test_a_single_selected_link_carries_its_flow_between_the_pairs_named(seed):
    table, matrix = random_case(seed)
    options = {"totals_from": matrix, "through_zones": True, "intrazonal": "exclude"}
    edge = wardrop.solve(table, **options).links["flow"].nlargest(6).index[seed % 6]
    result = wardrop.solve(table, select_link=[edge + 1], **options)
    found, pairs = result.links, result.select_od
    assert found["select_flow"][edge] == pytest.approx(found["flow"][edge]) == pairs["trips"].sum()
    assert (found["select_flow"] <= found["flow"] + 1e-9).all()
    surplus = np.bincount(found["from_node"], found["select_flow"], 30) - np.bincount(
        found["to_node"], found["select_flow"], 30
    )
    np.testing.assert_allclose(
        surplus,
        np.bincount(pairs["origin"], pairs["trips"], 30) - np.bincount(pairs["destination"], pairs["trips"], 30),
        atol=1e-8,
    )


def test_desire_lines_and_accessibility(city):
    result = wardrop.solve(*city, desire_lines=7, access_time=6)
    od, first = result.od, result.desire_lines.iloc[0]
    assert result.desire_lines["trips"].tolist() == od[od["origin"] != od["destination"]]["trips"].nlargest(7).tolist()
    assert city[1].set_index("zone_id").geometry[first["origin"]].intersects(first.geometry.interpolate(0))
    jobs = city[1]["attractions"].to_numpy()
    np.testing.assert_allclose(result.zones["accessibility"], np.exp(-0.1 * result.matrix("cost")) @ jobs, rtol=1e-5)
    np.testing.assert_allclose(result.zones["reachable"], (result.matrix("time") <= 6) @ jobs, rtol=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"edge_id": [1, 2, 3, 9]},
        {"link_id": ["a", "b", "c", "z"]},
        {"from_node": [1, 2, 3, 1], "to_node": [2, 3, 1, 9]},
    ],
)
def test_count_statistics_by_hand(keys):
    table = links((1, 2, 1), (2, 3, 1), (3, 1, 1), link_id=list("abc"))
    result = wardrop.assign(
        table, trips((1, 2, 100), (2, 3, 200), (3, 1, 600)), counts=pd.DataFrame({**keys, "count": [100, 300, 500, 7]})
    )
    np.testing.assert_allclose(result.counts["geh"], [0, 40**0.5, (200 / 11) ** 0.5])
    figures = [result.summary[key] for key in ("rmse_percent", "r_squared", "geh_below_5_percent")]
    assert figures == pytest.approx([100 * (20_000 / 3) ** 0.5 / 300, 25 / 28, 200 / 3])
    assert "no open road matches for 1 row" in said(result)


def test_counts_on_two_way_roads_from_points_tables_and_fields():
    roads = layer(
        [[(0, 0), (500, 0), (1000, 0)], [(500, 0), (500, 300)]], link_id=[1, 2], highway="primary", seen=[90, None]
    )
    zones = points([(0, 0), (1000, 0)], productions=[70, 30], attractions=[30, 70])
    by_side = pd.DataFrame({"link_id": [1, 1], "direction": ["ab", "ba"], "count": 1})
    for options, expected in (
        ({"counts": points([(200, 20)], count=5).to_crs(4326)}, [100]),
        ({"counts": by_side}, [70, 30]),
        ({"count_field": "seen"}, [100]),
    ):
        assert wardrop.solve(roads, zones, intrazonal="exclude", **options).counts[
            "modelled"
        ].tolist() == pytest.approx(expected)


def test_skim_and_distribute_use_free_flow_costs():
    costs = wardrop.skim(triangle(), totals())
    assert costs.matrix("cost").to_numpy().tolist() == [[1, 2, 3], [2, 1, 4], [3, 4, 1.5]]
    expected = plain_gravity(costs.matrix("cost").to_numpy(), 0.3, np.array([120, 60, 20]), np.array([40, 70, 90]))
    for source in ({"network": triangle()}, {"costs": costs.od}):
        np.testing.assert_allclose(
            wardrop.distribute(zones=totals(), gamma=0.3, gap=1e-10, **source).matrix(), expected, rtol=1e-8
        )


def test_reports_are_whole_and_self_contained(city, tmp_path):
    base = wardrop.solve(*city)
    counts = base.links.nlargest(20, "flow")[["edge_id", "flow"]].rename(columns={"flow": "count"})
    tolled = wardrop.solve(*city, tolls="marginal", toll_links=range(1, 30), counts=counts)
    for result, parts, images in (
        (tolled, ["Warnings", "Most loaded links", "Counts", "Assumptions", "Convergence"], 7),
        (wardrop.compare(base, tolled), ["Streets that gain traffic", "Before", "Most loaded links", "Convergence"], 3),
    ):
        wardrop.report(result, tmp_path / "page.html", overwrite=True)
        page = (tmp_path / "page.html").read_text("utf-8")
        assert all(
            part in page for part in [*parts, "Trip-time distribution", f"{result.summary['total_travel_time']:,.2f}"]
        )
        assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * images
    assert base.trip_times["trips"].sum() == pytest.approx(base.summary["total_trips"])
