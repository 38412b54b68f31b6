"""Preloads and delay curves, against their formulas and scipy."""

import pytest
from kit import layer, links, points, refusal, trips
from models import akcelik, conical
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import wardrop

TIMES = {
    "bpr": lambda units, free: free * (1 + 0.15 * (units / 100) ** 4),
    "conical": lambda units, free: free * conical(units / 100),
    "akcelik": lambda units, free: free + akcelik(units / 100, 100, 2.0),
}
ROADS = links((1, 2, 4), (1, 2, 6), length_km=2.0, buses=[30, 0])
DEMAND = trips((1, 2, 160))


@pytest.mark.parametrize("curve", TIMES)
def test_two_roads_balance_beside_a_preload(curve):
    time = TIMES[curve]
    first = brentq(lambda flow: time(flow + 30, 4) - time(160 - flow, 6), 0, 160)
    result = wardrop.assign(ROADS, DEMAND, curve=curve, preload_field="buses", gap=1e-12)
    assert result.links["flow"].tolist() == pytest.approx([first, 160 - first])
    assert result.links["vc_ratio"].tolist() == pytest.approx([(first + 30) / 100, (160 - first) / 100])
    assert result.summary["total_travel_time"] == pytest.approx(160 * time(first + 30, 4))
    areas = quad(time, 30, first + 30, (4,))[0] + quad(time, 0, 160 - first, (6,))[0]
    assert result.summary["objective"] == pytest.approx(areas)


@pytest.mark.parametrize("curve", TIMES)
def test_marginal_tolls_give_the_least_time_of_the_assigned_traffic(curve):
    time = TIMES[curve]
    best = minimize_scalar(lambda flow: flow * time(flow + 30, 4) + (160 - flow) * time(160 - flow, 6), (60, 90))
    result = wardrop.assign(ROADS, DEMAND, curve=curve, preload_field="buses", tolls="marginal", gap=1e-12)
    assert result.links["flow"][0] == pytest.approx(best.x, rel=1e-6)
    assert result.summary["total_travel_time"] == pytest.approx(best.fun)


def test_each_road_has_its_own_curve_and_the_parameters_count():
    roads = links((1, 3, 4), (3, 4, 4), (4, 2, 4), length_km=2.0, kind=["Conical", None, "BPR"])
    options = {"curve_field": "kind", "curve": "akcelik", "conical_alpha": 6, "akcelik_j": 0.1}
    found = wardrop.assign(roads, trips((1, 2, 80)), **options).links["time"].tolist()
    assert found == pytest.approx([4 * conical(0.8, 6), 4 + akcelik(0.8, 100, 2, 0.1), TIMES["bpr"](80, 4)])


def test_cutting_a_line_in_two_does_not_change_akceliks_time():
    def total(*lines):
        roads, zones = layer(list(lines), speed=50, capacity=90), points([(0, 0), (3000, 0)])
        return wardrop.assign(roads, trips((1, 2, 100)), zones, curve="akcelik").summary["total_travel_time"]

    assert total([(0, 0), (3000, 0)]) == pytest.approx(total([(0, 0), (700, 0)], [(700, 0), (3000, 0)]))


def test_a_preload_is_never_guessed_and_takes_hard_capacity():
    roads = ROADS.rename(columns={"buses": "preload"})
    assert wardrop.assign(roads, DEMAND, model="stable-dynamics").links["flow"][0] == pytest.approx(100, rel=1e-5)
    found = wardrop.assign(roads, DEMAND, model="stable-dynamics", preload_field="preload", gap=1e-9).links
    assert found["flow"].tolist() == pytest.approx([70, 90])
    assert found["queue_delay"][0] == pytest.approx(2)


@pytest.mark.parametrize(
    ("fields", "options", "words"),
    [
        ({"kind": ["bpr", "davidson"]}, {"curve_field": "kind"}, "davidson"),
        ({"buses": [-1, 0]}, {"preload_field": "buses"}, "buses"),
        ({}, {"preload_field": "trams"}, "trams"),
        ({"length_km": None}, {"curve": "akcelik"}, "length"),
        ({}, {"curve": "conical", "solver": "frank-wolfe"}, "--solver bush"),
        ({}, {"preload_field": "buses", "solver": "ustm"}, "--solver bush"),
        ({"buses": [130, 0]}, {"preload_field": "buses", "model": "stable-dynamics"}, "preload"),
    ],
)
def test_refusals(fields, options, words):
    assert words in refusal(wardrop.assign, ROADS.assign(**fields), DEMAND, **options)
