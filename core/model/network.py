"""The road network, as the user's data defines it."""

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
    toll : by edge, a constant in units of time that every vehicle pays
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
