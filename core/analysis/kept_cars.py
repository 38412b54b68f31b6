"""Adding modes to a model of car trips, so that its cars stay as they are.

At the costs of the base, the logit gives the car's share of each pair of zones. The people of a pair are its cars over
that share. An offset on each pair's cost makes the gravity model give just those people, as in a pivot-point model. So
the base has the same equilibrium with modes as without, and only a change moves people between modes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from ..distribution.mode_choice import ModeChoice
from ..model.arrays import Array
from ..spec.messages.problems import InputError

# In minutes: no constant is sought beyond this.
_FURTHEST = 1e5


class Cars(NamedTuple):
    """A class that has a choice of mode, with its cars and their least costs in the base without modes."""

    demand: ModeChoice
    occupancy: float
    trips: Array
    costs: Array


class PeoplePerCar(NamedTuple):
    """The carloads of people by all modes for each car: `by_pair`, and by zone as two rows for its `trip_ends`."""

    by_pair: Array
    trip_ends: Array


def find_constants(classes: Sequence[Cars], names: Sequence[str], shares: Array, zones: int) -> Array:
    """Return the modes' constants. Those with a share get the one that meets it. Raises InputError.

    `shares` is NaN for the others. `zones` is the number of zones other than gateways.
    """

    def log_people(constant: float, mode: int, minus: float = 0.0) -> float:
        terms = [-np.inf]
        for demand, occupancy, trips, costs in classes:
            is_served = (trips > 0) & np.isfinite(demand.mode_costs[mode]) & demand.is_allowed[mode]
            if is_served.any():
                lead = demand.sensitivity * (costs[is_served] - demand.mode_costs[mode][is_served] - constant)
                terms.append(scipy.special.logsumexp(lead + np.log(occupancy * trips[is_served])))
        return float(scipy.special.logsumexp(terms)) - minus

    constants = classes[0].demand.constants.copy()
    is_sought = ~np.isnan(shares)
    in_cars = sum(cars.occupancy * cars.trips[:zones, :zones].sum() for cars in classes)
    in_fixed = sum(np.exp(log_people(constants[mode], mode)) for mode in np.flatnonzero(~is_sought).tolist())
    everybody = (in_cars + in_fixed) / (1 - shares[is_sought].sum())
    for mode in np.flatnonzero(is_sought).tolist():
        if log_people(0.0, mode) == -np.inf:
            raise InputError(f"The mode '{names[mode]}' serves none of the trips, so it can have no share.")
        wanted = np.log(shares[mode] * everybody)
        constants[mode] = scipy.optimize.brentq(log_people, -_FURTHEST, _FURTHEST, (mode, wanted))
    return constants


def people_per_car(cars: Cars, constants: Array) -> PeoplePerCar:
    """Return how many more people there are than those in the cars. A zone without trips has the mean of all."""
    odds, _ = replace(cars.demand, constants=constants).choose(cars.costs)
    people = cars.trips * (1 + odds)
    mean = people.sum() / cars.trips.sum()
    sums = np.array([[matrix.sum(axis=1), matrix.sum(axis=0)] for matrix in (people, cars.trips)])
    return PeoplePerCar(1 + odds, np.divide(sums[0], sums[1], out=np.full(sums[0].shape, mean), where=sums[1] > 0))


def with_people(demand: ModeChoice, factors: PeoplePerCar, in_base: Array | None, zones: int) -> ModeChoice:
    """Return a demand whose trips are cars with the people of the other modes added.

    `in_base` has each zone's position in the base, if a scenario has added zones. `zones` leaves out the gateways.
    """
    in_base = np.arange(len(demand.productions)) if in_base is None else in_base
    by_pair = factors.by_pair[np.ix_(in_base, in_base)]
    if demand.given is not None:
        return demand.with_trips(demand.given * by_pair)
    productions, attractions = factors.trip_ends[:, in_base] * [demand.productions, demand.attractions]
    attractions[:zones] *= (productions.sum() - attractions[zones:].sum()) / attractions[:zones].sum()
    offset = (1 / demand.sensitivity - 1 / demand.gamma) * np.log(by_pair)
    return replace(demand, productions=productions, attractions=attractions, offset=offset)


KeptCars = Mapping[str, PeoplePerCar]
