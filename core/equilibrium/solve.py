"""One equilibrium, by the chosen model and solver, on the user's edges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, dot
from ..model.network import Network, UserClass
from ..model.problem import Fleet, Problem, build_problem
from .bush.solver import solve_bush
from .bush.traffic import Traffic
from .capacity import check_capacity
from .context import Context
from .frank_wolfe import solve_frank_wolfe
from .monitor import Residuals
from .state import FleetState, State
from .ugm import solve_ugm
from .ustm import solve_ustm

_PAPER_SOLVERS = {"ustm": solve_ustm, "ugm": solve_ugm, "frank-wolfe": solve_frank_wolfe}


class Model(NamedTuple):
    """What is solved. The edges that are marked in `marginal` have marginal tolls."""

    network: Network
    classes: Sequence[UserClass]
    marginal: Array | None = None


class ClassFlows(NamedTuple):
    """One class's part of an answer, in vehicles. `travel_time` includes its turns' penalties."""

    user_class: UserClass
    flow: Array
    trips: Array
    costs: Array
    travel_time: float

    @property
    def trip_time(self) -> float:
        """The time of all its trips, also of those within a zone."""
        return self.travel_time + self.sum_within_zones(self.user_class.time_within_zones)

    def sum_within_zones(self, by_zone: Array) -> float:
        """Return the sum of a value over its trips that stay in their zone and drive no road."""
        if self.user_class.demand.loops:
            return 0.0
        return dot(self.trips.diagonal(), np.nan_to_num(by_zone, posinf=0.0))

    @property
    def mean_trip_time(self) -> float:
        """The mean time of its trips."""
        return self.trip_time / float(self.trips.sum())


@dataclass(frozen=True)
class Equilibrium:
    """An answer.

    Attributes
    ----------
    load, time : by edge, the flow in car units without the preload, and the time without tolls
    toll : by edge, what a vehicle pays in units of time, beside its class's own toll
    problem, state : the solver's own view of it
    """

    model: Model
    classes: list[ClassFlows]
    load: Array
    time: Array
    toll: Array
    residuals: Residuals
    stop_reason: str
    problem: Problem
    state: State

    @property
    def converged(self) -> bool:
        """Whether the solver met its stopping rule, not a limit."""
        return self.stop_reason == "converged"

    @property
    def flow(self) -> Array:
        """The vehicles of all classes, by edge."""
        return sum((each.flow for each in self.classes[1:]), self.classes[0].flow)

    @property
    def total_trips(self) -> float:
        """The trips of all classes."""
        return sum(float(each.trips.sum()) for each in self.classes)

    @property
    def total_travel_time(self) -> float:
        """The time of all vehicles on edges and in turns, without tolls or distance costs."""
        return sum(each.travel_time for each in self.classes)

    @property
    def mean_trip_time(self) -> float:
        """The mean time of all trips."""
        return sum(each.trip_time for each in self.classes) / self.total_trips


def solve_equilibrium(model: Model, context: Context, start: Equilibrium | None = None) -> Equilibrium:
    """Return the equilibrium.

    `start` differs only in its demand and its constant tolls. The bush solver goes on from it, and uses it up.
    Raises OverCapacityError if Stable Dynamics has no solution.
    """
    if start is None or context.options.solver != "bush":
        return _solve(model, _problem(model, context, is_feasible=start is not None), context, None)
    problem = start.problem.with_classes(model.classes, start.model.classes)
    if start.model.network is not model.network:
        problem.add_costs(model.network.toll - start.model.network.toll)
    return _solve(model, problem, context, start.state)


def solve_near(model: Model, context: Context, near: Equilibrium) -> Equilibrium:
    """Return the equilibrium, starting from a copy of one that differs only in its tolls of any kind.

    Marginal tolls on a part of a road can change how edges join into links. The start is then cold.
    """
    problem, state = _problem(model, context, is_feasible=True), near.state
    if state.traffic is None or not np.array_equal(problem.chains.link, near.problem.chains.link):
        return _solve(model, problem, context, None)
    traffic = Traffic(problem, context.options, context.workers, like=state.traffic)
    fleets = tuple(own._replace(trips=own.trips.copy()) for own in state.fleets)
    return _solve(model, problem, context, state._replace(fleets=fleets, traffic=traffic))


def _problem(model: Model, context: Context, is_feasible: bool) -> Problem:
    network, queues = model.network, context.options.model == "stable-dynamics"
    problem = build_problem(network, model.classes, queues, model.marginal)
    if queues and not is_feasible:
        check_capacity(problem, network.capacity - network.preload, context)
    return problem


def _solve(model: Model, problem: Problem, context: Context, start: State | None) -> Equilibrium:
    network, options = model.network, context.options
    if options.solver == "bush":
        state = solve_bush(problem, context, start)
    else:
        state = _PAPER_SOLVERS[options.solver](problem, context)

    queues = options.model == "stable-dynamics"
    load = problem.on_edges(state.flow)
    delay, toll = _queue_delays(model, problem, state) if queues else _curve_delays(model, load)
    time = network.free_flow_time + delay
    parts = zip(model.classes, problem.fleets, state.fleets)
    return Equilibrium(
        model=model,
        classes=[_in_vehicles(*part, problem, time) for part in parts],
        load=load,
        time=time,
        toll=network.toll + toll,
        residuals=context.monitor.history[-1].residuals,
        stop_reason=context.monitor.stop_reason,
        problem=problem,
        state=state,
    )


def _queue_delays(model: Model, problem: Problem, state: State) -> tuple[Array, Array]:
    """Return the delays and the marginal tolls. A toll takes the place of the queue."""
    network = model.network
    delay = problem.on_tightest_edges(state.cost - problem.links["base"], network.capacity - network.preload)
    return (
        (delay, np.zeros_like(delay)) if model.marginal is None else (delay * ~model.marginal, delay * model.marginal)
    )


def _curve_delays(model: Model, load: Array) -> tuple[Array, Array]:
    delay, slope = model.network.congestion(load)
    return delay, np.zeros_like(delay) if model.marginal is None else load * slope * model.marginal


def _in_vehicles(user_class: UserClass, fleet: Fleet, found: FleetState, problem: Problem, time: Array) -> ClassFlows:
    flow = problem.on_edges(fleet.routing.on_links(found.flow, len(problem.links))) / fleet.pce
    trips = user_class.demand.trips
    if trips is None:
        trips = found.trips if fleet.pce == 1 else found.trips / fleet.pce
    travel_time = dot(flow, time) + dot(found.flow, fleet.routing.penalty) / fleet.pce
    return ClassFlows(user_class, flow, trips, found.costs, travel_time)
