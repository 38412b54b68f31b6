"""The few values of a two-stage model, by Gauss-Newton steps with one warm solve for each value's derivatives.

The last step's Hessian also says how well the counts settle the values.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from .errors import CountErrors, Misfit
from .search import Search
from .totals import TotalsUnknowns

# In units of the prior standard deviations: the step that gives a derivative, and the longest step of the search.
_PROBE = 2e-3
_LONGEST_STEP = 1.0
# The search ends when a step gains less than this in the logarithm of the probability.
_LEAST_GAIN = 0.05
_MOST_STEPS = 25


class _Linear(NamedTuple):
    """The modelled counts at a point, and their derivatives with a column for each unknown."""

    point: Array
    modelled: Array
    jacobian: Array


class Estimate(NamedTuple):
    """The most probable point, and the covariance of the unknowns there."""

    point: Array
    covariance: Array


def fit_model(search: Search, unknowns: TotalsUnknowns, is_final: bool) -> Estimate:
    """Return the best that is found from the starting values. Unless this `is_final`, only the rough pass is made."""
    point = np.zeros(unknowns.size)
    modelled = _modelled(search, unknowns, point)
    if modelled is None:
        return Estimate(point, np.eye(unknowns.size))
    search.report(search.flows)

    here = _descend(search, unknowns, _Linear(point, modelled, _jacobian(search, unknowns, point, modelled)))
    if is_final:
        search.errors = search.errors.fine(here.modelled)
        here = _descend(search, unknowns, here)
    return Estimate(here.point, _covariance(here.jacobian, search.errors.misfit(here.modelled)))


def _descend(search: Search, unknowns: TotalsUnknowns, here: _Linear) -> _Linear:
    for _ in range(_MOST_STEPS):
        better = _step(search, unknowns, here)
        if better is None:
            break
        here = _Linear(*better, _jacobian(search, unknowns, *better))
    return here


def _step(search: Search, unknowns: TotalsUnknowns, here: _Linear) -> tuple[Array, Array] | None:
    """Return a better point with its modelled counts, or None if there is next to nothing to gain."""

    def objective(point: Array, modelled: Array) -> float:
        return search.errors.misfit(modelled).value + float(point @ point) / 2

    step = _linear_step(here, search.errors)
    to_beat = objective(here.point, here.modelled) - _LEAST_GAIN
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


def _covariance(jacobian: Array, misfit: Misfit) -> Array:
    """Return the inverse of the Hessian, widened where the counts that matter most have the larger errors."""
    inverse = np.linalg.inv(_hessian(jacobian, misfit.weights))
    return np.asarray(inverse @ _hessian(jacobian, np.maximum(misfit.slopes**2, misfit.weights)) @ inverse)


def _linear_step(here: _Linear, errors: CountErrors) -> Array:
    """Return the step to the optimum if counts were linear in the unknowns, by reweighted least squares."""
    step = np.zeros_like(here.point)
    for _ in range(50):
        there = errors.misfit(here.modelled + here.jacobian @ step)
        gradient = there.slopes @ here.jacobian + here.point + step
        step -= np.linalg.solve(_hessian(here.jacobian, there.weights), gradient)
    return np.asarray(step / max(np.abs(step).max() / _LONGEST_STEP, 1.0))
