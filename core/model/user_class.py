"""A user class: the trips of one purpose, made in one kind of vehicle."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from .arrays import Array
from .demand import Demand


@dataclass(frozen=True)
class Vehicle:
    """How a user class meets the roads. By default it is a car that weighs only time.

    Attributes
    ----------
    pce : its passenger car equivalent, which is how many car units of capacity it takes
    distance_cost, toll : by edge, what it pays on top of the time and the network's own toll, in units of time
    barred : marks the edges that it may not drive, if there are any
    occupancy : the people in it, each of whom bears its whole cost
    """

    pce: float = 1.0
    distance_cost: Array | float = 0.0
    toll: Array | float = 0.0
    barred: Array | None = None
    occupancy: float = 1.0


@dataclass(frozen=True)
class UserClass:
    """Travellers who choose alike. A run without classes has one, of cars, with no name.

    Attributes
    ----------
    demand : their trips, in vehicles
    intrazonal_time : by zone, the time of a trip within it, where the cost of such a trip is more than its time
    """

    demand: Demand
    vehicle: Vehicle = field(default_factory=Vehicle)
    name: str = ""
    intrazonal_time: Array | None = None

    @property
    def time_within_zones(self) -> Array:
        """The time of a trip within each zone."""
        return self.demand.intrazonal_cost if self.intrazonal_time is None else self.intrazonal_time

    def with_gamma(self, gamma: float) -> UserClass:
        """Return the class with another γ."""
        return replace(self, demand=replace(self.demand, gamma=gamma))

    def with_toll(self, extra: Array) -> UserClass:
        """Return the class with a toll added on each edge, in its own units of time."""
        return replace(self, vehicle=replace(self.vehicle, toll=self.vehicle.toll + extra))
