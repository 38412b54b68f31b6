"""Zone-to-zone costs, times and distances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..equilibrium.bush.routes import Routes
from ..equilibrium.solve import Equilibrium
from ..model.arrays import Array
from ..model.graph import Chains
from ..model.links import column
from ..model.network import Demand, Network, UserClass
from ..model.problem import Problem, build_problem
from ..model.workers import Workers
from ..paths.nearest import nearest_zone_costs


def free_flow_problem(network: Network, user_class: UserClass) -> Problem:
    """Return one class's problem on roads that never congest."""
    return build_problem(network.uncongested(), [user_class], queues=False)


def half_nearest_costs(network: Network, user_class: UserClass | None = None) -> Array:
    """Return half the free-flow cost from each zone to the nearest other. The class's demand plays no part."""
    nobody = Demand(*np.zeros((3, len(network.zone_node))))
    problem = free_flow_problem(network, replace(user_class, demand=nobody) if user_class else UserClass(nobody))
    return nearest_zone_costs(problem.fleet.graph, problem.fleet.arc_costs(column(problem.links, "cost"))) / 2


def routes_of(equilibrium: Equilibrium, workers: Workers) -> list[Routes]:
    """Return each class's routes in use or, for a solver that keeps none, the shortest ones at its final costs."""
    if equilibrium.state.traffic:
        return equilibrium.state.traffic.routes
    equilibrium.problem.links["cost"] = equilibrium.state.cost
    return [Routes(equilibrium.problem.fleet, equilibrium.problem.links, workers)]


def skim(routes: Routes, chains: Chains, by_edge: Array, within: Array | float, is_time: bool = False) -> Array:
    """Return the mean over each pair's routes of an edge value's sum. A diagonal that is not routed gets `within`.

    A time includes the turns' penalties.
    """
    routing, matrix = routes.fleet.routing, routes.fleet.empty_costs()
    np.fill_diagonal(matrix, within)
    return routes.mean_costs(routing.on_arcs(chains.add_up(by_edge)) + is_time * routing.penalty, matrix)
