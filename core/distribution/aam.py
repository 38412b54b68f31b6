"""Accelerated alternating minimisation (the paper's Algorithm 3).

Each step minimises the dual (equation 4) exactly over the block with the larger gradient, from a point
that carries momentum. The answer is a weighted mean of the matrices at those points. That mean approaches
the totals only as 1/k², so the method restarts whenever the latest point is far better than the mean.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, dot
from ..model.kernels import vector_kernel
from .balancing import ABSORB_AT, Balancer


class _Point(NamedTuple):
    """The matrix ``factors[0][i] * kernel[i, j] * factors[1][j]``, which sums to 1, and its row and column sums."""

    factors: Array
    sums: Array


class Aam(Balancer):
    """Stops by the paper's rule: the mean's duality gap and both its marginal errors are within the tolerance."""

    def balance(self, costs: Array, tolerance: float, trips: Array, limit: int = 100_000) -> Array:
        wanted = np.array([self.productions, self.attractions]) / self.total
        last = self.iterations + 4 * limit
        while True:
            self.fill_kernel(costs, trips)
            # Exact row potentials put the start where the kernel is scaled well, however large gamma is.
            rows = wanted[0] / np.maximum(trips.sum(axis=1), 1e-300)
            trips *= rows[:, None]
            dual = np.zeros_like(wanted)
            finished = False
            while np.abs(dual).max() < ABSORB_AT:
                dual, finished = self._descend(trips, wanted, dual, tolerance, last)
                if finished:
                    break
            self.potential += dual[1]
            if finished:
                return trips

    def _descend(self, kernel: Array, wanted: Array, dual: Array, tolerance: float, last: int) -> tuple[Array, bool]:
        """Run until a restart is due, or finish and replace the kernel by the answer."""
        live = wanted > 0
        momentum = dual.copy()
        smoothness = 1.0
        weight = 0.0
        weights: list[float] = []
        factors: list[Array] = []
        weighted_sums = np.zeros_like(wanted)
        while True:
            self.iterations += 1
            trial = smoothness / 2
            while True:
                new_weight = 1 / (2 * trial) + np.sqrt(1 / (4 * trial**2) + weight**2 * smoothness / trial)
                share = 1 / (new_weight * trial)
                between = share * momentum + (1 - share) * dual
                point = self._evaluate(kernel, between, live)
                gradient = point.sums - wanted
                block = int(dot(gradient[1], gradient[1]) > dot(gradient[0], gradient[0]))
                excess = np.divide(gradient[block], wanted[block], out=np.zeros(len(kernel)), where=live[block])
                step = np.log(np.maximum(point.sums[block], 1e-300) / np.where(live[block], wanted[block], 1e-300))
                step = np.where(np.abs(excess) < 0.5, np.log1p(np.maximum(excess, -0.5)), step)
                # The dual falls by a relative entropy. Subtracting two values of it would leave only rounding.
                fall = dot(wanted[block], np.where(np.abs(excess) < 1e-5, excess**2 / 2, excess - step))
                if fall >= dot(gradient, gradient) / (2 * trial) or trial >= 4:
                    break
                trial *= 2
            smoothness = trial
            weight = new_weight
            dual = between
            dual[block] -= step
            momentum -= weight * gradient
            weights.append(weight)
            factors.append(point.factors)
            weighted_sums += weight * point.sums

            self.error = float(np.abs(weighted_sums / sum(weights) - wanted).sum())
            out_of_steps = self.iterations >= last or self.workers.is_late
            if self.error <= tolerance or out_of_steps:
                shares = np.array(weights) / sum(weights)
                mean = kernel * np.einsum("k,ki,kj->ij", shares, *np.array(factors).transpose(1, 0, 2))
                if out_of_steps or self._duality_gap(kernel, mean, dual, wanted) <= max(tolerance, 1e-13):
                    np.multiply(mean, self.total, out=kernel)
                    return dual, True
                return dual, False
            lagging = np.abs(gradient).sum() < 0.3 * self.error or len(weights) >= 2000
            if lagging or max(np.abs(dual).max(), np.abs(momentum).max()) >= ABSORB_AT:
                return dual, False

    def _evaluate(self, kernel: Array, dual: Array, live: Array) -> _Point:
        factors = np.exp(np.clip(dual, -4 * ABSORB_AT, 4 * ABSORB_AT)) * live
        sums = np.zeros_like(factors)
        sums[1] = factors[1] * sum(self.workers.map(lambda rows: _sums(kernel, factors, sums[0], *rows), self.blocks))
        total = sums[0].sum()
        factors[0] /= total
        return _Point(factors, sums / total)

    def _duality_gap(self, kernel: Array, mean: Array, dual: Array, wanted: Array) -> float:
        """Return |f(mean) + φ(dual)|, in the potentials that the kernel has absorbed."""
        used = mean > 0
        primal = dot(mean[used], np.log(mean[used] / kernel[used]))
        return abs(primal + np.log(np.einsum("i,ij,j", np.exp(dual[0]), kernel, np.exp(dual[1]))) - dot(dual, wanted))


@vector_kernel
def _sums(kernel: Array, factors: Array, row_sums: Array, start: int, stop: int) -> Array:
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
