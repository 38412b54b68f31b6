"""Finding the γ whose congested equilibrium has a given mean trip time.

Mean cost falls as γ rises, but mean time need not: with tolls or distance costs, the cheap trips can be the slow ones.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..equilibrium.answer import Equilibrium, Model
from ..equilibrium.bush.routes import shortest_routes
from ..equilibrium.context import Context
from ..equilibrium.solve import Solver, solve_equilibrium
from ..spec.messages.problems import InputError
from .skims import free_flow_problem

# The range searched, as γ times the mean free-flow cost between zones.
# It runs from next to no deterrence to all but the least-cost matrix.
_WEAKEST = 1e-4
_STRONGEST = 100.0
_LONGEST_STEP = 1.5
_MOST_TRIALS = 60
_MOST_ROUNDS = 30


class Trial(NamedTuple):
    """A `point` that was tried, which is ln γ, and its `miss`: the share by which its mean time exceeds the target."""

    point: float
    miss: float


def calibrate(
    model: Model,
    context: Context,
    targets: Mapping[int, float],
    sharing: Mapping[int, Sequence[int]] | None = None,
    solver: Solver = solve_equilibrium,
) -> Equilibrium:
    """Return the equilibrium in which the classes with these numbers have these mean trip times.

    `sharing` lists for a class all the classes that have one γ with it. The target is then for their trips together.
    Each is calibrated in turn until none needs it again, which is soon: they meet only in the congestion.
    `solver` finds each trial's equilibrium. With no targets, it is asked for just one.
    """
    options = context.options
    # The mean time must be known more finely than the search asks of it.
    gap = options.gap / 10 if options.solver == "bush" and options.gap > 1e-10 else options.gap
    if not targets:
        return solver(model, context.begin("shares", gap), None)
    searches = [
        _Search(model, (sharing or {}).get(index, [index]), target, context, gap, solver)
        for index, target in targets.items()
    ]
    last = searches[0].solve(model, None)
    for _ in range(_MOST_ROUNDS):
        if not last.converged or all(search.is_met(last) for search in searches):
            return last
        for search in searches:
            last = search.run(last)
    return replace(last, stop_reason="calibration limit")


class _Search:
    """The secant method on one class's ln γ, kept within a bracket. Each trial starts from the last one's routes."""

    def __init__(
        self, model: Model, members: Sequence[int], target: float, context: Context, gap: float, solver: Solver
    ) -> None:
        self.members = members
        self.index = members[0]
        self.target = target
        self.context = context
        self.gap = gap
        self._solver = solver
        calibrated = model.classes[self.index]
        problem = free_flow_problem(model.network, calibrated)
        costs = shortest_routes(problem.only_class, problem.links, context.workers).costs
        typical = float(costs[np.isfinite(costs)].mean()) or 1.0
        self.low = math.log(_WEAKEST / typical)
        self.high = math.log(min(_STRONGEST / typical, calibrated.demand.most_gamma))
        self._slope = 0.0

    def solve(self, model: Model, start: Equilibrium | None, point: float | None = None) -> Equilibrium:
        """Return the equilibrium at this ln γ, by default the class's own."""
        calibrated = model.classes[self.index]
        if point is None:
            point = math.log(calibrated.demand.gamma)
        gamma = math.exp(_clipped(point, self.low, self.high))
        classes = list(model.classes)
        for member in self.members:
            classes[member] = classes[member].with_gamma(gamma)
        stage = f"{calibrated.name} gamma {gamma:.6g}".strip()
        return self._solver(model._replace(classes=classes), self.context.begin(stage, self.gap), start)

    def is_met(self, equilibrium: Equilibrium) -> bool:
        """Return whether the class has its mean time."""
        return abs(self._trial(equilibrium).miss) <= max(self.context.options.gap, 1e-10)

    def run(self, last: Equilibrium) -> Equilibrium:
        """Return the equilibrium that meets the target. A trial that stops at a limit ends the search."""
        trials = [self._trial(last)]
        while last.converged and not self.is_met(last):
            if len(trials) == _MOST_TRIALS:
                return replace(last, stop_reason="calibration limit")
            point = self._next(trials)
            if point is None:
                raise _out_of_range(trials, self.target, self.low, self.high, last.model.classes[self.index].name)
            last = self.solve(last.model, last, point)
            trials.append(self._trial(last))
        # The slope gives the next round's first step, should the other classes move this one off its target.
        if len(trials) > 1:
            previous, final = trials[-2:]
            if final.point != previous.point:
                self._slope = (final.miss - previous.miss) / (final.point - previous.point)
        return last

    def _trial(self, equilibrium: Equilibrium) -> Trial:
        class_result = equilibrium.classes[self.index]
        point = math.log(class_result.user_class.demand.gamma)
        # A bound that has been through exp and log comes back a hair off.
        point = next((bound for bound in (self.low, self.high) if abs(point - bound) < 1e-12), point)
        members = [equilibrium.classes[index] for index in self.members]
        trips = sum(float(member.trips.sum()) for member in members)
        mean_time = sum(member.trip_time for member in members) / trips
        return Trial(point, mean_time / self.target - 1)

    def _next(self, trials: list[Trial]) -> float | None:
        """Return the ln γ to try next, or None if the target cannot be reached."""
        latest = trials[-1]
        if len(trials) == 1 and self._slope:
            return latest.point - _clipped(latest.miss / self._slope, -_LONGEST_STEP, _LONGEST_STEP)
        if any(trial.miss * latest.miss < 0 for trial in trials):
            return _within_bracket(trials)
        return _explore(trials, self.low, self.high)


def _clipped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _out_of_range(trials: list[Trial], target: float, low: float, high: float, name: str) -> InputError:
    shortest = target * (1 + min(trial.miss for trial in trials))
    longest = target * (1 + max(trial.miss for trial in trials))
    # Show enough digits to tell the target from both ends of the range.
    digits = 4
    while digits < 12 and f"{target:.{digits}g}" in (f"{shortest:.{digits}g}", f"{longest:.{digits}g}"):
        digits += 1
    whom = f" class '{name}'" if name else ""
    return InputError(
        f"No γ gives{whom} a mean trip time of {target:.{max(digits, 6)}g}. "
        "With these trip ends and roads it can be from "
        f"{shortest:.{digits}g} to {longest:.{digits}g} (γ between {math.exp(low):.3g} and {math.exp(high):.3g}). "
        "Check the target's unit, the demand and --intrazonal."
    )


def _secant_step(start: Trial, other: Trial) -> float:
    """Return the step from `start` to where the line through both trials meets the target."""
    if start.miss == other.miss:
        return math.inf
    return -start.miss * (start.point - other.point) / (start.miss - other.miss)


def _within_bracket(trials: list[Trial]) -> float:
    """Return the secant's point if it lies between the latest trial and the nearest one beyond the target.

    Otherwise return the middle of those two.
    """
    latest = trials[-1]
    beyond = [trial.point for trial in trials if trial.miss * latest.miss < 0]
    bound = min(beyond, key=lambda point: abs(point - latest.point))
    guess = latest.point + _secant_step(latest, trials[-2])
    is_inside = min(latest.point, bound) < guess < max(latest.point, bound)
    return guess if is_inside else (latest.point + bound) / 2


def _explore(trials: list[Trial], low: float, high: float) -> float | None:
    """Return where the target may yet be crossed: downhill, then in the rest of the range, then at a turning point."""
    ordered = sorted(trials)
    lowest = ordered[0]
    highest = ordered[-1]
    best = min(trials, key=lambda trial: abs(trial.miss))
    if len(trials) == 1:
        # Trips that are too long call for a larger γ. At that end of the range, try the other way.
        step = math.copysign(0.5, best.miss)
        has_room = best.point < high if step > 0 else best.point > low
        return _clipped(best.point + (step if has_room else -step), low, high)

    if best == highest and highest.point < high:
        step = min(abs(_secant_step(highest, ordered[-2])), _LONGEST_STEP)
        return min(highest.point + step, high)
    if best == lowest and lowest.point > low:
        step = min(abs(_secant_step(lowest, ordered[1])), _LONGEST_STEP)
        return max(lowest.point - step, low)

    if lowest.point > low:
        return max(lowest.point - _LONGEST_STEP, low)
    if highest.point < high:
        return min(highest.point + _LONGEST_STEP, high)
    return _beside_turning_point(ordered)


def _beside_turning_point(ordered: list[Trial]) -> float | None:
    """Return a point beside the best trial that misses by less than both its neighbours, or None if there is none."""
    neighbourhoods = zip(ordered, ordered[1:], ordered[2:])
    for before, middle, after in sorted(neighbourhoods, key=lambda three: abs(three[1].miss)):
        rises = [abs(neighbour.miss) - abs(middle.miss) for neighbour in (before, after)]
        if min(rises) >= 0 and max(rises) > 0.01 * abs(middle.miss):
            further = max(before.point, after.point, key=lambda point: abs(point - middle.point))
            return (middle.point + further) / 2
    return None
