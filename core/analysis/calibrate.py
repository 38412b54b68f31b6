"""Finding the γ whose congested equilibrium has a given mean trip time."""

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
_MOST_TRIALS = 60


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
    trials: list[tuple[float, float]] = []
    last: Equilibrium | None = None

    def attempt(point: float) -> Equilibrium:
        monitor.begin(f"gamma {math.exp(point):.6g}", gap)
        return solve_equilibrium(
            network, replace(demand, gamma=math.exp(point)), replace(options, gap=gap), workers, monitor, start=last
        )

    point = min(max(math.log(demand.gamma), low), high)
    while True:
        last = attempt(point)
        miss = last.mean_trip_time / target - 1
        trials.append((point, miss))
        if abs(miss) <= max(options.gap, 1e-10) or not last.converged:
            return last
        if point == (high if miss > 0 else low) and all(other * miss > 0 for _, other in trials):
            times = [last.mean_trip_time, attempt(low if miss > 0 else high).mean_trip_time]
            raise InputError(
                f"No γ gives a mean trip time of {target:.6g}. "
                f"With these totals and roads it can be from {min(times):.4g} "
                f"to {max(times):.4g} (γ from {math.exp(high):.3g} down to {math.exp(low):.3g}). "
                "Check the target's unit, the demand and --intrazonal."
            )
        if len(trials) == _MOST_TRIALS:
            return replace(last, stop_reason="calibration limit")
        point = _next_point(trials, low, high)


def _next_point(trials: list[tuple[float, float]], low: float, high: float) -> float:
    point, miss = trials[-1]
    step = math.copysign(0.5, miss)
    if len(trials) > 1 and miss != trials[-2][1]:
        step = -miss * (point - trials[-2][0]) / (miss - trials[-2][1])
    beyond = [other for other, other_miss in trials if other_miss * miss < 0]
    if not beyond:
        return min(max(point + math.copysign(min(abs(step), 1.5) if step * miss > 0 else 1.5, miss), low), high)
    bound = min(beyond, key=lambda other: abs(other - point))
    return point + step if min(point, bound) < point + step < max(point, bound) else (point + bound) / 2
