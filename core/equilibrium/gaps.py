"""The gaps that every solver reports. They are measured against true shortest paths, whatever the solver's routes."""

from __future__ import annotations

import math

import numpy as np

from ..model.arrays import Array, dot
from ..model.kernels import vector_kernel
from ..model.links import has_queues
from ..model.problem import Problem
from ..model.workers import Workers, row_blocks
from .monitor import Residuals
from .state import State


class GapMeter:
    """Measures how far the states of one problem are from equilibrium. `wanted_gap` is the gap that ends the run.

    Attributes
    ----------
    trip_gaps : by the position of each class whose trips respond to their costs, what measures its trip gap
    scratch : a matrix that others may work in between measurements. It is empty if all trips are given
    """

    def __init__(self, problem: Problem, workers: Workers, wanted_gap: float) -> None:
        self._problem = problem
        self._workers = workers
        zones = problem.zone_count
        self._blocks = row_blocks(zones, zones)
        demands = [class_problem.demand for class_problem in problem.by_class]
        vehicles = [float(part.demand.productions.sum()) / part.pce for part in problem.by_class]
        self._vehicle_shares = [count / (sum(vehicles) or 1.0) for count in vehicles]

        rows = max((demand.rows for demand in demands if demand.responds_to_cost), default=0)
        self.scratch = np.empty((rows, zones))
        trip_gaps = (demand.trip_gap(workers, wanted_gap, self.scratch[: demand.rows]) for demand in demands)
        self.trip_gaps = {index: trip_gap for index, trip_gap in enumerate(trip_gaps) if trip_gap is not None}

    def measure(self, state: State) -> Residuals:
        """Return a state's residuals. Routes count by their car units, and trips by their vehicles.

        Raises OverflowError if the costs are not finite.
        """
        parts = zip(self._problem.by_class, state.by_class)
        constant_costs = sum(dot(class_state.flow, class_problem.constant) for class_problem, class_state in parts)
        total_cost = dot(state.flow, state.cost) + constant_costs
        if not math.isfinite(total_cost):
            raise OverflowError("the costs are not finite")

        # The relative gap: the share of all cost that would be saved if every trip took a shortest path.
        least_cost = sum(self.routed_cost(class_state.trips, class_state.costs) for class_state in state.by_class)
        route_gap = abs(1 - least_cost / total_cost) if total_cost > 0 else 0.0
        trip_gaps = [
            self._vehicle_shares[index] * trip_gap.measure(state.by_class[index].trips, state.by_class[index].costs)
            for index, trip_gap in self.trip_gaps.items()
        ]
        residuals = Residuals(route_gap, sum(trip_gaps) if trip_gaps else None)

        links = self._problem.links
        if not has_queues(links):
            return residuals
        overflow = max(float((state.flow / links["capacity"]).max()) - 1, 0.0)
        # A queue may stand only on a link that is exactly full.
        undue_delay = dot(state.cost - links["base"], np.abs(links["capacity"] - state.flow))
        return residuals._replace(capacity_gap=overflow, queue_gap=undue_delay / total_cost if total_cost > 0 else 0.0)

    def routed_cost(self, trips: Array, costs: Array) -> float:
        """Return the sum of trips times costs over the pairs of zones whose trips use the network."""
        loops = self._problem.by_class[0].demand.loops
        return sum(self._workers.map(lambda rows: _routed_cost(trips, costs, loops, *rows), self._blocks))


@vector_kernel
def _routed_cost(trips: Array, costs: Array, loops: bool, start: int, stop: int) -> float:
    total = 0.0
    for origin in range(start, stop):
        trips_row = trips[origin]
        costs_row = costs[origin]
        subtotal = 0.0
        for zone in range(len(trips_row)):
            # A pair without a route has no trips and an infinite cost, whose product would be NaN.
            is_routed = (trips_row[zone] > 0.0) & (loops | (zone != origin))
            subtotal += trips_row[zone] * costs_row[zone] if is_routed else 0.0
        total += subtotal
    return total
