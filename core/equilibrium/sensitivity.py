"""Derivatives of a function of the equilibrium flows, for the price of one more solve.

An equilibrium minimises a convex function, so second derivatives can be taken in either order. A small toll in
proportion to the function's gradient by flow therefore moves each least cost by the function's derivative by trips,
and each flow by its derivative by tolls.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..model.arrays import Array, dot
from .context import Context
from .monitor import Monitor
from .solve import Equilibrium, Model, solve_equilibrium, solve_near

# The probing tolls as a share of all costs. Flows bend sooner than costs do, so they get the smaller one.
_PROBE, _FINE_PROBE = 1e-5, 2e-7
# The gaps that the solves need for each.
GAP_FOR_TRIPS, GAP_FOR_TOLLS = 1e-10, 1e-12
# A trial that is far off is not worth more iterations.
_MOST_ITERATIONS = 60

Solve = Callable[[Model, Equilibrium], Equilibrium]


class Trials:
    """The many solves of a search, to a gap of their own. The run's record gets one row for each `report`.

    `worst` is the largest residual that any has ended with.
    """

    def __init__(self, context: Context, stage: str, gap: float) -> None:
        self._record, self.worst = context.monitor, 0.0
        self._record.begin(stage)
        options = replace(context.options, max_iterations=_MOST_ITERATIONS, gap=gap)
        left = options.max_seconds and options.max_seconds - self._record.seconds
        self.context = Context(
            options, context.workers, Monitor(replace(options, max_seconds=left and max(left, 1e-9)))
        )

    @property
    def is_late(self) -> bool:
        """Whether the run's time is up."""
        return self._record.out_of_time

    def solve(self, model: Model, start: Equilibrium | None) -> Equilibrium:
        """Return an equilibrium, using up the one that it starts from."""
        return self._noted(solve_equilibrium(model, self.context.begin("trial"), start))

    def solve_near(self, model: Model, near: Equilibrium) -> Equilibrium:
        """Return an equilibrium, starting from a copy of one with other tolls."""
        return self._noted(solve_near(model, self.context.begin("trial"), near))

    def _noted(self, found: Equilibrium) -> Equilibrium:
        self.worst = max(self.worst, found.residuals.worst)
        return found

    def report(self, stage: str = "") -> None:
        """Record the latest solve as one step of the search."""
        self._record.stage = stage or self._record.stage
        self._record.record(self.context.monitor.history[-1].residuals)


def by_tolls(found: Equilibrium, by_flow: Sequence[Array], solve: Solve) -> tuple[list[Array], Equilibrium]:
    """Return a function's derivatives by each class's toll on each edge, from those by its flow in car units.

    No derivative may be further below zero than the class's cost. `found` is used up, as in `by_trips`.
    """
    model, units = found.model, [own.flow * own.user_class.pce for own in found.classes]
    loaded = sum(dot(np.abs(slope), flow) for slope, flow in zip(by_flow, units))
    if not loaded:
        return [np.zeros_like(flow) for flow in units], found
    step = min(_FINE_PROBE * dot(found.state.flow, found.state.cost) / loaded, 0.01)
    classes = [replace(each, toll=each.toll + step * slope) for each, slope in zip(model.classes, by_flow)]
    found = solve(model._replace(classes=classes), found)
    return [(own.flow * own.user_class.pce - flow) / step for own, flow in zip(found.classes, units)], found


def by_trips(found: Equilibrium, by_load: Array, solve: Solve) -> tuple[list[Array], Equilibrium]:
    """Return a function's derivatives by each class's trips in car units, from those by each edge's load.

    With totals, the trips respond too, and the derivatives are by what is added before they do.
    `found` is used up, and the last equilibrium is returned to go on from.
    """
    problem, model = found.problem, found.model
    base, size = problem.links["base"].copy(), problem.on_links(by_load)
    loaded = dot(np.abs(size), found.state.flow) or float(np.abs(size).sum())
    if not loaded:
        return [np.zeros_like(own.costs) for own in found.classes], found
    step = _PROBE * dot(found.state.flow, found.state.cost) / loaded

    def costs_under(toll: Array) -> list[Array]:
        nonlocal found
        on_edges = problem.on_tightest_edges(toll, model.network.capacity)
        found = solve(model._replace(network=model.network.with_toll(on_edges)), found)
        return [np.nan_to_num(own.costs, posinf=0.0) for own in found.classes]

    # No cost may fall below zero. Where one would, both solves get what it lacks.
    lift = np.maximum(-step * size - base, 0.0)
    before = costs_under(lift) if lift.any() else [np.nan_to_num(own.costs, posinf=0.0) for own in found.classes]
    after = costs_under(np.maximum(lift + step * size, -base))
    return [(new - old) / step for new, old in zip(after, before)], found
