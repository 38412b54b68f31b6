"""What a solver hands back."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..model.arrays import Array

if TYPE_CHECKING:
    from .bush.traffic import Traffic


class FleetState(NamedTuple):
    """One class's flows by arc and its trip matrix, both in car units, and its least zone-to-zone costs."""

    flow: Array
    trips: Array
    costs: Array


class State(NamedTuple):
    """Link flows and costs, and each class's part. The bush solver adds its routes."""

    flow: Array
    cost: Array
    fleets: tuple[FleetState, ...]
    traffic: Traffic | None = None

    @classmethod
    def of_one(cls, flow: Array, cost: Array, trips: Array, costs: Array) -> State:
        """Return the state of a plain problem."""
        return cls(flow, cost, (FleetState(flow, trips, costs),))
