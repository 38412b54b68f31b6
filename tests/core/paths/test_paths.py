"""Shortest paths against scipy, as costs rise and fall."""

import numpy as np
import pytest
from kit import scipy_distances

from wardrop.core.analysis.skims import half_nearest_costs
from wardrop.core.model.graph import build_graph
from wardrop.core.model.network import Network
from wardrop.core.model.user_class import Vehicle
from wardrop.core.model.workers import Workers
from wardrop.core.paths.forest import Forest


def network_of(random, nodes=25, edges=60, closed=False):
    """Sparse enough to leave nodes unreachable, and dense enough for parallel links and cycles."""
    tail, head = random.integers(0, nodes, (2, edges))
    tail, head = np.concatenate([tail, head[:15], tail[:5]]), np.concatenate([head, tail[:15], head[:5]])
    time, ones = random.integers(0, 5, len(tail)).astype(float), np.ones(len(tail))
    zones = np.arange(6 if closed else nodes)
    return Network(tail, head, time, ones, ones, ones, 0 * ones, zones, (np.arange(nodes) < 6) & closed)


@pytest.mark.parametrize("method", ["auto", "dijkstra", "t-swsf", "tradeoff", "dijkstra++"])
@pytest.mark.parametrize("seed", range(12))
def test_distances_and_loaded_costs_follow_changes(method, seed):
    random = np.random.default_rng(seed)
    graph, _ = build_graph(network_of(random))
    forest, values = Forest(graph, Workers(), method), [0, 0, 0, 1, 1, 2, 3, 0.1, 0.2, 0.3, 1e-17, 1e9 * (seed % 2)]
    cost, nodes = random.choice(values, len(graph.tail)), len(graph.source)
    for _ in range(40):
        changed = random.choice(len(cost), random.choice([1, 2, 3, 20, len(cost)]))
        cost[changed] = random.choice(values, len(changed))
        forest.update(cost)
        expected = scipy_distances(graph.tail, graph.head, cost, nodes)
        np.testing.assert_allclose(forest.skim(np.zeros((nodes, nodes))), expected, rtol=1e-14)
        demand = random.random((nodes, nodes)) * np.isfinite(expected) * (1 - np.eye(nodes))
        flow = forest.load(demand)
        assert flow @ cost == pytest.approx(demand[demand > 0] @ expected[demand > 0], rel=1e-12)
        surplus = np.bincount(graph.tail, flow, nodes) - np.bincount(graph.head, flow, nodes)
        np.testing.assert_allclose(surplus, demand.sum(axis=1) - demand.sum(axis=0), atol=1e-10)
    assert forest.updates["dijkstra"] == 1 or method in ("dijkstra", "tradeoff"), "the trees are updated, not rebuilt"


@pytest.mark.parametrize(
    ("ratio", "changes", "used"), [(0.05, 3, "t-swsf"), (0.05, 5, "dijkstra"), (0.5, 30, "t-swsf")]
)
def test_tradeoff_chooses_by_the_share_that_changed(ratio, changes, used):
    graph, _ = build_graph(network_of(np.random.default_rng(0)))
    forest, cost = Forest(graph, Workers(), "tradeoff", ratio), np.ones(len(graph.tail))
    forest.update(cost)
    forest.updates.clear()
    cost[:changes] = 2
    forest.update(cost)
    assert forest.updates == {used: 1}


@pytest.mark.parametrize("seed", range(60))
def test_contraction_and_closed_zones_keep_the_distances(seed):
    network = network_of(np.random.default_rng(seed), nodes=40, edges=55, closed=True)
    graph, link = build_graph(network, kind=np.zeros(len(network.tail)))
    forest = Forest(graph, Workers())
    forest.update(np.bincount(link + 1, network.free_flow_time, len(graph.tail) + 1)[1:].astype(float))
    expected = np.zeros((6, 6))
    for zone in range(6):
        usable = (network.tail >= 6) | (network.tail == zone)
        expected[zone] = scipy_distances(
            network.tail[usable], network.head[usable], network.free_flow_time[usable], 40
        )[zone, :6]
    np.testing.assert_allclose(forest.skim(np.zeros((6, 6))), expected)
    assert len(graph.tail) < len(network.tail)
    np.fill_diagonal(expected, np.inf)
    np.testing.assert_allclose(
        half_nearest_costs(network, Vehicle()), np.nan_to_num(expected.min(axis=1) / 2, posinf=0)
    )
