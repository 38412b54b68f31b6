"""The social cost of an equilibrium, and its derivatives by tolls and capacities.

It is the vehicles' time and distance costs, and for trips that choose their destination, (1/γ) Σ d ln d.
Tolls are transfers, and are not in it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..equilibrium.sensitivity import Solve, by_tolls
from ..equilibrium.solve import ClassFlows, Equilibrium
from ..model.arrays import Array, dot


def entropy_terms(trips: Array, gamma: float | None) -> Array:
    """Return d ln d / γ for each cell, which is nothing for a given matrix."""
    return trips * np.log(np.maximum(trips, 1e-300)) / gamma if gamma else np.zeros_like(trips)


def gamma_of(own: ClassFlows) -> float | None:
    """Return a class's γ, unless its matrix is given."""
    demand = own.user_class.demand
    return demand.gamma if demand.trips is None else None


def toll_of(found: Equilibrium, own: ClassFlows) -> Array:
    """Return what one of a class's vehicles pays on each edge, in its own units of time."""
    return found.toll + own.user_class.toll


def class_cost(found: Equilibrium, own: ClassFlows) -> float:
    """Return one class's part of the social cost."""
    distance = dot(own.flow, found.model.network.distance_cost + own.user_class.distance_cost)
    gamma = gamma_of(own)
    return (
        own.trip_time + distance + (sum(float(entropy_terms(row, gamma).sum()) for row in own.trips) if gamma else 0.0)
    )


def social_cost(found: Equilibrium) -> float:
    """Return that of all classes."""
    return sum(class_cost(found, own) for own in found.classes)


def cost_by_tolls(found: Equilibrium, solve: Solve) -> tuple[list[Array], Equilibrium]:
    """Return the social cost's derivatives by each class's toll on each edge, and an equilibrium to go on from."""
    imposed = found.flow * found.model.network.congestion(found.load)[1]
    return by_tolls(found, [imposed - toll_of(found, own) / own.user_class.pce for own in found.classes], solve)


def capacity_values(found: Equilibrium, solve: Solve) -> Array:
    """Return the social cost that one more unit of capacity saves on each edge, under Beckmann and constant tolls.

    It lowers the edge's time for those who are on it, and draws others as a negative toll would.
    """
    network, flow, step = found.model.network, found.flow, 1e-6
    more, less = (replace(network, capacity=network.capacity * (1 + side * step)) for side in (1, -1))
    saved = (less.congestion_delay(found.load) - more.congestion_delay(found.load)) / (2 * step * network.capacity)
    return np.asarray(saved * (flow + np.sum(cost_by_tolls(found, solve)[0], axis=0))) + 0.0
