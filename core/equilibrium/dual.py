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
from .gaps import GapMeter
from .monitor import Residuals
from .state import State


class Answer(NamedTuple):
    """The `value` of Φ at some delays, with the `trips` that attain it and the least `costs` between the zones."""

    value: float
    trips: Array
    costs: Array


class Start(NamedTuple):
    """Where the dual methods begin.

    Attributes
    ----------
    answer, flow : Φ and its gradient, the link flows, at free flow
    smoothness : a first guess at the Lipschitz constant of that gradient
    accuracy : the wanted gap in units of cost
    """

    answer: Answer
    flow: Array
    smoothness: float
    accuracy: float


class Dual:
    """The oracle for a problem with one class: shortest paths, then the trips at their costs, then the flows.

    `base` is each link's cost without delay.
    """

    def __init__(self, problem: Problem, context: Context) -> None:
        options = context.options
        self.base = column(problem.links, "base")
        self.meter = GapMeter(problem, context.workers, options.gap)
        self.demand = problem.only_class.demand
        self._problem = problem
        self._trip_finder = self.demand.trip_finder(options.distribution, context.workers)
        self._tolerance = max(min(1e-6, 1e-3 * options.gap), 1e-13)

        def new_forest() -> Forest:
            return Forest(problem.only_class.graph, context.workers, options.paths, options.tradeoff_ratio)

        self._forest = new_forest()
        # Beckmann's residuals are measured at other costs than the oracle's, whose trees they would disturb.
        self._measuring_forest = self._forest if has_queues(problem.links) else new_forest()

    def ask(self, delay: Array) -> Answer:
        """Return Φ at these delays by link."""
        costs = self._least_costs(self._forest, self.base + delay)
        trips = self._trip_finder.trips_at(costs, self._tolerance)
        value = self.meter.routed_cost(trips, costs) + self.demand.objective_term(trips)
        return Answer(value, trips, costs)

    def gradient(self, answer: Answer) -> Array:
        """Return the link flows of the latest answer, which are Φ's gradient."""
        return self._forest.load(answer.trips)

    def prox(self, centre: Array, weight: float) -> Array:
        """Return the delays δ that minimise ``weight * h(δ) + |δ − centre|² / 2``."""
        return _prox(self._problem.links, centre, weight)

    def mixed_trips(self, trips: Array, other: Array, share: float) -> Array:
        """Return the mean of two matrices of the demand, in which the `other` has this share."""
        return (1 - share) * trips + share * other if self.demand.responds_to_cost else trips

    def assess(self, flow: Array, trips: Array, delay: Array, answer: Answer) -> tuple[State, Residuals]:
        """Return the state of averaged flows and trips, and its residuals. `answer` is Φ at `delay`."""
        links = self._problem.links
        if has_queues(links):
            cost = self.base + delay
            costs = answer.costs
        else:
            set_flows(links, flow)
            cost = column(links, "cost")
            costs = self._least_costs(self._measuring_forest, cost)
        state = State.of_one_class(flow, cost, trips, costs)
        residuals = self.meter.measure(state)

        primal = potential(links, flow) + self.demand.objective_term(trips)
        duality_gap = primal - answer.value + _conjugate(links, delay)
        return state, residuals._replace(duality_gap=abs(duality_gap) / (dot(flow, cost) or 1.0))

    def start(self, wanted_gap: float) -> Start:
        """Return the start at free flow."""
        answer = self.ask(np.zeros(len(self.base)))
        flow = self.gradient(answer)
        smoothness = np.sqrt((dot(flow, flow) or 1.0) / (dot(self.base, self.base) or 1.0))
        return Start(answer, flow, float(smoothness), wanted_gap * (dot(flow, self.base) or 1.0))

    def _least_costs(self, forest: Forest, link_cost: Array) -> Array:
        forest.update(link_cost)
        return forest.skim(self._problem.only_class.empty_costs())


@kernel
def _conjugate(links: Array, delay: Array) -> float:
    """Return h at these delays: for each link, the most that flow × delay exceeds the integral of its delay by."""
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
        link = links[index]
        target = centre[index]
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
