"""The demand of one user class, as the solvers see it. The kinds of demand are in `distribution`.

A demand says which trips are made at given costs, what it adds to the objective, how far a trip matrix is from its own,
and what its travellers' choices are worth. Matrices have a row for each origin and a column for each destination.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from .arrays import Array
from .workers import Workers

_Self = TypeVar("_Self", bound="Demand")


class TripFinder(Protocol):
    """Finds a demand's trips for one cost matrix after another. Each search may start from where the last ended."""

    def trips_at(self, costs: Array, tolerance: float) -> Array:
        """Return the trips at these costs. They may miss the trip ends by `tolerance`, as a share of all trips."""


class TripGap(Protocol):
    """Measures how far trip matrices are from those that a demand makes. `value` is the last measurement."""

    value: float

    def measure(self, trips: Array, costs: Array) -> float:
        """Return the sum of the absolute differences from the demand's trips at these costs, as a share of all."""

    def start_from(self, finder: TripFinder) -> None:
        """Let the next measurement start from where a search for the same demand's trips has ended."""


@dataclass(frozen=True)
class Demand(ABC):
    """The trips of one user class, in vehicles or in car units per hour.

    Attributes
    ----------
    productions, attractions : by zone, the trips that leave it and those that enter it. Their sums are equal
    intrazonal_cost : by zone, the cost of a trip within it, which loads no link; infinite where there are no such trips
    gamma : the deterrence of one unit of cost. Where the trips are given, it only weighs accessibility
    loops : whether trips within a zone use the self-loops at its node, in place of `intrazonal_cost`
    """

    responds_to_cost: ClassVar[bool]

    productions: Array
    attractions: Array
    intrazonal_cost: Array
    gamma: float = 0.1
    loops: bool = False

    @property
    def given_trips(self) -> Array | None:
        """The matrix of all its trips, or None if where they go depends on the costs."""
        return None

    @property
    def rows(self) -> int:
        """The number of rows of its matrices. Any after the first for each origin hold trips that use no road."""
        return len(self.productions)

    def travelled_pairs(self) -> Array:
        """Mark the pairs of zones that can have trips, whatever the costs."""
        if self.given_trips is not None:
            return np.asarray(self.given_trips != 0)
        return np.outer(self.productions > 0, self.attractions > 0)

    @property
    def most_gamma(self) -> float:
        """The greatest γ that it can have."""
        return np.inf

    def with_trips(self, trips: Array) -> Demand:
        """Return a demand that has `given_trips` with other ones."""
        raise ValueError("Only a demand with given trips can have them replaced.")

    def times(self: _Self, factor: float) -> _Self:
        """Return so many times the demand."""
        if factor == 1:
            return self
        return replace(self, productions=factor * self.productions, attractions=factor * self.attractions)

    def has_trip_ends_of(self, other: Demand) -> bool:
        """Return whether every matrix that the other demand can make is one that this can make too."""
        return self is other or (
            type(self) is type(other)
            and np.array_equal(self.productions, other.productions)
            and np.array_equal(self.attractions, other.attractions)
        )

    @abstractmethod
    def trip_finder(self, method: str, workers: Workers) -> TripFinder:
        """Return what finds its trips for given costs. `method` is the option `distribution`."""

    @abstractmethod
    def rough_trips(self, origins: Array, costs: Array) -> Array:
        """Return a guess at the trips from some origins, given only those origins' rows of the costs."""

    @abstractmethod
    def objective_term(self, trips: Array) -> float:
        """Return what these trips add to the objective, beside their costs on the network."""

    @abstractmethod
    def objective_slope(self, trips: Array, best: Array, step: float) -> tuple[float, float]:
        """Return the objective's slope and curvature at fixed costs, `step` of the way from `trips` to `best`.

        `best` are its trips at those costs.
        """

    @abstractmethod
    def trip_gap(self, workers: Workers, wanted_gap: float, scratch: Array) -> TripGap | None:
        """Return what measures its trip gap, or None if it can have none. `scratch` is a matrix to work in."""

    @abstractmethod
    def choice_cost(self, trips: Array) -> float:
        """Return the part of the social cost that stands for where these trips go, beside their time and distance."""

    @abstractmethod
    def least_total_cost(self, costs: Array, workers: Workers) -> float:
        """Return a lower bound on the sum of trips times these costs, over all the matrices that it can make."""
