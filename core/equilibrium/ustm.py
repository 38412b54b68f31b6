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
    """Return the equilibrium of a problem with one class, under either model, for a given matrix or two-stage."""
    dual = Dual(problem, context)
    start = dual.start(context.options.gap)
    smoothness = start.smoothness
    trips = start.answer.trips
    total_weight = 0.0
    # `vertex` is the corner of the similar triangles that all the gradients so far have led to.
    delay, vertex, weighted_flow = np.zeros((3, len(start.flow)))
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
            answer = dual.ask(new_delay)

            # The step holds if Φ falls short of its tangent by no more than the smoothness allows.
            move = new_delay - probe
            shortfall = at_probe.value + dot(gradient, move) - answer.value
            allowed = (smoothness * dot(move, move) + share * start.accuracy) / 2 + 1e-14 * abs(answer.value)
            if not shortfall > allowed:
                break
            smoothness *= 2

        delay = new_delay
        vertex = new_vertex
        total_weight += weight
        weighted_flow = weighted_flow + weight * gradient
        trips = dual.mixed_trips(trips, at_probe.trips, share)
        state, residuals = dual.assess(weighted_flow / total_weight, trips, delay, answer)
        if context.monitor.should_stop(residuals, problem, state.flow):
            return state
