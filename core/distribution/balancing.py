"""Balancing: scaling the rows and columns of exp(-γ cost) to the trip ends. Sinkhorn and AAM share this part.

The matrix sought is ``d[i, j] = exp(row[i] + column[j] - gamma * cost[i, j])``. For large ``gamma * cost``
those exponentials overflow, so the kernel absorbs the column potentials known so far and each row's
maximum. The balancing then works with factors near 1.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Callable

import numpy as np

from ..model.arrays import Array
from ..model.kernels import kernel, vector_kernel
from ..model.workers import Workers, row_blocks
from .entropy import entropy_slope

# Factors stay within exp(±ABSORB_AT), so an entry held up at exp(_FLOOR) is below rounding. The floor
# keeps every possible pair positive, and keeps slow subnormal numbers out.
ABSORB_AT = 60.0
_FLOOR = -200.0

# From a step to a slope and a curvature.
Slope = Callable[[float], Array]


class Balancer(ABC):
    """Balances cost matrices to fixed zone totals, starting each time from the last potentials.

    Attributes
    ----------
    potential : the column potentials; minus infinity for a zone that attracts nothing
    error : the last matrix's distance from the totals, as a share of all trips
    iterations : the count over all calls
    """

    def __init__(self, productions: Array, attractions: Array, gamma: float, workers: Workers) -> None:
        self.productions = productions
        self.attractions = attractions
        self.gamma = gamma
        self.workers = workers
        self.total = float(productions.sum())
        self.attracting = np.flatnonzero(attractions > 0)
        self.potential = np.full(len(attractions), -np.inf)
        self.potential[self.attracting] = np.log(attractions[self.attracting])
        self.error = np.inf
        self.iterations = 0
        self.blocks = row_blocks(len(productions), len(productions))
        self._exp_blocks = row_blocks(len(productions), 3 * len(productions))
        # Trips from or to gateways have only a few of the rows or the columns.
        self._origins = _range_with_trips(productions)
        self._destinations = _range_with_trips(attractions)

    @abstractmethod
    def balance(self, costs: Array, tolerance: float, trips: Array, limit: int = 100_000) -> Array:
        """Fill `trips` with the gravity model's matrix for these costs, and return it.

        Parameters
        ----------
        costs : (zones, zones), in minutes; infinite for a pair that cannot have trips
        tolerance : by what share of all trips the trip ends may be missed
        trips : (zones, zones), overwritten
        limit : the most iterations. After these, or at the run's time limit, `error` says what was reached
        """

    def trips_at(self, costs: Array, tolerance: float) -> Array:
        """Return the gravity model's trips at these costs as a new matrix."""
        return self.balance(costs, tolerance, np.empty_like(costs))

    def slope_towards(self, trips: Array, aim: Array, best: Array) -> Slope:
        """Return the objective's slope at fixed costs, on the way from `trips` to `aim`. `best` is its own matrix."""

        def slope_at(step: float) -> Array:
            by_block = self.workers.map(lambda rows: entropy_slope(trips, aim, best, step, *rows), self.blocks)
            return np.asarray(np.sum(by_block, axis=0) / self.gamma)

        return slope_at

    def fill_kernel(self, costs: Array, matrix: Array) -> None:
        """Write the kernel for the present potentials. It is 0 beyond the first and last zones that have trip ends."""
        origins = self._origins
        destinations = self._destinations

        def fill(rows: tuple[int, int]) -> None:
            start = max(rows[0], origins.start)
            stop = min(rows[1], origins.stop)
            _exponents(costs, self.gamma, self.potential, matrix, start, stop)
            # numpy's exp uses vector instructions, and numba's does not.
            np.exp(matrix[start:stop, destinations], out=matrix[start:stop, destinations])

        self.workers.map(fill, self._exp_blocks)
        matrix[: origins.start] = matrix[origins.stop :] = 0.0
        matrix[:, : destinations.start] = matrix[:, destinations.stop :] = 0.0

    def scale(self, matrix: Array, row: Array, column: Array) -> Array:
        """Multiply the matrix's rows and columns by these factors, in place."""
        self.workers.map(lambda rows: _scale(matrix, row, column, *rows), self.blocks)
        return matrix


def _range_with_trips(trip_ends: Array) -> slice:
    zones = np.flatnonzero(trip_ends > 0).tolist()
    return slice(zones[0], zones[-1] + 1) if zones else slice(0, 0)


@kernel
def _exponents(costs: Array, gamma: float, potential: Array, matrix: Array, start: int, stop: int) -> None:
    """Write the kernel's exponents for these rows, shifted so that the largest in each row is 0."""
    for origin in range(start, stop):
        row = matrix[origin]
        cost = costs[origin]
        top = -np.inf
        for zone in range(len(row)):
            row[zone] = potential[zone] - gamma * cost[zone]
            top = max(top, row[zone])
        for zone in range(len(row)):
            row[zone] = max(row[zone] - top, _FLOOR) if row[zone] > -np.inf else -np.inf


@vector_kernel
def _scale(matrix: Array, row: Array, column: Array, start: int, stop: int) -> None:
    for origin in range(start, stop):
        values = matrix[origin]
        factor = row[origin]
        for zone in range(len(column)):
            values[zone] *= factor * column[zone]
