"""The universal method of similar triangles (Kubentayeva and Gasnikov, arXiv:2008.02418), on the dual.

An accelerated method that finds its own step by doubling a guess at the smoothness. The flows and the
trip matrix are the weighted means of the oracle's answers.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import dot
from ..model.problem import Problem
from .context import Context
from .dual import Dual
from .state import State


def solve_ustm(problem: Problem, context: Context) -> State:
    """Solve either model, for a given matrix or two-stage."""
    dual = Dual(problem, context)
    first, flow, smoothness, accuracy = dual.start(context.options.gap)
    trips, total_weight = first.trips, 0.0
    delay, vertex, weighted_flow = np.zeros((3, len(flow)))
    while True:
        smoothness = max(smoothness / 2, 1e-30)
        while True:
            weight = (1 + np.sqrt(1 + 4 * total_weight * smoothness)) / (2 * smoothness)
            share = weight / (total_weight + weight)
            probe = delay + share * (vertex - delay)
            at_probe = dual.ask(probe)
            gradient = dual.gradient(at_probe)
            new_vertex = dual.prox(weighted_flow + weight * gradient, total_weight + weight)
            new_delay = delay + share * (new_vertex - delay)
            answer, move = dual.ask(new_delay), new_delay - probe
            shortfall = at_probe.value + dot(gradient, move) - answer.value
            if not shortfall > (smoothness * dot(move, move) + share * accuracy) / 2 + 1e-14 * abs(answer.value):
                break
            smoothness *= 2
        delay, vertex, total_weight = new_delay, new_vertex, total_weight + weight
        weighted_flow = weighted_flow + weight * gradient
        if problem.fleet.demand.trips is None:
            trips = (1 - share) * trips + share * at_probe.trips
        state, residuals = dual.assess(weighted_flow / total_weight, trips, delay, answer)
        if context.monitor.should_stop(residuals, problem, state.flow):
            return state
