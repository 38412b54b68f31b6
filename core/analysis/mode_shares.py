"""How many people use each mode, and the constants that give the modes their observed shares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..distribution.mode_choice import ModeChoice
from ..equilibrium.answer import ClassFlows, Equilibrium, Model
from ..equilibrium.context import Context
from ..equilibrium.solve import solve_equilibrium
from ..model.arrays import TINY, Array, dot
from ..spec.messages.problems import InputError

_MOST_TRIALS = 60
# As θ times a constant, which is the logarithm of a factor on the odds: the longest step, and the furthest value.
_LONGEST_STEP = 4.0
_FURTHEST = 60.0


def people_by_mode(class_flows: ClassFlows, modes: int) -> list[Array]:
    """Return a class's matrix of people in cars, and then that of each of the run's other modes."""
    demand = class_flows.user_class.demand
    occupancy = class_flows.user_class.vehicle.occupancy
    if not isinstance(demand, ModeChoice):
        return [occupancy * class_flows.trips, *np.zeros((modes, *class_flows.trips.shape))]
    by_car, others = np.split(occupancy * class_flows.choices, 2)
    return [by_car, *demand.by_mode(others)]


def choosers(classes: Sequence[ClassFlows], zones: int) -> list[tuple[ModeChoice, Array]]:
    """Return the classes that have a choice, each with its people as (1 + modes, zones, zones), the car's first.

    `zones` leaves out the gateways, whose trips are all by car.
    """
    parts = []
    for class_flows in classes:
        if isinstance(demand := class_flows.user_class.demand, ModeChoice):
            parts.append((demand, np.array(people_by_mode(class_flows, len(demand.constants)))[:, :zones, :zones]))
    return parts


def with_constants(model: Model, constants: Array) -> Model:
    """Return the model in which the modes have these constants."""
    classes = [
        replace(user_class, demand=replace(user_class.demand, constants=constants))
        if isinstance(user_class.demand, ModeChoice)
        else user_class
        for user_class in model.classes
    ]
    return model._replace(classes=classes)


class ShareSearch:
    """Solves models with the constants that give some modes their shares, by Broyden's method.

    A search starts from the constants and the slopes that the last one ended with.

    Parameters
    ----------
    names, constants, shares : by mode. A share is NaN where the constant is to stay as it is
    zones : the number of zones other than gateways
    """

    def __init__(self, names: Sequence[str], constants: Array, shares: Array, zones: int) -> None:
        self._names = names
        self._constants = constants.copy()
        self._sought = np.flatnonzero(~np.isnan(shares))
        self._targets = shares[self._sought]
        self._zones = zones
        self._jacobian: Array | None = None

    def solve(self, model: Model, context: Context, start: Equilibrium | None = None) -> Equilibrium:
        """Return the equilibrium whose shares are within twice the present stage's gap. Raises InputError."""
        stage = context.monitor.stage
        gap = context.monitor.gap
        last = start
        earlier: tuple[Array, Array] | None = None
        for _ in range(_MOST_TRIALS):
            last = solve_equilibrium(with_constants(model, self._constants.copy()), context.begin(stage, gap), last)
            parts = choosers(last.classes, self._zones)
            people = np.sum([by_mode.sum(axis=(1, 2)) for _, by_mode in parts], axis=0)
            shares = people[1 + self._sought] / people.sum()
            if not last.converged or np.abs(shares - self._targets).max() <= 2 * gap:
                return last

            miss = _log_odds(shares) - _log_odds(self._targets)
            if self._jacobian is None or np.abs(miss).max() > 0.5:
                self._jacobian = self._logit_slopes(parts, people)
            elif earlier:
                step, earlier_miss = earlier
                self._jacobian += np.outer(miss - earlier_miss - self._jacobian @ step, step) / (step @ step)
            sensitivity = max(demand.sensitivity for demand, _ in parts)
            step = -np.linalg.lstsq(self._jacobian, miss, rcond=None)[0]
            step /= max(sensitivity * np.abs(step).max() / _LONGEST_STEP, 1.0)
            earlier = step, miss
            self._constants[self._sought] += step
            if not step.any() or sensitivity * np.abs(self._constants[self._sought]).max() > _FURTHEST:
                raise self._out_of_reach(shares)
        return replace(last, stop_reason="calibration limit")  # type: ignore[type-var, return-value]

    def _logit_slopes(self, parts: Sequence[tuple[ModeChoice, Array]], people: Array) -> Array:
        """Return the derivatives of the log-odds by the constants, if congestion and destinations stayed the same."""
        of_people = np.zeros((len(self._sought),) * 2)
        for demand, by_mode in parts:
            sought = by_mode[1 + self._sought]
            in_pair = sought / np.maximum(by_mode.sum(axis=0), TINY)
            overlap = np.array([[dot(trips, share) for share in in_pair] for trips in sought])
            of_people += demand.sensitivity * (overlap - np.diag(sought.sum(axis=(1, 2))))
        in_sought = np.maximum(people[1 + self._sought], TINY)
        in_rest = max(people.sum() - in_sought.sum(), TINY)
        return np.asarray(of_people / in_sought[:, None] + of_people.sum(axis=0) / in_rest)

    def _out_of_reach(self, shares: Array) -> InputError:
        worst = int(np.abs(shares - self._targets).argmax())
        return InputError(
            f"No constant gives the mode '{self._names[self._sought[worst]]}' a share of {self._targets[worst]:.1%}. "
            f"It stays at {shares[worst]:.1%}, as it serves too few of the trips. Check its times, or lower the share."
        )


def _log_odds(shares: Array) -> Array:
    """Return the logarithm of each share over all that these shares leave."""
    return np.asarray(np.log(np.maximum(shares, TINY)) - np.log(max(1 - shares.sum(), TINY)))
