"""The demand of people who can leave the car: a logit choice of mode, below a given matrix or the gravity model.

This is Evans's combined model with a nested choice, as in Kubentayeva et al. (2024). The other modes' costs do not
depend on traffic, so the solver needs them only as one, at their composite cost. Its matrix of trips has twice the
usual rows: those by car, and below them those by all other modes. Routes load only the first half.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.arrays import Array, dot
from ..model.demand import Demand
from ..model.workers import Workers
from .balancing import Balancer, Slope
from .entropy import entropy_slope, entropy_terms, safe_log
from .given_matrix import GivenMatrix
from .gravity_model import GravityGap, GravityModel
from .logit import fill_composite, fill_odds, share_out

# θ over γ, where θ is not given.
USUAL_RATIO = 2.0


@dataclass(frozen=True)
class ModeChoice(Demand):
    """People who choose between the car and other modes. They are counted in carloads. Make it with `over`.

    Attributes
    ----------
    given : the matrix of all modes together, or None if the gravity model makes it
    mode_costs : (modes, zones, zones), in minutes and without the constants; infinite where a mode does not run
    constants, is_allowed : by mode, the minutes that are added to each trip, and whether these people may use it
    own_sensitivity : θ, or None for the usual multiple of γ
    offset : by pair of zones, minutes that the gravity model adds to the composite cost
    """

    responds_to_cost = True

    given: Array | None = None
    mode_costs: Array = field(default_factory=lambda: np.empty((0, 0, 0)))
    constants: Array = field(default_factory=lambda: np.empty(0))
    is_allowed: Array = field(default_factory=lambda: np.empty(0, bool))
    own_sensitivity: float | None = None
    offset: Array | None = None

    @classmethod
    def over(
        cls, people: Demand, mode_costs: Array, constants: Array, is_allowed: Array, sensitivity: float | None
    ) -> ModeChoice:
        """Return the choice of mode for the trips of another demand."""
        common = (people.productions, people.attractions, people.intrazonal_cost, people.gamma, people.loops)
        return cls(*common, people.given_trips, mode_costs, constants, is_allowed, sensitivity)

    @property
    def sensitivity(self) -> float:
        """θ: how strongly one unit of cost deters from a mode."""
        return self.own_sensitivity or USUAL_RATIO * self.gamma

    @property
    def of_all_modes(self) -> Demand:
        """The demand that decides where people go."""
        common = (self.productions, self.attractions, self.intrazonal_cost, self.gamma, self.loops)
        return GravityModel(*common) if self.given is None else GivenMatrix(*common, self.given)

    @property
    def given_trips(self) -> Array | None:
        return self.given

    @property
    def rows(self) -> int:
        return 2 * len(self.productions)

    @property
    def most_gamma(self) -> float:
        # Beyond θ the problem is not convex.
        return self.own_sensitivity or np.inf

    @functools.cached_property
    def other_cost(self) -> Array:
        """The composite cost of the modes other than the car, by pair of zones. It is infinite where none runs."""
        costs = [self.mode_costs[mode] + self.constants[mode] for mode in np.flatnonzero(self.is_allowed)]
        least = np.min(costs, axis=0)
        start = np.where(np.isfinite(least), least, 0.0)
        weight = sum(np.exp(self.sensitivity * (start - cost)) for cost in costs)
        return np.asarray(least - np.log(np.maximum(weight, 1.0)) / self.sensitivity)

    def choose(self, costs: Array, origins: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return the odds of the other modes against the car, and the composite cost of all.

        `costs` are the car's, from these origins. Where the car has no route, nobody travels.
        """
        odds = np.empty(costs.shape)
        composite = np.empty(costs.shape)
        fill_odds(costs, self.other_cost[origins], self.sensitivity, odds)
        fill_composite(costs, self.other_cost[origins], self.sensitivity, odds, composite)
        return odds, composite

    def by_mode(self, others: Array) -> Iterator[Array]:
        """Yield each mode's part of the trips that are not by car."""
        composite = np.where(np.isfinite(self.other_cost), self.other_cost, 0.0)
        for costs, constant, is_allowed in zip(self.mode_costs, self.constants, self.is_allowed):
            yield others * np.exp(self.sensitivity * (composite - costs - constant)) if is_allowed else 0.0 * others

    def with_trips(self, trips: Array) -> ModeChoice:
        return replace(self, given=trips, productions=trips.sum(axis=1), attractions=trips.sum(axis=0))

    def times(self, factor: float) -> ModeChoice:
        scaled = super().times(factor)
        return scaled if factor == 1 or self.given is None else replace(scaled, given=factor * self.given)

    def has_trip_ends_of(self, other: Demand) -> bool:
        has_same_modes = isinstance(other, ModeChoice) and other.mode_costs is self.mode_costs
        return has_same_modes and self.of_all_modes.has_trip_ends_of(other.of_all_modes)  # type: ignore[attr-defined]

    def trip_finder(self, method: str, workers: Workers) -> ModeSplit:
        return ModeSplit(self, method, workers)

    def rough_trips(self, origins: Array, costs: Array) -> Array:
        odds, composite = self.choose(costs, origins)
        if self.offset is not None:
            composite += self.offset[origins]
        return np.asarray(self.of_all_modes.rough_trips(origins, composite) / (1 + odds))

    def objective_term(self, trips: Array) -> float:
        within = 0.0 if self.loops else dot(trips.diagonal(), np.nan_to_num(self.intrazonal_cost, posinf=0.0))
        return within + self.choice_cost(trips)

    def objective_slope(self, trips: Array, best: Array, step: float) -> tuple[float, float]:
        with Workers() as workers:
            slope, curvature = self.trip_finder("sinkhorn", workers).slope_towards(trips, best, best)(step)
        return slope, curvature

    def trip_gap(self, workers: Workers, wanted_gap: float, scratch: Array) -> GravityGap:
        return GravityGap(self.trip_finder("sinkhorn", workers), wanted_gap, scratch)

    def choice_cost(self, trips: Array) -> float:
        """Return the cost of the trips by other modes, with the entropy terms of modes and destinations."""
        by_car, others = np.split(trips, 2)
        people = by_car + others
        cost = dot(others, np.where(others > 0, self.other_cost, 0.0))
        if self.offset is not None:
            cost += dot(people, self.offset)
        of_modes = float(entropy_terms(trips, 1.0).sum()) - dot(people, safe_log(people))
        return cost + of_modes / self.sensitivity + self.of_all_modes.choice_cost(people)

    def least_total_cost(self, costs: Array, workers: Workers) -> float:
        """Return the bound in which everybody who can leave the car does so."""
        can_leave = np.isfinite(costs) & np.isfinite(self.other_cost)
        return self.of_all_modes.least_total_cost(np.where(can_leave, 0.0, costs), workers)


class ModeSplit(Balancer):
    """Finds where people go at the composite costs, and shares them between the car and the other modes."""

    def __init__(self, demand: ModeChoice, method: str, workers: Workers) -> None:
        super().__init__(demand.productions, demand.attractions, demand.gamma, workers)
        self._demand = demand
        self._gravity: Balancer | None = None
        people = demand.of_all_modes
        if isinstance(people, GravityModel):
            self._gravity = people.trip_finder(method, workers)
            self.potential = self._gravity.potential
        self.error = 0.0

    def trips_at(self, costs: Array, tolerance: float) -> Array:
        return self.balance(costs, tolerance, np.empty((self._demand.rows, len(costs))))

    def balance(self, costs: Array, tolerance: float, trips: Array, limit: int = 100_000) -> Array:
        """Fill `trips`, which has the rows of the car and then those of the other modes, and return it."""
        demand = self._demand
        by_car, others = np.split(trips, 2)
        other_cost = demand.other_cost

        def choose(block: tuple[int, int]) -> None:
            rows = slice(*block)
            # Until the people are known, `others` holds the odds and `by_car` the people.
            fill_odds(costs[rows], other_cost[rows], demand.sensitivity, others[rows])
            if demand.given is not None:
                share_out(demand.given[rows], by_car[rows], others[rows])
                return
            fill_composite(costs[rows], other_cost[rows], demand.sensitivity, others[rows], composite[rows])
            if demand.offset is not None:
                composite[rows] += demand.offset[rows]

        def share_people(block: tuple[int, int]) -> None:
            rows = slice(*block)
            share_out(by_car[rows], by_car[rows], others[rows])

        composite = np.empty_like(costs)
        self.workers.map(choose, self._exp_blocks)
        if self._gravity:
            self._gravity.balance(composite, tolerance, by_car, limit)
            self.error = self._gravity.error
            self.workers.map(share_people, self.blocks)
        return trips

    def slope_towards(self, trips: Array, aim: Array, best: Array) -> Slope:
        """Return the slope of Σ d ln(d / best) / θ over the modes, and of the same over their sums times 1/γ - 1/θ."""
        sensitivity = self._demand.sensitivity
        halves = [np.split(matrix, 2) for matrix in (trips, aim, best)]
        terms = [(matrices, 1 / sensitivity) for matrices in zip(*halves)]
        if self._gravity:
            terms.append((tuple(np.add(*parts) for parts in halves), 1 / self.gamma - 1 / sensitivity))

        def slope_at(step: float) -> Array:
            def of_rows(rows: tuple[int, int]) -> Array:
                slopes = [weight * entropy_slope(now, to, own, step, *rows) for (now, to, own), weight in terms]
                return np.sum(slopes, axis=0)

            return np.sum(self.workers.map(of_rows, self._exp_blocks), axis=0)

        return slope_at
