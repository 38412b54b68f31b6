"""The few values of a two-stage model, by Gauss-Newton steps with one warm solve for each value's derivatives.

The last step's Hessian also says how well the counts settle the values.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ...model.arrays import Array
from .errors import Misfit, misfit_of
from .search import Search
from .totals import TotalsUnknowns

# In units of the prior standard deviations: the step that gives a derivative, and the longest step of the search.
_PROBE, _LONGEST_STEP = 2e-3, 1.0
# The search ends when a step gains less than this in the logarithm of the probability.
_LEAST_GAIN, _MOST_STEPS = 0.05, 25


MisfitOf = Callable[[Array], Misfit]


class _Linear(NamedTuple):
    """The modelled counts at a point, and their derivatives with a column for each unknown."""

    point: Array
    modelled: Array
    jacobian: Array


class Estimate(NamedTuple):
    """The most probable point, and the covariance of the unknowns there."""

    point: Array
    covariance: Array


def fit_model(search: Search, unknowns: TotalsUnknowns, least_errors: Sequence[float]) -> Estimate:
    """Return the best that is found from the starting values, with each of the counts' least errors in turn."""
    point, covariance = np.zeros(unknowns.size), np.eye(unknowns.size)
    modelled = _modelled(search, unknowns, point)
    if modelled is None:
        return Estimate(point, covariance)
    search.report(search.flows)
    jacobian = _jacobian(search, unknowns, point, modelled)

    for least_error in least_errors:
        misfit = functools.partial(misfit_of, observed=search.counts.observed, least_error=least_error)
        for _ in range(_MOST_STEPS):
            better = _step(search, unknowns, _Linear(point, modelled, jacobian), misfit)
            if better is None:
                break
            point, modelled = better
            jacobian = _jacobian(search, unknowns, point, modelled)
        covariance = np.linalg.inv(_hessian(jacobian, misfit(modelled).weights))
    return Estimate(point, covariance)


def _step(search: Search, unknowns: TotalsUnknowns, here: _Linear, misfit: MisfitOf) -> tuple[Array, Array] | None:
    """Return a better point with its modelled counts, or None if there is next to nothing to gain."""

    def objective(point: Array, modelled: Array) -> float:
        return misfit(modelled).value + float(point @ point) / 2

    step, to_beat = _linear_step(here, misfit), objective(here.point, here.modelled) - _LEAST_GAIN
    if objective(here.point + step, here.modelled + here.jacobian @ step) > to_beat:
        return None
    for share in (1.0, 0.4, 0.1):
        point = here.point + share * step
        if (modelled := _modelled(search, unknowns, point)) is not None:
            search.report(search.flows)
            if objective(point, modelled) < to_beat:
                return point, modelled
    return None


def _modelled(search: Search, unknowns: TotalsUnknowns, point: Array) -> Array | None:
    """Return the modelled counts at a point, or None if it has no equilibrium or the time is up."""
    classes = None if search.trials.is_late else unknowns.classes(point)
    modelled = None if classes is None else search.modelled(classes)
    return None if search.trials.is_late else modelled


def _jacobian(search: Search, unknowns: TotalsUnknowns, point: Array, modelled: Array) -> Array:
    jacobian = np.zeros((len(modelled), len(point)))
    for unknown in unknowns.in_use:
        probed = point.copy()
        probed[unknown] += _PROBE
        if (moved := _modelled(search, unknowns, probed)) is not None:
            jacobian[:, unknown] = (moved - modelled) / _PROBE
    return jacobian


def _hessian(jacobian: Array, weights: Array) -> Array:
    return np.asarray(np.einsum("ci,c,cj->ij", jacobian, weights, jacobian) + np.eye(jacobian.shape[1]))


def _linear_step(here: _Linear, misfit: MisfitOf) -> Array:
    """Return the step to the optimum if counts were linear in the unknowns, by reweighted least squares."""
    step = np.zeros_like(here.point)
    for _ in range(50):
        there = misfit(here.modelled + here.jacobian @ step)
        gradient = there.slopes @ here.jacobian + here.point + step
        step -= np.linalg.solve(_hessian(here.jacobian, there.weights), gradient)
    return np.asarray(step / max(np.abs(step).max() / _LONGEST_STEP, 1.0))
