"""The demand of the two-stage model: the doubly constrained gravity model, which the paper calls the entropy model.

Of all the matrices d that meet the trip ends, it makes the one that minimises Σ d × cost + (1/γ) Σ d ln d. That matrix
is a(origin) × b(destination) × exp(-γ cost), and balancing finds the factors a and b.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array, dot
from ..model.demand import Demand, TripFinder
from ..model.workers import Workers, row_blocks
from .aam import Aam
from .balancing import Balancer
from .entropy import absolute_difference, entropy_slope, entropy_terms, safe_log
from .sinkhorn import Sinkhorn


@dataclass(frozen=True)
class GravityModel(Demand):
    """Trip ends that are distributed by their costs, with the deterrence `gamma`."""

    responds_to_cost = True

    @classmethod
    def without_trips(cls, zones: int) -> GravityModel:
        """Return a demand for work that needs only the costs between so many zones."""
        return cls(np.zeros(zones), np.zeros(zones), np.zeros(zones))

    def trip_finder(self, method: str, workers: Workers) -> Balancer:
        balancer = Aam if method == "aam" else Sinkhorn
        return balancer(self.productions, self.attractions, self.gamma, workers)

    def rough_trips(self, origins: Array, costs: Array) -> Array:
        """Return these origins' trips by the singly constrained model, which meets the productions alone."""
        costs = np.where(self.attractions > 0, costs, np.inf)
        least = costs.min(axis=1, keepdims=True, initial=1e300)
        weights = self.attractions * np.exp(-self.gamma * (costs - least))
        trips_per_weight = self.productions[origins] / np.maximum(weights.sum(axis=1), 1e-150)
        return np.asarray(weights * trips_per_weight[:, None])

    def objective_term(self, trips: Array) -> float:
        """Return the entropy term, with the cost of the trips that stay within their zones."""
        within = 0.0 if self.loops else dot(trips.diagonal(), np.nan_to_num(self.intrazonal_cost, posinf=0.0))
        return within + dot(trips, safe_log(trips)) / self.gamma

    def objective_slope(self, trips: Array, best: Array, step: float) -> tuple[float, float]:
        slope, curvature = entropy_slope(trips, best, best, step, 0, len(trips)) / self.gamma
        return slope, curvature

    def trip_gap(self, workers: Workers, wanted_gap: float, scratch: Array) -> GravityGap:
        return GravityGap(self.trip_finder("sinkhorn", workers), wanted_gap, scratch)

    def choice_cost(self, trips: Array) -> float:
        # One row at a time needs next to no memory.
        return sum(float(entropy_terms(row, self.gamma).sum()) for row in trips)

    def least_total_cost(self, costs: Array, workers: Workers) -> float:
        """Return a lower bound on the total cost of any matrix with these trip ends.

        The cheapest matrix solves a transportation problem, so any feasible point of its dual is a bound. That is any u
        and v with u[origin] + v[destination] <= cost. The potentials of a steep gravity model are good v.
        """
        produces = self.productions > 0
        attracts = self.attractions > 0
        active_costs = costs[np.ix_(produces, attracts)]
        dearest = float(active_costs[np.isfinite(active_costs)].max(initial=0.0))
        if dearest == 0:
            return 0.0

        def bound_from(guess: Array) -> float:
            by_origin = (active_costs - guess).min(axis=1)
            by_destination = (active_costs - by_origin[:, None]).min(axis=0)
            return dot(by_origin, self.productions[produces]) + dot(by_destination, self.attractions[attracts])

        best = max(bound_from(np.zeros(attracts.sum())), bound_from(active_costs.min(axis=0)))
        balancer = Sinkhorn(self.productions, self.attractions, 1.0, workers)
        scratch = np.empty_like(costs)
        for steepness in (30, 300, 3000):
            balancer.gamma = steepness / dearest
            balancer.balance(costs, 1e-4, scratch, limit=100)
            best = max(best, bound_from(balancer.potential[attracts] / balancer.gamma))
            # The potentials grow in proportion to γ, so this starts the next round close to its answer.
            balancer.potential *= 10
        return best


class GravityGap:
    """Measures the distance of trip matrices from the gravity model's. It always balances by Sinkhorn's method.

    `wanted_gap` is the gap that ends the run, and `scratch` a matrix that others may use between measurements.
    """

    def __init__(self, balancer: Balancer, wanted_gap: float, scratch: Array) -> None:
        self._balancer = balancer
        self._wanted_gap = wanted_gap
        self._model_trips = scratch
        self._blocks = row_blocks(*scratch.shape)
        self.value = 0.1

    def start_from(self, finder: TripFinder) -> None:
        """Take over the potentials of the solver's own balancing."""
        if isinstance(finder, Balancer):
            self._balancer.potential[:] = finder.potential

    def measure(self, trips: Array, costs: Array) -> float:
        """Return the gap. It balances only as finely as the gap's size needs, and more finely if the run may end."""
        balancer = self._balancer
        while True:
            tolerance = self._error_allowed(share_at_the_end=1e-4, share_before=3e-3)
            balancer.balance(costs, tolerance, self._model_trips, limit=20_000 if self.value < 0.01 else 500)
            differences = balancer.workers.map(
                lambda rows: absolute_difference(trips, self._model_trips, *rows), self._blocks
            )
            self.value = max(sum(differences) / balancer.total, balancer.error)

            # A gap that turns out far smaller than the last needs a finer balancing than it has had.
            has_given_up = balancer.error > tolerance
            if has_given_up or balancer.error <= self._error_allowed(share_at_the_end=1e-3, share_before=2e-2):
                return self.value

    def _error_allowed(self, share_at_the_end: float, share_before: float) -> float:
        """Return a share of the last gap: the first if that gap would end the run, and else the second."""
        share = share_at_the_end if self.value <= self._wanted_gap else share_before
        return max(share * self.value, 1e-4 * self._wanted_gap, 1e-14)
