"""A job file as a scenario of the panel."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from ...core.spec.job import Job, load_job
from ...core.spec.messages.problems import InputError
from ...core.spec.options.modes import MODE_TABLES
from ..common import point_coordinates, tr
from ..snapshot import id_text
from . import change_tables, modes
from .road_changes import KINDS
from .road_finder import from_options
from .scenario import DEMAND_MODES, POINT_COLUMNS, TOTAL_COLUMNS, Scenario
from .settings import tidy_options
from .sources import as_layer
from .turn_bans import from_table, is_table_of_bans
from .user_classes import read_table, rows_of, table_of

_TURN_TABLES = ("turns", "more_turns")


def load_scenario(path: Path, project: QgsProject) -> Scenario:
    """Read a job file, adding its layers to the project if they are not there."""
    job = load_job(path)
    if job.command not in ("solve", "assign", "check"):
        raise InputError(tr("The panel opens solve and assign jobs, and this one is '{0}'.").format(job.command))
    if missing := [str(source) for source in job.paths() if not source.exists()]:
        raise InputError(tr("The job's input is missing: {0}").format(", ".join(missing)))
    scenario = Scenario(options=job.options.changed(), output=job.output or "")
    naming_roads = {role: value for role, value in job.inputs.items() if _names_roads(role, value)}
    for role in sorted(job.inputs, key=lambda role: role != "zones"):
        if role not in naming_roads:
            _take_input(scenario, job, role, project)

    # Bans and changes are tied to the roads, so they are taken once those are there.
    network = scenario.sources.get("network")
    for role, table in naming_roads.items():
        if role in _TURN_TABLES:
            scenario.bans += from_table(table, network, job.options.id_field)
        else:
            drawn, roads = change_tables.from_table(role, table, network, job.options.id_field)
            scenario.drawn += drawn
            scenario.roads += roads
    if job.command == "assign":
        scenario.demand_mode = "trips"
    return tied_to_features(scenario)


def _names_roads(role: str, value: Any) -> bool:
    """Return whether an input is a table of turn bans or of changes, such as the panel writes from the map."""
    return is_table_of_bans(value) if role in _TURN_TABLES else change_tables.is_own_table(role, value)


def _take_input(scenario: Scenario, job: Job, role: str, project: QgsProject) -> None:
    """Put one of the job's inputs where the panel shows it."""
    value = job.inputs[role]
    if role == "zones" and _are_points(value):
        scenario.zone_mode = "points"
        scenario.points = [[name, *point_coordinates(text)] for name, text in value["rows"]]
    elif role == "totals" and _are_typed_totals(value, job):
        scenario.demand_mode = "table"
        scenario.totals = [[id_text(zone), *trip_ends] for zone, *trip_ends in value["rows"]]
    elif role == "user_classes":
        if classes := read_table(value) if isinstance(value, str) else table_of(rows_of(value)):
            scenario.sources[role] = classes
    elif role in MODE_TABLES:
        if table := modes.read_table(role, value) if isinstance(value, str) else value:
            scenario.sources[role] = table
    elif role == "more_turns":
        raise InputError(tr("The panel takes one table of turns. Join this job's two into one."))
    elif role in DEMAND_MODES:
        scenario.demand_mode = role
        scenario.sources["matrix"] = value
    else:
        scenario.sources[role] = as_layer(value, project) if isinstance(value, str) else value


def tied_to_features(scenario: Scenario) -> Scenario:
    """Return a scenario that names roads and zones by id, with each tied to the feature that has that id now."""
    keys = {zone.name: zone.key for zone in scenario.zones()} if scenario.totals or scenario.drawn else {}
    return replace(
        scenario,
        options=tidy_options({name: value for name, value in scenario.options.items() if name not in KINDS}),
        roads=scenario.roads + from_options(scenario.options, scenario.sources.get("network")),
        totals=[[keys.get(row[0], row[0]), *row[1:]] for row in scenario.totals],
        drawn=[replace(change, zone=keys.get(change.zone, change.zone)) for change in scenario.drawn],
    )


def _are_typed_totals(table: Any, job: Job) -> bool:
    """Return whether the totals are a table such as the panel writes, whose columns are taken as they are."""
    if not isinstance(table, dict) or table.get("columns") != TOTAL_COLUMNS:
        return False
    return all(getattr(job.options, end) in (None, end) for end in ("productions", "attractions"))


def _are_points(table: Any) -> bool:
    """Return whether the zones are a table such as the panel writes for clicked points."""
    if not isinstance(table, dict) or table.get("columns") != POINT_COLUMNS or table.get("crs") != "EPSG:4326":
        return False
    return all(text.startswith("POINT (") for _, text in table["rows"])
