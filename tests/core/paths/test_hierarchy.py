"""The trees that come through a contraction hierarchy, against scipy, and the bushes that are cut from them."""

import numba
import numpy as np
import pytest
from kit import random_case, scipy_distances

import wardrop
from wardrop.core.distribution.given_matrix import GivenMatrix
from wardrop.core.equilibrium.bush.routes import shortest_routes
from wardrop.core.model.arrays import NONE
from wardrop.core.model.graph import graph_of
from wardrop.core.model.network import Network
from wardrop.core.model.problem import build_problem
from wardrop.core.model.user_class import UserClass
from wardrop.core.model.workers import Workers
from wardrop.core.paths.hierarchy import hierarchy_of
from wardrop.core.paths.phast import new_batch, search_at, tree_at


@numba.njit
def all_trees(graph, search, origins):
    nodes = len(graph.first_out) - 1
    distance = np.empty((len(origins), nodes))
    parent = np.empty((len(origins), nodes), np.int64)
    batch = new_batch(graph)
    for row in range(len(origins)):
        tree = tree_at(graph, search, origins, row, batch)
        for node in range(nodes):
            distance[row, node] = tree.distance[node]
            parent[row, node] = tree.parent[node]
    return distance, parent


def random_graph(random, nodes, links, zones):
    """Return a graph with parallel links, links both ways, loops, and nodes that have no way in or no way out."""
    tail, head = random.integers(0, nodes, (2, links))
    both_ways = links // 2
    tail, head = np.concatenate([tail, head[:both_ways], tail[:3]]), np.concatenate([head, tail[:both_ways], head[:3]])
    order = np.argsort(tail, kind="stable")
    return graph_of(tail[order], head[order], nodes, np.arange(zones), np.arange(zones), None)


def assert_shortest_trees(graph, hierarchy, cost):
    """Every node must have scipy's distance, and its parents must lead back to the origin at that cost."""
    origins = np.arange(len(graph.source))
    distance, parent = all_trees(graph, search_at(graph, hierarchy, cost), origins)
    expected = scipy_distances(graph.tail, graph.head, cost, distance.shape[1])[origins]
    np.testing.assert_allclose(distance, expected, rtol=1e-13, atol=1e-200)
    for origin, end in np.argwhere(np.isfinite(expected)):
        node, route = end, []
        while node != origin:
            route.append(parent[origin, node])
            assert graph.head[route[-1]] == node
            assert len(route) < distance.shape[1], "the parents form a cycle"
            node = graph.tail[route[-1]]
        assert cost[route].sum() == pytest.approx(expected[origin, end], rel=1e-13, abs=1e-200)
    assert (parent[np.isinf(expected)] == NONE).all()


@pytest.mark.parametrize("values", [[1, 2, 3, 0.1, 0.2, 0.3], [0, 0, 0, 1, 0.1], [0], [1e-17, 1e-3, 1, 1e20]], ids=str)
@pytest.mark.parametrize("seed", range(8))
def test_trees_are_shortest_even_with_free_links_and_links_that_rounding_hides(seed, values):
    random = np.random.default_rng(seed)
    graph = random_graph(random, nodes=45, links=random.integers(30, 90), zones=(1, 16, 17, 37)[seed % 4])
    hierarchy = hierarchy_of(graph)
    assert hierarchy is not None
    for _ in range(3):
        assert_shortest_trees(graph, hierarchy, random.choice(values, len(graph.tail)).astype(float))


def test_one_zone_on_a_graph_without_small_cuts_is_searched_plainly():
    random = np.random.default_rng(0)
    graph = random_graph(random, nodes=600, links=2400, zones=1)
    assert hierarchy_of(graph) is None
    assert_shortest_trees(graph, None, random.random(len(graph.tail)))


def test_a_graph_that_no_route_passes_through():
    graph = graph_of(np.array([0, 0, 1]), np.array([2, 3, 2]), 4, np.arange(2), np.arange(2, 4), None)
    assert_shortest_trees(graph, hierarchy_of(graph), np.array([1.0, 2.0, 3.0]))


def test_a_bush_holds_only_the_routes_to_its_trips_until_others_are_asked_for():
    # A star, with a road each way between the hub and each of five zones.
    zones, hub, ones = np.arange(5), np.full(5, 5), np.ones(10)
    time = np.arange(1.0, 11.0)
    network = Network(
        np.r_[zones, hub], np.r_[hub, zones], time, ones, 0 * ones, ones, 0 * ones, zones, np.zeros(6, bool)
    )
    trips = np.zeros((5, 5))
    trips[0, 3] = 7.0
    problem = build_problem(network, [UserClass(GivenMatrix.of(trips, np.zeros(5)))], queues=False)
    routes = shortest_routes(problem.only_class, problem.links, Workers())
    expected = (time[:5, None] + time[5:]) * (1 - np.eye(5))
    np.testing.assert_allclose(routes.costs, expected)
    assert sum(len(block.main) for block in routes.blocks) == 2

    routes.reach()
    np.testing.assert_allclose(routes.mean_costs(routes.arc_costs(), np.zeros((5, 5))), expected)
    np.testing.assert_allclose(problem.on_edges(routes.load(1 - np.eye(5))[0]), 4.0)


@pytest.mark.parametrize("seed", range(6))
def test_pairs_without_trips_get_the_time_of_a_shortest_route(seed):
    table, matrix = random_case(seed)
    matrix *= np.random.default_rng(seed).random(matrix.shape) < 0.3
    matrix.iloc[0, 1] = 50.0
    od = wardrop.assign(table, matrix, through_zones=True, intrazonal="exclude", gap=1e-12).od
    assert (od["trips"] == 0).sum() > 5
    np.testing.assert_allclose(od["time"], od["cost"], rtol=1e-8, atol=1e-9)
