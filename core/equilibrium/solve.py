"""One equilibrium, by the chosen model and solver, on the user's edges."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Array, dot
from ..model.network import Demand, Network
from ..model.problem import Problem, build_problem
from ..model.workers import Workers
from ..spec.options import Options
from .bush.solver import solve_bush
from .capacity import check_capacity
from .frank_wolfe import solve_frank_wolfe
from .monitor import Monitor, Residuals
from .state import State
from .ugm import solve_ugm
from .ustm import solve_ustm

_PAPER_SOLVERS = {"ustm": solve_ustm, "ugm": solve_ugm, "frank-wolfe": solve_frank_wolfe}


@dataclass(frozen=True)
class Equilibrium:
    """An answer. `flow`, `time` and `toll` are by edge; `problem` and `state` are the solver's own view of it."""

    flow: Array
    time: Array
    toll: Array
    residuals: Residuals
    iterations: int
    stop_reason: str
    problem: Problem
    state: State

    @property
    def converged(self) -> bool:
        """Whether the solver met its stopping rule, not a limit."""
        return self.stop_reason == "converged"

    @property
    def total_travel_time(self) -> float:
        """The sum of flow times time, without tolls or distance costs."""
        return dot(self.flow, self.time)

    @property
    def mean_trip_time(self) -> float:
        """The mean time of all trips. Those within a zone count at their intrazonal cost."""
        demand, trips = self.problem.demand, self.state.trips
        within = 0.0 if demand.loops else dot(trips.diagonal(), np.nan_to_num(demand.intrazonal_cost, posinf=0.0))
        return (self.total_travel_time + within) / float(trips.sum())


def solve_equilibrium(
    network: Network,
    demand: Demand,
    options: Options,
    workers: Workers,
    monitor: Monitor,
    marginal: Array | None = None,
    start: Equilibrium | None = None,
) -> Equilibrium:
    """Return the equilibrium, with marginal tolls on the edges marked in `marginal`.

    `start` is an equilibrium that differs only in gamma. The bush solver goes on from it, and uses it up.
    Raises OverCapacityError if Stable Dynamics has no solution.
    """
    queues = options.model == "stable-dynamics"
    warm = start if options.solver == "bush" else None
    problem = replace(warm.problem, demand=demand) if warm else build_problem(network, demand, queues, marginal)
    if queues and start is None:
        check_capacity(problem, network.capacity, workers, monitor)
    if options.solver == "bush":
        state = solve_bush(problem, options, workers, monitor, warm.state if warm else None)
    else:
        state = _PAPER_SOLVERS[options.solver](problem, options, workers, monitor)

    flow, toll = problem.on_edges(state.flow), np.zeros(len(network.tail))
    if queues:
        delay = problem.on_tightest_edges(state.cost - problem.links["base"], network.capacity)
        if marginal is not None:
            toll, delay = delay * marginal, delay * ~marginal
    else:
        delay = network.congestion_delay(flow)
        if marginal is not None:
            toll = network.power * delay * marginal
    last = monitor.history[-1]
    time = network.free_flow_time + delay
    return Equilibrium(
        flow, time, network.toll + toll, last.residuals, last.iteration, monitor.stop_reason, problem, state
    )
