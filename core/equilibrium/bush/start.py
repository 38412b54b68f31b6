"""The first bushes. Trees that all ignore congestion are a poor start, and mending them would be the dearest sweep.

So a large network's origins are planted in waves, as in incremental assignment. Each wave is a sample of origins from
all over the region, and finds its trees among the traffic of the earlier ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...distribution.given_matrix import GivenMatrix
from ...model.arrays import Array, total_of
from ...model.links import column, has_queues, set_flows
from ...model.problem import ClassProblem, Problem
from ...model.workers import Workers
from ...paths.hierarchy import hierarchy_of
from .extend import extend
from .routes import Routes
from .storage import Bushes, empty_bushes, load

_WAVES = 8
_MANY_ORIGINS = 100
_MANY_ARC_VISITS = 5e6
# The waves' loads are lumpy. Costs that followed them beyond this many times the free-flow cost would spoil the first
# trip matrix.
_DEAREST = 5.0


class _Block(NamedTuple):
    """Some origins of the class at `class_index`, with the trees of each wave so far."""

    class_index: int
    origins: Array
    waves: list[Bushes]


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

    blocks = [_Block(index, block.origin, []) for index, routes in enumerate(by_class) for block in routes.blocks]
    _plant_in_waves(problem, by_class, blocks, workers)
    joined = iter(workers.map(_joined, blocks))
    for routes in by_class:
        routes.blocks = [next(joined) for _ in routes.blocks]
    return by_class


def _plant_in_waves(problem: Problem, by_class: list[Routes], blocks: list[_Block], workers: Workers) -> None:
    """Give every block the trees of all waves. The links have no flow afterwards, as they had none before."""
    links = problem.links
    first_trips = [_room_for_trips(class_problem) for class_problem in problem.by_class]
    highest_cost = _DEAREST * column(links, "cost")
    flow = np.zeros(len(links))

    def plant_next_wave(block: _Block) -> Array:
        """Return the link flows that the new trees add."""
        routes = by_class[block.class_index]
        demand = routes.class_problem.demand
        origins = block.origins[len(block.waves) :: _WAVES].copy()
        search = searches[block.class_index]
        trees = extend(routes.graph, search, empty_bushes(origins), routes.is_travelled, routes.costs)
        block.waves.append(trees)
        if len(block.waves) == _WAVES:
            return np.zeros(len(links))
        trips = first_trips[block.class_index]
        if demand.responds_to_cost:
            trips[origins] = demand.rough_trips(origins, routes.costs[origins])
        return routes.on_links(load(routes.graph, trees, trips)[0])

    for wave in range(1, _WAVES + 1):
        searches = workers.map(Routes.search, by_class)
        flow += total_of(workers.map(plant_next_wave, blocks))
        # This is between the load so far, and the load that all origins would make if they drove like these.
        set_flows(links, flow * math.sqrt(_WAVES / wave))
        links["cost"] = np.fmin(links["cost"], highest_cost)
    set_flows(links, np.zeros(len(links)))


def _room_for_trips(class_problem: ClassProblem) -> Array:
    """Return a class's given matrix, or else a matrix to fill."""
    demand = class_problem.demand
    return demand.trips if isinstance(demand, GivenMatrix) else np.empty((len(demand.productions),) * 2)


def _joined(block: _Block) -> Bushes:
    """Return a block's trees as one, and let go of the waves, which are as large."""
    waves = block.waves
    sizes = np.concatenate([np.diff(trees.first_main) for trees in waves])
    joined = empty_bushes(np.concatenate([trees.origin for trees in waves]))._replace(
        first_main=np.append(0, np.cumsum(sizes)), main=np.concatenate([trees.main for trees in waves])
    )
    waves.clear()
    return joined
