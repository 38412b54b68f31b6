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
from .state import State


def new_gravity(demand: Demand, method: str, workers: Workers) -> Gravity:
    """Return the chosen balancing method for these totals."""
    return (Aam if method == "aam" else Sinkhorn)(demand.productions, demand.attractions, demand.gamma, workers)


class Gauge:
    """Measures the states of one problem.

    `of_trips` is by the number of each class that has no given matrix. Between measurements, others may use `ideal`.
    """

    def __init__(self, problem: Problem, workers: Workers, gap: float) -> None:
        self.problem, self.workers = problem, workers
        zones, fleets = len(problem.fleets[0].graph.source), problem.fleets
        self._blocks = row_blocks(zones, zones)
        self._vehicles = [float(fleet.demand.productions.sum()) / fleet.pce for fleet in fleets]
        free = [index for index, fleet in enumerate(fleets) if fleet.demand.trips is None]
        self.ideal = np.empty((zones, zones) if free else (0, 0))
        self.of_trips = {index: TripGauge(fleets[index].demand, workers, gap, self.ideal) for index in free}

    def measure(self, state: State) -> Residuals:
        """Return the residuals. Routes count by their car units, and trips by their vehicles.

        Raises OverflowError if the costs are not finite.
        """
        links, flow, cost = self.problem.links, state.flow, state.cost
        spent = dot(flow, cost) + sum(
            dot(own.flow, fleet.constant) for fleet, own in zip(self.problem.fleets, state.fleets)
        )
        if not math.isfinite(spent):
            raise OverflowError("the costs are not finite")
        least = sum(self.routed_cost(own.trips, own.costs) for own in state.fleets)
        trip_gaps = [
            self._vehicles[index] / sum(self._vehicles) * gauge.measure(*state.fleets[index][1:])
            for index, gauge in self.of_trips.items()
        ]
        residuals = Residuals(abs(1 - least / spent) if spent > 0 else 0.0, sum(trip_gaps) if trip_gaps else None)
        if not has_queues(links):
            return residuals
        idle_queue = dot(cost - links["base"], np.abs(links["capacity"] - flow)) / spent if spent > 0 else 0.0
        return residuals._replace(
            capacity_gap=max(float((flow / links["capacity"]).max()) - 1, 0.0), queue_gap=idle_queue
        )

    def routed_cost(self, trips: Array, costs: Array) -> float:
        """Return the sum of trips times costs over the pairs that use the network."""
        loops = self.problem.fleets[0].demand.loops
        return sum(self.workers.map(lambda rows: _routed_cost(trips, costs, loops, *rows), self._blocks))


class TripGauge:
    """Measures one class's `trip_gap`, always with Sinkhorn. `ideal` is scratch space."""

    def __init__(self, demand: Demand, workers: Workers, gap: float, ideal: Array) -> None:
        self.gravity, self.workers, self.gap, self._ideal = (
            new_gravity(demand, "sinkhorn", workers),
            workers,
            gap,
            ideal,
        )
        self._blocks = row_blocks(len(ideal), len(ideal))
        self.trip_gap = 0.1

    def measure(self, trips: Array, costs: Array) -> float:
        """Balance only as finely as the gap's own size needs, and more finely when it may end the run."""
        gravity, ideal = self.gravity, self._ideal
        while True:
            share = 1e-4 if self.trip_gap <= self.gap else 3e-3
            tolerance = max(share * self.trip_gap, 1e-4 * self.gap, 1e-14)
            gravity.balance(costs, tolerance, ideal, limit=20_000 if self.trip_gap < 0.01 else 500)
            distance = sum(self.workers.map(lambda rows: _distance(trips, ideal, *rows), self._blocks)) / gravity.total
            self.trip_gap = max(distance, gravity.error)
            share = 1e-3 if self.trip_gap <= self.gap else 2e-2
            if gravity.error > tolerance or gravity.error <= max(share * self.trip_gap, 1e-4 * self.gap, 1e-14):
                return self.trip_gap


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
