"""Who gains: cases whose benefits follow from symmetry, from signs, or from a far more exact run."""

import numpy as np
import pandas as pd
import pytest
from kit import links, said, totals, triangle, trips

import wardrop

TWO_ROADS = links((1, 2, 10), (1, 2, 20), b=[1, 0.5], power=1, link_id=[1, 2])


def test_identical_zones_gain_and_pay_the_same():
    roads = links((1, 3, 1), (2, 3, 1), (3, 4, 10), (3, 4, 20), b=[0, 0, 1, 0.5], power=1, link_id=[1, 2, 3, 4])
    result = wardrop.assign(roads, trips((1, 4, 100), (2, 4, 100)), link_toll={3: 10}, gap=1e-10)
    # The flow that must change roads is exactly what the first zone has on the tolled one.
    assert result.converged
    # The toll leaves 100 on each road. All then spend 30 in place of 25, and half of them pay 10 of that as the toll.
    for name, each in {"traveller_gain": -500, "revenue_change": 500, "mean_trip_time": 26}.items():
        assert result.zones[name][:2].tolist() == pytest.approx([each, each], rel=1e-5), name


@pytest.mark.parametrize("road", [1, 20, 283, 320, 550])
def test_a_zone_all_of_whose_costs_rise_does_not_gain(city, road):
    base, closed = (wardrop.solve(*city, gap=1e-10, **change) for change in ({}, {"close_links": [road]}))
    rise = (closed.matrix("cost") - base.matrix("cost")).to_numpy()
    gain = wardrop.compare(base, closed).zones["traveller_gain"].to_numpy()
    loses = (rise > -1e-6).all(axis=1) & (rise > 1e-3).any(axis=1)
    mean_rise = (base.matrix().to_numpy() * rise).sum(axis=1)
    is_clear = loses | (np.abs(mean_rise) > 0.2 * (base.matrix().to_numpy() * np.abs(rise)).sum(axis=1) + 1e-3)
    assert is_clear.sum() > 10
    assert (np.sign(gain) == -np.sign(mean_rise))[is_clear].all()


@pytest.mark.parametrize("mean_trip_time", [2.1, 2.2, 2.3, 2.33])
def test_a_calibrated_gamma_can_be_used_as_it_is_printed(mean_trip_time):
    roads, options = triangle(link_id=range(1, 7)), {"gap": 1e-11}
    base = wardrop.solve(roads, totals(), mean_trip_time=mean_trip_time, **options)
    gamma = base.summary["gamma"]
    exact, printed = (
        wardrop.compare(base, wardrop.solve(roads, totals(), gamma=value, link_capacity={3: 30}, **options))
        for value in (gamma, float(f"{gamma:.6g}"))
    )
    assert printed.summary["net_benefit"] == pytest.approx(exact.summary["net_benefit"], rel=1e-4)
    assert not printed.summary["warnings"]


def test_a_small_benefit_comes_with_its_bound_and_the_gap_that_settles_it(data):
    def widening(gap):
        files = data / "ChicagoSketch_net.tntp", data / "ChicagoSketch_trips.tntp"
        base, wider = (wardrop.assign(*files, gap=gap, **change) for change in ({}, {"link_capacity": {1000: 5050}}))
        return wardrop.compare(base, wider)

    rough, exact = widening(1e-6), widening(1e-13).summary["net_benefit"]
    assert abs(rough.summary["net_benefit"] - exact) <= rough.summary["net_benefit_bound"]
    assert "may be off by" in said(rough)
    settled = widening(rough.summary["gap_needed"])
    assert settled.summary["net_benefit"] == pytest.approx(exact, rel=0.01)
    assert "may be off by" not in said(settled)


def test_the_best_toll_takes_the_place_of_one_that_exists():
    """A toll of 10 leaves 100 on the first road, and a total of 5,000. One of 5 gives 125, and 4,875."""
    roads = TWO_ROADS.assign(toll=[10, 0])
    best = wardrop.assign(roads, trips((1, 2, 200)), toll_factor=1, tolls="best", toll_links=[1], gap=1e-10)
    assert best.links["best_toll"].tolist() == pytest.approx([5, 0], rel=1e-3)
    assert best.summary["net_benefit"] == pytest.approx(125, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({}, None),
        ({"toll_factor": 1}, "on top of the tolls that exist"),
        ({"user_classes": [{"name": "cars"}, {"name": "trucks", "share": 0.1, "pce": 3}]}, "each vehicle once"),
        ({"user_classes": [{"name": "a", "value_of_time": 9}, {"name": "b", "value_of_time": 30}]}, "value of time"),
    ],
)
def test_marginal_tolls_say_when_they_are_no_optimum(options, reason):
    result = wardrop.assign(TWO_ROADS.assign(toll=[10, 0]), trips((1, 2, 200)), tolls="marginal", **options)
    doubts = [warning for warning in result.summary["warnings"] if "not an optimum" in warning]
    assert [reason in doubt for doubt in doubts] == [True] * bool(reason)


def test_a_solver_without_routes_does_not_split_the_revenue_by_zone(tmp_path):
    result = wardrop.assign(TWO_ROADS, trips((1, 2, 200)), link_toll={1: 5}, solver="frank-wolfe")
    assert result.zones["revenue"].isna().all()
    assert "not split by zone" in said(result)
    assert result.summary["net_benefit"] == pytest.approx(125, rel=1e-3)
    wardrop.report(result, tmp_path / "report.html")
    assert ">nan<" not in (tmp_path / "report.html").read_text("utf-8")


def test_heavy_congestion_converges_as_fast_in_two_halves(data):
    halves = pd.DataFrame({"name": ["a", "b"], "share": 0.5})
    options = {"totals_from": data / "SiouxFalls_trips.tntp", "demand_scale": 10, "intrazonal": "exclude"}
    whole, halved = (
        wardrop.solve(data / "SiouxFalls_net.tntp", user_classes=classes, **options) for classes in (None, halves)
    )
    assert halved.converged
    assert halved.summary["iterations"] <= 60
    assert halved.links["flow"].tolist() == pytest.approx(whole.links["flow"].tolist(), rel=1e-4)


def test_heavy_congestion_converges_with_classes_and_turns(data):
    folder = data / "models" / "SiouxFalls"
    tables = {name: folder / f"{name}.csv" for name in ("user_classes", "turns")}
    result = wardrop.solve(folder / "links.csv", folder / "zones.csv", demand_scale=5, through_zones=True, **tables)
    assert result.converged
    assert result.summary["iterations"] <= 60


def test_a_large_network_says_that_its_revenue_by_zone_is_the_solver_s_split(monkeypatch):
    monkeypatch.setattr("wardrop.core.run.setup.model._SMALL", 0)
    for turn_flows in (False, True):
        options = {"toll_factor": 1, "turn_flows": turn_flows}
        base, wider = (
            wardrop.assign(TWO_ROADS.assign(toll=[10, 0]), trips((1, 2, 200)), capacity_scale=scale, **options)
            for scale in (1, 2)
        )
        assert ("--turn-flows" in said(base)) == ("--turn-flows" in said(wardrop.compare(base, wider))) != turn_flows


@pytest.mark.parametrize(("difference", "is_doubted"), [(0.0, False), (1e-9, False), (1e-3, True)])
def test_one_run_from_two_computers_is_in_no_doubt(city, difference, is_doubted):
    here, there = (wardrop.solve(*city, gap=1e-4) for _ in range(2))
    there.summary["social_cost"] += difference
    change = wardrop.compare(there, here)
    assert change.summary["net_benefit"] == pytest.approx(difference, rel=0.2)
    assert ("may be off" in said(change)) == is_doubted
    assert change.summary["net_benefit_bound"] >= change.summary["net_benefit"]


def test_identical_zones_spend_the_same_time_under_marginal_tolls():
    roads = links((1, 3, 1), (2, 3, 1), (3, 4, 10), (3, 4, 20), b=[0, 0, 1, 0.5], power=1)
    result = wardrop.assign(roads, trips((1, 4, 100), (2, 4, 100)), tolls="marginal", gap=1e-10)
    # The optimum has 125 vehicles at 22.5 minutes, and 75 at 27.5.
    assert result.od.query("trips > 0")["time"].tolist() == pytest.approx([25.375, 25.375], rel=1e-5)
    assert result.summary["stop_reason"] == "converged"


@pytest.mark.parametrize("rate", [{}, {"value_of_time": 12}, {"toll_factor": 5}])
def test_a_toll_is_taken_as_time_only_without_a_rate(rate):
    result = wardrop.assign(TWO_ROADS.assign(toll=0), trips((1, 2, 200)), link_toll={1: 1}, **rate)
    assert result.links["toll"][0] == pytest.approx(5 if rate else 1)
    assert ("taken to be in units of time" in said(result)) == (not rate)
