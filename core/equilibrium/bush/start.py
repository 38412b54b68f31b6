"""The first bushes. Trees that all ignore congestion are a poor start, and mending them would be the dearest sweep.

So a large network's origins are planted in waves. Each is a sample of them from all over the region, and finds its
trees among the traffic of the earlier ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...model.arrays import Array, total_of
from ...model.links import column, has_queues, set_flows
from ...model.network import Demand
from ...model.problem import Problem
from ...model.workers import Workers
from .routes import Routes, origin_blocks
from .storage import Bushes, load, plant

_WAVES = 8
_MANY_ORIGINS, _MANY_VISITS = 100, 5e6
# The waves' loads are lumpy. Costs that followed them all the way would spoil the first matrix.
_DEAREST = 5.0


def suits_short_cuts(problem: Problem) -> bool:
    """Return whether sweeps are dear, each origin has a small share of the flows, and costs have no kinks."""
    origins = len(problem.fleets[0].graph.source)
    visits = origins * sum(len(fleet.graph.tail) for fleet in problem.fleets)
    return origins >= _MANY_ORIGINS and visits >= _MANY_VISITS and not has_queues(problem.links)


def first_routes(problem: Problem, workers: Workers) -> list[Routes]:
    """Return each class's trees and their costs, with no trips on them."""
    links, fleets = problem.links, problem.fleets
    if not suits_short_cuts(problem):
        return [Routes(fleet, links, workers) for fleet in fleets]
    classes = [Routes(fleet, links, workers, blocks=[]) for fleet in fleets]
    guesses = [np.empty_like(classes[0].costs) if f.demand.trips is None else f.demand.trips for f in fleets]
    tasks = [(index, rows, list[Bushes]()) for index, fleet in enumerate(fleets) for rows in origin_blocks(fleet.graph)]
    flow, highest = np.zeros(len(links)), _DEAREST * column(links, "cost")

    def grow(task: tuple[int, tuple[int, int], list[Bushes]]) -> Array:
        index, (start, stop), planted = task
        routes, trips, origins = classes[index], guesses[index], np.arange(start + len(planted), stop, _WAVES)
        planted.append(plant(routes.graph, costs[index], origins, routes.costs))
        if len(planted) == _WAVES:
            return np.zeros(len(links))
        if routes.fleet.demand.trips is None:
            trips[origins] = _trips_from(origins, routes.fleet.demand, routes.costs[origins])
        return routes.on_links(load(routes.graph, planted[-1], trips)[0])

    for wave in range(1, _WAVES + 1):
        costs = [routes.arc_costs() for routes in classes]
        flow += total_of(workers.map(grow, tasks))
        # This is between the load so far, and the load that all origins would make if they drove like these.
        set_flows(links, flow * math.sqrt(_WAVES / wave))
        links["cost"] = np.fmin(links["cost"], highest)
    set_flows(links, np.zeros(len(links)))
    del guesses[:]
    for (index, _, _), block in zip(tasks, workers.map(_joined, [planted for _, _, planted in tasks])):
        classes[index].blocks.append(block)
    return classes


def _trips_from(origins: Array, demand: Demand, costs: Array) -> Array:
    """Return rows of a gravity matrix that meets the productions alone."""
    costs = np.where(demand.attractions > 0, costs, np.inf)
    weights = demand.attractions * np.exp(-demand.gamma * (costs - costs.min(axis=1, keepdims=True, initial=1e300)))
    return np.asarray(weights * (demand.productions[origins] / np.maximum(weights.sum(axis=1), 1e-150))[:, None])


def _joined(waves: list[Bushes]) -> Bushes:
    """Return the trees as one block, and empty the list."""
    columns: Sequence[Array] = [np.concatenate(part) for part in zip(*(trees[:3] for trees in waves))]
    origin, main, size = columns
    block = waves[0]._replace(origin=origin, main=main, size=size, first=np.zeros(len(origin) + 1, np.int64))
    waves.clear()
    return block
