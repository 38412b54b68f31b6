"""Solving one model: from the user's edges to a problem, through the chosen solver, and back."""

from __future__ import annotations

from typing import Callable, Optional

import numpy as np

from ..distribution.given_matrix import GivenMatrix
from ..model.arrays import Array, dot
from ..model.problem import ClassProblem, Problem, build_problem
from ..model.user_class import UserClass
from .answer import ClassFlows, Equilibrium, HeldWorkings, Model, Workings
from .bush.solver import WarmStart, solve_bush
from .bush.traffic import Traffic
from .capacity import check_capacity
from .context import Context
from .frank_wolfe import solve_frank_wolfe
from .state import ClassState, State
from .ugm import solve_ugm
from .ustm import solve_ustm

_PAPER_SOLVERS = {"ustm": solve_ustm, "ugm": solve_ugm, "frank-wolfe": solve_frank_wolfe}

# What finds an equilibrium as `solve_equilibrium` does.
Solver = Callable[[Model, Context, Optional[Equilibrium]], Equilibrium]


def solve_equilibrium(model: Model, context: Context, start: Equilibrium | None = None) -> Equilibrium:
    """Return the equilibrium of a model. Raises OverCapacityError if Stable Dynamics has no solution.

    `start` is the equilibrium of a model that differs only in its demand and its constant tolls. The bush solver
    takes over its routes and goes on from them. `start` keeps its figures.
    """
    if start is None or context.options.solver != "bush":
        return _solve(model, _problem_of(model, context, is_feasible=start is not None), context, None)
    problem, warm_start = take_over(start)
    problem = problem.with_classes(model.classes, start.model.classes)
    if start.model.network is not model.network:
        problem.add_costs(model.network.toll - start.model.network.toll)
    return _solve(model, problem, context, warm_start)


def solve_near(model: Model, context: Context, near: Equilibrium) -> Equilibrium:
    """Return the equilibrium of a model that differs from that of `near` only in its tolls of any kind.

    It starts from a copy of the routes, so `near` stays whole.
    """
    problem = _problem_of(model, context, is_feasible=True)
    # Marginal tolls on a part of a road can change how edges join into links. The old routes then do not fit.
    if near.traffic is None or not np.array_equal(problem.chains.link, near.problem.chains.link):
        return _solve(model, problem, context, None)
    traffic = Traffic(problem, context.options, context.workers, like=near.traffic)
    return _solve(model, problem, context, WarmStart(_with_own_trips(near.problem, near.state), traffic))


def take_over(equilibrium: Equilibrium) -> tuple[Problem, WarmStart]:
    """Return the problem and the routes of the bush solver's equilibrium, for a solve to change in place."""
    problem, state, traffic = equilibrium.workings.hand_over()
    if traffic is None:
        raise ValueError("Only the bush solver keeps routes to go on from.")
    # The equilibrium's figures share these matrices, and must stay as they are.
    for routes in traffic.routes:
        routes.costs = routes.costs.copy()
    return problem, WarmStart(_with_own_trips(problem, state), traffic)


def go_on(model: Model, problem: Problem, context: Context, start: WarmStart) -> Equilibrium:
    """Return the equilibrium of a model, from its problem and routes as `take_over` has given them."""
    return _solve(model, problem, context, start)


def _with_own_trips(problem: Problem, state: State) -> State:
    """Return the state with a copy of each trip matrix that a solve would change."""
    by_class = tuple(
        class_state._replace(trips=class_state.trips.copy()) if class_problem.demand.responds_to_cost else class_state
        for class_problem, class_state in zip(problem.by_class, state.by_class)
    )
    return state._replace(by_class=by_class)


def _problem_of(model: Model, context: Context, is_feasible: bool) -> Problem:
    """Return a model's problem. Unless it `is_feasible` already, make sure that the demand fits any hard capacities."""
    network = model.network
    has_queues = context.options.model == "stable-dynamics"
    problem = build_problem(network, model.classes, has_queues, model.marginal)
    if has_queues and not is_feasible:
        check_capacity(problem, network.capacity - network.preload, context)
    return problem


def _solve(model: Model, problem: Problem, context: Context, start: WarmStart | None) -> Equilibrium:
    options = context.options
    traffic = None
    if options.solver == "bush":
        state, traffic = solve_bush(problem, context, start)
    else:
        state = _PAPER_SOLVERS[options.solver](problem, context)

    load = problem.on_edges(state.flow)
    if options.model == "stable-dynamics":
        delay, marginal_toll = _queue_delays(model, problem, state)
    else:
        delay, marginal_toll = _curve_delays(model, load)
    time = model.network.free_flow_time + delay
    classes = [
        _in_vehicles(user_class, class_problem, class_state, problem, time)
        for user_class, class_problem, class_state in zip(model.classes, problem.by_class, state.by_class)
    ]
    return Equilibrium(
        model=model,
        classes=classes,
        load=load,
        time=time,
        toll=model.network.toll + marginal_toll,
        residuals=context.monitor.history[-1].residuals,
        stop_reason=context.monitor.stop_reason,
        workings=HeldWorkings(Workings(problem, state, traffic)),
    )


def _queue_delays(model: Model, problem: Problem, state: State) -> tuple[Array, Array]:
    """Return each edge's delay and marginal toll under Stable Dynamics, where a toll takes the place of the queue."""
    network = model.network
    delay = problem.on_tightest_edges(state.cost - problem.links["base"], network.capacity - network.preload)
    if model.marginal is None:
        return delay, np.zeros_like(delay)
    return delay * ~model.marginal, delay * model.marginal


def _curve_delays(model: Model, load: Array) -> tuple[Array, Array]:
    """Return each edge's delay and marginal toll under Beckmann."""
    delay, slope = model.network.congestion(load)
    if model.marginal is None:
        return delay, np.zeros_like(delay)
    return delay, load * slope * model.marginal


def _in_vehicles(
    user_class: UserClass, class_problem: ClassProblem, class_state: ClassState, problem: Problem, time: Array
) -> ClassFlows:
    """Return a class's flows by edge and its trips, which the solver has in car units. `time` is by edge."""
    routing = class_problem.routing
    pce = class_problem.pce
    flow = problem.on_edges(routing.on_links(class_state.flow, len(problem.links))) / pce
    if isinstance(user_class.demand, GivenMatrix):
        trips = user_class.demand.trips
    else:
        trips = class_state.trips if pce == 1 else class_state.trips / pce
    travel_time = dot(flow, time) + dot(class_state.flow, routing.penalty) / pce
    return ClassFlows(user_class, flow, trips, class_state.costs, travel_time)
