"""Far more trips than the roads can carry: an answer, an early warning, and limits that hold."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from kit import assert_equilibrium, command, links, random_case, refusal, said, totals, triangle, trips
from scipy.optimize import brentq

import wardrop
from wardrop.core.distribution.aam import Aam
from wardrop.core.distribution.margins import Margins
from wardrop.core.distribution.sinkhorn import Sinkhorn
from wardrop.core.equilibrium.bush.redistribute import Redistribution
from wardrop.core.model.workers import Workers
from wardrop.core.run.execute import execute
from wardrop.core.run.listener import Listener

OPEN = {"through_zones": True, "intrazonal": "exclude"}


def test_sioux_falls_at_ten_times_its_demand(data):
    result = wardrop.solve(
        data / "SiouxFalls_net.tntp", totals_from=data / "SiouxFalls_trips.tntp", demand_scale=10, **OPEN
    )
    assert result.converged
    assert result.summary["iterations"] <= 200
    assert "implausible" in said(result)
    assert_equilibrium(result, 1e-6)
    # ln trips + γ cost is a term by origin plus one by destination, wherever the trips are enough to count.
    od = result.od[result.od["trips"] > 1]
    terms = pd.get_dummies(od[["origin", "destination"]].astype(str)).to_numpy(float)
    values = np.log(od["trips"]) + 0.1 * od["cost"]
    rest = values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
    assert np.average(np.abs(rest), weights=od["trips"]) < 1e-5


@pytest.mark.parametrize("scale", [10, 100])
def test_two_zones_agree_with_their_one_equation(scale):
    zones = pd.DataFrame({"zone_id": [1, 2], "productions": [200, 100], "attractions": [100, 200], "own": 1})
    field = {"intrazonal": "field", "intrazonal_field": "own"}
    result = wardrop.solve(links((1, 2, 2), (2, 1, 3)), zones, demand_scale=scale / 10, capacity_scale=0.3, **field)
    extra = 10 * scale

    def imbalance(log_back):
        back = np.exp(log_back)
        times = 2 * (1 + 0.15 * ((extra + back) / 30) ** 4) + 3 * (1 + 0.15 * (back / 30) ** 4)
        return log_back + np.log((extra + back) / (extra - back) ** 2) + 0.1 * (times - 2)

    back = np.exp(brentq(imbalance, -1e6, np.log(0.99 * extra)))
    assert result.converged
    assert result.summary["iterations"] <= 30
    np.testing.assert_allclose(result.links["flow"], [extra + back, back], atol=1e-5 * extra)


@pytest.mark.parametrize("seed", range(8))
def test_overloaded_random_networks_converge(seed):
    table, matrix = random_case(seed)
    result = wardrop.solve(table.assign(power=4, b=0.15), totals_from=matrix * 15, max_iterations=200, **OPEN)
    assert result.converged
    assert_equilibrium(result, 1e-6)


def test_changes_to_a_matrix_keep_its_sums():
    random = np.random.default_rng(0)
    matrix, values = random.uniform(0, 9, (2, 6, 6))
    change = matrix * Margins(matrix).rest(values)
    np.testing.assert_allclose([change.sum(axis=0), change.sum(axis=1)], 0, atol=1e-7)
    np.testing.assert_allclose(Margins(matrix).rest(values[0] + values[:, :1]), 0, atol=1e-8)


@pytest.mark.parametrize(("scale", "warned"), [(1, []), (3, [3]), (10, [1])])
def test_the_load_is_doubted_in_the_first_iterations(data, scale, warned):
    class Ear(Listener):
        def iteration(self, row):
            self.last = row.iteration

        def warning(self, text):
            heard.append(self.last)

    heard, inputs = [], {"network": data / "SiouxFalls_net.tntp", "trips": data / "SiouxFalls_trips.tntp"}
    result = execute(wardrop.job("assign", **inputs, demand_scale=scale), Ear())
    assert len(heard) == len(warned) == said(result).count("implausible")
    assert heard <= warned


def test_capacities_that_are_only_a_unit_raise_no_alarm(data):
    class Ear(Listener):
        warning = staticmethod(pytest.fail)

    inputs = {"network": data / "Barcelona_net.tntp", "totals_from": data / "Barcelona_trips.tntp"}
    assert "implausible" not in said(execute(wardrop.job("solve", **inputs), Ear()))


@pytest.mark.slow
def test_the_command_passes_that_warning_on(tmp_path):
    triangle().to_csv(tmp_path / "roads.csv", index=False)
    totals().to_csv(tmp_path / "zones.csv", index=False)
    arguments = "solve --network roads.csv --zones zones.csv --demand-scale 100 --output r.gpkg --overwrite".split()
    events = [json.loads(line)["event"] for line in command(*arguments, "--json", cwd=tmp_path).stdout.splitlines()]
    assert events[: events.index("warning")].count("iteration") == 1 < events.count("iteration")
    assert "while solving: The average driver" in command(*arguments, cwd=tmp_path).stderr


@pytest.mark.parametrize("method", [Sinkhorn, Aam])
def test_balancing_ends_when_the_time_is_up(method):
    costs, sums = np.random.default_rng(0).uniform(0, 500, (30, 30)), np.arange(1.0, 31)
    with Workers(1, seconds=1e-9) as workers:
        gravity = method(sums, sums[::-1].copy(), 1.0, workers)
        gravity.balance(costs, 1e-12, np.empty_like(costs))
    assert gravity.iterations <= 2
    assert gravity.error > 1e-3


def test_a_time_limit_marks_the_result(city):
    assert wardrop.solve(*city, max_seconds=1e-9).summary["stop_reason"] == "time limit"
    assert not wardrop.distribute(*city, max_seconds=1e-9).converged


@pytest.mark.parametrize("solver", ["bush", "frank-wolfe", "ugm", "ustm"])
@pytest.mark.parametrize(
    "fault", [{"capacity": [1e-90, 100]}, {"capacity": [1e-9, 100], "power": 30}, {"free_flow_time": [1e307, 1]}]
)
@pytest.mark.slow
def test_costs_that_overflow_are_refused_with_their_edge(solver, fault):
    table = links((1, 2, 1), (2, 1, 2)).assign(**fault)
    for function, demand in ((wardrop.assign, "trips"), (wardrop.solve, "totals_from")):
        message = refusal(function, table, **{demand: trips((1, 2, 900))}, solver=solver, max_iterations=50, **OPEN)
        assert "too large to compute on edge 1 (road 0, node 1 → 2)." in message
        assert "capacity" in message


def test_steps_count_as_stalled_only_when_they_are_short_and_gain_little():
    def stalls(length, gain):
        steps = SimpleNamespace(_gaps=[], _lengths=[length] * 16, balancer=SimpleNamespace(error=0.0))
        return [Redistribution.has_stalled(steps, gain**iteration) for iteration in range(10)][-1]

    assert [stalls(0.02, 0.9), stalls(0.02, 0.3), stalls(0.5, 0.9), stalls(1e-4, 0.3)] == [True, False, False, True]
