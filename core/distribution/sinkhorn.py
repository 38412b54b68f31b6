"""Sinkhorn's balancing (the paper's Algorithm 2), stabilised, with Anderson acceleration.

Rows and columns are scaled in turn to meet their totals. One pass over the matrix does both. The
column potentials are extrapolated from the last few passes, and an extrapolation that raises the
dual objective (the paper's equation 4) is replaced by the plain step.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import TINY, Array, dot, total_of
from ..model.kernels import vector_kernel
from .anderson import Anderson
from .balancing import ABSORB_AT, Balancer

# The objective may rise by this share of all trips through rounding alone.
_ROUNDING = 1e-13


class Sinkhorn(Balancer):
    """The default balancing. The rows of its matrix meet their totals exactly."""

    def balance(self, costs: Array, tolerance: float, trips: Array, limit: int = 100_000) -> Array:
        self.fill_kernel(costs, trips)
        attractions = self.attractions[self.attracting]
        row_factors = np.zeros(len(trips))
        column_factors = np.zeros(len(trips))
        acceleration = Anderson(attractions)
        # Both are logarithms of column factors: those that are tried now, and those of the last plain step.
        trial = plain = np.zeros(len(attractions))
        least_objective = np.inf
        last_iteration = self.iterations + limit
        while True:
            self.iterations += 1
            column_factors[self.attracting] = np.exp(trial)
            arrivals = self._meet_productions(trips, row_factors, column_factors)
            self.error = float(np.abs(arrivals - attractions).sum()) / self.total
            if self.error <= tolerance or self.iterations >= last_iteration or self.workers.is_late:
                break

            # A plain step always lowers the dual objective. An extrapolation that raises it is given up.
            objective = self._row_term(row_factors) - dot(attractions, trial)
            if objective > least_objective + _ROUNDING * self.total and trial is not plain:
                acceleration.forget()
                trial = plain
                continue
            least_objective = objective

            step = np.log(attractions / arrivals)
            plain = trial + step
            if np.abs(plain).max() > ABSORB_AT:
                # The factors are about to overflow, so the kernel takes them over and they start again from 1.
                self.potential[self.attracting] += plain
                self.fill_kernel(costs, trips)
                acceleration.forget()
                trial = plain = np.zeros(len(attractions))
                least_objective = np.inf
            else:
                trial = acceleration.extrapolate(plain, step)
        self.potential[self.attracting] += trial
        return self.scale(trips, row_factors, column_factors)

    def _meet_productions(self, kernel: Array, row_factors: Array, column_factors: Array) -> Array:
        """Set the row factors that meet the productions. Return the trips that then reach each attracting zone."""
        sums_by_block = self.workers.map(
            lambda rows: _scale_rows(kernel, self.productions, row_factors, column_factors, *rows), self.blocks
        )
        arrivals = column_factors * total_of(sums_by_block)
        return np.maximum(arrivals[self.attracting], TINY)

    def _row_term(self, row_factors: Array) -> float:
        """Return the origins' part of the dual objective."""
        is_producing = self.productions > 0
        log_factors = np.log(np.maximum(row_factors[is_producing], TINY))
        return -dot(self.productions[is_producing], log_factors)


@vector_kernel
def _scale_rows(matrix: Array, productions: Array, row: Array, column: Array, start: int, stop: int) -> Array:
    """Set the row factors that meet the productions, and return the column sums before the column factors."""
    sums = np.zeros(len(column))
    for origin in range(start, stop):
        values = matrix[origin]
        total = 0.0
        for zone in range(len(column)):
            total += values[zone] * column[zone]
        row[origin] = factor = productions[origin] / total if total > 0.0 else 0.0
        for zone in range(len(column)):
            sums[zone] += factor * values[zone]
    return sums
