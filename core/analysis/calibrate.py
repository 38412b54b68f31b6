"""Finding the γ whose congested equilibrium has a given mean trip time.

Mean cost falls as γ rises, but mean time need not: with tolls or distance costs, the cheap trips can be the slow ones.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..equilibrium.answer import Equilibrium, Model
from ..equilibrium.bush.routes import Routes
from ..equilibrium.context import Context
from ..equilibrium.solve import solve_equilibrium
from ..spec.messages.problems import InputError
from .skims import free_flow_problem

# The range searched, as γ times the mean free-flow cost between zones.
# It runs from next to no deterrence to all but the least-cost matrix.
_WEAKEST = 1e-4
_STRONGEST = 100.0
_LONGEST_STEP = 1.5
_MOST_TRIALS = 60
_MOST_ROUNDS = 30

# ln γ, and the share by which its mean time exceeds the target.
Trial = tuple[float, float]


def calibrate(
    model: Model, context: Context, targets: Mapping[int, float], sharing: Mapping[int, Sequence[int]] | None = None
) -> Equilibrium:
    """Return the equilibrium in which the classes with these numbers have these mean trip times.

    `sharing` lists for a class all the classes that have one γ with it. The target is then for their trips together.
    Each is calibrated in turn until none needs it again, which is soon: they meet only in the congestion.
    """
    options = context.options
    # The mean time must be known more finely than the search asks of it.
    gap = options.gap / 10 if options.solver == "bush" and options.gap > 1e-10 else options.gap
    searches = [
        _Search(model, (sharing or {}).get(index, [index]), target, context, gap) for index, target in targets.items()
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

    def __init__(self, model: Model, members: Sequence[int], target: float, context: Context, gap: float) -> None:
        self.members = members
        self.index = members[0]
        self.target = target
        self.context = context
        self.gap = gap
        problem = free_flow_problem(model.network, model.classes[self.index])
        costs = Routes(problem.only_class, problem.links, context.workers).costs
        typical = float(costs[np.isfinite(costs)].mean()) or 1.0
        self.low = math.log(_WEAKEST / typical)
        self.high = math.log(_STRONGEST / typical)
        self._slope = 0.0

    def solve(self, model: Model, start: Equilibrium | None, point: float | None = None) -> Equilibrium:
        """Return the equilibrium at this ln γ, by default the class's own."""
        user_class = model.classes[self.index]
        gamma = math.exp(min(max(math.log(user_class.demand.gamma) if point is None else point, self.low), self.high))
        classes = [
            user_class.with_gamma(gamma) if number in self.members else user_class
            for number, user_class in enumerate(model.classes)
        ]
        stage = f"{user_class.name} gamma {gamma:.6g}".strip()
        return solve_equilibrium(model._replace(classes=classes), self.context.begin(stage, self.gap), start)

    def is_met(self, equilibrium: Equilibrium) -> bool:
        """Return whether the class has its mean time."""
        return abs(self._trial(equilibrium)[1]) <= max(self.context.options.gap, 1e-10)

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
        if len(trials) > 1 and trials[-1][0] != trials[-2][0]:
            self._slope = (trials[-1][1] - trials[-2][1]) / (trials[-1][0] - trials[-2][0])
        return last

    def _trial(self, equilibrium: Equilibrium) -> Trial:
        class_result = equilibrium.classes[self.index]
        point = math.log(class_result.user_class.demand.gamma)
        # A bound that has been through exp and log comes back a hair off.
        point = next((bound for bound in (self.low, self.high) if abs(point - bound) < 1e-12), point)
        members = [equilibrium.classes[index] for index in self.members]
        mean_time = sum(member.trip_time for member in members) / sum(float(member.trips.sum()) for member in members)
        return point, mean_time / self.target - 1

    def _next(self, trials: list[Trial]) -> float | None:
        point, miss = trials[-1]
        if len(trials) == 1 and self._slope:
            return point - min(max(miss / self._slope, -_LONGEST_STEP), _LONGEST_STEP)
        if any(other * miss < 0 for _, other in trials):
            return _within_bracket(trials)
        return _explore(trials, self.low, self.high)


def _out_of_range(trials: list[Trial], target: float, low: float, high: float, name: str) -> InputError:
    shortest, longest = (target * (1 + extreme(miss for _, miss in trials)) for extreme in (min, max))
    digits = next((n for n in range(4, 12) if f"{target:.{n}g}" not in (f"{shortest:.{n}g}", f"{longest:.{n}g}")), 12)
    whom = f" class '{name}'" if name else ""
    return InputError(
        f"No γ gives{whom} a mean trip time of {target:.{max(digits, 6)}g}. "
        "With these totals and roads it can be from "
        f"{shortest:.{digits}g} to {longest:.{digits}g} (γ between {math.exp(low):.3g} and {math.exp(high):.3g}). "
        "Check the target's unit, the demand and --intrazonal."
    )


def _secant_step(start: Trial, other: Trial) -> float:
    return -start[1] * (start[0] - other[0]) / (start[1] - other[1]) if start[1] != other[1] else math.inf


def _within_bracket(trials: list[Trial]) -> float:
    point, miss = trials[-1]
    bound = min((other for other, other_miss in trials if other_miss * miss < 0), key=lambda other: abs(other - point))
    guess = point + _secant_step(trials[-1], trials[-2])
    return guess if min(point, bound) < guess < max(point, bound) else (point + bound) / 2


def _explore(trials: list[Trial], low: float, high: float) -> float | None:
    """Return where the target may yet be crossed: downhill, then in the rest of the range, then at a turning point."""
    ordered = sorted(trials)
    first = ordered[0]
    last = ordered[-1]
    best = min(trials, key=lambda trial: abs(trial[1]))
    if len(trials) == 1:
        step = math.copysign(0.5, best[1])
        return min(max(best[0] + (step if (best[0] < high if step > 0 else best[0] > low) else -step), low), high)
    if best == last and last[0] < high:
        return min(last[0] + min(abs(_secant_step(last, ordered[-2])), _LONGEST_STEP), high)
    if best == first and first[0] > low:
        return max(first[0] - min(abs(_secant_step(first, ordered[1])), _LONGEST_STEP), low)
    if first[0] > low:
        return max(first[0] - _LONGEST_STEP, low)
    if last[0] < high:
        return min(last[0] + _LONGEST_STEP, high)
    for before, turn, after in sorted(zip(ordered, ordered[1:], ordered[2:]), key=lambda three: abs(three[1][1])):
        rises = [abs(side[1]) - abs(turn[1]) for side in (before, after)]
        if min(rises) >= 0 and max(rises) > 0.01 * abs(turn[1]):
            return (turn[0] + max(before[0], after[0], key=lambda side: abs(side - turn[0]))) / 2
    return None
