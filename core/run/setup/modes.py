"""The times of a study's modes between its zones, and the demand that chooses among them."""

from __future__ import annotations

import numpy as np

from ...analysis.kept_cars import with_people
from ...analysis.mode_shares import ShareSearch
from ...analysis.skims import free_flow_problem, half_nearest_costs
from ...distribution.gravity_model import GravityModel
from ...distribution.mode_choice import ModeChoice
from ...equilibrium.bush.routes import shortest_routes
from ...equilibrium.solve import Solver, solve_equilibrium
from ...model.arrays import Array
from ...model.demand import Demand
from ...model.network import Network
from ...model.trip_ends import INSIDE
from ...model.user_class import UserClass, Vehicle
from ...model.workers import Workers
from ...paths.transit import journey_times
from ...prepare.study import Study
from ...prepare.travellers import Travellers
from ...spec.messages.problems import Findings, InputError


def find_mode_times(study: Study, threads: int | None, findings: Findings) -> Array:
    """Return the minutes from door to door as (modes, zones, zones), infinite where a mode does not run.

    Raises InputError for a mode that runs nowhere.
    """
    zones = study.inner_zones
    by_mode = []
    kilometres = None
    with Workers(threads or 0) as workers:
        for row, matrix, streets, base_streets, timetable, _ in study.modes:
            if streets and base_streets:
                in_base = study.placed_zones.in_base
                kilometres = _distances(streets, base_streets, in_base, workers) if kilometres is None else kilometres
                matrix = 60 * kilometres / row.speed
            elif timetable is not None:
                matrix = journey_times(timetable, workers)
            by_mode.append(row.time_factor * np.asarray(matrix))
    times = np.array(by_mode)
    # Whoever passes a gateway drives.
    times[:, zones:] = times[:, :, zones:] = np.inf

    for mode, minutes in zip(study.modes, times):
        between = minutes[:zones, :zones][~np.eye(zones, dtype=bool)]
        served = between[np.isfinite(between)]
        if not len(served):
            raise InputError(f"The mode '{mode.row.name}' runs between no two zones. Check what its times come from.")
        findings.note(
            f"Mode {mode.row.name}: it serves {len(served) / len(between):.0%} of the pairs of zones, in a median of "
            f"{np.median(served):.0f} minutes."
        )
    return times


def _distances(streets: Network, base: Network, in_base: Array | None, workers: Workers) -> Array:
    """Return the lengths of the shortest ways. Within a zone, that is half the way to the nearest in the base.

    `in_base` has each zone's position there, if a scenario has added zones.
    """
    problem = free_flow_problem(streets, UserClass(GravityModel.without_trips(len(streets.zone_node))))
    kilometres = shortest_routes(problem.only_class, problem.links, workers).costs
    within = half_nearest_costs(base, Vehicle())
    np.fill_diagonal(kilometres, within if in_base is None else within[in_base])
    return kilometres


def mode_costs(study: Study) -> Array:
    """Return the modes' times with the minutes that a scenario adds, and without their constants."""
    added = np.array([mode.row.minutes for mode in study.modes])
    return np.asarray(study.mode_times + added[:, None, None] if added.any() else study.mode_times)


def has_choice(study: Study, travellers: Travellers) -> bool:
    """Return whether these trips can be made by another mode than the car."""
    return bool(study.modes and travellers.row.other_modes) and travellers.part in ("", INSIDE)


def with_choice(demand: Demand, study: Study, travellers: Travellers, costs: Array) -> ModeChoice:
    """Return a class's demand with its choice of mode. `costs` are the study's `mode_costs`."""
    row = travellers.row
    is_allowed = np.array([mode.row.name in row.other_modes for mode in study.modes])
    choice = ModeChoice.over(demand, costs, constants_of(study), is_allowed, row.options.mode_sensitivity)
    if study.kept_cars is None:
        return choice
    return with_people(choice, study.kept_cars[row.name], study.placed_zones.in_base, study.inner_zones)


def constants_of(study: Study) -> Array:
    """Return the modes' constants. One that is yet to be calibrated is 0."""
    return np.array([mode.row.constant for mode in study.modes])


def shares_of(study: Study) -> Array:
    """Return the share that each mode is yet to be calibrated to, or NaN."""
    return np.array([mode.row.share or np.nan for mode in study.modes])


def has_shares(study: Study) -> bool:
    """Return whether some mode's constant is yet to be calibrated."""
    return any(mode.row.share for mode in study.modes)


def solver_of(study: Study) -> Solver:
    """Return what finds the study's equilibria, with the constants that meet any shares."""
    if not has_shares(study):
        return solve_equilibrium
    names = [mode.row.name for mode in study.modes]
    return ShareSearch(names, constants_of(study), shares_of(study), study.inner_zones).solve
