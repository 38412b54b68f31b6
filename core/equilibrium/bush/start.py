"""The first bushes. Trees that all ignore congestion are a poor start, and mending them would be the dearest sweep.

So a large network's origins are planted in waves, as in incremental assignment. Each wave is a sample of origins from
all over the region, and finds its trees among the traffic of the earlier ones.
"""

from __future__ import annotations

import math

import numpy as np

from ...distribution.given_matrix import GivenMatrix
from ...model.arrays import Array, total_of
from ...model.links import column, has_queues, set_flows
from ...model.problem import ClassProblem, Problem
from ...model.workers import Workers
from ...paths.hierarchy import hierarchy_of
from .extend import extend
from .routes import Routes, in_blocks
from .storage import Bushes, empty_bushes, load

_WAVES = 8
_MANY_ORIGINS = 100
_MANY_ARC_VISITS = 5e6
# The waves' loads are lumpy. Costs that followed them beyond this many times the free-flow cost would spoil the first
# trip matrix.
_DEAREST = 5.0


def suits_shortcuts(problem: Problem) -> bool:
    """Return whether sweeps are dear, each origin has a small share of the flows, and costs have no kinks."""
    arc_visits = problem.zone_count * sum(len(class_problem.graph.tail) for class_problem in problem.by_class)
    return problem.zone_count >= _MANY_ORIGINS and arc_visits >= _MANY_ARC_VISITS and not has_queues(problem.links)


def first_routes(problem: Problem, workers: Workers) -> list[Routes]:
    """Return each class's shortest-path trees and their costs, with no trips on them."""
    # Classes that may drive on the same roads share a graph.
    graphs = {id(class_problem.graph): class_problem.graph for class_problem in problem.by_class}
    hierarchies = dict(zip(graphs, workers.map(hierarchy_of, list(graphs.values()))))
    by_class = [
        Routes(class_problem, problem.links, workers, hierarchies[id(class_problem.graph)])
        for class_problem in problem.by_class
    ]
    if not suits_shortcuts(problem):
        for routes in by_class:
            routes.plant()
        return by_class

    for routes, trees in zip(by_class, _plant_in_waves(problem, by_class, workers)):
        routes.blocks = [_joined(block.origin, trees) for block in routes.blocks]
    return by_class


def _plant_in_waves(problem: Problem, by_class: list[Routes], workers: Workers) -> list[dict[int, Array]]:
    """Return for each class the links of each origin's tree. The links have no flow afterwards, as before."""
    links = problem.links
    first_trips = [_room_for_trips(class_problem) for class_problem in problem.by_class]
    trees_by_class: list[dict[int, Array]] = [{} for _ in by_class]
    highest_cost = _DEAREST * column(links, "cost")
    flow = np.zeros(len(links))

    def plant(task: tuple[int, Array]) -> Array:
        """Plant the trees of some origins of one class, and return the link flows that they add."""
        index, origins = task
        routes = by_class[index]
        demand = routes.class_problem.demand
        trees = extend(routes.graph, searches[index], empty_bushes(origins), routes.is_travelled, routes.costs)
        for origin, tree in zip(origins, np.split(trees.main, trees.first_main[1:-1])):
            trees_by_class[index][origin] = tree.copy()
        if wave == _WAVES:
            return np.zeros(len(links))
        trips = first_trips[index]
        if demand.responds_to_cost:
            trips[origins] = demand.rough_trips(origins, routes.costs[origins])
        return routes.on_links(load(routes.graph, trees, trips)[0])

    for wave in range(1, _WAVES + 1):
        sample = np.arange(wave - 1, problem.zone_count, _WAVES)
        tasks = [(index, block) for index, routes in enumerate(by_class) for block in in_blocks(routes.graph, sample)]
        searches = workers.map(Routes.search, by_class)
        flow += total_of(workers.map(plant, tasks))
        # This is between the load so far, and the load that all origins would make if they drove like these.
        set_flows(links, flow * math.sqrt(_WAVES / wave))
        links["cost"] = np.fmin(links["cost"], highest_cost)
    set_flows(links, np.zeros(len(links)))
    return trees_by_class


def _room_for_trips(class_problem: ClassProblem) -> Array:
    """Return a class's given matrix, or else a matrix to fill."""
    demand = class_problem.demand
    return demand.trips if isinstance(demand, GivenMatrix) else np.empty((len(demand.productions),) * 2)


def _joined(origins: Array, trees: dict[int, Array]) -> Bushes:
    """Return these origins' trees as one block. They are taken out of `trees`, so that memory holds them only once."""
    # The segment pairs follow this order. Shifting has needed fewer iterations in it than in that of the zones.
    origins = origins[np.argsort(origins % _WAVES, kind="stable")]
    own_trees = [trees.pop(origin) for origin in origins]
    first_main = np.cumsum([0, *map(len, own_trees)], dtype=np.int64)
    return empty_bushes(origins)._replace(first_main=first_main, main=np.concatenate(own_trees))
