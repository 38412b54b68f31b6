"""The most probable demand, given the counts and its starting values.

Each unknown is the logarithm of a factor, in units of its prior standard deviation. That leaves to minimise the counts'
misfit plus |unknowns|² / 2. The overall level is found first, with no pull: a seed matrix of ones would otherwise be
explained as noise in the counts.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Callable, NamedTuple, Protocol

import numpy as np
from scipy.optimize import minimize

from ...distribution.margins import Margins
from ...distribution.mode_choice import ModeChoice
from ...equilibrium.answer import ClassFlows, Model
from ...equilibrium.sensitivity import Trials, by_trips
from ...equilibrium.solve import Solver, solve_equilibrium
from ...model.arrays import Array, dot
from ...model.counts import Counts
from ...model.user_class import UserClass
from ..likely_routes import with_likely_routes
from ..skims import routes_of, skim
from .errors import rough_errors

# The search ends when this many trials have gained less than this much in the logarithm of the probability.
_PATIENCE = 8
_LEAST_GAIN = 0.3
_MOST_TRIALS = 150
# In prior standard deviations: how far beside its start a search that is stuck there tries again.
_NUDGE = 0.05
_MOST_RESTARTS = 2
# The level is near enough when its logarithm is off by less than this.
_LEVEL_TOLERANCE = 0.1
_MOST_LEVELS = 6
# The share by which θ is changed to find a derivative.
_PROBE = 1e-6


class Snapshot(NamedTuple):
    """One class at an equilibrium: its trips, its least costs, and the objective's derivatives by its trips.

    With a choice of mode, those are of all modes together. `by_sensitivity` is the derivative by γ that comes from θ.
    """

    trips: Array
    costs: Array
    slope: Array
    by_sensitivity: float = 0.0


class Unknowns(Protocol):
    """What is fitted. `level` is a factor on all the trips that the unknowns govern."""

    size: int
    level: float

    def classes(self, point: Array) -> Sequence[UserClass] | None:
        """Return the classes at a point, or None if no matrix could meet their totals."""

    def gradient(self, point: Array, snapshots: Sequence[Snapshot]) -> Array:
        """Return the derivatives by the unknowns."""


class _EndedError(Exception):
    """Ends a descent from within its objective."""


class Search:
    """Keeps the latest equilibrium to start each solve from, and the `errors` of the pass that it is in.

    `report` hears of each trial's flows by class. `solver` finds each trial's equilibrium.
    """

    def __init__(
        self,
        model: Model,
        counts: Counts,
        trials: Trials,
        report: Callable[[Sequence[Array]], None],
        solver: Solver = solve_equilibrium,
    ) -> None:
        self.model = model
        self.counts = counts
        self.trials = trials
        self.report = report
        self.errors = rough_errors(counts.observed)
        self._solver = solver
        self.last = trials.solve(model, None, solver)

    @property
    def flows(self) -> list[Array]:
        """Each class's flows at the latest equilibrium."""
        return [class_result.flow for class_result in self.last.classes]

    def modelled(self, classes: Sequence[UserClass]) -> Array:
        """Return what the counts would be at the equilibrium of these classes, which becomes the latest."""
        self.last = self.trials.solve(self.model._replace(classes=classes), self.last, self._solver)
        # Only the most likely routes say which class makes up a road's flow.
        if self.counts.sees is not None and self.last.converged:
            self.last = with_likely_routes(self.last, self.trials.context)[0]
        return self.counts.modelled(self.flows)

    def find_level(self, unknowns: Unknowns) -> None:
        """Set the level at which the typical count is met. Congestion and gateways make that take a few trials."""
        shortfall = self._shortfall(self.counts.modelled(self.flows))
        for _ in range(_MOST_LEVELS):
            if abs(shortfall) < _LEVEL_TOLERANCE or self.trials.is_late:
                return
            earlier_level = unknowns.level
            earlier_shortfall = shortfall
            unknowns.level *= math.exp(shortfall)
            if (classes := unknowns.classes(np.zeros(unknowns.size))) is not None:
                shortfall = self._shortfall(self.modelled(classes))
                self.report(self.flows)
            # Counts that hardly respond to the level cannot set it.
            if abs(shortfall) > 0.8 * abs(earlier_shortfall):
                unknowns.level = earlier_level
                return

    def _shortfall(self, modelled: Array) -> float:
        """Return the logarithm of the median factor from the modelled flows to the counts, on the busier roads."""
        is_busy = modelled > 0.1 * modelled.mean()
        return float(np.median(np.log(self.counts.observed[is_busy] / modelled[is_busy]))) if is_busy.any() else 0.0

    def run(self, unknowns: Unknowns, start: Array) -> Array:
        """Return the best point that is found from this one. One more solve gives each trial's whole gradient."""
        point, least = self._descend(unknowns, start)
        # Where two empty routes are equally quick, the flows jump. Slopes there mislead, so a search that has not
        # left its start tries again from beside it.
        random = np.random.RandomState(0)
        for _ in range(_MOST_RESTARTS):
            if np.abs(point - start).max() > _NUDGE:
                break
            other, value = self._descend(unknowns, start + _NUDGE * random.randn(len(start)))
            if value < least:
                point = other
                least = value
        if (classes := unknowns.classes(point)) is not None:
            self.errors = self.errors.fine(self.modelled(classes))
        return self._descend(unknowns, point)[0]

    def _descend(self, unknowns: Unknowns, start: Array) -> tuple[Array, float]:
        """Return the best point that L-BFGS-B finds from this one, and its value at the counts' present errors."""
        best = start
        # The least value so far, after each trial.
        values: list[float] = []

        def objective(point: Array) -> tuple[float, Array]:
            nonlocal best
            if self.trials.is_late or len(values) >= _MOST_TRIALS:
                raise _EndedError
            if (classes := unknowns.classes(point)) is None:
                if not values:
                    raise _EndedError
                # No matrix exists here. A high value, and a slope towards the best point, send the search back.
                return values[-1] + len(self.counts.observed), point - best
            misfit, snapshots = self._trial(classes)
            value = misfit + dot(point, point) / 2
            is_best = not values or value < values[-1]
            if is_best:
                best = point.copy()
            values.append(value if is_best else values[-1])
            if len(values) > _PATIENCE and values[-1 - _PATIENCE] - values[-1] < _LEAST_GAIN:
                raise _EndedError
            return value, unknowns.gradient(point, snapshots) + point

        with contextlib.suppress(_EndedError):
            minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxcor": 20, "ftol": 1e-9, "maxls": 8})
        return best, min(values, default=math.inf)

    def _trial(self, classes: Sequence[UserClass]) -> tuple[float, list[Snapshot]]:
        """Return the counts' misfit at the equilibrium of these classes, and its derivatives by each one's trips."""
        counts = self.counts
        misfit = self.errors.misfit(self.modelled(classes))
        equilibrium = self.last
        self.report(self.flows)
        if self.trials.is_late:
            raise _EndedError
        load = equilibrium.load
        by_flow = [counts.on_edges(misfit.slopes, index, len(load)) for index in range(len(classes))]
        sizes = [user_class.vehicle.pce for user_class in classes]

        # Counts are of vehicles. Rerouting is taken to keep each edge's mix of them, which is exact for equal sizes.
        mixed = np.sum([slope * flow for slope, flow in zip(by_flow, self.flows)], axis=0)
        by_load = np.divide(mixed, load, by_flow[0] / sizes[0], where=load > 0)
        # What is left is the part of a class's own trips that their load does not stand for.
        direct: list[Array | float] = [0.0] * len(classes)
        if len(set(sizes)) > 1 or counts.sees is not None:
            chains = equilibrium.problem.chains
            direct = [
                np.nan_to_num(skim(routes, chains, slope - pce * by_load, 0.0), posinf=0.0)
                for pce, slope, routes in zip(sizes, by_flow, routes_of(equilibrium, self.trials.context.workers))
            ]

        by_car_units, self.last = by_trips(equilibrium, by_load, self.trials.solve)
        snapshots = [
            _snapshot(class_flows, pce * slope + rest)
            for class_flows, pce, slope, rest in zip(equilibrium.classes, sizes, by_car_units, direct)
        ]
        return misfit.value, snapshots


def _snapshot(class_flows: ClassFlows, by_vehicles: Array) -> Snapshot:
    """Return a class's snapshot, from the objective's derivatives by its vehicles between each pair of zones."""
    demand = class_flows.user_class.demand
    if not isinstance(demand, ModeChoice):
        return Snapshot(class_flows.trips, class_flows.costs, by_vehicles)
    odds, composite = demand.choose(class_flows.costs)
    car_share = 1 / (1 + odds)
    carloads = class_flows.people / class_flows.user_class.vehicle.occupancy
    slope = car_share * by_vehicles
    if demand.given is not None or demand.own_sensitivity:
        return Snapshot(carloads, composite, slope)

    # θ follows γ. That moves the shares, and through the composite costs the destinations.
    moved = replace(demand, own_sensitivity=demand.sensitivity * (1 + _PROBE))
    moved_odds, moved_composite = moved.choose(class_flows.costs)
    of_shares = dot(carloads * by_vehicles, 1 / (1 + moved_odds) - car_share)
    rise = np.nan_to_num(moved_composite, posinf=0.0) - np.nan_to_num(composite, posinf=0.0)
    of_destinations = -demand.gamma * dot(carloads * Margins(carloads).rest(slope), rise)
    return Snapshot(carloads, composite, slope, (of_shares + of_destinations) / (_PROBE * demand.gamma))
