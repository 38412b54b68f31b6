"""The base of a scenario: a calibration and a fit see nothing else, and a comparison says where two bases differ."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from kit import layer, links, said, totals, triangle, trips

import wardrop

BRIDGE = [{"road": 20, "closed": True}]
GATEWAYS = layer([shapely.Point(-2573, 1_099_138), shapely.Point(2600, 1_101_000)], inflow=900, outflow=900)


def test_a_calibration_sees_only_the_base(city):
    base = wardrop.solve(*city, mean_trip_time=7)
    scenario = wardrop.solve(*city, mean_trip_time=7, road_changes=BRIDGE, growth=1.1)
    by_hand = wardrop.solve(*city, gamma=base.summary["gamma"], close_links="20", demand_scale=1.1)
    assert scenario.summary["gamma"] == base.summary["gamma"]
    assert scenario.summary["mean_trip_time"] > 7.3
    np.testing.assert_allclose(scenario.links["flow"], by_hand.links["flow"], atol=0.5)
    assert not scenario.summary["warnings"]


def test_an_observed_matrix_calibrates_only_the_base():
    observed = trips((1, 2, 90), (1, 3, 30), (2, 1, 40), (2, 3, 20), (3, 1, 15), (3, 2, 5), (1, 1, 60), (3, 3, 30))
    base = wardrop.solve(triangle(), observed=observed)
    scenario = wardrop.solve(triangle(), observed=observed, growth=2)
    assert scenario.summary["gamma"] == base.summary["gamma"] != 0.1
    assert scenario.summary["total_trips"] == pytest.approx(580)


@pytest.mark.parametrize("outside_gamma", [None, 0.05])
def test_the_gamma_that_is_found_with_a_through_share_gives_the_same_run_again(city, outside_gamma):
    options = {"gateways": GATEWAYS, "through_share": 0.3, "outside_gamma": outside_gamma}
    found = wardrop.solve(*city, mean_trip_time=7.5, **options).summary
    again = wardrop.solve(*city, gamma=found["gamma"], **options).summary
    grown = wardrop.solve(*city, mean_trip_time=7.5, growth=1.1, **options).summary
    gammas = [[each["gamma"] for each in summary["user_classes"]] for summary in (found, again, grown)]
    assert gammas[0] == gammas[1] == gammas[2] == [found["gamma"], *[outside_gamma or found["gamma"]] * 3]
    assert again["total_travel_time"] == pytest.approx(found["total_travel_time"], rel=1e-5)
    governed = found["user_classes"][0] if outside_gamma else found
    assert governed["mean_trip_time"] == pytest.approx(7.5, rel=1e-5)


@pytest.mark.slow
def test_a_sweep_calibrates_once_for_each_target():
    job = wardrop.job("solve", network=triangle(), zones=totals(), mean_trip_time=1.9)
    table = wardrop.sweep(job, {"mean_trip_time": [1.9, 99], "growth": [1, 3]}, processes=1)
    assert table["status"].tolist() == ["converged", "converged", "failed", "failed"]
    assert table["gamma"][0] == table["gamma"][1] == wardrop.run(job).summary["gamma"]
    assert table["total_travel_time"][1] > 3 * table["total_travel_time"][0]
    assert "No γ gives" in table["error"][2]


TWO_TO_ONE = links((1, 3, 10), (2, 3, 10), link_id=[1, 2], capacity=2000)
HOMES = pd.DataFrame({"Z": [1, 2, 3], "node_id": [1, 2, 3], "HH": [1000, 1000, 0], "EMP": [0, 0, 1200]})
FIT = {
    "zone_id": "Z",
    "productions": "0.6 * HH",
    "attractions": "EMP",
    "intrazonal": "exclude",
    "counts": pd.DataFrame({"link_id": [1, 2], "count": [800, 500]}),
    "fit": "totals",
}


def flows(job, **inputs):
    return wardrop.run(wardrop.Job(job.command, {**job.inputs, **inputs}, job.options)).links["flow"].to_numpy()


def test_a_fit_stores_factors_so_that_the_fields_go_on_deciding():
    fit = wardrop.solve(TWO_TO_ONE, HOMES, **FIT)
    job, fitted = fit.fitted_job(), fit.links["flow"].to_numpy()
    assert fitted[0] > 1.2 * fitted[1]
    assert "HH" in job.options.productions
    assert "totals" not in job.inputs
    assert flows(job) == pytest.approx(fitted)
    assert flows(job, zone_changes=[{"zone": 1, "HH": 500}]) == pytest.approx(fitted * [1.5, 1])
    assert flows(job, zones=HOMES.assign(HH=[1000, 3000, 0])[::-1]) == pytest.approx(fitted * [1, 3])
    assert flows(job, zone_changes=[{"zone": 1, "productions": 50}]) == pytest.approx(fitted + np.array([50, 0]))


def test_a_second_fit_starts_from_the_factors_of_the_first():
    first = wardrop.solve(TWO_TO_ONE, HOMES, **FIT)
    job = first.fitted_job()
    again = wardrop.run(wardrop.job("solve", **job.inputs, **{**job.options.changed(), "fit": "totals"}))
    assert again.summary["start_rmse_percent"] == pytest.approx(first.summary["rmse_percent"], abs=1e-3)
    assert again.summary["rmse_percent"] <= first.summary["rmse_percent"] + 1e-6


def test_a_fit_with_changes_is_the_fit_of_the_base_and_then_the_changes(tmp_path):
    base = wardrop.solve(TWO_TO_ONE, HOMES, **FIT)
    scenario = wardrop.solve(TWO_TO_ONE, HOMES, growth=1.5, zone_changes=[{"zone": 2, "HH": 1000}], **FIT)
    assert scenario.links["flow"].to_numpy() == pytest.approx(base.links["flow"].to_numpy() * [1.5, 3])
    assert scenario.summary["rmse_percent"] == base.summary["rmse_percent"]
    assert flows(scenario.fitted_job()) == pytest.approx(scenario.links["flow"].to_numpy())
    wardrop.report(scenario, tmp_path / "r.html")
    assert "Growth: all trips times 1.5" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"link_capacity": "1=900"}, "changed network (--link-capacity)"),
        ({"link_toll": "1=2"}, "without the new tolls"),
    ],
)
def test_a_fit_says_which_of_the_older_flags_it_sees(change, words):
    assert words in " ".join(wardrop.solve(TWO_TO_ONE, HOMES, **FIT, **change).summary["warnings"])


def test_typed_totals_join_zones_whose_id_field_has_another_name():
    typed = {"columns": ["zone_id", "productions", "attractions"], "rows": [["2", 70, 0], ["1", 30, 0], ["3", 0, 100]]}
    result = wardrop.solve(TWO_TO_ONE, HOMES, totals=typed, zone_id="Z", intrazonal="exclude")
    assert result.links["flow"].tolist() == pytest.approx([30, 70])


def classes(pce):
    return [{"name": "cars", "share": 0.9}, {"name": "trucks", "share": 0.1, "pce": pce}]


TURN = {"from_node": 1, "via_node": 2, "to_node": 3, "banned": True}


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ({}, {"intrazonal": "exclude"}, "--intrazonal: nearest before, exclude after"),
        (
            {},
            {"curve": "conical"},
            "their volume-delay functions: BPR with b 0.15 and power 4 before, conical with 4 after",
        ),
        ({}, {"network": triangle(b=1)}, "their volume-delay functions"),
        (
            {"user_classes": classes(2)},
            {"user_classes": classes(3)},
            "their PCE: trucks 2 before, trucks 3 after",
        ),
        ({"turns": [TURN]}, {}, "their turn rules: 1 ban"),
        ({"turns": [TURN]}, {"turns": [{**TURN, "from_node": 3, "to_node": 1}]}, "their turn rules"),
        ({}, {"time_unit": "seconds"}, "how the roads were read (Time)"),
        ({}, {"network": triangle(buses=10), "preload_field": "buses"}, "their preload"),
    ],
)
def test_a_comparison_warns_where_the_bases_differ(before, after, words):
    runs = [wardrop.solve(**{"network": triangle(), "zones": totals(), **own}) for own in (before, after)]
    summary = wardrop.compare(*runs).summary
    assert words in " ".join(summary["warnings"])
    assert words in " ".join(summary["differences"])


def test_a_comparison_opens_with_the_changes_of_either_run(city):
    before = wardrop.solve(*city, close_links="20")
    after = wardrop.solve(
        *city, road_changes=[{"road": 283, "speed": 20}], more_turns=[{"from_road": 21, "to_road": 20}]
    )
    change = wardrop.compare(before, after)
    lines = repr(change).splitlines()
    assert lines[0] == "What differs:"
    assert lines[1].startswith("  Speed 20 km/h: ")
    assert "21 → 20" in lines[2]
    assert lines[3] == "  Only before: Closed: Old Bridge (road 20), 2 edges."
    assert lines[4] == "  Links: 2 added, 2 with another free-flow time."
    assert not change.summary["warnings"]


def test_a_copy_of_an_extract_is_not_taken_for_the_same_base(data):
    extract = data / "real" / "helsinki" / "Helsinki.osm.pbf"
    zones = extract.with_name("zones.geojson")
    runs = [wardrop.solve(roads, zones) for roads in (extract, gpd.read_file(extract, layer="lines"))]
    assert all(words in said(wardrop.compare(*runs)) for words in ("their turn rules", "their barriers"))
