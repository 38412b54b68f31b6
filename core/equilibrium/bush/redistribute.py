"""The distribution step: move the trip matrix towards the entropy matrix of the present costs.

With the approach proportions frozen, link flows are linear in the matrix, so the objective can be
minimised exactly along a line. Congestion shortens that step, and steps that zigzag would be slow.
So each aims at a mix of the new entropy matrix and the last aim, as in conjugate gradients. A mix of
matrices that meet the totals meets them too, and has no negative entry.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...distribution.gravity import Gravity
from ...model.arrays import Array
from ...model.kernels import vector_kernel
from ...model.links import cost_rise
from ...model.workers import row_blocks
from ..line_search import best_step, blend, entropy_slope
from .routes import Routes


class Redistribution:
    """Takes distribution steps on `trips`, in place, and on the flows of `routes`.

    Each entropy matrix misses the totals by far less than the trip gap, and never by more than `slack`.
    `scratch` is two matrices that no step needs to keep, so classes share them.
    """

    def __init__(
        self, routes: Routes, gravity: Gravity, trips: Array, slack: float, scratch: tuple[Array, Array]
    ) -> None:
        self.routes, self.gravity, self.trips, self.slack = routes, gravity, trips, slack
        # The first step gives the last aim no weight.
        (self._ideal, self._scratch), self._aim = scratch, np.zeros(trips.shape)
        self._gradient = np.zeros(trips.shape, np.float32)
        self._blocks = row_blocks(len(trips), len(trips))
        self._descent, self._reach = np.inf, 0.0
        self.length = 0.5
        self._gaps: list[float] = []
        self._lengths: list[float] = []

    def has_stalled(self, trip_gap: float) -> bool:
        """Take note of an iteration's trip gap, and return whether the steps are too short to close it."""
        gaps, recent = self._gaps, self._lengths[-16:]
        gaps.append(trip_gap)
        if not recent:
            return False
        is_slow = len(gaps) >= 8 and min(gaps[-4:]) > 0.1 * min(gaps[:-4])
        return max(recent) < 1e-3 or self.gravity.error > 0.05 or (is_slow and float(np.median(recent)) < 0.05)

    def step(self, trip_gap: float) -> float:
        """Take one step, and return the matrix's distance from the entropy matrix before it."""
        routes, trips, ideal, aim, scratch = self.routes, self.trips, self._ideal, self._aim, self._scratch
        np.fill_diagonal(scratch, routes.fleet.demand.intrazonal_cost)
        costs = routes.mean_costs(routes.arc_costs(), scratch)
        self.gravity.balance(costs, max(min(5e-3 * trip_gap, self.slack), 1e-14), ideal, limit=5000)
        if routes.workers.is_late:
            return trip_gap
        descent, overlap, distance = self._add_up(lambda rows: _compare(trips, ideal, self._gradient, *rows))

        # Polak and Ribière's weight. The last direction is of no use once new routes have raised the descent.
        turn = max(descent - overlap, 0.0) / self._descent
        weight = min(turn * self._reach, 20.0) if turn < 1 else 0.0
        routes.workers.map(lambda rows: _take_aim(trips, ideal, weight, aim, scratch, *rows), self._blocks)
        flow, approach_flow = routes.load(scratch)
        self.length = best_step(lambda step: self._slope(flow, step), max(self.length, 0.01), 0.1)
        routes.add_flows(flow, approach_flow, self.length)
        routes.workers.map(lambda rows: blend(trips, aim, self.length, *rows), self._blocks)
        self._lengths.append(self.length)
        self._descent = max(descent, 1e-300)
        self._reach = (1 + weight) / (1 - self.length) if 0 < self.length < 0.99 else 0.0
        return float(distance) / self.gravity.total

    def _add_up(self, function: Callable[[tuple[int, int]], Array]) -> Array:
        return np.sum(self.routes.workers.map(function, self._blocks), axis=0)

    def _slope(self, flow: Array, step: float) -> tuple[float, float]:
        entropy = self._add_up(lambda rows: entropy_slope(self.trips, self._aim, self._ideal, step, *rows))
        slope, curvature = entropy / self.gravity.gamma + cost_rise(self.routes.links, flow, step)
        return float(slope), float(curvature)


@vector_kernel
def _compare(trips: Array, ideal: Array, gradient: Array, start: int, stop: int) -> Array:
    """Return the plain step's products with the new and the last gradient, and its length. Keep the new gradient."""
    descent = overlap = distance = 0.0
    for origin in range(start, stop):
        now, best, last = trips[origin], ideal[origin], gradient[origin]
        for zone in range(len(now)):
            surplus = now[zone] - best[zone]
            slope = surplus / (now[zone] + best[zone] + 1e-300)
            descent += surplus * slope
            overlap += surplus * last[zone]
            distance += abs(surplus)
            last[zone] = slope
    return np.array([descent, overlap, distance])


@vector_kernel
def _take_aim(trips: Array, ideal: Array, weight: float, aim: Array, change: Array, start: int, stop: int) -> None:
    share = 1.0 / (1.0 + weight)
    for origin in range(start, stop):
        now, best, mix, difference = trips[origin], ideal[origin], aim[origin], change[origin]
        for zone in range(len(now)):
            mix[zone] = share * (best[zone] + weight * mix[zone])
            difference[zone] = mix[zone] - now[zone]
