"""How well the counts settle what was fitted, as the standard deviation of each value's logarithm."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ...model.arrays import Array
from ..skims import routes_of, skim
from .gauss_newton import Estimate
from .matrix import MatrixUnknowns
from .search import Search, Snapshot

_STEP = 1e-5
_MOST_ITERATIONS = 150


class Spreads(NamedTuple):
    """By value, the standard deviation `before` the counts were seen, and `after`."""

    before: Array
    after: Array


def spreads_of_values(values_at: Callable[[Array], Array], estimate: Estimate) -> Spreads:
    """Return the spreads of positive values that follow from the unknowns of a two-stage model."""
    here = values_at(estimate.point)
    changes = [values_at(estimate.point + step) - here for step in _STEP * np.eye(len(estimate.point))]
    slopes = np.array(changes).T / _STEP / np.where(here != 0, here, 1.0)[:, None]
    variance = np.einsum("vi,ij,vj->v", slopes, estimate.covariance, slopes)
    return Spreads(np.linalg.norm(slopes, axis=1), np.sqrt(variance))


def spreads_of_total_trips(search: Search, unknowns: MatrixUnknowns, point: Array) -> Spreads:
    """Return the spread of each fitted matrix's total, as if drivers kept the routes of the latest equilibrium.

    The Hessian is too large to store, so conjugate gradients apply it by loading and skimming those routes.
    """
    equilibrium = search.last
    counts = search.counts
    routes = routes_of(equilibrium, search.trials.context.workers)
    weights = search.errors.misfit(counts.modelled(search.flows)).weights

    def by_unknowns(by_trips: list[Array]) -> Array:
        snapshots = [
            Snapshot(class_result.trips, class_result.costs, slope)
            for class_result, slope in zip(equilibrium.classes, by_trips)
        ]
        return unknowns.gradient(point, snapshots)

    def hessian_times(direction: Array) -> Array:
        # Forwards: how the direction changes the trips, their flows, and so the modelled counts.
        changes = unknowns.changes([class_result.trips for class_result in equilibrium.classes], direction)
        flows = [
            equilibrium.problem.on_edges(class_routes.load(change)[0]) for class_routes, change in zip(routes, changes)
        ]
        slopes = weights * counts.modelled(flows)

        # Backwards: from the weighted counts to their edges, along the routes to the cells, and to the unknowns.
        by_edge = [counts.on_edges(slopes, number, len(equilibrium.load)) for number in range(len(routes))]
        skims = [
            skim(class_routes, equilibrium.problem.chains, values, 0.0) for class_routes, values in zip(routes, by_edge)
        ]
        return np.asarray(by_unknowns([np.nan_to_num(class_skim, posinf=0.0) for class_skim in skims]) + direction)

    hessian = LinearOperator((len(point),) * 2, hessian_times, dtype=float)
    before = []
    after = []
    for fitted in unknowns.fitted_classes:
        shares = [
            np.full_like(class_result.trips, (number == fitted) / class_result.trips.sum())
            for number, class_result in enumerate(equilibrium.classes)
        ]
        slope = by_unknowns(shares)
        before.append(np.linalg.norm(slope))
        after.append(np.sqrt(max(slope @ cg(hessian, slope, maxiter=_MOST_ITERATIONS)[0], 0.0)))
    return Spreads(np.array(before), np.array(after))
