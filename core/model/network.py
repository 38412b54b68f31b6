"""The road network and the demand on it, as the user's data defines them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Network:
    """Directed edges between nodes numbered from 0. Parallel edges and self-loops are allowed.

    Attributes
    ----------
    tail, head : the nodes that each edge leaves and enters
    free_flow_time, capacity, b, power : the time is ``free_flow_time * (1 + b * (flow / capacity) ** power)``
    distance_cost, toll : constants, in units of time, that drivers weigh beside the time
    zone_node : each zone's node
    closed : for each node, whether routes may only start or end there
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

    def congestion_delay(self, flow: Array) -> Array:
        """Return the BPR time above the free-flow time."""
        return self.free_flow_time * self.b * (flow / self.capacity) ** self.power

    def with_toll(self, extra: Array) -> Network:
        """Return the network with a constant toll added on each edge."""
        return replace(self, toll=self.toll + extra)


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
