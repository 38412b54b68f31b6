"""The equilibrium loop of the bush solver."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import dot
from ...model.links import column, has_queues
from ...model.problem import Problem
from ...model.workers import Workers
from ...spec.options import Options
from ..gauge import Gauge, new_gravity
from ..monitor import Monitor, Residuals
from ..state import State
from .queues import Queues
from .redistribute import Redistribution
from .routes import Routes

if TYPE_CHECKING:
    from .newton import NewtonSteps


def solve_bush(
    problem: Problem, options: Options, workers: Workers, monitor: Monitor, start: State | None = None
) -> State:
    """Solve the problem, from scratch or from the state of one that differs only in gamma."""
    solver = BushSolver(problem, options, workers, start)
    while not monitor.should_stop(residuals := solver.measure(), problem, problem.links["flow"]):
        solver.improve(residuals)
    return solver.state


class BushSolver:
    """The paper's loop of shortest paths, distribution and assignment, on bushes.

    `slack` is the share of all trips by which the matrices on the way may miss the zone totals.
    """

    def __init__(
        self, problem: Problem, options: Options, workers: Workers, start: State | None = None, slack: float = 1.0
    ) -> None:
        demand = problem.demand
        self.problem, self.gauge = problem, Gauge(problem, workers, options.gap)
        self.routes = routes = start.routes if start and start.routes else Routes(problem, options, workers)
        routes.use(workers)
        self.queues = Queues(problem.links) if has_queues(problem.links) else None
        self.distribution = None
        self.newton: NewtonSteps | None = None
        if demand.trips is None:
            gravity = new_gravity(demand, options.distribution, workers)
            self.trips = (
                start.trips if start else gravity.balance(routes.costs, min(slack, 1e-4), np.empty_like(routes.costs))
            )
            self.distribution = Redistribution(routes, gravity, self.trips, slack)
        else:
            self.trips = demand.trips
        if start is None:
            routes.add_flows(*routes.load(self.trips))

    @property
    def state(self) -> State:
        """The present flows and trips, with the least costs of the last measurement."""
        links = self.problem.links
        return State(column(links, "flow"), column(links, "cost"), self.trips, self.routes.costs, self.routes)

    def measure(self) -> Residuals:
        """Find the shortest paths, let the bushes take them in, and return the residuals."""
        self.routes.sweep(self.trips)
        if self.distribution:
            self.gauge.gravity.potential[:] = self.distribution.gravity.potential
        return self.gauge.measure(*self.state[:4])

    def improve(self, residuals: Residuals) -> None:
        """Assign, then distribute and assign in turn, all within the present bushes."""
        links, trip_gap = self.problem.links, residuals.trip_gap or 0.0
        mean_cost = dot(links["flow"], links["cost"]) / self.problem.demand.productions.sum()
        tolerance = 0.05 * residuals.route_gap * mean_cost
        if self.queues:
            self.queues.adapt(residuals)
        self.routes.shift(tolerance, effort=0.4)
        if self.distribution and not (self.queues or self.newton) and self.distribution.has_stalled(trip_gap):
            # It needs parts of scipy that most runs never load.
            from .newton import NewtonSteps

            self.newton = NewtonSteps(self.routes, self.distribution.gravity, self.trips)
        for turn in range(self._turns()):
            if self.routes.workers.is_late:
                break
            if self.queues and turn:
                self.queues.update()
                self.routes.shift(tolerance, effort=0.1)
            if self.newton:
                self.newton.step()
            elif self.distribution:
                trip_gap = self.distribution.step(trip_gap)
                self.routes.shift(tolerance, effort=0.1)

    def _turns(self) -> int:
        if self.newton:
            return 2
        if self.distribution:
            # Short steps need more turns to keep up with what a sweep gains.
            return min(max(math.ceil(1.4 / max(self.distribution.length, 1e-3)), 2), 8)
        return 4 if self.queues else 0
