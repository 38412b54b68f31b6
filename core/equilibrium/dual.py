"""The dual problem in link times, which USTM and UGM maximise.

With δ the delay above each link's base cost, the dual is ``Φ(δ) − h(δ)``. Φ is the least cost of all
trips on shortest paths, plus their entropy over γ when the matrix is free. Its gradient is the flow on
those paths. h is the conjugate of the links' congestion terms, and is handled exactly, link by link.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, dot
from ..model.kernels import kernel
from ..model.links import QUEUE, column, has_queues, potential, set_flows
from ..model.problem import Problem
from ..paths.forest import Forest
from .context import Context
from .gauge import Gauge, new_gravity
from .monitor import Residuals
from .state import State


class Answer(NamedTuple):
    """Φ at some delays, with the matrix that attains it and the least costs."""

    value: float
    trips: Array
    costs: Array


class Dual:
    """The oracle: shortest paths, then the entropy matrix, then flow reconstruction."""

    def __init__(self, problem: Problem, context: Context) -> None:
        options, workers, _ = context
        self.problem, self.base = problem, column(problem.links, "base")
        self.gauge = Gauge(problem, workers, options.gap)
        self.forest = Forest(problem.fleet.graph, workers, options.paths, options.tradeoff_ratio)
        self._gravity = new_gravity(problem.fleet.demand, options.distribution, workers)
        self._tolerance = max(min(1e-6, 1e-3 * options.gap), 1e-13)
        # Beckmann's residuals are measured at other costs than the oracle's, whose trees they would disturb.
        self._own_forest = (
            self.forest
            if has_queues(problem.links)
            else Forest(problem.fleet.graph, workers, options.paths, options.tradeoff_ratio)
        )

    def ask(self, delay: Array) -> Answer:
        """Return Φ at these delays."""
        self.forest.update(self.base + delay)
        costs, trips = self.forest.skim(self.problem.fleet.empty_costs()), self.problem.fleet.demand.trips
        if trips is None:
            trips = self._gravity.balance(costs, self._tolerance, np.empty_like(costs))
        return Answer(self.gauge.routed_cost(trips, costs) + self.demand_term(trips), trips, costs)

    def gradient(self, answer: Answer) -> Array:
        """Return the link flows of the latest answer."""
        return self.forest.load(answer.trips)

    def demand_term(self, trips: Array) -> float:
        """Return the part of the objective that is off the network: the entropy, and trips within zones."""
        demand = self.problem.fleet.demand
        if demand.trips is not None:
            return 0.0
        within = 0.0 if demand.loops else dot(trips.diagonal(), np.nan_to_num(demand.intrazonal_cost, posinf=0.0))
        return within + dot(trips, np.log(np.maximum(trips, 1e-300))) / demand.gamma

    def prox(self, centre: Array, weight: float) -> Array:
        """Return the delays that minimise ``weight * h(δ) + |δ − centre|² / 2``."""
        return _prox(self.problem.links, centre, weight)

    def assess(self, flow: Array, trips: Array, delay: Array, answer: Answer) -> tuple[State, Residuals]:
        """Return the state of averaged flows and trips, and its residuals. `answer` is Φ at `delay`."""
        links = self.problem.links
        if has_queues(links):
            cost, costs = self.base + delay, answer.costs
        else:
            set_flows(links, flow)
            cost = column(links, "cost")
            self._own_forest.update(cost)
            costs = self._own_forest.skim(self.problem.fleet.empty_costs())
        state = State.of_one(flow, cost, trips, costs)
        residuals = self.gauge.measure(state)
        duality_gap = potential(links, flow) + self.demand_term(trips) - answer.value + _conjugate(links, delay)
        return state, residuals._replace(duality_gap=abs(duality_gap) / (dot(flow, cost) or 1.0))

    def start(self, gap: float) -> tuple[Answer, Array, float, float]:
        """Return the free-flow answer and flows, a first guess at the smoothness, and the accuracy in units of cost."""
        answer = self.ask(np.zeros(len(self.base)))
        flow = self.gradient(answer)
        smoothness = np.sqrt((dot(flow, flow) or 1.0) / (dot(self.base, self.base) or 1.0))
        return answer, flow, float(smoothness), gap * (dot(flow, self.base) or 1.0)


@kernel
def _conjugate(links: Array, delay: Array) -> float:
    total = 0.0
    for index in range(len(links)):
        link = links[index]
        if link.power == QUEUE:
            total += link.capacity * delay[index]
        elif delay[index] > 0.0:
            flow = link.capacity * (delay[index] / link.scale) ** (1.0 / link.power)
            total += flow * delay[index] * link.power / (link.power + 1.0)
    return total


@kernel
def _prox(links: Array, centre: Array, weight: float) -> Array:
    delay = np.zeros(len(links))
    for index in range(len(links)):
        link, target = links[index], centre[index]
        linear = weight * link.capacity
        if link.power == QUEUE:
            delay[index] = max(target - linear, 0.0)
        elif link.scale > 0.0 and target > 0.0:
            # Solve linear * r + scale * r ** power = target for the flow over capacity r.
            # In ln r the left side is convex, so Newton's steps from above never overshoot.
            ratio = min(target / linear, (target / link.scale) ** (1.0 / link.power))
            for _ in range(50):
                delay[index] = link.scale * ratio**link.power
                step = (linear * ratio + delay[index] - target) / (linear * ratio + link.power * delay[index])
                if not step > 1e-13:
                    break
                ratio *= np.exp(-step)
    return delay
