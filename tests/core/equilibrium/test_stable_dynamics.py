"""Stable Dynamics against scipy's linear programming."""

import re

import numpy as np
import pandas as pd
import pytest
from kit import assert_equilibrium, links, random_case, refusal, trips
from scipy.optimize import linprog

import wardrop
from wardrop.core.distribution.given_matrix import GivenMatrix
from wardrop.core.distribution.gravity_model import GravityModel
from wardrop.core.equilibrium import capacity
from wardrop.core.equilibrium.least_scale import least_scale
from wardrop.core.model.network import Network
from wardrop.core.model.problem import build_problem
from wardrop.core.model.user_class import UserClass

QUEUES = {"model": "stable-dynamics", "through_zones": True, "intrazonal": "exclude", "gap": 1e-9}


def linear_program(table, matrix, scale=None, free_matrix=False, own_trips=False):
    """Return the least free-flow time within `scale` times the capacities, or with no scale the least one that fits."""
    nodes, count, zones = int(table[["from_node", "to_node"]].max().max()), len(table), len(matrix)
    incidence = np.eye(nodes)[table["from_node"] - 1].T - np.eye(nodes)[table["to_node"] - 1].T
    supply = np.zeros((zones, nodes, zones, zones))
    for origin in range(zones):
        supply[origin, origin, origin] += 1
        supply[origin, :zones, origin] -= np.eye(zones)
    sums = np.vstack([np.kron(np.eye(zones), np.ones(zones)), np.kron(np.ones(zones), np.eye(zones))])
    equal = np.block(
        [
            [np.kron(np.eye(zones), incidence), -supply.reshape(zones * nodes, -1), np.zeros((zones * nodes, 1))],
            [np.zeros((2 * zones, zones * count)), sums, np.zeros((2 * zones, 1))],
        ]
    )
    within = np.hstack([np.tile(np.eye(count), zones), np.zeros((count, zones**2)), -table[["capacity"]].to_numpy()])
    cells = [
        (0, None if free else 0) if free_matrix else (value, value)
        for value, free in zip(matrix.to_numpy().ravel(), 1 - np.eye(zones).ravel() + own_trips)
    ]
    cost = np.concatenate([np.tile(table["free_flow_time"], zones) * bool(scale), np.zeros(zones**2), [scale is None]])
    wanted = np.concatenate([np.zeros(zones * nodes), matrix.sum(axis=1), matrix.sum(axis=0)])
    return linprog(
        cost, within, np.zeros(count), equal, wanted, [(0, None)] * (zones * count) + cells + [(scale or 0, scale)]
    ).fun


@pytest.mark.parametrize("seed", range(40))
def test_a_given_matrix_solves_the_linear_program(seed):
    table, matrix = random_case(seed)
    scale = linear_program(table, matrix) * [1.001, 1.05, 1.3][seed % 3]
    result = wardrop.assign(table, matrix, capacity_scale=scale, **QUEUES)
    assert result.converged
    assert result.summary["total_free_flow_time"] == pytest.approx(linear_program(table, matrix, scale), rel=1e-7)
    assert_equilibrium(result)
    assert result.links["vc_ratio"].max() <= 1 + 1e-9
    assert result.summary["links_over_capacity"] == 0
    assert (result.links["queue_delay"][result.links["vc_ratio"] < 0.999] < 1e-6).all()


@pytest.mark.parametrize("seed", range(20))
def test_two_stage_within_tight_capacities(seed):
    table, matrix = random_case(seed)
    result = wardrop.solve(
        table, totals_from=matrix, capacity_scale=1.1 * linear_program(table, matrix, free_matrix=True), **QUEUES
    )
    assert result.converged
    assert result.links["vc_ratio"].max() <= 1 + 1e-9
    assert_equilibrium(result, gamma=0.1)


@pytest.mark.parametrize("two_stage", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_too_much_demand_is_refused_with_a_scale_that_fits(seed, two_stage):
    table, matrix = random_case(seed)
    needed = linear_program(table, matrix, free_matrix=two_stage)
    function, demand = (wardrop.solve, {"totals_from": matrix}) if two_stage else (wardrop.assign, {"trips": matrix})
    message = refusal(function, table, capacity_scale=needed * [0.01, 0.5, 0.9999][seed % 3], **demand, **QUEUES)
    enough, least = map(float, re.search(r"--capacity-scale ([\d.]+), and cannot below ([\d.]+)\.", message).groups())
    assert least <= needed * (1 + 1e-9) <= enough <= 1.01 * needed


def test_the_bottleneck_is_named_and_its_queue_stands_on_the_narrowest_edge():
    table = links((1, 3, 1), (3, 4, 1), (4, 2, 1), (1, 2, 8), capacity=[500, 60, 500, 30])
    message = refusal(wardrop.assign, table, trips((1, 2, 180)), solver="ustm", **QUEUES)
    assert "edge 2 (road 1, node 3 → 4)" in message
    assert "edge 4" in message
    assert "edge 1" not in message
    np.testing.assert_allclose(
        wardrop.assign(table, trips((1, 2, 80)), **QUEUES).links["queue_delay"], [0, 5, 0, 0], atol=1e-7
    )


@pytest.mark.parametrize("demand", ["matrix", "exclude", "nearest"])
@pytest.mark.parametrize("seed", range(6))
def test_the_least_scale_is_exact(seed, demand):
    table, matrix = random_case(seed, zones=8)
    within = np.full(8, 0.0 if demand == "nearest" else np.inf)
    ones, ends = np.ones(len(table)), table[["from_node", "to_node"]].to_numpy().T - 1
    network = Network(
        *ends, ones, table["capacity"].to_numpy(), *[ones] * 3, np.arange(8), np.zeros(ends.max() + 1, bool)
    )
    given = GivenMatrix.of(matrix.to_numpy(), within)
    problem = build_problem(
        network,
        [UserClass(given if demand == "matrix" else GravityModel(given.productions, given.attractions, within))],
        queues=True,
    )
    needed = linear_program(table, matrix, free_matrix=demand != "matrix", own_trips=demand == "nearest")
    assert least_scale(problem, 2.0, 60.0)[0] == pytest.approx(needed, rel=1e-7)


def test_self_loops_carry_the_trips_within_zones():
    # Of zone 1's 300 trips, 100 can go to zone 2. The other 200 share two loops that take 80.
    table = links((1, 1, 1), (1, 1, 2), (1, 2, 1), (2, 1, 1), capacity=[30, 50, 1000, 1000])
    zones = pd.DataFrame({"zone_id": [1, 2], "productions": [300, 0], "attractions": [200, 100]})
    for function, demand in ((wardrop.solve, zones), (wardrop.assign, trips((1, 1, 200), (1, 2, 100)))):
        message = refusal(function, table, demand, capacity_scale=2.4998, **{**QUEUES, "intrazonal": "loop"})
        assert "--capacity-scale 2.50" in message


def test_the_suggested_scale_is_one_that_works(data):
    inputs = {"network": data / "SiouxFalls_net.tntp", "totals_from": data / "SiouxFalls_trips.tntp", **QUEUES}
    enough = float(re.search(r"--capacity-scale ([\d.]+),", refusal(wardrop.solve, **inputs))[1])
    assert wardrop.solve(**{**inputs, "gap": 1e-6}, capacity_scale=enough).converged
    assert "infeasible" in refusal(wardrop.solve, **inputs, capacity_scale=enough * 0.99)


def test_a_flow_whose_trips_miss_the_totals_proves_nothing(monkeypatch):
    # The totals force 150 trips on a capacity of 100. A poorly balanced matrix sends fewer that way, and fits.
    table = links((1, 3, 1), (1, 4, 60), (2, 3, 1), (2, 4, 60), capacity=[1000, 100, 1000, 1])
    zones = pd.DataFrame({"zone_id": [1, 2, 3, 4], "productions": [200, 1, 0, 0], "attractions": [0, 0, 50, 151]})

    class Unbalanced(capacity.BushSolver):
        def measure(self):
            residuals = super().measure()
            if self.problem.links["capacity"].max() == 999:
                (trips,), (routes,) = self.trips, self.traffic.routes
                short = trips * [0, 0, 0, 0.5]
                change = np.roll(short, -1, axis=1) - short
                routes.add_flows(*routes.load(change))
                trips += change
            return residuals

    monkeypatch.setattr(capacity, "BushSolver", Unbalanced)
    assert "--capacity-scale 1.50" in refusal(wardrop.solve, table, zones, max_iterations=5, **QUEUES)


@pytest.mark.parametrize("two_stage", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_hold_where_the_linear_program_would_be_too_large(seed, two_stage, monkeypatch):
    monkeypatch.setattr(capacity, "program_size", lambda problem: 10**9)
    table, matrix = random_case(seed)
    needed = linear_program(table, matrix, free_matrix=two_stage)
    function, demand = (wardrop.solve, {"totals_from": matrix}) if two_stage else (wardrop.assign, {"trips": matrix})
    message = refusal(function, table, capacity_scale=needed / 2, **demand, **QUEUES)
    enough, least = map(float, re.search(r"--capacity-scale ([\d.]+), and cannot below ([\d.]+)\.", message).groups())
    assert 0.99 * needed <= least <= needed * (1 + 1e-9) <= enough <= 1.01 * needed
