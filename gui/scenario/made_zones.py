"""Zones that the engine makes for a scenario: the job that asks for them, and the scenario that then uses them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...core.spec.job import COMMANDS, Job, split_source
from ...core.spec.messages.problems import InputError
from ...core.spec.options import OPTIONS, make_options
from ...core.spec.system.atomic import can_write_in, unused_name
from ..common import tr
from ..snapshot import Snapshot
from .gateways import Gateway, table_of
from .scenario import Scenario
from .sources import for_engine, raster_file

# These named fields of the zones that the scenario had before.
_OF_EARLIER_ZONES = ("zone_id", "zone_node", "productions", "attractions", "intrazonal_field")


def zones_job(scenario: Scenario, sources: Mapping[str, Any], options: Mapping[str, Any]) -> Job:
    """Return the job that makes zones on a scenario's roads, with further inputs and options. Raises InputError."""
    scenario.network()
    command = COMMANDS["zones"]
    of_scenario = {role: source for role, source in scenario.inputs().items() if role in command.inputs}
    inputs: dict[str, Any] = {}
    for role, source in {**of_scenario, **sources}.items():
        if isinstance(source, QgsRasterLayer):
            inputs[role] = raster_file(source)
        elif isinstance(source, QgsVectorLayer):
            inputs[role] = Snapshot(source)
        elif source is not None:
            inputs[role] = source
    shared = {name: scenario.options.get(name) for name, option in OPTIONS.items() if command.takes(option)}
    return Job("zones", inputs, make_options({**shared, **options}))


def zones_path(scenario: Scenario, project: QgsProject) -> Path:
    """Return a new file for zones. They are an input from now on, so it is never in a temporary folder.

    It is beside the project, or if that has not been saved, beside the roads, or else in the QGIS profile.
    """
    network = for_engine(scenario.network())
    source = network.source() if isinstance(network, QgsVectorLayer) else network
    roads_file = Path(split_source(source)[0]) if isinstance(source, str) else Path()
    folders = [Path(project.homePath())] if project.homePath() else []
    if roads_file.is_absolute() and roads_file.exists():
        folders.append(roads_file.parent)
    folders.append(Path(QgsApplication.qgisSettingsDirPath()))
    for folder in folders:
        if can_write_in(folder):
            return unused_name(folder / "zones.gpkg")
    raise InputError(tr("There is no folder to write the zones to. Save the project first."))


def with_zones(scenario: Scenario, zones: QgsVectorLayer, boundary: Any, gateways: list[Gateway]) -> dict[str, Any]:
    """Return the attributes with which a scenario uses these zones, this boundary, and any of these gateways."""
    sources = {**scenario.sources, "zones": zones, "boundary": boundary, "totals": None, "zone_factors": None}
    if gateways:
        sources["gateways"] = table_of(gateways)
    return {
        "sources": {role: source for role, source in sources.items() if source is not None},
        "options": {name: value for name, value in scenario.options.items() if name not in _OF_EARLIER_ZONES},
        "zone_mode": "layer",
        "demand_mode": "fields",
    }
