"""The most probable demand, given the counts and its starting values.

Each unknown is the logarithm of a factor, in units of its own doubt. The counts' error is taken from the misfit itself,
so the pull towards the start is strong where counts and model disagree anyway, and fades where they can be made to
agree. That leaves to minimise  n/2 ln(mean square error) + |unknowns|² / 2.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Callable, NamedTuple, Protocol

import numpy as np
from scipy.optimize import minimize

from ...equilibrium.sensitivity import Trials, by_trips
from ...equilibrium.solve import Model
from ...model.arrays import Array, dot
from ...model.counts import Counts
from ...model.network import UserClass
from ..skims import routes_of, skim

# No count is taken to be better than this share of the mean count.
_LEAST_ERROR = 2e-3
# The search ends when this many trials have gained less than this much in the logarithm of the probability.
_PATIENCE, _LEAST_GAIN, _MOST_TRIALS = 6, 0.3, 150


class Snapshot(NamedTuple):
    """One class at an equilibrium: its trips, its least costs, and the objective's derivatives by its trips."""

    trips: Array
    costs: Array
    slope: Array


class Unknowns(Protocol):
    """What is fitted."""

    size: int

    def classes(self, point: Array) -> Sequence[UserClass] | None:
        """Return the classes at a point, or None if no matrix could meet their totals."""

    def gradient(self, point: Array, found: Sequence[Snapshot]) -> Array:
        """Return the derivatives by the unknowns."""


class _EndedError(Exception):
    pass


class Search:
    """Keeps the latest equilibrium to start each solve from. `report` hears of each trial's flows."""

    def __init__(self, model: Model, counts: Counts, trials: Trials, report: Callable[[Array], None]) -> None:
        self.model, self.counts, self.trials, self.report = model, counts, trials, report
        self.last = trials.solve(model, None)

    def run(self, unknowns: Unknowns, start: Array) -> Array:
        """Return the best point that is found from this one."""
        best, values = start, list[float]()

        def objective(point: Array) -> tuple[float, Array]:
            nonlocal best
            if self.trials.is_late or len(values) >= _MOST_TRIALS:
                raise _EndedError
            if (classes := unknowns.classes(point)) is None:
                if not values:
                    raise _EndedError
                return values[-1] + len(self.counts.observed), point - best
            misfit, found = self._trial(classes)
            value = misfit + dot(point, point) / 2
            best = point.copy() if not values or value < values[-1] else best
            values.append(min([value, *values[-1:]]))
            if len(values) > _PATIENCE and values[-1 - _PATIENCE] - values[-1] < _LEAST_GAIN:
                raise _EndedError
            return value, unknowns.gradient(point, found) + point

        with contextlib.suppress(_EndedError):
            minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxcor": 20, "ftol": 1e-9, "maxls": 8})
        return best

    def _trial(self, classes: Sequence[UserClass]) -> tuple[float, list[Snapshot]]:
        counts = self.counts
        found = self.last = self.trials.solve(self.model._replace(classes=classes), self.last)
        error = counts.modelled(found.flow) - counts.observed
        self.report(found.flow)
        if self.trials.is_late:
            raise _EndedError
        variance = dot(error, error) / len(error) + (_LEAST_ERROR * counts.observed.mean()) ** 2
        by_flow = counts.on_edges(error / variance, len(found.load))
        # Counts are of vehicles. Rerouting is taken to keep each edge's mix of them, which is exact for equal sizes.
        per_unit = np.divide(found.flow, found.load, np.full(len(by_flow), 1 / classes[0].pce), where=found.load > 0)
        own = [(each.trips.copy(), each.costs.copy()) for each in found.classes]
        direct: list[Array | float] = [0.0] * len(classes)
        if len({each.pce for each in classes}) > 1:
            direct = [
                np.nan_to_num(skim(routes, found.problem.chains, by_flow * (1 - each.pce * per_unit), 0.0), posinf=0.0)
                for each, routes in zip(classes, routes_of(found, self.trials.context.workers))
            ]
        slopes, self.last = by_trips(found, by_flow * per_unit, self.trials.solve)
        parts = zip(classes, own, slopes, direct)
        snapshots = [Snapshot(*matrices, each.pce * slope + more) for each, matrices, slope, more in parts]
        return len(error) / 2 * float(np.log(variance)), snapshots
