"""The logit choice between the car and all other modes together, for the cells of a matrix.

Exponentials and logarithms are numpy's, which use vector instructions. Kernels do the rest, each in one pass.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import Array
from ..model.kernels import vector_kernel

# Odds stay within exp(±this). A mode that runs then always has some trips, and none is a slow subnormal number.
_LONGEST_ODDS = 200.0
# The exponent that marks a pair of zones without a choice, and odds that lie between it and every true one.
_NO_CHOICE = -300.0
_LEAST_ODDS = float(np.exp(-250.0))


def fill_odds(car_cost: Array, other_cost: Array, sensitivity: float, odds: Array) -> None:
    """Write the odds of the other modes against the car. They are 0 where either has no route."""
    _fill_exponents(car_cost, other_cost, sensitivity, odds)
    np.exp(odds, out=odds)
    _clear_no_choice(odds)


def fill_composite(car_cost: Array, other_cost: Array, sensitivity: float, odds: Array, composite: Array) -> None:
    """Write the composite cost (the logsum) of the car and the other modes, which have these odds against it."""
    np.add(odds, 1.0, out=composite)
    np.log(composite, out=composite)
    _take_gain_from_cost(car_cost, other_cost, sensitivity, composite)


@vector_kernel
def share_out(people: Array, by_car: Array, odds: Array) -> None:
    """Write the people's trips by car, and put those by other modes in the place of their odds."""
    for origin in range(len(people)):
        people_row = people[origin]
        car_row = by_car[origin]
        odds_row = odds[origin]
        for zone in range(len(people_row)):
            drivers = people_row[zone] / (1.0 + odds_row[zone])
            car_row[zone] = drivers
            odds_row[zone] *= drivers


@vector_kernel
def _fill_exponents(car_cost: Array, other_cost: Array, sensitivity: float, exponents: Array) -> None:
    for origin in range(len(car_cost)):
        car_row = car_cost[origin]
        other_row = other_cost[origin]
        row = exponents[origin]
        for zone in range(len(row)):
            lead = sensitivity * (car_row[zone] - other_row[zone])
            has_choice = abs(lead) < np.inf
            row[zone] = min(max(lead, -_LONGEST_ODDS), _LONGEST_ODDS) if has_choice else _NO_CHOICE


@vector_kernel
def _clear_no_choice(odds: Array) -> None:
    for origin in range(len(odds)):
        row = odds[origin]
        for zone in range(len(row)):
            row[zone] = row[zone] if row[zone] > _LEAST_ODDS else 0.0


@vector_kernel
def _take_gain_from_cost(car_cost: Array, other_cost: Array, sensitivity: float, gain: Array) -> None:
    """Replace ln(1 + odds) by the composite cost, which also counts the lead that the longest odds leave out."""
    for origin in range(len(car_cost)):
        car_row = car_cost[origin]
        other_row = other_cost[origin]
        row = gain[origin]
        for zone in range(len(row)):
            beyond = sensitivity * (car_row[zone] - other_row[zone]) - _LONGEST_ODDS
            left_out = beyond if 0.0 < beyond < np.inf else 0.0
            row[zone] = car_row[zone] - (row[zone] + left_out) / sensitivity
