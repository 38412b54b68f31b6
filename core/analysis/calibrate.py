"""Finding the γ whose congested equilibrium has a given mean trip time.

Mean cost falls as γ rises, but mean time need not: with tolls or distance costs, the cheap trips can be the slow ones.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..equilibrium.monitor import Monitor
from ..equilibrium.solve import Equilibrium, solve_equilibrium
from ..model.network import Demand, Network
from ..model.workers import Workers
from ..spec.options import Options
from ..spec.problems import InputError
from .skims import free_flow_routes

# The range searched, as γ times the mean free-flow cost between zones.
# It runs from next to no deterrence to all but the least-cost matrix.
_WEAKEST, _STRONGEST = 1e-4, 100.0
_LONGEST_STEP = 1.5
_MOST_TRIALS = 60

# ln γ, and the share by which its mean time exceeds the target.
Trial = tuple[float, float]


def calibrate(
    network: Network, demand: Demand, options: Options, workers: Workers, monitor: Monitor, target: float
) -> Equilibrium:
    """Return the equilibrium with this mean trip time. Each trial starts from the last one's routes and matrix.

    The search is the secant method on ln γ, kept within a bracket. A trial that stops at a limit ends it.
    """
    costs = free_flow_routes(network, demand, workers).costs
    typical = float(costs[np.isfinite(costs)].mean()) or 1.0
    low, high = math.log(_WEAKEST / typical), math.log(_STRONGEST / typical)
    # The mean time must be known more finely than the search asks of it.
    gap = options.gap / 10 if options.solver == "bush" and options.gap > 1e-10 else options.gap
    trials: list[Trial] = []
    last: Equilibrium | None = None
    point: float | None = min(max(math.log(demand.gamma), low), high)
    while point is not None:
        monitor.begin(f"gamma {math.exp(point):.6g}", gap)
        last = solve_equilibrium(
            network, replace(demand, gamma=math.exp(point)), replace(options, gap=gap), workers, monitor, start=last
        )
        miss = last.mean_trip_time / target - 1
        trials.append((point, miss))
        if abs(miss) <= max(options.gap, 1e-10) or not last.converged:
            return last
        if len(trials) == _MOST_TRIALS:
            return replace(last, stop_reason="calibration limit")
        point = _within_bracket(trials) if any(other * miss < 0 for _, other in trials) else _explore(trials, low, high)
    shortest, longest = (target * (1 + extreme(miss for _, miss in trials)) for extreme in (min, max))
    digits = next((n for n in range(4, 12) if f"{target:.{n}g}" not in (f"{shortest:.{n}g}", f"{longest:.{n}g}")), 12)
    raise InputError(
        f"No γ gives a mean trip time of {target:.{max(digits, 6)}g}. With these totals and roads it can be from "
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
    first, last, best = ordered[0], ordered[-1], min(trials, key=lambda trial: abs(trial[1]))
    if len(trials) == 1:
        step = math.copysign(0.5, best[1])
        return min(max(best[0] + (-step if best[0] == (high if step > 0 else low) else step), low), high)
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
