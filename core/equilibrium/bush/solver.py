"""The equilibrium loop of the bush solver."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import dot
from ...model.links import column, has_queues
from ...model.problem import Problem
from ..context import Context
from ..gauge import Gauge, new_gravity
from ..monitor import Residuals
from ..state import FleetState, State
from .haste import Haste, Pace
from .queues import Queues
from .redistribute import Redistribution
from .start import suits_short_cuts
from .traffic import Traffic

if TYPE_CHECKING:
    from .newton import NewtonSteps

# About the route gap of the first trees.
_FIRST_GAP = 0.1
_ROUGH_GAP, _FINE_GAP = 1e-4, 1e-6


def solve_bush(problem: Problem, context: Context, start: State | None = None) -> State:
    """Solve the problem, from scratch or from the state of one that differs in its demand and its costs."""
    solver, monitor, links = BushSolver(problem, context, start), context.monitor, problem.links
    guess = _FIRST_GAP
    if start:
        guess *= min(dot(links["flow"], np.abs(links["cost"] - start.cost)) / (dot(start.flow, start.cost) or 1.0), 1.0)
    pace = Pace(problem, guess, context.options.gap)
    while True:
        residuals = solver.measure(haste := pace.haste())
        if haste.moves_flow and not monitor.reason_to_stop(residuals):
            monitor.record(residuals, problem, links["flow"])
        else:
            # The answer's routes must be those that were measured.
            residuals = solver.measure(Haste(haste.least_gain)) if haste.moves_flow else residuals
            if monitor.should_stop(residuals, problem, links["flow"]):
                return solver.state
        pace.note(residuals.route_gap)
        solver.improve(residuals)


class BushSolver:
    """The paper's loop of shortest paths, distribution and assignment, on bushes.

    `slack` is the share of all trips by which the matrices on the way may miss the zone totals.
    `distributions` are by the number of each class that has totals and no given matrix. Once one of them has stalled,
    `newton` takes the place of all.
    """

    def __init__(self, problem: Problem, context: Context, start: State | None = None, slack: float = 1.0) -> None:
        options, workers, _ = context
        self.problem, self.gauge = problem, Gauge(problem, workers, options.gap)
        self.traffic = start.traffic if start and start.traffic else Traffic(problem, options, workers)
        earlier = [routes.fleet.demand for routes in self.traffic.routes]
        self.traffic.use(problem, workers)
        self.queues = Queues(problem.links) if has_queues(problem.links) else None
        self.trips, self.distributions = [], dict[int, Redistribution]()
        self.newton: NewtonSteps | None = None
        self._has_moved, scratch = False, (self.gauge.ideal, np.empty_like(self.gauge.ideal))
        for index, routes in enumerate(self.traffic.routes):
            trips, is_same = routes.fleet.demand.trips, routes.fleet.demand.has_trip_ends_of(earlier[index])
            if trips is None:
                gravity = new_gravity(routes.fleet.demand, options.distribution, workers)
                if start and is_same:
                    trips = start.fleets[index].trips
                else:
                    trips = gravity.balance(routes.costs, min(slack, 1e-4), np.empty_like(routes.costs))
                self.distributions[index] = Redistribution(routes, gravity, trips, slack, scratch)
            self.trips.append(trips)
            if start is None:
                routes.add_flows(*routes.load(trips))
            elif not is_same:
                routes.add_flows(*routes.load(trips - start.fleets[index].trips))

    @property
    def state(self) -> State:
        """The flows, trips and least costs of the last measurement."""
        links = self.problem.links
        fleets = (
            FleetState(routes.flow, trips, routes.costs) for routes, trips in zip(self.traffic.routes, self.trips)
        )
        return State(column(links, "flow"), column(links, "cost"), tuple(fleets), self.traffic)

    def measure(self, haste: Haste | None = None) -> Residuals:
        """Find the shortest paths, let the bushes take them in, and return the residuals."""
        self._settle()
        self.traffic.sweep(self.trips, haste := haste or Haste())
        self._has_moved = haste.moves_flow
        for index, distribution in self.distributions.items():
            self.gauge.of_trips[index].gravity.potential[:] = distribution.gravity.potential
        return self.gauge.measure(self.state)

    def improve(self, residuals: Residuals) -> None:
        """Assign, then distribute and assign in turn, all within the present bushes."""
        self._settle()
        links, traffic = self.problem.links, self.traffic
        mean_cost = dot(links["flow"], links["cost"]) / sum(f.demand.productions.sum() for f in self.problem.fleets)
        tolerance = 0.05 * residuals.route_gap * mean_cost
        trip_gaps = {index: gauge.trip_gap for index, gauge in self.gauge.of_trips.items()}
        if self.queues:
            self.queues.adapt(residuals)
        # Shifting has one thread. Until the last digits, sweeps and distribution steps undo what more of it would gain.
        traffic.is_sparing = residuals.worst > _FINE_GAP and suits_short_cuts(self.problem)
        share = 0.4 if self.distributions and traffic.is_sparing else 1.0
        traffic.shift(tolerance, effort=0.4 * share)
        if not self.queues and not self.newton:
            self._replace_stalled(trip_gaps)
        for turn in range(self._turns(residuals)):
            if traffic.workers.is_late:
                break
            if self.queues and turn:
                self.queues.update()
                traffic.shift(tolerance, effort=0.1)
            if self.newton:
                self.newton.step()
            elif self.distributions:
                for index, distribution in self.distributions.items():
                    trip_gaps[index] = distribution.step(trip_gaps[index])
                traffic.shift(tolerance, effort=0.1 * share**2)

    def _settle(self) -> None:
        if self._has_moved:
            self.traffic.reload(self.trips)
            self._has_moved = False

    def _replace_stalled(self, trip_gaps: dict[int, float]) -> None:
        distributions = self.distributions
        if any(distribution.has_stalled(trip_gaps[index]) for index, distribution in distributions.items()):
            # It needs parts of scipy that most runs never load.
            from .newton import ClassTrips, NewtonSteps

            classes = [ClassTrips(each.routes, each.gravity, each.trips) for each in distributions.values()]
            self.newton = NewtonSteps(self.traffic, classes)

    def _turns(self, residuals: Residuals) -> int:
        # While a large network still lacks many routes, more turns would not save a sweep.
        if self.newton or (self.distributions and self.traffic.is_sparing and residuals.route_gap > _ROUGH_GAP):
            return 2
        if self.distributions:
            # Short steps need more turns to keep up with what a sweep gains.
            length = min(distribution.length for distribution in self.distributions.values())
            return min(max(math.ceil(1.4 / max(length, 1e-3)), 2), 8)
        return 4 if self.queues else 0
