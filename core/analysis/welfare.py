"""The social cost of an equilibrium, and its derivatives by tolls and capacities.

It is the vehicles' time and distance costs, and for trips that choose their destination, (1/γ) Σ d ln d.
Tolls are transfers, and are not in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..equilibrium.sensitivity import Solve, by_tolls
from ..equilibrium.solve import ClassFlows, Equilibrium
from ..model.arrays import Array, dot

# By how much capacities and tolls are raised to find the slopes of queues, as a share.
_QUEUE_PROBE = 1e-4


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


def revenue(found: Equilibrium) -> float:
    """Return the tolls that all vehicles pay, each in its own units of time."""
    return sum(dot(own.flow, toll_of(found, own)) for own in found.classes)


def class_cost(found: Equilibrium, own: ClassFlows) -> float:
    """Return one class's part of the social cost."""
    distance = dot(own.flow, found.model.network.distance_cost + own.user_class.distance_cost)
    within = own.sum_within_zones(own.user_class.demand.intrazonal_cost)
    gamma = gamma_of(own)
    entropy = sum(float(entropy_terms(row, gamma).sum()) for row in own.trips) if gamma else 0.0
    return own.travel_time + distance + within + entropy


def cost_by_tolls(
    found: Equilibrium, solve: Solve, weights: Sequence[float] | None = None
) -> tuple[list[Array], Equilibrium]:
    """Return the social cost's derivatives by each class's toll on each edge, and an equilibrium to go on from.

    With `weights`, of which none may be above 1, each class's part of the cost counts by its weight.
    """
    weighted = list(zip(weights or [1.0] * len(found.classes), found.classes))
    delayed = np.sum([weight * own.flow for weight, own in weighted], axis=0)
    imposed = delayed * found.model.network.congestion(found.load)[1]
    by_flow = [imposed - weight * toll_of(found, own) / own.user_class.pce for weight, own in weighted]
    return by_tolls(found, by_flow, solve)


def capacity_values(found: Equilibrium, solve: Solve) -> Array:
    """Return the social cost that one more unit of capacity saves on each edge, under Beckmann and constant tolls.

    It lowers the edge's time for those who are on it, and draws others as a negative toll would.
    """
    network, flow, step = found.model.network, found.flow, 1e-6
    more, less = (replace(network, capacity=network.capacity * (1 + side * step)) for side in (1, -1))
    saved = (less.congestion_delay(found.load) - more.congestion_delay(found.load)) / (2 * step * network.capacity)
    return np.asarray(saved * (flow + np.sum(cost_by_tolls(found, solve)[0], axis=0))) + 0.0


def queue_capacity_values(found: Equilibrium, solve_near: Solve) -> Array:
    """Return the social cost that one more unit of capacity saves on each edge, under Stable Dynamics.

    A wider road may only draw more drivers into a queue that is as long as before. So what is saved is how far all
    queues shorten, times the vehicles in them, plus what the rerouted drivers pay in tolls. As second derivatives can
    be taken in either order, that is how far the edge's own queue shortens when every road with a queue is widened
    in proportion to its vehicles, and every toll is raised in proportion to itself.
    """
    model = found.model
    queuing = found.flow if model.marginal is None else found.flow * ~model.marginal

    def queues_at(step: float) -> Array:
        network = replace(model.network, capacity=model.network.capacity + step * queuing)
        classes = [
            replace(each, toll=each.toll + step * toll_of(found, own) / each.pce)
            for each, own in zip(model.classes, found.classes)
        ]
        return _queues(solve_near(model._replace(network=network, classes=classes), found))

    slopes = -np.diff([_queues(found), queues_at(_QUEUE_PROBE), queues_at(2 * _QUEUE_PROBE)], axis=0) / _QUEUE_PROBE
    # A queue jumps where a route begins or ceases to be used. That is no slope, and spoils only one of the two steps.
    return np.where(np.abs(slopes[0]) < np.abs(slopes[1]), slopes[0], slopes[1]) + 0.0


def _queues(found: Equilibrium) -> Array:
    """Return each edge's queue delay, or the toll that has taken its place."""
    network = found.model.network
    return np.asarray(found.time - network.free_flow_time + found.toll - network.toll)
