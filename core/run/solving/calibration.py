"""Calibrating a study's γ and its modes' constants, and handing what was found to a scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Optional

import numpy as np

from ...analysis.calibrate import calibrate
from ...analysis.kept_cars import KeptCars
from ...distribution.given_matrix import GivenMatrix
from ...equilibrium.answer import Equilibrium, Model
from ...equilibrium.context import Context
from ...equilibrium.solve import solve_equilibrium
from ...model.trip_ends import INSIDE
from ...prepare.study import Study
from ...prepare.travellers import Travellers
from ...spec.messages.problems import Findings, InputError
from ..setup.modes import has_shares, solver_of

# By the name of each class. One with a given matrix has None.
Gammas = dict[str, Optional[float]]


class Calibration(NamedTuple):
    """What a scenario takes from its base: γ, each mode's constant by its name, and the people around kept cars."""

    gammas: Gammas
    constants: Mapping[str, float] | None = None
    kept_cars: KeptCars | None = None


def has_targets(study: Study) -> bool:
    """Return whether a run of the study would look for a γ, or for a mode's constant."""
    return seeks_gamma(study) or has_shares(study)


def seeks_gamma(study: Study) -> bool:
    """Return whether a run of the study would look for a γ."""
    return study.classes[0].observed is not None or bool(_mean_time_targets(study))


def solve_calibrated(study: Study, model: Model, context: Context, findings: Findings) -> Equilibrium:
    """Return the equilibrium without new tolls in which each class has its mean trip time, and each mode its share."""
    targets = _mean_time_targets(study)
    if study.classes[0].observed is not None:
        targets = {0: _observed_time(study, model, context)}
        findings.note(f"The observed matrix, assigned to this network, has a mean trip time of {targets[0]:.6g}.")
    sharing = {index: _sharing_gamma(study, study.classes[index]) for index in targets}
    calibration = calibrate(model, context, targets, sharing, solver_of(study))
    for index, target in targets.items() if calibration.converged else ():
        travellers = study.classes[index]
        name = travellers.purpose.row.name
        whose = f"The γ of class '{name}'" if name else "γ"
        which = " of the trips inside" if travellers.part and travellers.row.options.outside_gamma else ""
        gamma = calibration.model.classes[index].demand.gamma
        findings.note(
            f"{whose} was calibrated to {gamma:.6g}, for a mean trip time{which} of {target:.6g} without new tolls."
        )
    return calibration


def is_same_gamma(first: float, second: float) -> bool:
    """Return whether two values of γ are one, which may have been rounded to the six digits that are printed."""
    return math.isclose(first, second, rel_tol=1e-5)


def gammas_in(summary: Mapping[str, Any]) -> Gammas:
    """Return a result's γ by the name of each class. A run without classes has one, with no name."""
    return {user_class["name"]: user_class["gamma"] for user_class in summary.get("user_classes") or []} or {
        "": summary.get("gamma")
    }


def calibration_in(summary: Mapping[str, Any]) -> Calibration:
    """Return a result's γ and constants."""
    return Calibration(gammas_in(summary), {mode["name"]: mode["constant"] for mode in summary.get("modes", [])})


def with_calibration(study: Study, calibration: Calibration) -> Study:
    """Return the study with what was found on its base, in place of its targets."""
    gammas, constants, kept_cars = calibration
    modes = study.modes
    if constants:
        modes = [mode._replace(row=replace(mode.row, constant=constants[mode.row.name], share=None)) for mode in modes]
    classes = []
    for travellers in study.classes:
        options = travellers.row.options
        names = [study.classes[index].row.name for index in _sharing_gamma(study, travellers)]
        is_calibrated = travellers.observed is not None or travellers.purpose.row.options.mean_trip_time
        class_gamma = next((gammas[name] for name in names if gammas.get(name)), None)
        if is_calibrated and class_gamma and _has_class_gamma(travellers):
            options = replace(options, gamma=class_gamma)
        classes.append(replace(travellers, row=replace(travellers.row, options=options), observed=None))
    return replace(study, classes=classes, is_calibrated=True, modes=modes, kept_cars=kept_cars)


def _mean_time_targets(study: Study) -> dict[int, float]:
    """Return the targets by the position of a class, or of the first of its parts that has its γ."""
    targets: dict[int, float] = {}
    for travellers in [] if study.is_calibrated else study.classes:
        target = travellers.purpose.row.options.mean_trip_time
        if target and travellers.trips is None and _has_class_gamma(travellers):
            targets[_sharing_gamma(study, travellers)[0]] = target
    return targets


def _has_class_gamma(travellers: Travellers) -> bool:
    """Return whether these trips take their class's γ, and not that of trips with the outside."""
    return travellers.part in ("", INSIDE) or not travellers.row.options.outside_gamma


def _sharing_gamma(study: Study, travellers: Travellers) -> list[int]:
    """Return the positions of the parts of a class that take its γ. A class that is not split is its only part."""
    whole = travellers.purpose
    return [
        number
        for number, travellers in enumerate(study.classes)
        if travellers.purpose is whole and _has_class_gamma(travellers)
    ]


def _observed_time(study: Study, model: Model, context: Context) -> float:
    (cars,) = model.classes
    demand = GivenMatrix.in_place_of(cars.demand, np.asarray(study.classes[0].observed))
    observed = solve_equilibrium(
        model._replace(classes=[replace(cars, demand=demand)]), context.begin("observed matrix")
    )
    if not observed.converged:
        raise InputError(
            f"Assigning the observed matrix stopped at the {observed.stop_reason}, so there is no target for γ. "
            "Raise the limit or the gap."
        )
    return observed.mean_trip_time
