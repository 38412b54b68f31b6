"""The equilibrium loop of the bush solver."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...distribution.balancing import Balancer
from ...model.arrays import Array, dot
from ...model.links import column, has_queues
from ...model.problem import Problem
from ..context import Context
from ..gaps import GapMeter
from ..monitor import Residuals
from ..state import ClassState, State
from .queues import Queues
from .redistribute import Redistribution
from .shortcuts import NO_SHORTCUTS, Shortcuts, ShortcutSchedule
from .start import suits_shortcuts
from .traffic import Traffic

if TYPE_CHECKING:
    from .newton import NewtonSteps

# Route gaps: about that of the first trees, one at which many routes are still missing, and that of the last digits.
_FIRST_GAP = 0.1
_ROUGH_GAP = 1e-4
_FINE_GAP = 1e-6
# A distribution step that goes this share of its way is hardly held back by congestion.
_LONG_STEP = 0.7


class WarmStart(NamedTuple):
    """The state and the bushes of a problem on the same graphs. A solve that starts from them changes them."""

    state: State
    traffic: Traffic


def solve_bush(problem: Problem, context: Context, start: WarmStart | None = None) -> tuple[State, Traffic]:
    """Return the equilibrium of a problem, and its bushes. `start` may differ in its demand and its constant costs."""
    solver = BushSolver(problem, context, start)
    monitor = context.monitor
    schedule = ShortcutSchedule(problem, _expected_gap(problem, start), context.options.gap)
    while True:
        # Find the shortest paths at the present costs, and with them the gaps.
        shortcuts = schedule.shortcuts()
        residuals = solver.measure(shortcuts)
        if shortcuts.moves_flow and monitor.reason_to_stop(residuals):
            # The answer's routes must be those that were measured.
            shortcuts = shortcuts.without_moving_flow()
            residuals = solver.measure(shortcuts)

        if shortcuts.moves_flow:
            monitor.record(residuals, problem, problem.links["flow"])
        elif monitor.should_stop(residuals, problem, problem.links["flow"]):
            return solver.state, solver.traffic

        # Distribute the trips and assign them, which gives the next costs.
        schedule.note(residuals.route_gap)
        solver.improve(residuals)


def _expected_gap(problem: Problem, start: WarmStart | None) -> float:
    """Return a guess at the first route gap. After a warm start it is smaller, the less the costs have changed."""
    if start is None:
        return _FIRST_GAP
    links = problem.links
    cost_change = dot(links["flow"], np.abs(links["cost"] - start.state.cost))
    return _FIRST_GAP * min(cost_change / (dot(start.state.flow, start.state.cost) or 1.0), 1.0)


class BushSolver:
    """The paper's loop of shortest paths, trip distribution and assignment, on bushes.

    `slack` is the share of all trips by which the matrices on the way may miss the trip ends.

    Attributes
    ----------
    trips : each class's matrix in car units, which the distribution steps change in place
    distributions : the steps of each class whose trips respond to their costs, by its position
    newton : the steps that take the place of all those, once one of them has stalled
    """

    def __init__(self, problem: Problem, context: Context, start: WarmStart | None = None, slack: float = 1.0) -> None:
        self.problem = problem
        self.meter = GapMeter(problem, context.workers, context.options.gap)
        self.traffic = start.traffic if start else Traffic(problem, context.options, context.workers)
        earlier_demands = [routes.class_problem.demand for routes in self.traffic.routes]
        self.traffic.use(problem, context.workers)
        self.queues = Queues(problem.links) if has_queues(problem.links) else None
        self.trips: list[Array] = []
        self.distributions: dict[int, Redistribution] = {}
        self.newton: NewtonSteps | None = None
        self._flows_are_stale = False

        scratch = (self.meter.scratch, np.empty_like(self.meter.scratch))
        for index, routes in enumerate(self.traffic.routes):
            demand = routes.class_problem.demand
            finder = demand.trip_finder(context.options.distribution, context.workers)
            earlier_trips = start.state.by_class[index].trips if start else None
            if earlier_trips is not None and demand.has_trip_ends_of(earlier_demands[index]):
                trips = earlier_trips
            else:
                trips = finder.trips_at(routes.costs, min(slack, 1e-4))
                routes.add_flows(*routes.load(trips if earlier_trips is None else trips - earlier_trips))
            self.trips.append(trips)
            if isinstance(finder, Balancer):
                self.distributions[index] = Redistribution(routes, finder, trips, slack, scratch)

    @property
    def state(self) -> State:
        """The flows, trips and least costs of the last measurement."""
        links = self.problem.links
        by_class = [
            ClassState(routes.flow, trips, routes.costs) for routes, trips in zip(self.traffic.routes, self.trips)
        ]
        return State(column(links, "flow"), column(links, "cost"), tuple(by_class))

    def measure(self, shortcuts: Shortcuts = NO_SHORTCUTS) -> Residuals:
        """Find the shortest paths, let the bushes take them in, and return the residuals."""
        self._refresh_flows()
        self.traffic.sweep(self.trips, shortcuts)
        self._flows_are_stale = shortcuts.moves_flow
        for index, distribution in self.distributions.items():
            self.meter.trip_gaps[index].start_from(distribution.balancer)
        return self.meter.measure(self.state)

    def improve(self, residuals: Residuals) -> None:
        """Assign, then distribute and assign in turn, all within the present bushes."""
        self._refresh_flows()
        links = self.problem.links
        traffic = self.traffic
        mean_trip_cost = dot(links["flow"], links["cost"]) / self.problem.total_trips
        tolerance = 0.05 * residuals.route_gap * mean_trip_cost
        trip_gaps = {index: trip_gap.value for index, trip_gap in self.meter.trip_gaps.items()}
        if self.queues:
            self.queues.adapt(residuals)

        # Shifting has one thread. Until the last digits, sweeps and distribution steps undo what more of it would gain.
        traffic.is_sparing = residuals.worst > _FINE_GAP and suits_shortcuts(self.problem)
        effort_share = 0.4 if self.distributions and traffic.is_sparing else 1.0
        traffic.shift(tolerance, effort=0.4 * effort_share)
        if not self.queues and not self.newton:
            self._replace_stalled(trip_gaps)

        for inner_round in range(self._inner_rounds(residuals)):
            if traffic.workers.is_late:
                break
            if self.queues and inner_round:
                self.queues.update()
                traffic.shift(tolerance, effort=0.1)
            if self.newton:
                self.newton.step()
            elif self.distributions:
                for index, distribution in self.distributions.items():
                    trip_gaps[index] = distribution.step(trip_gaps[index])
                traffic.shift(tolerance, effort=0.1 * effort_share**2)

    def _refresh_flows(self) -> None:
        """Load the bushes again if the last sweep has moved flow within them."""
        if self._flows_are_stale:
            self.traffic.reload(self.trips)
            self._flows_are_stale = False

    def _replace_stalled(self, trip_gaps: dict[int, float]) -> None:
        """Turn to Newton's method if the distribution steps of any class no longer close its trip gap."""
        # Newton's step knows nothing of a choice of mode.
        if any(len(trips) > self.problem.zone_count for trips in self.trips):
            return
        if any(steps.has_stalled(trip_gaps[index]) for index, steps in self.distributions.items()):
            # It needs parts of scipy that most runs never load.
            from .newton import ClassTrips, NewtonSteps

            classes = [ClassTrips(steps.routes, steps.balancer, steps.trips) for steps in self.distributions.values()]
            self.newton = NewtonSteps(self.traffic, classes)

    def _inner_rounds(self, residuals: Residuals) -> int:
        """Return how many rounds of distribution steps, or of updates to the queues, to take before the next sweep."""
        if not self.distributions:
            return 4 if self.queues else 0
        shortest_step = min(steps.length for steps in self.distributions.values())
        # Where people choose only their mode, one long step keeps up with a sweep.
        chooses_modes_alone = all(routes.class_problem.demand.given_trips is not None for routes in self.traffic.routes)
        if chooses_modes_alone and (shortest_step > _LONG_STEP or (residuals.trip_gap or 0.0) < residuals.route_gap):
            return 1
        # While a large network still lacks many routes, more rounds would not save a sweep.
        if self.newton or (self.traffic.is_sparing and residuals.route_gap > _ROUGH_GAP):
            return 2
        # Short steps need more rounds to keep up with what a sweep gains.
        return min(max(math.ceil(1.4 / max(shortest_step, 1e-3)), 2), 8)
