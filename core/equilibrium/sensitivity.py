"""Derivatives of a function of the equilibrium flows, for the price of one more solve.

An equilibrium minimises a convex function, so second derivatives can be taken in either order. A small toll in
proportion to the function's gradient by flow therefore moves each least cost by the function's derivative by trips.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..model.arrays import Array, dot
from .solve import Equilibrium, Model

# The probing toll as a share of all costs. The solves must be far finer than this.
_PROBE = 1e-5
PROBING_GAP = 1e-10

Solve = Callable[[Model, Equilibrium], Equilibrium]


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
