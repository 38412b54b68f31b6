"""The distribution step: move the trip matrix towards the gravity model's matrix at the present costs.

With the approach proportions frozen, link flows are linear in the matrix, so the objective can be minimised exactly
along a line (Evans, 1976). Congestion shortens that step, and steps that zigzag would be slow. So each aims at a mix of
the new gravity matrix and the last aim, as in conjugate gradients. A mix of matrices that meet the trip ends meets them
too, and has no negative entry.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...distribution.balancing import Balancer, Slope
from ...distribution.entropy import blend
from ...model.arrays import TINY, Array
from ...model.kernels import vector_kernel
from ...model.links import cost_rise
from ...model.workers import row_blocks
from ..line_search import best_step
from .routes import Routes

# The last aim never weighs more than so many times the new gravity matrix.
_HEAVIEST_LAST_AIM = 20.0


class Redistribution:
    """Takes distribution steps on one class's `trips`, in place, and on the flows of its `routes`.

    Each gravity matrix misses the trip ends by far less than the trip gap, and never by more than the share `slack`.
    `scratch` is two matrices that no step needs to keep, so classes share them. `length` is that of the last step.
    """

    def __init__(
        self, routes: Routes, balancer: Balancer, trips: Array, slack: float, scratch: tuple[Array, Array]
    ) -> None:
        self.routes = routes
        self.balancer = balancer
        self.trips = trips
        self.length = 0.5
        self._slack = slack
        self._gravity_trips, self._scratch = (matrix[: len(trips)] for matrix in scratch)
        self._blocks = row_blocks(*trips.shape)

        # What a step remembers of the one before. These values give the first step's last aim no weight.
        self._aim = np.zeros(trips.shape)
        self._gradient = np.zeros(trips.shape, np.float32)
        self._last_descent = np.inf
        self._weight_per_conjugacy = 0.0

        self._gaps: list[float] = []
        self._lengths: list[float] = []

    def has_stalled(self, trip_gap: float) -> bool:
        """Take note of an iteration's trip gap, and return whether the steps are too short to close it."""
        gaps = self._gaps
        gaps.append(trip_gap)
        recent_lengths = self._lengths[-16:]
        if not recent_lengths:
            return False
        is_stuck = max(recent_lengths) < 1e-3
        cannot_balance = self.balancer.error > 0.05
        gap_falls_slowly = len(gaps) >= 8 and min(gaps[-4:]) > 0.1 * min(gaps[:-4])
        return is_stuck or cannot_balance or (gap_falls_slowly and float(np.median(recent_lengths)) < 0.05)

    def step(self, trip_gap: float) -> float:
        """Take one step. Return the trip gap before it, measured at the mean costs of the routes in use."""
        routes = self.routes
        trips = self.trips
        gravity_trips = self._gravity_trips

        costs = self._scratch[: len(routes.costs)]
        np.fill_diagonal(costs, routes.class_problem.demand.intrazonal_cost)
        # The costs of an origin that produces nothing do not matter, but must be numbers.
        is_producing = self.balancer.productions > 0
        costs[~is_producing] = routes.costs[~is_producing]
        routes.mean_costs(routes.arc_costs(), costs, is_producing)
        tolerance = max(min(5e-3 * trip_gap, self._slack), 1e-14)
        self.balancer.balance(costs, tolerance, gravity_trips, limit=5000)
        if routes.workers.is_late:
            return trip_gap
        descent, overlap, distance = self._add_up(lambda rows: _compare(trips, gravity_trips, self._gradient, *rows))

        # Polak and Ribière's factor. The last direction is of no use once new routes have raised the descent.
        conjugacy = max(descent - overlap, 0.0) / self._last_descent
        weight = min(conjugacy * self._weight_per_conjugacy, _HEAVIEST_LAST_AIM) if conjugacy < 1 else 0.0
        change = self._scratch
        routes.workers.map(lambda rows: _take_aim(trips, gravity_trips, weight, self._aim, change, *rows), self._blocks)

        flow_change, approach_change = routes.load(change)
        of_trips = self.balancer.slope_towards(trips, self._aim, gravity_trips)
        self.length = best_step(lambda step: self._slope(of_trips, flow_change, step), max(self.length, 0.01), 0.1)
        routes.add_flows(flow_change, approach_change, self.length)
        routes.workers.map(lambda rows: blend(trips, self._aim, self.length, *rows), self._blocks)

        self._lengths.append(self.length)
        self._last_descent = max(descent, TINY)
        # What is left of the way to the aim is the last direction, shortened by this factor.
        self._weight_per_conjugacy = (1 + weight) / (1 - self.length) if 0 < self.length < 0.99 else 0.0
        return float(distance) / self.balancer.total

    def _add_up(self, of_rows: Callable[[tuple[int, int]], Array]) -> Array:
        """Return the sum of a function over the blocks of origins."""
        return np.sum(self.routes.workers.map(of_rows, self._blocks), axis=0)

    def _slope(self, of_trips: Slope, flow_change: Array, step: float) -> tuple[float, float]:
        """Return the objective's slope and curvature at `step` of the way to the aim."""
        slope, curvature = of_trips(step) + cost_rise(self.routes.links, flow_change, step)
        return float(slope), float(curvature)


@vector_kernel
def _compare(trips: Array, gravity_trips: Array, gradient: Array, start: int, stop: int) -> Array:
    """Return the plain step's products with the new and the last gradient, and its absolute length.

    The new gradient takes the place of the last in `gradient`. (a - b) / (a + b) stands in for half of ln(a / b).
    """
    descent = 0.0
    overlap = 0.0
    distance = 0.0
    for origin in range(start, stop):
        trips_row = trips[origin]
        gravity_row = gravity_trips[origin]
        gradient_row = gradient[origin]
        for zone in range(len(trips_row)):
            surplus = trips_row[zone] - gravity_row[zone]
            slope = surplus / (trips_row[zone] + gravity_row[zone] + TINY)
            descent += surplus * slope
            overlap += surplus * gradient_row[zone]
            distance += abs(surplus)
            gradient_row[zone] = slope
    return np.array([descent, overlap, distance])


@vector_kernel
def _take_aim(
    trips: Array, gravity_trips: Array, weight: float, aim: Array, change: Array, start: int, stop: int
) -> None:
    """Make `aim` the mix of `gravity_trips` with `weight` times itself, and `change` the way there from `trips`."""
    share = 1.0 / (1.0 + weight)
    for origin in range(start, stop):
        trips_row = trips[origin]
        gravity_row = gravity_trips[origin]
        aim_row = aim[origin]
        change_row = change[origin]
        for zone in range(len(trips_row)):
            aim_row[zone] = share * (gravity_row[zone] + weight * aim_row[zone])
            change_row[zone] = aim_row[zone] - trips_row[zone]
