"""Accelerated alternating minimisation (the paper's Algorithm 3).

Each step minimises the dual (equation 4) exactly over the block with the larger gradient, from a point
that carries momentum. The answer is a weighted mean of the matrices at those points. That mean approaches
the totals only as 1/k², so the method restarts whenever the latest point is far better than the mean.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import TINY, Array, dot
from ..model.kernels import vector_kernel
from .balancing import ABSORB_AT, Balancer

# A restart is due when the latest point misses the trip ends by less than this share of what the mean does.
_RESTART_SHARE = 0.3
# Each point of the mean is kept, so a restart also bounds the memory.
_MOST_POINTS = 2000
# The dual's gradient has a Lipschitz constant of at most 2, so the line search need not go beyond this.
_MOST_SMOOTHNESS = 4


class _Point(NamedTuple):
    """The matrix ``factors[0][i] * kernel[i, j] * factors[1][j]``, which sums to 1, and its row and column sums."""

    factors: Array
    sums: Array


class Aam(Balancer):
    """Stops by the paper's rule: the mean's duality gap and both its marginal errors are within the tolerance.

    Arrays of shape (2, zones) hold one *block* in each row: the origins' values, then the destinations'.
    """

    def balance(self, costs: Array, tolerance: float, trips: Array, limit: int = 100_000) -> Array:
        trip_ends = np.array([self.productions, self.attractions]) / self.total
        last_iteration = self.iterations + 4 * limit
        while True:
            self.fill_kernel(costs, trips)
            # Exact row potentials put the start where the kernel is scaled well, however large gamma is.
            row_factors = trip_ends[0] / np.maximum(trips.sum(axis=1), TINY)
            trips *= row_factors[:, None]
            dual = np.zeros_like(trip_ends)
            is_finished = False
            while not is_finished and np.abs(dual).max() < ABSORB_AT:
                dual, is_finished = self._descend(trips, trip_ends, dual, tolerance, last_iteration)
            self.potential += dual[1]
            if is_finished:
                return trips

    def _descend(
        self, kernel: Array, trip_ends: Array, dual: Array, tolerance: float, last_iteration: int
    ) -> tuple[Array, bool]:
        """Run until a restart is due, or finish and replace the kernel by the answer.

        Return the dual variables that were reached, and whether the method has finished.
        """
        has_trips = trip_ends > 0
        momentum = dual.copy()
        smoothness = 1.0
        weight = 0.0
        weights: list[float] = []
        factors: list[Array] = []
        weighted_sums = np.zeros_like(trip_ends)
        while True:
            self.iterations += 1

            # Search for the least estimate of the Lipschitz constant at which the dual falls enough.
            trial = smoothness / 2
            while True:
                new_weight = 1 / (2 * trial) + np.sqrt(1 / (4 * trial**2) + weight**2 * smoothness / trial)
                share = 1 / (new_weight * trial)
                between = share * momentum + (1 - share) * dual
                point = self._evaluate(kernel, between, has_trips)
                gradient = point.sums - trip_ends
                block = int(dot(gradient[1], gradient[1]) > dot(gradient[0], gradient[0]))
                step, fall = _block_step(point.sums[block], trip_ends[block])
                if fall >= dot(gradient, gradient) / (2 * trial) or trial >= _MOST_SMOOTHNESS:
                    break
                trial *= 2

            # Take the step, and add its point to the mean.
            smoothness = trial
            weight = new_weight
            dual = between
            dual[block] -= step
            momentum -= weight * gradient
            weights.append(weight)
            factors.append(point.factors)
            weighted_sums += weight * point.sums

            self.error = float(np.abs(weighted_sums / sum(weights) - trip_ends).sum())
            must_stop = self.iterations >= last_iteration or self.workers.is_late
            if self.error <= tolerance or must_stop:
                mean = _mean_matrix(kernel, weights, factors)
                if must_stop or self._duality_gap(kernel, mean, dual, trip_ends) <= max(tolerance, 1e-13):
                    np.multiply(mean, self.total, out=kernel)
                    return dual, True
                return dual, False
            mean_lags = np.abs(gradient).sum() < _RESTART_SHARE * self.error
            may_overflow = max(np.abs(dual).max(), np.abs(momentum).max()) >= ABSORB_AT
            if mean_lags or may_overflow or len(weights) >= _MOST_POINTS:
                return dual, False

    def _evaluate(self, kernel: Array, dual: Array, has_trips: Array) -> _Point:
        """Return the matrix that belongs to these dual variables."""
        factors = np.exp(np.clip(dual, -4 * ABSORB_AT, 4 * ABSORB_AT)) * has_trips
        sums = np.zeros_like(factors)
        column_sums = self.workers.map(lambda rows: _sums(kernel, factors, sums[0], *rows), self.blocks)
        sums[1] = factors[1] * sum(column_sums)
        total = sums[0].sum()
        factors[0] /= total
        return _Point(factors, sums / total)

    def _duality_gap(self, kernel: Array, mean: Array, dual: Array, trip_ends: Array) -> float:
        """Return |f(mean) + φ(dual)|, in the potentials that the kernel has absorbed."""
        used = mean > 0
        primal = dot(mean[used], np.log(mean[used] / kernel[used]))
        scaled_total = np.einsum("i,ij,j", np.exp(dual[0]), kernel, np.exp(dual[1]))
        return abs(primal + np.log(scaled_total) - dot(dual, trip_ends))


def _block_step(sums: Array, trip_ends: Array) -> tuple[Array, float]:
    """Return the step that minimises the dual over one block, ln(sums / trip ends), and how far the dual falls."""
    has_trips = trip_ends > 0
    excess = np.divide(sums - trip_ends, trip_ends, out=np.zeros(len(sums)), where=has_trips)
    step = np.log(np.maximum(sums, TINY) / np.where(has_trips, trip_ends, TINY))
    # Near the answer, log1p keeps the digits that the ratio loses.
    precise_step = np.log1p(np.maximum(excess, -0.5))
    step = np.where(np.abs(excess) < 0.5, precise_step, step)
    # The dual falls by a relative entropy. Subtracting two values of it would leave only rounding.
    entropy = np.where(np.abs(excess) < 1e-5, excess**2 / 2, excess - step)
    return step, dot(trip_ends, entropy)


def _mean_matrix(kernel: Array, weights: list[float], factors: list[Array]) -> Array:
    """Return the weighted mean of the matrices with these factors."""
    shares = np.array(weights) / sum(weights)
    row_factors, column_factors = np.array(factors).transpose(1, 0, 2)
    return kernel * np.einsum("k,ki,kj->ij", shares, row_factors, column_factors)


@vector_kernel
def _sums(kernel: Array, factors: Array, row_sums: Array, start: int, stop: int) -> Array:
    """Fill these rows' sums of the scaled kernel. Return their column sums, before the column factors."""
    column = factors[1]
    sums = np.zeros(len(kernel))
    for origin in range(start, stop):
        values = kernel[origin]
        factor = factors[0, origin]
        total = 0.0
        for zone in range(len(column)):
            total += values[zone] * column[zone]
            sums[zone] += factor * values[zone]
        row_sums[origin] = factor * total
    return sums
