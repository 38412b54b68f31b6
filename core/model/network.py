"""The road network and the demand on it, as the user's data defines them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .curves import BPR, Curves, delays


class Turns(NamedTuple):
    """All the movements that may be driven, each from one edge onto the next, with its penalty in units of time."""

    from_edge: Array
    to_edge: Array
    penalty: Array


@dataclass(frozen=True)
class Network:
    """Directed edges between nodes numbered from 0. Parallel edges and self-loops are allowed.

    Attributes
    ----------
    tail, head : the nodes that each edge leaves and enters
    free_flow_time, capacity, b, power : BPR's time is ``free_flow_time * (1 + b * (load / capacity) ** power)``
    distance_cost, toll : constants, in units of time, that all drivers weigh beside the time
    zone_node : each zone's node
    closed : for each node, whether routes may only start or end there
    preload : fixed traffic in car units
    own_curves : each edge's delay curve, if not all are BPR's
    turns : the movements, if there are turn rules. Without, every movement is free
    banned_paths : with turn rules, sequences of three or more edges that no route may follow from first to last
    """

    tail: Array
    head: Array
    free_flow_time: Array
    capacity: Array
    b: Array
    power: Array
    distance_cost: Array
    toll: Array
    zone_node: Array
    closed: Array
    preload: Array | float = 0.0
    own_curves: Curves | None = None
    turns: Turns | None = None
    banned_paths: tuple[tuple[int, ...], ...] = ()

    @property
    def curves(self) -> Curves:
        """Each edge's delay curve."""
        return self.own_curves or Curves(np.full(len(self.b), BPR), self.free_flow_time * self.b, self.power.copy())

    def congestion(self, flow: Array) -> tuple[Array, Array]:
        """Return the time above the free-flow time at a flow in car units, and its derivative."""
        return delays(self.curves, self.capacity.copy(), flow + self.preload)

    def congestion_delay(self, flow: Array) -> Array:
        """Return the time above the free-flow time."""
        return self.congestion(flow)[0]

    def load_ratio(self, flow: Array) -> Array:
        """Return a flow in car units, with the preload, over the capacity."""
        return (flow + self.preload) / self.capacity

    def with_toll(self, extra: Array) -> Network:
        """Return the network with a constant toll added on each edge."""
        return replace(self, toll=self.toll + extra)

    def uncongested(self) -> Network:
        """Return the network with the free-flow times at any load."""
        return replace(self, b=np.zeros_like(self.b), own_curves=None, preload=0.0)


@dataclass(frozen=True)
class Demand:
    """Zone totals for the two-stage model, or a given matrix with its sums.

    Attributes
    ----------
    productions, attractions : trips that leave and enter each zone; their sums are equal
    intrazonal_cost : the cost of a trip within a zone, which loads no link; infinite where there are no such trips
    gamma : the entropy model's weight of cost
    trips : the given matrix, if there is one
    loops : whether trips within a zone use the self-loops at its node instead
    """

    productions: Array
    attractions: Array
    intrazonal_cost: Array
    gamma: float = 0.1
    trips: Array | None = None
    loops: bool = False

    @classmethod
    def from_matrix(cls, trips: Array, intrazonal_cost: Array, loops: bool = False) -> Demand:
        """Return the demand of a given matrix."""
        trips = np.ascontiguousarray(trips, dtype=float)
        return cls(trips.sum(axis=1), trips.sum(axis=0), intrazonal_cost, trips=trips, loops=loops)

    def has_trip_ends_of(self, other: Demand) -> bool:
        """Return whether the other has the same totals, and the same matrix if this is given one."""
        names = ("productions", "attractions", "trips")
        return self is other or all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def times(self, factor: float) -> Demand:
        """Return so many times the demand."""
        if factor == 1:
            return self
        trips = None if self.trips is None else factor * self.trips
        return replace(self, productions=factor * self.productions, attractions=factor * self.attractions, trips=trips)


@dataclass(frozen=True)
class UserClass:
    """Vehicles that weigh costs alike. A run without classes has one, of cars.

    Attributes
    ----------
    demand : in vehicles
    pce : the car units of one vehicle
    distance_cost, toll : by edge, in units of time, on top of the network's
    barred : the edges that it may not drive
    intrazonal_time : the time of a trip within each zone, where its cost there is more than time
    """

    demand: Demand
    pce: float = 1.0
    distance_cost: Array | float = 0.0
    toll: Array | float = 0.0
    barred: Array | None = None
    name: str = ""
    intrazonal_time: Array | None = None

    @property
    def time_within_zones(self) -> Array:
        """The time of a trip within each zone."""
        return self.demand.intrazonal_cost if self.intrazonal_time is None else self.intrazonal_time

    def with_gamma(self, gamma: float) -> UserClass:
        """Return the class with another γ."""
        return replace(self, demand=replace(self.demand, gamma=gamma))
