"""Frank-Wolfe for the Beckmann model. Two-stage, it is Evans's method (1976): one step for both flows and trips."""

from __future__ import annotations

import functools

import numpy as np

from ..model.arrays import Array, dot
from ..model.links import column, cost_rise, set_flows
from ..model.problem import Problem
from .context import Context
from .dual import Dual
from .line_search import best_step
from .state import State


def solve_frank_wolfe(problem: Problem, context: Context) -> State:
    """Return the equilibrium of a problem with one class, for a given matrix or two-stage."""
    dual = Dual(problem, context)
    links = problem.links
    start = dual.start(context.options.gap)
    flow = start.flow
    trips = start.answer.trips
    step = 0.5
    while True:
        # Find the shortest paths at the present costs, and the trips that those would bring about.
        set_flows(links, flow)
        cost = column(links, "cost")
        best = dual.ask(cost - dual.base)

        total_cost = dot(flow, cost)
        duality_gap = abs(total_cost + dual.demand.objective_term(trips) - best.value) / (total_cost or 1.0)
        state = State.of_one_class(flow, cost, trips, best.costs)
        residuals = dual.meter.measure(state)._replace(duality_gap=duality_gap)
        if context.monitor.should_stop(residuals, problem, flow):
            return state

        # Move towards the all-or-nothing assignment of those trips, as far as lowers the objective.
        flow_change = dual.gradient(best) - flow
        excess_cost = total_cost - dual.meter.routed_cost(trips, best.costs)
        slope_at = functools.partial(_slope, problem, flow_change, trips, best.trips, excess_cost)
        step = best_step(slope_at, max(step, 1e-6), 1e-4)
        flow = np.maximum(flow + step * flow_change, 0.0)
        trips = dual.mixed_trips(trips, best.trips, step)


def _slope(
    problem: Problem, flow_change: Array, trips: Array, best_trips: Array, excess_cost: float, step: float
) -> tuple[float, float]:
    """Return the objective's slope and curvature at a step. `excess_cost` is spent beyond the shortest paths."""
    link_slope, link_curvature = cost_rise(problem.links, flow_change, step)
    demand_slope, demand_curvature = problem.only_class.demand.objective_slope(trips, best_trips, step)
    return link_slope + demand_slope - excess_cost, link_curvature + demand_curvature
