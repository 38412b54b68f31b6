"""A job file as a scenario of the panel."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from ...core.spec.job import Job, load_job
from ...core.spec.messages.problems import InputError
from ..common import tr
from ..snapshot import id_text
from . import change_tables
from .road_changes import KINDS
from .road_finder import from_options
from .scenario import DEMAND_MODES, POINT_COLUMNS, TOTAL_COLUMNS, Scenario
from .settings import tidy_options
from .sources import as_layer
from .turn_bans import from_table, is_table_of_bans
from .user_classes import read_table, rows_of, table_of


def load_scenario(path: Path, project: QgsProject) -> Scenario:
    """Read a job file, adding its layers to the project if they are not there."""
    job = load_job(path)
    if job.command not in ("solve", "assign", "check"):
        raise InputError(tr("The panel opens solve and assign jobs, and this one is '{0}'.").format(job.command))
    if missing := [str(source) for source in job.paths() if not source.exists()]:
        raise InputError(tr("The job's input is missing: {0}").format(", ".join(missing)))
    scenario = Scenario(options=job.options.changed(), output=job.output or "")
    tables_of_bans = []
    tables_of_changes = {}
    for role, value in sorted(job.inputs.items(), key=lambda item: item[0] != "zones"):
        if role == "zones" and _are_points(value):
            scenario.zone_mode = "points"
            scenario.points = [[name, *map(float, text[7:-1].split())] for name, text in value["rows"]]
        elif role == "totals" and isinstance(value, dict) and value.get("columns") == TOTAL_COLUMNS and _are_plain(job):
            scenario.demand_mode = "table"
            scenario.totals = [[id_text(row[0]), *row[1:]] for row in value["rows"]]
        elif role == "user_classes":
            classes = read_table(value) if isinstance(value, str) else table_of(rows_of(value))
            scenario.sources.update({role: classes} if classes else {})
        elif role in ("turns", "more_turns") and is_table_of_bans(value):
            tables_of_bans.append(value)
        elif change_tables.is_own_table(role, value):
            tables_of_changes[role] = value
        elif role == "more_turns":
            raise InputError(tr("The panel takes one table of turns. Join this job's two into one."))
        elif role in DEMAND_MODES:
            scenario.demand_mode = role
            scenario.sources["matrix"] = value
        else:
            scenario.sources[role] = as_layer(value, project) if isinstance(value, str) else value
    for table in tables_of_bans:
        scenario.bans += from_table(table, scenario.sources.get("network"), job.options.id_field)
    for role, table in tables_of_changes.items():
        drawn, roads = change_tables.from_table(role, table, scenario.sources.get("network"), job.options.id_field)
        scenario.drawn += drawn
        scenario.roads += roads
    if job.command == "assign":
        scenario.demand_mode = "trips"
    return tied_to_features(scenario)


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


def _are_plain(job: Job) -> bool:
    return all(getattr(job.options, end) in (None, end) for end in TOTAL_COLUMNS[1:])


def _are_points(table: Any) -> bool:
    is_ours = isinstance(table, dict) and (table.get("columns"), table.get("crs")) == (POINT_COLUMNS, "EPSG:4326")
    return is_ours and all(row[1].startswith("POINT (") for row in table["rows"])
