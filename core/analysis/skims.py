"""Skims: the costs, times and distances between zones."""

from __future__ import annotations

import numpy as np

from ..distribution.gravity_model import GravityModel
from ..equilibrium.answer import Equilibrium
from ..equilibrium.bush.routes import Routes, shortest_routes
from ..model.arrays import Array
from ..model.graph import Chains
from ..model.links import column
from ..model.network import Network
from ..model.problem import Problem, build_problem
from ..model.user_class import UserClass, Vehicle
from ..model.workers import Workers
from ..paths.nearest import nearest_zone_costs


def free_flow_problem(network: Network, user_class: UserClass) -> Problem:
    """Return one class's problem on roads that never congest."""
    return build_problem(network.uncongested(), [user_class], queues=False)


def half_nearest_costs(network: Network, vehicle: Vehicle) -> Array:
    """Return half of a vehicle's free-flow cost from each zone to the nearest other."""
    nobody = GravityModel.without_trips(len(network.zone_node))
    problem = free_flow_problem(network, UserClass(nobody, vehicle))
    arc_costs = problem.only_class.arc_costs(column(problem.links, "cost"))
    return nearest_zone_costs(problem.only_class.graph, arc_costs) / 2


def routes_of(equilibrium: Equilibrium, workers: Workers) -> list[Routes]:
    """Return each class's routes in use or, for a solver that keeps none, the shortest ones at its final costs."""
    if equilibrium.traffic:
        return equilibrium.traffic.routes
    links = equilibrium.problem.links.copy()
    links["cost"] = equilibrium.state.cost
    return [shortest_routes(equilibrium.problem.only_class, links, workers)]


def skim(routes: Routes, chains: Chains, by_edge: Array, within: Array | float, is_time: bool = False) -> Array:
    """Return, for each pair of zones, the sum of a value along its routes, as the mean over the routes in use.

    `by_edge` is the value on each edge, and `within` that of a trip which stays in its zone and drives no road.
    If the value `is_time`, the turns' penalties count too.
    """
    routing = routes.class_problem.routing
    by_arc = routing.on_arcs(chains.add_up(by_edge)) + is_time * routing.penalty
    matrix = routes.class_problem.empty_costs()
    np.fill_diagonal(matrix, within)
    routes.reach()
    return routes.mean_costs(by_arc, matrix)
