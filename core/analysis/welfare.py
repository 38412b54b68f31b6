"""The social cost of an equilibrium, and its derivatives by tolls and capacities.

The social cost is the vehicles' time and distance costs, plus what each demand adds for the choice of destinations.
Tolls are transfers, and are not in it. All are in people times units of time. Without a choice of mode, each
vehicle counts as one person.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..equilibrium.answer import ClassFlows, Equilibrium
from ..equilibrium.sensitivity import Solve, by_tolls
from ..model.arrays import Array, dot

# The shares by which capacities are changed to find the slopes of delay curves, and those of queues.
_CURVE_PROBE = 1e-6
_QUEUE_PROBE = 1e-4


def gamma_of(class_flows: ClassFlows) -> float | None:
    """Return a class's γ, or None if where its trips go is given."""
    demand = class_flows.user_class.demand
    return demand.gamma if demand.given_trips is None else None


def toll_of(equilibrium: Equilibrium, class_flows: ClassFlows) -> Array:
    """Return what one of a class's vehicles pays on each edge, in its own units of time."""
    return equilibrium.toll + class_flows.user_class.vehicle.toll


def revenue(equilibrium: Equilibrium) -> float:
    """Return the tolls that all vehicles pay, each in its own units of time."""
    return sum(class_revenue(equilibrium, class_flows) for class_flows in equilibrium.classes)


def class_revenue(equilibrium: Equilibrium, class_flows: ClassFlows) -> float:
    """Return the tolls that one class pays, in the time of all who ride in its vehicles."""
    return class_flows.user_class.vehicle.occupancy * dot(class_flows.flow, toll_of(equilibrium, class_flows))


def class_cost(class_flows: ClassFlows) -> float:
    """Return one class's part of the social cost."""
    user_class = class_flows.user_class
    distance_cost = dot(class_flows.flow, np.zeros_like(class_flows.flow) + user_class.vehicle.distance_cost)
    within_zones = class_flows.sum_within_zones(user_class.demand.intrazonal_cost)
    occupancy = user_class.vehicle.occupancy
    of_choices = user_class.demand.choice_cost(
        class_flows.choices if occupancy == 1 else occupancy * class_flows.choices
    )
    return occupancy * (class_flows.travel_time + distance_cost + within_zones) + of_choices


def cost_by_tolls(
    equilibrium: Equilibrium, solve: Solve, weights: Sequence[float] | None = None
) -> tuple[list[Array], Equilibrium]:
    """Return the social cost's derivatives by each class's toll on each edge, and an equilibrium to go on from.

    With `weights`, of which none may be above 1, each class's part of the cost counts by its weight.
    """
    occupancies = _occupancies(equilibrium)
    fullest = occupancies.max()
    weighted = list(zip(np.asarray(weights or 1.0) * occupancies / fullest, equilibrium.classes))
    delayed_vehicles = np.sum([weight * class_flows.flow for weight, class_flows in weighted], axis=0)
    _, delay_slope = equilibrium.model.network.congestion(equilibrium.load)
    # One more car unit delays all the others. What its driver pays in tolls is already weighed in the driver's choice.
    external_cost = delayed_vehicles * delay_slope
    by_flow = [
        external_cost - weight * toll_of(equilibrium, class_flows) / class_flows.user_class.vehicle.pce
        for weight, class_flows in weighted
    ]
    slopes, probed = by_tolls(equilibrium, by_flow, solve)
    return [fullest * slope for slope in slopes], probed


def _occupancies(equilibrium: Equilibrium) -> Array:
    return np.array([class_flows.user_class.vehicle.occupancy for class_flows in equilibrium.classes])


def capacity_values(equilibrium: Equilibrium, solve: Solve) -> Array:
    """Return the social cost that one more unit of capacity saves on each edge, under Beckmann and constant tolls.

    It lowers the edge's time for those who are on it, and draws others as a negative toll would.
    """
    network = equilibrium.model.network
    wider = replace(network, capacity=network.capacity * (1 + _CURVE_PROBE))
    narrower = replace(network, capacity=network.capacity * (1 - _CURVE_PROBE))
    delay_change = narrower.congestion_delay(equilibrium.load) - wider.congestion_delay(equilibrium.load)
    time_saved = delay_change / (2 * _CURVE_PROBE * network.capacity)
    by_toll, _ = cost_by_tolls(equilibrium, solve)
    people = sum(occupancy * flows.flow for occupancy, flows in zip(_occupancies(equilibrium), equilibrium.classes))
    # Adding zero turns -0.0 into 0.0.
    return np.asarray(time_saved * (people + np.sum(by_toll, axis=0))) + 0.0


def queue_capacity_values(equilibrium: Equilibrium, solve_near: Solve) -> Array:
    """Return the social cost that one more unit of capacity saves on each edge, under Stable Dynamics.

    A wider road may only draw more drivers into a queue that is as long as before. So what is saved is how far all
    queues shorten, times the vehicles in them, plus what the rerouted drivers pay in tolls. As second derivatives can
    be taken in either order, that is how far the edge's own queue shortens when every road with a queue is widened
    in proportion to its vehicles, and every toll is raised in proportion to itself.
    """
    model = equilibrium.model
    queuing = equilibrium.flow if model.marginal is None else equilibrium.flow * ~model.marginal

    def queues_at(step: float) -> Array:
        network = replace(model.network, capacity=model.network.capacity + step * queuing)
        classes = [
            user_class.with_toll(step * toll_of(equilibrium, class_flows) / user_class.vehicle.pce)
            for user_class, class_flows in zip(model.classes, equilibrium.classes)
        ]
        return _queues(solve_near(model._replace(network=network, classes=classes), equilibrium))

    queues = [_queues(equilibrium), queues_at(_QUEUE_PROBE), queues_at(2 * _QUEUE_PROBE)]
    first_slope, second_slope = -np.diff(queues, axis=0) / _QUEUE_PROBE
    # A queue jumps where a route begins or ceases to be used. That is no slope, and spoils only one of the two steps.
    return np.where(np.abs(first_slope) < np.abs(second_slope), first_slope, second_slope) + 0.0


def _queues(equilibrium: Equilibrium) -> Array:
    """Return each edge's queue delay, or the toll that has taken its place."""
    network = equilibrium.model.network
    return np.asarray(equilibrium.time - network.free_flow_time + equilibrium.toll - network.toll)
