"""The flows, trips and costs that a solver has reached."""

from __future__ import annotations

from typing import NamedTuple

from ..model.arrays import Array


class ClassState(NamedTuple):
    """One user class's part of a state.

    Attributes
    ----------
    flow : by arc, in car units
    trips : its trip matrix, in car units, with as many `rows` as its demand has
    costs : the least cost between each pair of zones
    """

    flow: Array
    trips: Array
    costs: Array


class State(NamedTuple):
    """The `flow` of each link in car units, its `cost` in units of time, and each class's part."""

    flow: Array
    cost: Array
    by_class: tuple[ClassState, ...]

    @classmethod
    def of_one_class(cls, flow: Array, cost: Array, trips: Array, costs: Array) -> State:
        """Return the state of a problem with one class, whose arcs are the links."""
        return cls(flow, cost, (ClassState(flow, trips, costs),))
