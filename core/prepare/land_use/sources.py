"""Where a study's residents and jobs are: from the user's data where there is any, and else from the map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
import shapely
from scipy.spatial import KDTree

from ...spec.messages.problems import Findings, InputError, counted
from ...spec.options import Options
from ..inputs.layer import Layer
from ..roads.edges import Roads
from .activity import Activity, together
from .estimate import Homes, estimate_homes, estimate_jobs, estimate_workplaces
from .features import find_features
from .given import Given, has_jobs, read_given, within
from .rates import Rates
from .streets import Streets

# A zone's centre is not where its furthest resident is, so those must be well within the longest connector.
_SHARE_OF_REACH = 0.9
# Within a polygon, a kilometre of street counts as this many people, so that no street is left with nobody.
_PER_KM_OF_ANY_STREET = 1.0


class Ground(NamedTuple):
    """The place that zones are made for. `area` is in flat metres, and `extract` has its buildings and land use."""

    roads: Roads
    area: shapely.Geometry
    streets: Streets
    extract: pd.DataFrame
    has_boundary: bool


class Counted(NamedTuple):
    """Residents or jobs within the study area, whether they are "given" or "estimated", and how many lie outside."""

    activity: Activity
    basis: str
    outside: float = 0.0


def people_and_jobs(
    ground: Ground, layers: Mapping[str, Layer], rates: Rates, options: Options
) -> tuple[Counted, Counted]:
    """Return the residents and the jobs. `layers` are the job's inputs by role. Raises InputError."""
    findings = ground.roads.layer.findings
    features = find_features(ground.extract, ground.area, ground.roads.ruler, rates)
    homes = estimate_homes(ground.streets, features, rates)
    workplaces = _in_reach(estimate_workplaces(ground.streets, features), ground, options)

    def from_layer(layer: Layer, quantity: str, pattern: Activity) -> Counted:
        given = read_given(layer, quantity, ground.roads, ground.area, rates, options)
        findings.raise_errors()
        return _placed(given, quantity, pattern, ground, options)

    if "population" in layers:
        people = from_layer(layers["population"], "population", together(homes))
    else:
        people = _estimated_people(homes, len(features.buildings), ground, options)
    if options.residents is not None:
        findings.note(
            f"Population: scaled from {people.activity.total:,.0f} to {options.residents:,.0f} (--residents)."
        )
        people = people._replace(activity=people.activity.scaled_to(options.residents))

    estimated_jobs = estimate_jobs(workplaces, people.activity, rates)
    if "jobs" in layers:
        return people, from_layer(layers["jobs"], "jobs", estimated_jobs)
    if "population" in layers and has_jobs(layers["population"], options):
        return people, from_layer(layers["population"], "jobs", estimated_jobs)
    _comment_on_jobs(estimated_jobs, workplaces, findings)
    return people, Counted(estimated_jobs, "estimated")


def _estimated_people(homes: Homes, buildings: int, ground: Ground, options: Options) -> Counted:
    findings = ground.roads.layer.findings
    name = ground.roads.layer.name
    people = _in_reach(together(homes), ground, options)
    if not people.total and options.residents is None:
        raise InputError(
            f"{name} has no buildings and no streets of the class residential, so nothing shows where people live. "
            "Give --population, or --residents to spread a number evenly along the streets."
        )
    if not people.total:
        findings.warn(f"{name} does not show where people live, so they were spread evenly along its streets.")
        return Counted(Activity(ground.streets.places, ground.streets.metres), "estimated")
    share = homes.in_buildings.total / (homes.in_buildings.total + homes.along_streets.total)
    findings.note(
        f"Population: estimated, {share:.0%} from {counted(buildings, 'building')}, and the rest from residential "
        "streets that lack them."
    )
    if options.residents is None:
        findings.warn(
            f"The population of {people.total:,.0f} is an estimate from the map alone, and can be far out. "
            "Give the known number with --residents."
        )
    return Counted(people, "estimated")


def _comment_on_jobs(jobs: Activity, workplaces: Activity, findings: Findings) -> None:
    findings.note(f"Jobs: estimated as {jobs.total:,.0f}, of which mapped workplaces show {workplaces.total:,.0f}.")
    if workplaces.total < 0.1 * jobs.total:
        findings.warn(
            "The map shows few workplaces, so most jobs were put where people live, and the rush to the centre is "
            "missed. Give --jobs, or a whole OpenStreetMap extract as the roads."
        )


def _placed(given: Given, quantity: str, pattern: Activity, ground: Ground, options: Options) -> Counted:
    """Return what an input has within the study area, and report the rest. Raises InputError if that is all."""
    findings = ground.roads.layer.findings
    streets = Activity(ground.streets.places, ground.streets.metres / 1000 * _PER_KM_OF_ANY_STREET)
    activity = _in_reach(within(given, ground.area, together([pattern, streets])), ground, options)
    where = "the boundary or the roads' reach" if ground.has_boundary else "the network"
    if not given.total:
        raise InputError(f"{given.name} has no {quantity} above 0 around the roads. Check its field and its place.")
    if not activity.total:
        raise InputError(f"All the {quantity} of {given.name} lie outside {where}. Check its CRS and its place.")
    outside = given.total - activity.total
    if outside < 1e-9 * given.total:
        return Counted(activity, "given")
    message = (
        f"{given.name}: {outside:,.0f} of its {given.total:,.0f} {quantity} ({outside / given.total:.1%}) lie outside "
        f"{where}, and are in no zone."
    )
    if ground.has_boundary or outside < 1e-3 * given.total:
        findings.note(message)
    else:
        findings.warn(f"{message} To say exactly where the study ends, give --boundary.", "population")
    return Counted(activity, "given", outside)


def _in_reach(activity: Activity, ground: Ground, options: Options) -> Activity:
    """Return the activity within the study area that a connector could join to a street."""
    distance, _ = KDTree(ground.streets.places).query(activity.places)
    is_near = distance <= _SHARE_OF_REACH * options.connector_length
    return activity.only(is_near & shapely.intersects_xy(ground.area, *activity.places.T))
