"""Whether the demand fits within the capacities, as Stable Dynamics requires.

Any link lengths y ≥ 0 bound the capacity scale that is needed: trips must travel at least their shortest
y-distance, and the links can carry at most Σ y × capacity of it. Queue delays that keep growing are such
lengths. Any flow bounds the scale from above, by its greatest flow over capacity. The search raises the
capacities to the best lower bound until the two bounds meet. That is quick, even on large networks, but the bounds
can stay apart. Then a linear program decides.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, dot
from ..model.kernels import run_aside
from ..model.links import column, new_links, set_flows
from ..model.problem import ClassProblem, Problem
from ..model.workers import Workers
from ..paths.forest import shortest_costs
from ..spec.options import Options
from .bush.solver import BushSolver
from .context import Context
from .least_scale import least_scale, program_size

_PRECISION = 0.005
_TOO_MUCH = 1 + 1e-7
_MOST_ITERATIONS = 200
_MOST_REFINEMENTS = 30
# Variables of the linear program. Up to the first size it is quicker than a few more iterations.
_SMALL_PROGRAM = 10_000
_LARGEST_PROGRAM = 600_000
_MOST_PROGRAM_SECONDS = 120.0


class OverCapacityError(Exception):
    """No flow fits. Capacities need a factor of at least `least`, and `enough` is sure to do.

    `pressure` is positive on the edges that form the bottleneck.
    """

    def __init__(self, least: float, enough: float, pressure: Array) -> None:
        super().__init__(f"the demand needs between {least:.4g} and {enough:.4g} times the capacity")
        self.least = least
        self.enough = enough
        self.pressure = pressure


class _Bounds(NamedTuple):
    least: float
    enough: float
    pressure: Array

    @property
    def are_settled(self) -> bool:
        """Whether the demand is known to fit, or known not to and by how much."""
        return self.enough <= 1 + 1e-9 or (self.least > _TOO_MUCH and self.enough <= self.least * (1 + _PRECISION))


def check_capacity(problem: Problem, edge_capacity: Array, context: Context) -> None:
    """Raise OverCapacityError once it is proved that the demand cannot fit."""
    size = program_size(problem)
    monitor = context.monitor
    bounds = _search(problem, context, 3 if size <= _SMALL_PROGRAM else _MOST_ITERATIONS)
    if not bounds.are_settled and size <= _LARGEST_PROGRAM and not monitor.out_of_time:
        seconds = min((monitor.options.max_seconds or np.inf) - monitor.seconds, _MOST_PROGRAM_SECONDS)
        if exact := run_aside(lambda: least_scale(problem, max(bounds.least, 1.0), max(seconds, 0.0))):
            bounds = _Bounds(exact[0], *exact)
    if bounds.least > _TOO_MUCH:
        raise OverCapacityError(bounds.least, bounds.enough, problem.on_tightest_edges(bounds.pressure, edge_capacity))


def _search(problem: Problem, context: Context, iterations: int) -> _Bounds:
    _, workers, monitor = context
    capacity = column(problem.links, "capacity")
    links = new_links(len(capacity))
    links[:] = problem.links
    # Stiff limits let capacity outweigh time. Aiming a little low finds a flow that fits in a finite number of steps.
    links["scale"] *= 10
    links["capacity"] *= 0.999
    set_flows(links, np.zeros(len(links)))
    solver = BushSolver(replace(problem, links=links), context._replace(options=Options(gap=1e-3)), slack=1e-7)
    least = 0.0
    enough = np.inf
    proof = capacity
    refinements = 0
    for _ in range(iterations):
        residuals = solver.measure()
        # Trips that end in the wrong zone might each need any link, once they are sent to the right one.
        arrivals = zip(solver.trips, problem.by_class)
        misplaced = (
            sum(np.abs(trips.sum(axis=0) - class_problem.demand.attractions).sum() for trips, class_problem in arrivals)
            / 2
        )
        enough = min(enough, float(((links["flow"] + misplaced) / capacity).max(initial=0.0)))
        if enough <= 1 + 1e-9:
            break
        for lengths in _trial_lengths(links):
            if (bound := _proven_scale(problem, lengths, capacity, workers)) > least:
                least = bound
                proof = lengths
        refinements += least > _TOO_MUCH
        if enough <= least * (1 + _PRECISION) and (refinements or least > 1 - 1e-9):
            break
        if refinements > _MOST_REFINEMENTS or monitor.out_of_time:
            break
        _raise_capacity(links, capacity * max(least, 0.999))
        solver.improve(residuals)
    return _Bounds(least, enough, proof * capacity)


def _trial_lengths(links: Array) -> list[Array]:
    """Return the delays, the overflows, and the fullest links alone, which often are a zone's only way out."""
    load = links["flow"] / links["capacity"]
    return [links["cost"] - links["base"], np.maximum(load - 1, 0.0), (load >= 0.999 * load.max()) / links["capacity"]]


def _raise_capacity(links: Array, capacity: Array) -> None:
    """Give the links these larger capacities, in place.

    After a large rise the old delays are far too high, and would only slow the search.
    """
    rise = float(capacity[0] / links["capacity"][0])
    links["capacity"] = capacity
    links["scale"] /= rise
    if rise > 1.2:
        links["multiplier"] = 0.0
    set_flows(links, column(links, "flow"))


def _proven_scale(problem: Problem, lengths: Array, capacity: Array, workers: Workers) -> float:
    """Return the lower bound on the capacity scale that these link lengths prove."""
    carried = dot(lengths, capacity)
    return (
        sum(_least_distance(class_problem, lengths, workers) for class_problem in problem.by_class) / carried
        if carried > 0
        else 0.0
    )


def _least_distance(class_problem: ClassProblem, lengths: Array, workers: Workers) -> float:
    """Return a lower bound on the distance that a class's trips cover, given the length of each link."""
    demand = class_problem.demand
    distances = class_problem.empty_costs()
    np.fill_diagonal(distances, np.where(np.isfinite(demand.intrazonal_cost), 0.0, np.inf))
    shortest_costs(class_problem.graph, class_problem.routing.on_arcs(lengths), distances, workers)
    return demand.least_total_cost(distances, workers)
