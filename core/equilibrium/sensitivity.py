"""Derivatives of a function of the equilibrium flows, for the price of one more solve.

An equilibrium minimises a convex function, so second derivatives can be taken in either order. A small toll in
proportion to the function's gradient by flow therefore moves each least cost by the function's derivative by trips,
and each flow by its derivative by tolls.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..model.arrays import Array, dot
from .answer import Equilibrium, Model
from .context import Context
from .monitor import Monitor
from .solve import Solver, solve_equilibrium, solve_near

# The probing tolls as a share of all costs. Flows bend sooner than costs do, so they get the smaller one.
_PROBE = 1e-5
_FINE_PROBE = 2e-7
# The gaps that the solves need for each.
GAP_FOR_TRIPS = 1e-10
GAP_FOR_TOLLS = 1e-12
# A trial that is far off is not worth more iterations.
_MOST_ITERATIONS = 60

Solve = Callable[[Model, Equilibrium], Equilibrium]


class Trials:
    """The many solves of a search, to a gap of their own. The run's record gets one row for each `report`.

    `worst` is the largest residual that any has ended with.
    """

    def __init__(self, context: Context, stage: str, gap: float) -> None:
        self._record = context.monitor
        self.worst = 0.0
        self._record.begin(stage)
        self._of_run = context
        self.context = self._context_for(gap)

    def _context_for(self, gap: float) -> Context:
        options = replace(self._of_run.options, max_iterations=_MOST_ITERATIONS, gap=gap)
        left = options.max_seconds and options.max_seconds - self._record.seconds
        monitor = Monitor(replace(options, max_seconds=left and max(left, 1e-9)))
        return Context(options, self._of_run.workers, monitor)

    @contextlib.contextmanager
    def roughly(self, gap: float) -> Iterator[None]:
        """Within the block, solve only to this wider gap."""
        exact = self.context
        self.context = self._context_for(gap)
        try:
            yield
        finally:
            self.context = exact

    @property
    def is_late(self) -> bool:
        """Whether the run's time is up."""
        return self._record.out_of_time

    def solve(self, model: Model, start: Equilibrium | None, solver: Solver = solve_equilibrium) -> Equilibrium:
        """Return an equilibrium, taking over the routes of the one that it starts from."""
        return self._noted(solver(model, self.context.begin("trial"), start))

    def solve_near(self, model: Model, near: Equilibrium) -> Equilibrium:
        """Return an equilibrium, starting from a copy of one with other tolls."""
        return self._noted(solve_near(model, self.context.begin("trial"), near))

    def _noted(self, equilibrium: Equilibrium) -> Equilibrium:
        self.worst = max(self.worst, equilibrium.residuals.worst)
        return equilibrium

    def report(self, stage: str = "") -> None:
        """Record the latest solve as one step of the search."""
        self._record.stage = stage or self._record.stage
        self._record.record(self.context.monitor.history[-1].residuals)


def by_tolls(equilibrium: Equilibrium, by_flow: Sequence[Array], solve: Solve) -> tuple[list[Array], Equilibrium]:
    """Return a function's derivatives by each class's toll on each edge, and an equilibrium to go on from.

    `by_flow` has the function's derivatives by each class's flow on each edge, in car units. None may be further below
    zero than the class's cost there. The probing solve takes over the routes of `equilibrium`.
    """
    model = equilibrium.model
    loads = _class_loads(equilibrium)
    probed_cost = sum(dot(np.abs(slope), load) for slope, load in zip(by_flow, loads))
    if not probed_cost:
        return [np.zeros_like(load) for load in loads], equilibrium
    step = min(_FINE_PROBE * dot(equilibrium.state.flow, equilibrium.state.cost) / probed_cost, 0.01)
    classes = [user_class.with_toll(step * slope) for user_class, slope in zip(model.classes, by_flow)]
    probed = solve(model._replace(classes=classes), equilibrium)
    return [(after - before) / step for after, before in zip(_class_loads(probed), loads)], probed


def by_trips(equilibrium: Equilibrium, by_load: Array, solve: Solve) -> tuple[list[Array], Equilibrium]:
    """Return a function's derivatives by each class's trips in car units, and an equilibrium to go on from.

    `by_load` has the function's derivatives by each edge's load. Where trips respond to their costs, the derivatives
    are by the trips that are added before they do. The probing solves take over the routes of `equilibrium`.
    """
    problem = equilibrium.problem
    model = equilibrium.model
    base_cost = problem.links["base"].copy()
    by_link = problem.on_links(by_load)
    probed_cost = dot(np.abs(by_link), equilibrium.state.flow) or float(np.abs(by_link).sum())
    if not probed_cost:
        return [np.zeros_like(class_flows.costs) for class_flows in equilibrium.classes], equilibrium
    step = _PROBE * dot(equilibrium.state.flow, equilibrium.state.cost) / probed_cost

    def solve_with(toll: Array, start: Equilibrium) -> Equilibrium:
        on_edges = problem.on_tightest_edges(toll, model.network.capacity)
        return solve(model._replace(network=model.network.with_toll(on_edges)), start)

    # No cost may fall below zero. Where one would, both solves get what it lacks.
    lift = np.maximum(-step * by_link - base_cost, 0.0)
    before = solve_with(lift, equilibrium) if lift.any() else equilibrium
    after = solve_with(np.maximum(lift + step * by_link, -base_cost), before)
    derivatives = [
        (np.nan_to_num(new.costs, posinf=0.0) - np.nan_to_num(old.costs, posinf=0.0)) / step
        for new, old in zip(after.classes, before.classes)
    ]
    return derivatives, after


def _class_loads(equilibrium: Equilibrium) -> list[Array]:
    """Return each class's flow by edge, in car units."""
    return [class_flows.flow * class_flows.user_class.vehicle.pce for class_flows in equilibrium.classes]
