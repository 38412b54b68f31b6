"""The residuals that every solver reports, from true shortest costs."""

from __future__ import annotations

import math

import numpy as np

from ..distribution.aam import Aam
from ..distribution.gravity import Gravity
from ..distribution.sinkhorn import Sinkhorn
from ..model.arrays import Array, dot
from ..model.kernels import vector_kernel
from ..model.links import has_queues
from ..model.network import Demand
from ..model.problem import Problem
from ..model.workers import Workers, row_blocks
from .monitor import Residuals


def new_gravity(demand: Demand, method: str, workers: Workers) -> Gravity:
    """Return the chosen balancing method for these totals."""
    return (Aam if method == "aam" else Sinkhorn)(demand.productions, demand.attractions, demand.gamma, workers)


class Gauge:
    """Measures the states of one problem. The trip gap is always measured with Sinkhorn."""

    def __init__(self, problem: Problem, workers: Workers, gap: float) -> None:
        self.problem, self.workers, self.gap = problem, workers, gap
        zones = len(problem.graph.source)
        self._blocks = row_blocks(zones, zones / 2)
        self.gravity = new_gravity(problem.demand, "sinkhorn", workers)
        self._ideal = np.empty((zones, zones) if problem.demand.trips is None else (0, 0))
        self._trip_gap = 0.1

    def measure(self, flow: Array, cost: Array, trips: Array, costs: Array) -> Residuals:
        """Return the residuals of link flows and costs with a trip matrix. `costs` are the least zone-to-zone costs.

        Raises OverflowError if the costs are not finite.
        """
        links, spent = self.problem.links, dot(flow, cost)
        if not math.isfinite(spent):
            raise OverflowError("the costs are not finite")
        route_gap = abs(1 - self.routed_cost(trips, costs) / spent) if spent > 0 else 0.0
        residuals = Residuals(
            route_gap, None if self.problem.demand.trips is not None else self._measure_trips(trips, costs)
        )
        if not has_queues(links):
            return residuals
        idle_queue = dot(cost - links["base"], np.abs(links["capacity"] - flow)) / spent if spent > 0 else 0.0
        return residuals._replace(
            capacity_gap=max(float((flow / links["capacity"]).max()) - 1, 0.0), queue_gap=idle_queue
        )

    def routed_cost(self, trips: Array, costs: Array) -> float:
        """Return the sum of trips times costs over the pairs that use the network."""
        loops = self.problem.demand.loops
        return sum(self.workers.map(lambda rows: _routed_cost(trips, costs, loops, *rows), self._blocks))

    def _measure_trips(self, trips: Array, costs: Array) -> float:
        """Balance only as finely as the gap's own size needs, and more finely when it may end the run."""
        gravity, ideal = self.gravity, self._ideal
        while True:
            share = 1e-4 if self._trip_gap <= self.gap else 3e-3
            tolerance = max(share * self._trip_gap, 1e-4 * self.gap, 1e-14)
            gravity.balance(costs, tolerance, ideal, limit=20_000 if self._trip_gap < 0.01 else 500)
            distance = sum(self.workers.map(lambda rows: _distance(trips, ideal, *rows), self._blocks)) / gravity.total
            self._trip_gap = max(distance, gravity.error)
            share = 1e-3 if self._trip_gap <= self.gap else 2e-2
            if gravity.error > tolerance or gravity.error <= max(share * self._trip_gap, 1e-4 * self.gap, 1e-14):
                return self._trip_gap


@vector_kernel
def _routed_cost(trips: Array, costs: Array, loops: bool, start: int, stop: int) -> float:
    total = 0.0
    for origin in range(start, stop):
        row, cost, subtotal = trips[origin], costs[origin], 0.0
        for zone in range(len(row)):
            subtotal += row[zone] * cost[zone] if (row[zone] > 0.0) & (loops | (zone != origin)) else 0.0
        total += subtotal
    return total


@vector_kernel
def _distance(trips: Array, ideal: Array, start: int, stop: int) -> float:
    total = 0.0
    for origin in range(start, stop):
        row, other = trips[origin], ideal[origin]
        for zone in range(len(row)):
            total += abs(row[zone] - other[zone])
    return total
