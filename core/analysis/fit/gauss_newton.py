"""The few values of a two-stage model, by Gauss-Newton steps on the counts.

The derivatives take one warm solve for each value, so they are measured only at the start and where the steps end.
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
# Most of the way is found with rough solves, whose derivatives need a larger step.
_ROUGH_GAP = 1e-5
_ROUGH_PROBE = 2e-2
# Derivatives are measured again once the search is this many standard errors from where they were measured.
_NEAR = 2.0
# The search ends when a step gains less than this in the logarithm of the probability.
_LEAST_GAIN = 0.05
_MOST_STEPS = 25


class _Linear(NamedTuple):
    """The modelled counts at a point, and their derivatives with a column for each unknown.

    Those were `measured_at` an earlier point, and have been updated by each step since.
    """

    point: Array
    modelled: Array
    jacobian: Array
    measured_at: Array


class Estimate(NamedTuple):
    """The most probable point, and the covariance of the unknowns there."""

    point: Array
    covariance: Array


def fit_model(search: Search, unknowns: TotalsUnknowns, is_final: bool) -> Estimate:
    """Return the best values that are found. Unless this fit `is_final`, its errors are those of rough solves."""
    point = np.zeros(unknowns.size)
    with search.trials.roughly(_ROUGH_GAP):
        modelled = _modelled(search, unknowns, point)
        if modelled is None:
            return Estimate(point, np.eye(unknowns.size))
        search.report(search.flows)
        here = _descend(search, unknowns, _measured(search, unknowns, point, modelled, _ROUGH_PROBE), _ROUGH_PROBE)
        if is_final:
            search.errors = search.errors.fine(here.modelled)
            here = _descend(search, unknowns, here, _ROUGH_PROBE)

    if (modelled := _modelled(search, unknowns, here.point)) is not None:
        here = _descend(search, unknowns, _measured(search, unknowns, here.point, modelled, _PROBE), _PROBE)
    return Estimate(here.point, _covariance(here.jacobian, search.errors.misfit(here.modelled)))


def _descend(search: Search, unknowns: TotalsUnknowns, here: _Linear, probe: float) -> _Linear:
    """Step until there is next to nothing to gain, by derivatives that were measured nearby."""
    for _ in range(_MOST_STEPS):
        way = here.point - here.measured_at
        if better := _step(search, unknowns, here):
            here = better
        elif way @ _hessian(here.jacobian, search.errors.misfit(here.modelled).weights) @ way > _NEAR**2:
            here = _measured(search, unknowns, here.point, here.modelled, probe)
        else:
            break
    return here


def _step(search: Search, unknowns: TotalsUnknowns, here: _Linear) -> _Linear | None:
    """Return a better point, or None if these derivatives lead to none."""

    def objective(point: Array, modelled: Array) -> float:
        return search.errors.misfit(modelled).value + float(point @ point) / 2

    step = _linear_step(here, search.errors)
    to_beat = objective(here.point, here.modelled) - _LEAST_GAIN
    for share in (1.0, 0.4, 0.1):
        point = here.point + share * step
        if objective(point, here.modelled + share * here.jacobian @ step) > to_beat:
            break
        if (modelled := _modelled(search, unknowns, point)) is not None:
            search.report(search.flows)
            if objective(point, modelled) < to_beat:
                return _updated(here, point, modelled)
    return None


def _updated(here: _Linear, point: Array, modelled: Array) -> _Linear:
    """Return the derivatives at a new point by Broyden's update: the least change that explains the step to it."""
    step = point - here.point
    # So short a step says more about the solver's error than about the derivatives.
    if np.abs(step).max() < _ROUGH_PROBE:
        return here._replace(point=point, modelled=modelled)
    surprise = modelled - here.modelled - here.jacobian @ step
    return _Linear(point, modelled, here.jacobian + np.outer(surprise, step) / (step @ step), here.measured_at)


def _modelled(search: Search, unknowns: TotalsUnknowns, point: Array) -> Array | None:
    """Return the modelled counts at a point, or None if it has no equilibrium or the time is up."""
    classes = None if search.trials.is_late else unknowns.classes(point)
    modelled = None if classes is None else search.modelled(classes)
    return None if search.trials.is_late else modelled


def _measured(search: Search, unknowns: TotalsUnknowns, point: Array, modelled: Array, probe: float) -> _Linear:
    """Return the derivatives at a point, from one solve for each unknown, which is moved by `probe`."""
    jacobian = np.zeros((len(modelled), len(point)))
    for unknown in unknowns.in_use:
        probed = point.copy()
        probed[unknown] += probe
        if (moved := _modelled(search, unknowns, probed)) is not None:
            jacobian[:, unknown] = (moved - modelled) / probe
    return _Linear(point, modelled, jacobian, point)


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
        correction = np.linalg.solve(_hessian(here.jacobian, there.weights), gradient)
        step -= correction
        if correction @ gradient < 1e-5 * _LEAST_GAIN:
            break
    return np.asarray(step / max(np.abs(step).max() / _LONGEST_STEP, 1.0))
