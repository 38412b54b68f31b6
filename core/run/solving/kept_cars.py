"""The people around the cars of a study whose totals and matrices are car trips."""

from __future__ import annotations

import numpy as np

from ...analysis.kept_cars import Cars, find_constants, people_per_car
from ...distribution.mode_choice import ModeChoice
from ...io.result import Result
from ...prepare.study import Study
from ...spec.messages.problems import Findings
from ..setup.model import model_of
from ..setup.modes import shares_of
from .calibration import Calibration, gammas_in, with_calibration

_MOST_PEOPLE_PER_CAR = 10


def calibration_around(cars: Result, study: Study, findings: Findings) -> Calibration:
    """Return the constants and the people with which a base keeps `cars`, its result without modes."""
    gammas = gammas_in(cars.summary)
    classes = {}
    for user_class in model_of(with_calibration(study, Calibration(gammas))).classes:
        if isinstance(user_class.demand, ModeChoice):
            trips, costs = (cars.class_matrix(column, user_class.name).to_numpy() for column in ("trips", "cost"))
            costs = np.nan_to_num(costs, nan=np.inf)
            classes[user_class.name] = Cars(user_class.demand, user_class.vehicle.occupancy, trips, costs)

    names = [mode.row.name for mode in study.modes]
    constants = find_constants(list(classes.values()), names, shares_of(study), study.inner_zones)
    kept = {name: people_per_car(class_cars, constants) for name, class_cars in classes.items()}
    people = sum((classes[name].trips * factors.by_pair).sum() for name, factors in kept.items())
    ratio = people / sum(class_cars.trips.sum() for class_cars in classes.values())
    if ratio > _MOST_PEOPLE_PER_CAR:
        findings.warn(
            f"To keep the cars, there must be {ratio:,.3g} times as many people as ride in them, which is implausible. "
            "Give the modes their shares, in place of constants.",
            "modes",
        )
    return Calibration(gammas, dict(zip(names, constants.tolist())), kept)
