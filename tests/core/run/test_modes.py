"""The choice of mode: reference values, closed forms, calibration, and what scenarios take from their base."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from kit import EXAMPLES, ROOT, TRUE_METRE, layer, links, points, refusal, said, totals, triangle, trips
from scipy.optimize import brentq

import wardrop

SHARED = ROOT.parent / "shared"
ROAD = links((1, 2, 10), b=1.0, power=1, link_id=[1])
TIMES = pd.DataFrame([[np.nan, 5, 6], [5, np.nan, np.nan], [6, 7, np.nan]], [1, 2, 3], [1, 2, 3])
TRIANGLE = triangle(link_id=range(1, 7), capacity=30.0, length_km=[1, 1, 1.5, 1.5, 2, 2])
SHARES = [{"name": "bus", "costs": TIMES, "share": 0.15}, {"name": "bike", "speed": 12, "share": "10%"}]
CONSTANTS = [{"name": "bus", "costs": TIMES, "constant": 2}, {"name": "bike", "speed": 12, "constant": -1}]
EXACT = {"gap": 1e-11}


def bus(minutes=18, **cells):
    return [{"name": "bus", "costs": pd.DataFrame({"origin": [1], "destination": 2, "cost": minutes}), **cells}]


def shares(result):
    return [result.summary[f"share_{name}"] for name in ("car", "bus", "bike")]


@pytest.mark.parametrize(
    ("demand", "occupancy", "tolls", "time", "share", "benefit"),
    [
        ("trips", 1, "none", 4_048_972.55, 0.772126, None),
        ("trips", 1, "marginal", 2_633_419.65, 0.646183, 541_622.56),
        ("totals_from", 1, "none", 3_312_802.32, 0.794080, None),
        ("totals_from", 1, "marginal", 2_375_489.03, 0.708949, 327_295.81),
        ("totals_from", 1.25, "none", 2_550_032.09, 0.824218, None),
    ],
)
def test_sioux_falls_passes_the_checker(data, tmp_path, demand, occupancy, tolls, time, share, benefit):
    inputs = {"network": data / "SiouxFalls_net.tntp", demand: data / "SiouxFalls_trips.tntp"}
    inputs.update(modes=SHARED / "data/models/SiouxFalls/modes.csv", occupancy=occupancy, tolls=tolls)
    job = wardrop.job("assign" if demand == "trips" else "solve", **inputs, intrazonal="exclude", gap=1e-10)
    result = wardrop.run(job)
    result.save(tmp_path / "result.gpkg")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in inputs.items()]
    checker = [sys.executable, "-B", SHARED / "tools/check_modes.py", tmp_path / "result.gpkg", *flags, "--tol=1e-9"]
    checked = json.loads(subprocess.run(checker, capture_output=True, check=True).stdout)
    assert result.summary["social_cost"] == pytest.approx(checked["social_cost"], rel=1e-12)
    assert result.summary["total_travel_time"] == pytest.approx(time, abs=0.01)
    assert result.summary["share_car"] == pytest.approx(share, abs=1e-6)
    assert result.summary.get("net_benefit") == pytest.approx(benefit, abs=0.01)


def test_those_in_a_car_share_its_toll_and_their_benefit_is_the_fall_in_the_composite_cost():
    options = {"modes": bus(constant=2), "occupancy": 2, "value_of_time": 15, **EXACT}
    result = wardrop.assign(ROAD, trips((1, 2, 300)), link_toll={1: 3}, **options)

    def equilibrium(toll):
        cars = brentq(lambda flow: 150 / (1 + np.exp(0.2 * (10 + flow / 10 + toll - 20))) - flow, 0, 150, xtol=1e-12)
        return cars, -np.logaddexp(-0.2 * (10 + cars / 10 + toll), -0.2 * 20) / 0.2

    # A toll of 3 costs each of two people 6 minutes.
    (free_cars, free_cost), (cars, cost) = equilibrium(0), equilibrium(6)
    assert result.od[["trips", "trips_car", "trips_bus"]].iloc[1].tolist() == pytest.approx(
        [300, 2 * cars, 300 - 2 * cars]
    )
    assert result.links[["flow", "toll_money"]].iloc[0].tolist() == pytest.approx([cars, 3])
    assert result.summary["revenue_money"] == pytest.approx(3 * cars)
    assert result.summary["traveller_gain"] == pytest.approx(300 * (free_cost - cost))
    assert result.summary["left_the_car"] == pytest.approx(2 * (free_cars - cars))


def test_people_walk_against_one_way_streets_and_not_on_motorways():
    lines = [[(1000, 0), (0, 0)], [(1000, 0), (1000, 1000)], [(0, 0), (1000, 1000)]]
    roads = layer(lines, highway=["residential", "residential", "motorway"], oneway=["yes", "no", "no"])
    result = wardrop.solve(roads, points([(0, 0), (1000, 1000)]), modes=[{"name": "walk", "speed": 5, "constant": 0}])
    assert result.matrix("time_walk").to_numpy() == pytest.approx(TRUE_METRE * np.array([[12, 24], [24, 12]]), rel=1e-5)


@pytest.mark.parametrize("options", [{}, {"mean_trip_time": 2.2}, {"occupancy": 1.4}, {"keep_cars": True}])
def test_shares_are_met_on_the_base_and_a_scenario_holds_its_constants(options):
    base = wardrop.solve(TRIANGLE, totals(), modes=SHARES, **options)
    assert shares(base) == pytest.approx([0.75, 0.15, 0.1], abs=1e-6)
    assert base.od["trips_bus"].sum() / base.od["trips"].sum() == pytest.approx(0.15, abs=1e-6)
    if "mean_trip_time" in options:
        assert base.summary["mean_trip_time"] == pytest.approx(2.2, rel=1e-6)

    found = [{**row, "share": None, "constant": mode["constant"]} for row, mode in zip(SHARES, base.summary["modes"])]
    held = {**options, "mean_trip_time": None, "gamma": base.summary["gamma"]}
    for change in ({"link_capacity": {1: 5}}, {"mode_changes": [{"mode": "Bus", "minutes": -3}]}):
        scenario = wardrop.solve(TRIANGLE, totals(), modes=SHARES, **options, **change)
        assert shares(scenario) == pytest.approx(
            shares(wardrop.solve(TRIANGLE, totals(), modes=found, **held, **change)), abs=1e-5
        )
        comparison = wardrop.compare(base, scenario)
        assert comparison.summary["left_the_car"] == pytest.approx(
            base.od["trips_car"].sum() - scenario.od["trips_car"].sum(), abs=1e-3
        )
        assert comparison.summary["left_the_car"] > 0.5
        assert np.sign(comparison.summary["net_benefit"]) == (1 if "mode_changes" in change else -1)


def test_constants_that_were_found_twice_give_no_benefit():
    base, edited = (wardrop.solve(roads, totals(), modes=SHARES) for roads in (TRIANGLE, TRIANGLE.assign(capacity=15)))
    assert "calibrated again" in wardrop.compare(base, edited).summary["no_benefit_because"]
    assert "other modes" in wardrop.compare(wardrop.solve(TRIANGLE, totals()), base).summary["no_benefit_because"]


def test_a_sweep_holds_the_constants():
    table = wardrop.sweep(
        wardrop.job("solve", network=TRIANGLE, zones=totals(), modes=SHARES), {"capacity_scale": [1, 0.3]}, processes=1
    )
    assert table["share_bus"][0] == pytest.approx(0.15, abs=1e-5)
    assert table["share_bus"][1] > 0.17


def test_a_model_that_was_fitted_in_cars_keeps_them():
    counts = pd.DataFrame({"link_id": range(1, 7), "count": [40, 15, 45, 5, 22, 6]})
    cars = wardrop.solve(TRIANGLE, totals(), counts=counts, fit="model", **EXACT)
    job = cars.fitted_job()
    job = replace(job, inputs={**job.inputs, "modes": SHARES}, options=replace(job.options, occupancy=1.3))
    kept = wardrop.run(job)
    assert kept.links["flow"].to_numpy() == pytest.approx(cars.links["flow"], rel=1e-7)
    assert kept.summary["total_trips"] == pytest.approx(1.3 * cars.summary["total_trips"] / 0.75)
    assert "--no-keep-cars" in said(kept)
    lost = wardrop.run(replace(job, options=replace(job.options, keep_cars=False)))
    assert lost.summary["vehicle_trips"] == pytest.approx(0.75 * cars.summary["total_trips"] / 1.3)


@pytest.mark.slow
@pytest.mark.parametrize(("fit", "share"), [("model", 0.2), ("totals", None), ("matrix", None)])
def test_a_fit_with_modes_finds_the_people_behind_the_counts(city, fit, share):
    modes = [{"name": "bike", "speed": 15, "share": share, "constant": None if share else 3}]
    options = {"modes": modes, "occupancy": 1.2, "connectors": 3}
    truth = wardrop.solve(*city, gamma=0.15, demand_scale=1.3, **options)
    counts = truth.links.query("~connector and flow > 1")[["edge_id", "flow"]].rename(columns={"flow": "count"})[::4]
    if fit == "matrix":
        fitted = wardrop.assign(city[0], 0.7 * truth.matrix(), city[1], gamma=0.15, counts=counts, fit=fit, **options)
    else:
        fitted = wardrop.solve(*city, counts=counts, fit=fit, **options)
        assert fitted.summary["gamma"] == pytest.approx(0.15, rel=0.03)
    assert fitted.summary["rmse_percent"] < 0.1 * fitted.summary["start_rmse_percent"]
    assert fitted.summary["share_bike"] == pytest.approx(truth.summary["share_bike"], abs=0.02)
    assert fitted.fitted_job().options.keep_cars is False


CLASSES = pd.DataFrame({"name": ["car", "elderly", "trucks"], "share": [0.6, 0.3, 0.1], "pce": [1, 1, 2]})


def test_a_class_is_kept_from_a_mode_and_its_matrices_come_back_from_a_file(tmp_path):
    classes = CLASSES.assign(other_modes=[None, "Bus", None])
    result = wardrop.solve(TRIANGLE, totals(), modes=SHARES, user_classes=classes, occupancy=1.5, od="omx")
    sums = result.od.groupby("user_class")[["trips", "trips_bus", "trips_bike"]].sum()
    assert (sums > 0).to_numpy().tolist() == [[True, True, True], [True, True, False], [True, False, False]]
    assert sums["trips"].tolist() == pytest.approx([120, 60, 20])
    assert sums["trips_bus"].sum() == pytest.approx(0.15 * 180, abs=1e-3)
    assert result.summary["vehicle_trips"] == pytest.approx(0.75 * 180 / 1.5 + 20)
    assert "'trucks' was taken as freight" in said(result)
    assert result.matrix("trips_car").to_numpy().sum() == pytest.approx(0.75 * 180 + 20)
    result.save(tmp_path / "result.gpkg")
    pd.testing.assert_frame_equal(wardrop.read_result(tmp_path / "result.gpkg").od, result.od)


def test_the_value_of_capacity_and_the_best_toll_count_everybody_in_a_car():
    options = {"modes": CONSTANTS, "occupancy": 1.5, "user_classes": CLASSES, **EXACT}

    def social_cost(**change):
        return wardrop.solve(TRIANGLE, totals(), **options, **change).summary["social_cost"]

    value = wardrop.solve(TRIANGLE, totals(), capacity_value=True, **options).links["capacity_value"][0]
    assert value == pytest.approx(
        (social_cost(link_capacity={1: 29.99}) - social_cost(link_capacity={1: 30.01})) / 0.02, rel=1e-3
    )
    best = wardrop.solve(TRIANGLE, totals(), tolls="best", toll_links=[1], **options).summary
    assert best["net_benefit"] > 0
    for factor in (0.9, 1.1):
        assert social_cost(link_toll={1: factor * best["best_price"]}) > best["social_cost"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"model": "stable-dynamics"}, "need --model beckmann"),
        ({"solver": "ustm"}, "no choice of mode"),
        ({"mode_sensitivity": 0.05}, "is below the γ"),
        ({"modes": None, "occupancy": 1.2}, "is about --modes"),
        ({"modes": bus(share=0.9)}, "serves too few"),
        ({"modes": bus(share=12)}, "A tenth is 0.1 or 10%"),
        ({"modes": bus(share=0.1, constant=2)}, "not both"),
        ({"modes": bus(speed=20)}, "exactly one of"),
        ({"modes": bus(shaer=0.1)}, "unknown column 'shaer'"),
        ({"modes": bus(constant="low")}, "not one clear number"),
        ({"modes": bus(np.inf, constant=0)}, "runs between no two zones"),
        ({"modes": [{**row, "share": 0.5} for row in SHARES]}, "leaves none for the car"),
        ({"mode_changes": [{"mode": "tram", "minutes": 1}]}, "no mode 'tram'"),
        ({"mode_changes": [{"mode": "bike", "frequency": 2}]}, "needs a timetable"),
        ({"user_classes": CLASSES.assign(other_modes="tram")}, "other_modes has 'tram'"),
        ({"user_classes": CLASSES.assign(other_modes="bus")}, "may use the mode bike"),
    ],
)
def test_what_cannot_be_modelled_is_refused_with_the_reason(options, reason):
    assert reason in refusal(wardrop.solve, TRIANGLE, totals(), **{"modes": SHARES, **options})


def test_a_table_s_files_start_at_its_folder_and_are_never_replaced(tmp_path):
    pd.DataFrame({"from_id": [1, 2], "to_id": [2, 1], "travel_time": [18, None]}).to_csv(
        tmp_path / "r5.csv", index=False
    )
    (tmp_path / "modes.csv").write_text("Mode;Costs;Share (%)\ncar;;80\nbus;r5.csv;20\n")
    result = wardrop.assign(ROAD, trips((1, 2, 100)), modes=tmp_path / "modes.csv")
    # The car then takes 18 minutes too, and is four times as likely.
    assert result.summary["modes"][0]["constant"] == pytest.approx(np.log(4) / 0.2, abs=1e-4)
    assert "input" in refusal(wardrop.export, result, tmp_path / "r5.csv", table="od", overwrite=True)


def test_the_bus_of_the_example_leaves_its_cars_as_they_are(tmp_path):
    with_bus = wardrop.run(wardrop.example("city-bus", tmp_path))
    without = wardrop.run(EXAMPLES / "city.json")
    assert with_bus.summary["share_bus"] == pytest.approx(0.2, abs=1e-6)
    assert with_bus.summary["total_travel_time"] == pytest.approx(without.summary["total_travel_time"], rel=1e-5)
    assert not with_bus.summary["warnings"]


def test_a_cheaper_trip_within_a_zone_is_a_benefit():
    modes = [{"name": "bike", "speed": 12, "constant": 0}]
    base, cheaper = (
        wardrop.solve(TRIANGLE, totals(), modes=modes, mode_changes=[{"mode": "bike", "minutes": -saved}], **EXACT)
        for saved in (1e-9, 1e-3)
    )
    gain = wardrop.compare(base, cheaper).summary["net_benefit"]
    assert gain == pytest.approx(base.summary["social_cost"] - cheaper.summary["social_cost"])
    assert gain > 1e-3 * base.od["trips_bike"].sum()


def test_a_fit_of_kept_cars_is_that_without_modes():
    fit = {"counts": pd.DataFrame({"link_id": range(1, 7), "count": [40, 15, 45, 5, 22, 6]}), "fit": "totals", **EXACT}
    cars = wardrop.solve(TRIANGLE, totals(), **fit)
    kept = wardrop.solve(TRIANGLE, totals(), modes=SHARES, keep_cars=True, mode_changes=[], **fit)
    assert kept.links["flow"].to_numpy() == pytest.approx(cars.links["flow"], rel=1e-6)
    direct = wardrop.solve(TRIANGLE, totals(), modes=SHARES, keep_cars=True, **fit).summary
    assert direct["totals_moved_percent"] == pytest.approx(cars.summary["totals_moved_percent"], rel=1e-4)


@pytest.mark.parametrize("keep_cars", [False, True])
def test_a_new_site_has_the_bus_of_its_nearest_zone_and_a_new_road_serves_walkers(keep_cars):
    places = [(0, 0), (2000, 0), (2000, 2000)]
    nodes = [*places[:2], (2000, 1200), (2000, 1500), places[2]]
    roads = layer([[start, end] for start, end in zip(nodes, nodes[1:])], speed=30, capacity=300)
    changes = {
        "zone_changes": layer([shapely.Point(1900, 1800)], productions=50, attractions=50),
        "new_roads": layer([[places[0], places[2]]], speed=30, capacity=300),
    }
    result = wardrop.solve(roads, points(places), modes=SHARES, keep_cars=keep_cars, **changes)
    assert result.converged
    assert result.matrix("time_bus").iloc[3, :2].tolist() == [6, 7]
    assert result.matrix("time_bike").iloc[0, 2] == pytest.approx(TRUE_METRE * 5 * 8**0.5, rel=1e-5)
    bypass = changes["new_roads"].assign(speed=100)
    by_bypass = wardrop.solve(roads, points(places), modes=SHARES, keep_cars=keep_cars, new_roads=bypass)
    assert by_bypass.matrix("time_bike").iloc[0, 2] == pytest.approx(TRUE_METRE * 20, rel=1e-5)
    kept = result.summary["vehicle_trips" if keep_cars else "total_trips"]
    assert kept == pytest.approx(350, rel=0.1 if keep_cars else 1e-6)
