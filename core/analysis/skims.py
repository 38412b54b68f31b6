"""Zone-to-zone costs, times and distances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..equilibrium.bush.routes import Routes
from ..equilibrium.solve import Equilibrium
from ..model.arrays import Array
from ..model.graph import build_graph
from ..model.network import Demand, Network
from ..model.problem import build_problem
from ..model.workers import Workers
from ..paths.nearest import nearest_zone_costs
from ..spec.options import Options


def half_nearest_costs(network: Network) -> Array:
    """Return half the free-flow cost from each zone to the nearest other."""
    graph, link = build_graph(network)
    cost = network.free_flow_time + network.distance_cost + network.toll
    return nearest_zone_costs(graph, np.bincount(link[link >= 0], cost[link >= 0], len(graph.tail)).astype(float)) / 2


def free_flow_routes(network: Network, demand: Demand, workers: Workers) -> Routes:
    """Return the shortest routes on empty roads."""
    return Routes(build_problem(replace(network, b=np.zeros_like(network.b)), demand, queues=False), Options(), workers)


def routes_of(equilibrium: Equilibrium, workers: Workers) -> Routes:
    """Return the routes in use or, for a solver that keeps none, the shortest ones at its final costs."""
    if equilibrium.state.routes:
        return equilibrium.state.routes
    equilibrium.problem.links["cost"] = equilibrium.state.cost
    return Routes(equilibrium.problem, Options(), workers)


def skim(routes: Routes, by_edge: Array, within: Array | float) -> Array:
    """Return the mean over each pair's routes of an edge value's sum. A diagonal that is not routed gets `within`."""
    matrix = routes.problem.empty_costs()
    np.fill_diagonal(matrix, within)
    return routes.mean_costs(routes.problem.on_links(by_edge), matrix)
