"""Sinkhorn's balancing (the paper's Algorithm 2), stabilised, with Anderson acceleration.

Rows and columns are scaled in turn to meet their totals. One pass over the matrix does both. The
column potentials are extrapolated from the last few passes, and an extrapolation that raises the
dual objective (the paper's equation 4) is replaced by the plain step.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import Array, dot, total_of
from ..model.kernels import vector_kernel
from .anderson import Anderson
from .balancing import ABSORB_AT, Balancer


class Sinkhorn(Balancer):
    """The default balancing. The rows of its matrix meet their totals exactly."""

    def balance(self, costs: Array, tolerance: float, trips: Array, limit: int = 100_000) -> Array:
        self.fill_kernel(costs, trips)
        wanted = self.attractions[self.attracting]
        producing = np.flatnonzero(self.productions > 0)
        row = np.zeros(len(trips))
        column = np.zeros(len(trips))
        mixer = Anderson(wanted)
        point = plain = np.zeros(len(wanted))
        best = np.inf
        last = self.iterations + limit
        while True:
            self.iterations += 1
            column[self.attracting] = factor = np.exp(point)
            sums = self.workers.map(lambda rows: _scale_rows(trips, self.productions, row, column, *rows), self.blocks)
            arriving = np.maximum(factor * total_of(sums)[self.attracting], 1e-300)
            self.error = float(np.abs(arriving - wanted).sum()) / self.total
            if self.error <= tolerance or self.iterations >= last or self.workers.is_late:
                break
            objective = -dot(self.productions[producing], np.log(np.maximum(row[producing], 1e-300))) - dot(
                wanted, point
            )
            if objective > best + 1e-13 * self.total and point is not plain:
                mixer.forget()
                point = plain
                continue
            best = objective
            step = np.log(wanted / arriving)
            plain = point + step
            if np.abs(plain).max() > ABSORB_AT:
                self.potential[self.attracting] += plain
                self.fill_kernel(costs, trips)
                mixer.forget()
                point = plain = np.zeros(len(wanted))
                best = np.inf
            else:
                point = mixer.extrapolate(plain, step)
        self.potential[self.attracting] += point
        return self.scale(trips, row, column)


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
