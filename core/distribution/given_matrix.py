"""The demand of a traffic assignment: a trip matrix that stays as it is, whatever the costs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..model.arrays import Array, dot
from ..model.demand import Demand, TripFinder
from ..model.workers import Workers


@dataclass(frozen=True)
class GivenMatrix(Demand):
    """A fixed matrix of `trips`. Make it with `of`, which also sets its trip ends."""

    responds_to_cost = False

    trips: Array = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of(cls, trips: Array, intrazonal_cost: Array, gamma: float = 0.1, loops: bool = False) -> GivenMatrix:
        """Return the demand of a square matrix. The other arguments are as in `Demand`."""
        trips = np.ascontiguousarray(trips, dtype=float)
        return cls(trips.sum(axis=1), trips.sum(axis=0), intrazonal_cost, gamma, loops, trips)

    @classmethod
    def in_place_of(cls, demand: Demand, trips: Array) -> GivenMatrix:
        """Return the demand of a matrix between the same zones as another demand's."""
        return cls.of(trips, demand.intrazonal_cost, demand.gamma, demand.loops)

    @property
    def given_trips(self) -> Array:
        return self.trips

    def with_trips(self, trips: Array) -> GivenMatrix:
        return self.in_place_of(self, trips)

    def times(self, factor: float) -> GivenMatrix:
        return self if factor == 1 else replace(super().times(factor), trips=factor * self.trips)

    def has_trip_ends_of(self, other: Demand) -> bool:
        return self is other or (isinstance(other, GivenMatrix) and np.array_equal(self.trips, other.trips))

    def trip_finder(self, method: str, workers: Workers) -> TripFinder:
        return self

    def trips_at(self, costs: Array, tolerance: float) -> Array:
        """Return the matrix itself, and no copy."""
        return self.trips

    def rough_trips(self, origins: Array, costs: Array) -> Array:
        return np.asarray(self.trips[origins])

    def objective_term(self, trips: Array) -> float:
        return 0.0

    def objective_slope(self, trips: Array, best: Array, step: float) -> tuple[float, float]:
        return 0.0, 0.0

    def trip_gap(self, workers: Workers, wanted_gap: float, scratch: Array) -> None:
        return None

    def choice_cost(self, trips: Array) -> float:
        return 0.0

    def least_total_cost(self, costs: Array, workers: Workers) -> float:
        return dot(self.trips, np.where(np.isfinite(costs), costs, 0.0))
