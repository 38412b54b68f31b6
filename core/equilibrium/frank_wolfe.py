"""Frank-Wolfe for the Beckmann model. Two-stage, it is Evans's method: one step for both flows and trips."""

from __future__ import annotations

import functools

import numpy as np

from ..model.arrays import Array, dot
from ..model.links import column, cost_rise, set_flows
from ..model.problem import Problem
from .context import Context
from .dual import Dual
from .line_search import best_step, entropy_slope
from .state import State


def solve_frank_wolfe(problem: Problem, context: Context) -> State:
    """Solve for a given matrix or two-stage."""
    dual, links = Dual(problem, context), problem.links
    answer, flow, _, _ = dual.start(context.options.gap)
    trips, step = answer.trips, 0.5
    while True:
        set_flows(links, flow)
        cost = column(links, "cost")
        answer = dual.ask(cost - dual.base)
        spent = dot(flow, cost)
        duality_gap = abs(spent + dual.demand_term(trips) - answer.value) / (spent or 1.0)
        state = State.of_one(flow, cost, trips, answer.costs)
        residuals = dual.gauge.measure(state)
        if context.monitor.should_stop(residuals._replace(duality_gap=duality_gap), problem, flow):
            return state
        change, detour = dual.gradient(answer) - flow, spent - dual.gauge.routed_cost(trips, answer.costs)
        step = best_step(functools.partial(_slope, problem, change, trips, answer.trips, detour), max(step, 1e-6), 1e-4)
        flow = np.maximum(flow + step * change, 0.0)
        if problem.fleet.demand.trips is None:
            trips = (1 - step) * trips + step * answer.trips


def _slope(
    problem: Problem, change: Array, trips: Array, ideal: Array, detour: float, step: float
) -> tuple[float, float]:
    """Return the objective's slope and curvature. `detour` is the cost spent beyond the shortest paths."""
    slope, curvature = cost_rise(problem.links, change, step)
    if problem.fleet.demand.trips is None:
        entropy = entropy_slope(trips, ideal, ideal, step, 0, len(trips)) / problem.fleet.demand.gamma
        slope, curvature = slope + entropy[0], curvature + entropy[1]
    return slope - detour, curvature
