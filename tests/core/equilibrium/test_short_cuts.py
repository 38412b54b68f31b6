"""Waves, short cuts and warm starts change the way to the equilibrium, and nothing of what is reported."""

import numpy as np
import pandas as pd
import pytest
from kit import assert_equilibrium, links, random_case, refusal
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

import wardrop
from wardrop.core.equilibrium.bush import shortcuts as shortcuts
from wardrop.core.equilibrium.bush import start

pytestmark = pytest.mark.slow

OPEN = {"through_zones": True, "intrazonal": "exclude"}


@pytest.fixture
def hasty_sweeps(monkeypatch):
    """Count them, so that no test here passes for want of any."""
    seen, plain = [], shortcuts.ShortcutSchedule.shortcuts

    def noted(pace):
        found = plain(pace)
        seen.extend([found] * found.moves_flow)
        return found

    monkeypatch.setattr(shortcuts.ShortcutSchedule, "shortcuts", noted)
    return seen


@pytest.fixture
def on_any_network(monkeypatch):
    monkeypatch.setattr(start, "_MANY_ORIGINS", 0)
    monkeypatch.setattr(start, "_MANY_ARC_VISITS", 0)


@pytest.fixture(scope="module")
def region():
    """A congested grid of 14,160 links, with zones at 400 of its nodes."""
    random, side = np.random.default_rng(3), 60
    node = 1 + random.permutation(side * side).reshape(side, side)
    one, other = np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:])
    times = random.uniform(0.5, 1.5, 2 * len(one))
    table = links(
        *zip(np.append(one, other), np.append(other, one), times), capacity=random.uniform(300, 900, len(times))
    )
    ends = random.uniform(100, 900, 400)
    return table, pd.DataFrame({"zone_id": range(1, 401), "productions": ends, "attractions": ends[::-1]})


def true_route_gap(result):
    table, trips = result.links, result.matrix().to_numpy()
    graph = csr_matrix((table["cost"], (table["from_node"] - 1, table["to_node"] - 1)))
    least = dijkstra(graph, indices=range(len(trips)))[:, : len(trips)]
    return 1 - (trips * least).sum() / (table["flow"] * table["cost"]).sum()


@pytest.mark.parametrize("seed", range(25))
def test_random_networks_reach_equilibrium_in_haste(seed, on_any_network, hasty_sweeps):
    table, matrix = random_case(seed, nodes=20, zones=11)
    assert_equilibrium(wardrop.assign(table, matrix, gap=1e-10, **OPEN), 2e-10)
    assert_equilibrium(wardrop.solve(table, totals_from=matrix, gap=1e-9, gamma=0.3, **OPEN), 2e-9, 0.3)
    assert hasty_sweeps


def test_a_large_network_is_solved_alike_on_any_threads(region, hasty_sweeps):
    first, second = (wardrop.solve(*region, threads=threads, **OPEN) for threads in (1, 3))
    assert first.converged
    assert len(hasty_sweeps) > 4
    assert first.summary["worst_vc_ratio"] > 1
    assert true_route_gap(first) == pytest.approx(first.summary["route_gap"], abs=1e-12)
    assert first.links["flow"].tolist() == second.links["flow"].tolist()


@pytest.mark.parametrize("limit", [{"max_iterations": 1}, {"max_iterations": 3}, {"max_seconds": 1e-3}])
def test_a_run_that_stops_in_haste_reports_the_routes_that_it_measured(region, hasty_sweeps, limit):
    result = wardrop.solve(*region, **limit, **OPEN)
    assert hasty_sweeps
    assert not result.converged
    assert result.summary["iterations"] == limit.get("max_iterations", 1)
    assert true_route_gap(result) == pytest.approx(result.summary["route_gap"], rel=1e-9)
    assert (result.od["trips"] * result.od["time"]).sum() == pytest.approx(
        result.summary["total_travel_time"], rel=1e-12
    )


def test_costs_that_overflow_in_a_wave_cut_no_zone_off(on_any_network):
    table, matrix = random_case(1, nodes=20, zones=11)
    message = refusal(wardrop.assign, table.assign(power=30, b=1.0, capacity=1e-12), matrix, **OPEN)
    assert "too large to compute" in message


@pytest.mark.parametrize("model", ["beckmann", "stable-dynamics"])
def test_a_tolled_solve_starts_from_the_untolled_one_and_leaves_it_whole(region, model):
    table, zones = region[0][:], region[1][:60]
    table = table.assign(
        toll=0.2 * (np.arange(len(table)) % 500 == 0),
        capacity=table["capacity"] * (0.5 if model == "beckmann" else 0.9),
    )
    options = {"model": model, "gap": 1e-7, **OPEN}
    warm = wardrop.solve(table, zones, tolls="field", toll_field="toll", **options)
    cold, free = (wardrop.solve(table, zones, toll_field="toll", toll_factor=factor, **options) for factor in (1, 0))
    tolled = warm.convergence[warm.convergence["stage"] == "tolled"]
    assert tolled["route_gap"].iloc[0] < cold.convergence["route_gap"].iloc[0] / 20
    assert warm.links["untolled_flow"].tolist() == free.links["flow"].tolist()
    assert warm.summary["untolled_social_cost"] == free.summary["social_cost"]
    assert warm.summary["total_travel_time"] == pytest.approx(cold.summary["total_travel_time"], rel=1e-5)
