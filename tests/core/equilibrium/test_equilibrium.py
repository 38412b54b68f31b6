"""The solvers on small networks, against closed forms and scipy."""

import numpy as np
import pytest
from kit import EXAMPLES, assert_equilibrium, braess, links, random_case, said, scipy_distances, totals, triangle, trips
from scipy.optimize import brentq

import wardrop
from wardrop.core.equilibrium.line_search import best_step

OPEN = {"through_zones": True, "intrazonal": "exclude"}


@pytest.mark.parametrize("seed", range(60))
def test_random_networks_reach_equilibrium(seed):
    table, matrix = random_case(seed)
    assigned = wardrop.assign(table, matrix, gap=1e-10, **OPEN)
    assert assigned.converged
    assert_equilibrium(assigned, 2e-10)
    found = assigned.links
    np.testing.assert_allclose(
        found["time"],
        table["free_flow_time"] * (1 + table["b"] * (found["flow"] / table["capacity"]) ** table["power"]),
    )
    gamma = [0.05, 0.3, 1.0][seed % 3]
    solved = wardrop.solve(table, totals_from=matrix, gap=1e-9, gamma=gamma, **OPEN)
    assert solved.converged
    assert_equilibrium(solved, 2e-9, gamma)
    np.testing.assert_allclose(
        solved.zones[["productions", "attractions"]].T, [matrix.sum(axis=1), matrix.sum(axis=0)], atol=1e-6
    )
    assert (solved.od["trips"] * solved.od["time"]).sum() == pytest.approx(solved.summary["total_travel_time"])


def test_two_parallel_roads_have_equal_times():
    flow = wardrop.assign(links((1, 2, 10), (1, 2, 12)), trips((1, 2, 300)), gap=1e-13).links["flow"]
    assert flow[0] == pytest.approx(
        brentq(lambda x: 10 * (1 + 0.15 * (x / 100) ** 4) - 12 * (1 + 0.15 * (3 - x / 100) ** 4), 0, 300, xtol=1e-12),
        rel=1e-10,
    )


@pytest.mark.parametrize(
    ("mode", "expected"),
    [("nearest", [1, 1, 1.5]), ("field", [5, 6, 7]), ("loop", [9, 9, np.nan]), ("exclude", [np.nan] * 3)],
)
def test_intrazonal_modes(mode, expected):
    table = links(*triangle().iloc[:, :3].to_numpy(), (1, 1, 9), (2, 2, 9), b=0)
    result = wardrop.solve(table, totals(intrazonal_cost=[5, 6, 7]), intrazonal=mode, gap=1e-10)
    within = result.matrix().to_numpy().diagonal()
    np.testing.assert_allclose(result.matrix("cost").to_numpy().diagonal(), expected)
    assert ((within > 0) == np.isfinite(expected)).all()
    np.testing.assert_allclose(result.links["flow"][6:], within[:2] if mode == "loop" else 0)
    assert result.summary["mean_trip_time"] == pytest.approx(np.average(result.od["time"], weights=result.od["trips"]))


def test_zone_nodes_are_closed_unless_opened():
    table, matrix = links((1, 2, 1), (2, 3, 1), (1, 3, 9), b=0), trips((1, 3, 10), (1, 2, 1))
    assert wardrop.assign(table, matrix).links["flow"].tolist() == [1, 0, 10]
    assert wardrop.assign(table, matrix, through_zones=True).links["flow"].tolist() == [11, 10, 0]


def test_distance_and_toll_factors_add_to_the_cost_but_not_the_time():
    table = links((1, 2, 1), (1, 2, 2), b=0, length=[10, 1], toll=[0, 3])
    found = wardrop.assign(table, trips((1, 2, 5)), distance_factor=0.5, toll_factor=0.1).links
    assert found[["flow", "time", "cost"]].to_numpy().tolist() == [[0, 1, 6], [5, 2, 2.8]]


@pytest.mark.parametrize(
    ("limit", "reason"), [({"max_iterations": 2}, "iteration limit"), ({"max_seconds": 1e-9}, "time limit")]
)
def test_a_limit_stops_the_run_and_marks_it(city, limit, reason):
    rows = []
    result = wardrop.solve(*city, progress=rows.append, **limit)
    assert not result.converged
    assert reason in said(result)
    assert result.summary["route_gap"] == rows[-1].residuals.route_gap > 1e-6


def test_the_reported_gap_is_the_true_one_at_the_returned_flows():
    result = wardrop.assign(braess(), trips((1, 2, 6)), max_iterations=1)
    assert result.links["flow"].tolist() == [6, 0, 0, 6, 6]
    assert result.summary["route_gap"] == pytest.approx(1 - 110 / 136)


def test_stopping_on_the_duality_gap_says_what_is_left(city):
    result = wardrop.solve(*city, solver="frank-wolfe", stop_on="duality-gap", gap=1e-3)
    assert result.converged
    assert result.summary["duality_gap"] <= 1e-3 < result.summary["trip_gap"]
    assert "stopped on the duality gap" in said(result)


@pytest.mark.parametrize("gamma", [0.01, 0.1, 5])
def test_the_two_towns_example(gamma):
    job = wardrop.load_job(EXAMPLES / "two_towns.json")
    result = wardrop.run(wardrop.job("solve", **job.inputs, **job.options.changed(), gamma=gamma))
    np.testing.assert_allclose(result.links["flow"], [1999, 1, 1999, 1, 2000, 2000], atol=1e-4)
    np.testing.assert_allclose(result.links["time"], 2, rtol=1e-7)
    np.testing.assert_allclose(result.links["queue_delay"], [1, 0, 1, 0, 0, 0], atol=1e-7)
    np.testing.assert_allclose(result.od["trips"], 2000, atol=1e-4)


@pytest.mark.parametrize("curvature", [0.0, 2.0])
@pytest.mark.parametrize("least", [0.003, 0.4, 0.97, 1.5])
def test_the_line_search_needs_few_steps_with_or_without_a_curvature(least, curvature):
    tried = []
    step = best_step(lambda step: tried.append(step) or (2 * (step - least), curvature), 0.1, 1e-3)
    assert step == pytest.approx(min(least, 1), rel=2e-3)
    assert len(tried) == len(set(tried)) <= 20


@pytest.mark.parametrize("seed", range(4))
def test_an_origin_without_trips_has_the_least_costs_of_the_equilibrium(seed):
    table, matrix = random_case(seed)
    matrix.loc[[1, 4]] = 0.0
    result = wardrop.assign(table, matrix, through_zones=True, intrazonal="exclude", gap=1e-10)
    tail, head = (result.links[end].to_numpy() - 1 for end in ("from_node", "to_node"))
    expected = scipy_distances(tail, head, result.links["cost"].to_numpy(), max(tail.max(), head.max()) + 1)
    for origin in (0, 3):
        others = np.arange(5) != origin
        assert result.matrix("cost").to_numpy()[origin, others] == pytest.approx(expected[origin, :5][others])
