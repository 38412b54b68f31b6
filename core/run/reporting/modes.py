"""What a result says of the choice of mode. Its trips are people, and those of a class that must drive are vehicles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...analysis.mode_shares import choosers, people_by_mode
from ...distribution.mode_choice import ModeChoice
from ...equilibrium.answer import ClassFlows
from ...model.arrays import TINY, Array, dot
from ...prepare.study import Study
from ...spec.messages.problems import Findings
from ...spec.options import Options
from ...spec.options.modes import CAR
from ...spec.summary.columns import share_of
from .sketch import has_planning_rates


def mode_names(study: Study) -> list[str]:
    """Return the names of the car and of the other modes."""
    return [CAR, *(mode.row.name for mode in study.modes)]


def composite_costs(class_flows: ClassFlows) -> Array:
    """Return the cost of all a class's modes together, by pair of zones. Without a choice, that is the car's."""
    demand = class_flows.user_class.demand
    return demand.choose(class_flows.costs)[1] if isinstance(demand, ModeChoice) else class_flows.costs


def mode_matrices(study: Study, class_flows: ClassFlows) -> dict[str, Array]:
    """Return a class's further columns of `od`. A mode's time is NaN where it does not run."""
    by_mode = people_by_mode(class_flows, len(study.modes))
    matrices = {f"trips_{name}": people for name, people in zip(mode_names(study), by_mode)}
    for mode, minutes in zip(study.modes, np.asarray(study.mode_times)):
        matrices[f"time_{mode.row.name}"] = np.where(np.isfinite(minutes), minutes, np.nan)
    return {**matrices, "composite_cost": composite_costs(class_flows)}


def mode_figures(study: Study, classes: Sequence[ClassFlows]) -> dict[str, Any]:
    """Return the shares of the modes, the cars, and under `modes` the figures of each other one."""
    zones = study.inner_zones
    parts = choosers(classes, zones)
    people = np.sum([by_mode for _, by_mode in parts], axis=0)
    totals = people.sum(axis=(1, 2))
    figures: dict[str, Any] = {
        share_of(name): float(total / totals.sum()) for name, total in zip(mode_names(study), totals)
    }
    figures["people_by_car"] = float(totals[0])
    figures["modes"] = []
    constants = parts[0][0].constants
    for mode, constant, trips, minutes in zip(study.modes, constants, people[1:], np.asarray(study.mode_times)):
        spent = dot(trips, np.where(trips > 0, minutes[:zones, :zones], 0.0))
        figures["modes"].append(
            {
                "name": mode.row.name,
                "constant": float(constant),
                "is_calibrated": mode.row.name in study.calibrated_modes,
                "total_trips": float(trips.sum()),
                "mean_trip_time": spent / max(float(trips.sum()), TINY),
            }
        )
    return figures


def left_the_car(share_before: float, summary: Mapping[str, Any]) -> float:
    """Return how many more of a run's people would go by car at an earlier share. Growth alone makes nobody leave."""
    return float(summary["people_by_car"] * (share_before / summary["share_car"] - 1))


def modes_by_zone(study: Study, classes: Sequence[ClassFlows]) -> dict[str, Array]:
    """Return the shares of the trips from each zone, and Hansen's accessibility by each mode's own times."""
    zones = study.inner_zones
    gateways = (0, study.gateways.size)
    parts = choosers(classes, zones)
    leaving = np.sum([by_mode.sum(axis=2) for _, by_mode in parts], axis=0)
    shares = leaving / np.where(leaving.any(axis=0), leaving.sum(axis=0), np.nan)
    columns = {
        share_of(name): np.pad(share, gateways, constant_values=np.nan)
        for name, share in zip(mode_names(study), shares)
    }
    attractions = [(demand.gamma, by_mode.sum(axis=(0, 1))) for demand, by_mode in parts]
    for mode, minutes in zip(study.modes, np.asarray(study.mode_times)):
        by_class = [(np.exp(-gamma * minutes[:zones, :zones]) * trips).sum(axis=1) for gamma, trips in attractions]
        columns[f"accessibility_{mode.row.name}"] = np.pad(np.sum(by_class, axis=0), gateways, constant_values=np.nan)
    return columns


def comment_on_modes(study: Study, options: Options, classes: Sequence[ClassFlows], findings: Findings) -> None:
    """Note the constants and what the shares are of, and warn if cars were taken for people."""
    demands = [class_flows.user_class.demand for class_flows in classes]
    constants = next(demand.constants for demand in demands if isinstance(demand, ModeChoice))
    for mode, constant in zip(study.modes, constants):
        if mode.row.name in study.calibrated_modes:
            findings.note(f"The constant of {mode.row.name} was calibrated to {constant:.6g} minutes, on the base.")
    if study.gateways.size or not all(isinstance(demand, ModeChoice) for demand in demands):
        findings.note("The shares leave out trips through external stations, and classes that must drive.")
    if options.keep_cars is None and not study.keeps_cars and has_planning_rates(study):
        findings.warn(
            "The planning figures are trips by car. With modes they were taken as people, so fewer cars are on the "
            "roads. To keep the cars, and add the other modes' people to them, give --keep-cars.",
            "modes",
        )
