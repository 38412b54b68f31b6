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
from .routes import Routes, origin_blocks
from .storage import Bushes, load, plant

_WAVES = 8
_MANY_ORIGINS = 100
_MANY_ARC_VISITS = 5e6
# The waves' loads are lumpy. Costs that followed them beyond this many times the free-flow cost would spoil the first
# trip matrix.
_DEAREST = 5.0


class _Block(NamedTuple):
    """The origins from `start` up to `stop` of the class at `class_index`, with the trees of each wave so far."""

    class_index: int
    start: int
    stop: int
    waves: list[Bushes]


def suits_shortcuts(problem: Problem) -> bool:
    """Return whether sweeps are dear, each origin has a small share of the flows, and costs have no kinks."""
    arc_visits = problem.zone_count * sum(len(class_problem.graph.tail) for class_problem in problem.by_class)
    return problem.zone_count >= _MANY_ORIGINS and arc_visits >= _MANY_ARC_VISITS and not has_queues(problem.links)


def first_routes(problem: Problem, workers: Workers) -> list[Routes]:
    """Return each class's shortest-path trees and their costs, with no trips on them."""
    links = problem.links
    if not suits_shortcuts(problem):
        return [Routes(class_problem, links, workers) for class_problem in problem.by_class]

    by_class = [Routes(class_problem, links, workers, blocks=[]) for class_problem in problem.by_class]
    blocks = [
        _Block(index, start, stop, [])
        for index, routes in enumerate(by_class)
        for start, stop in origin_blocks(routes.graph)
    ]
    _plant_in_waves(problem, by_class, blocks, workers)
    for block, trees in zip(blocks, workers.map(_joined, blocks)):
        by_class[block.class_index].blocks.append(trees)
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
        origins = np.arange(block.start + len(block.waves), block.stop, _WAVES)
        trees = plant(routes.graph, arc_costs[block.class_index], origins, routes.costs)
        block.waves.append(trees)
        if len(block.waves) == _WAVES:
            return np.zeros(len(links))
        trips = first_trips[block.class_index]
        if demand.responds_to_cost:
            trips[origins] = demand.rough_trips(origins, routes.costs[origins])
        return routes.on_links(load(routes.graph, trees, trips)[0])

    for wave in range(1, _WAVES + 1):
        arc_costs = [routes.arc_costs() for routes in by_class]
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
    origin = np.concatenate([trees.origin for trees in waves])
    joined = waves[0]._replace(
        origin=origin,
        main=np.concatenate([trees.main for trees in waves]),
        size=np.concatenate([trees.size for trees in waves]),
        first=np.zeros(len(origin) + 1, np.int64),
    )
    waves.clear()
    return joined
