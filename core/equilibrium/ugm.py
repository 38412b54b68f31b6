"""The universal gradient method (Kubentayeva and Gasnikov, arXiv:2008.02418), on the dual.

Proximal gradient steps whose length is found by doubling a guess at the smoothness. The delays, the
flows and the trip matrix are all means weighted by those lengths.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import dot
from ..model.problem import Problem
from .context import Context
from .dual import Dual
from .state import State


def solve_ugm(problem: Problem, context: Context) -> State:
    """Return the equilibrium of a problem with one class, under either model, for a given matrix or two-stage."""
    dual = Dual(problem, context)
    answer, gradient, smoothness, accuracy = dual.start(context.options.gap)
    trips = answer.trips
    total_weight = 0.0
    delay, mean_delay, mean_flow = np.zeros((3, len(gradient)))
    while True:
        smoothness = max(smoothness / 2, 1e-30)
        while True:
            new_delay = dual.prox(delay + gradient / smoothness, 1 / smoothness)
            new_answer = dual.ask(new_delay)

            # The step holds if Φ falls short of its tangent by no more than the smoothness allows.
            move = new_delay - delay
            shortfall = answer.value + dot(gradient, move) - new_answer.value
            allowed = (smoothness * dot(move, move) + accuracy) / 2 + 1e-14 * abs(answer.value)
            if not shortfall > allowed:
                break
            smoothness *= 2

        total_weight += 1 / smoothness
        share = 1 / (smoothness * total_weight)
        mean_flow = (1 - share) * mean_flow + share * gradient
        mean_delay = (1 - share) * mean_delay + share * new_delay
        trips = dual.mixed_trips(trips, answer.trips, share)

        delay = new_delay
        answer = new_answer
        gradient = dual.gradient(new_answer)
        state, residuals = dual.assess(mean_flow, trips, mean_delay, dual.ask(mean_delay))
        if context.monitor.should_stop(residuals, problem, state.flow):
            return state
