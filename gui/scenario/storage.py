"""The scenarios in the project file. Paths are stored as the project stores its layers', so its folder can move."""

from __future__ import annotations

import contextlib
import json
from dataclasses import asdict
from typing import Any, Callable

from qgis.core import QgsProject

from ...core.spec.job import names_file, with_table_files
from ...core.spec.job.job import CONNECTORS_OF_FORMAT_1
from ...core.spec.messages.problems import InputError
from ...core.spec.options import OPTIONS
from ..common import tr
from .job_files import tied_to_features
from .scenario import Scenario
from .scenarios import Entry, Run, Scenarios
from .settings import Settings, layer_id
from .table_cells import as_settings, editable_rows

FORMAT_VERSION = 3


def store(scenarios: Scenarios, project: QgsProject) -> None:
    """Keep the scenarios in the project."""
    entries = [_with_paths(asdict(entry), project.writePath) for entry in scenarios.entries]
    current = scenarios.entries.index(scenarios.current)
    text = json.dumps({"format_version": FORMAT_VERSION, "current": current, "entries": entries})
    if text != project.readEntry("wardrop", "scenarios")[0]:
        project.writeEntry("wardrop", "scenarios", text)


def restore(project: QgsProject) -> Scenarios:
    """Return the project's scenarios, or an empty base. Raises InputError if they cannot be read."""
    text, single = (project.readEntry("wardrop", name)[0] for name in ("scenarios", "scenario"))
    try:
        scenarios = _from_list(json.loads(text), project) if text else _from_single(json.loads(single or "{}"), project)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError(tr("This project's Wardrop settings are damaged, and were not loaded.")) from None
    named = {layer_id(value) for entry in scenarios.entries for value in entry.settings.values()}
    scenarios.forget_layers(named - {"", *project.mapLayers()})
    return scenarios


def _from_list(content: dict[str, Any], project: QgsProject) -> Scenarios:
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(tr("This project's scenarios are from a later Wardrop. Update the plugin to open them."))
    stored = [_with_paths(entry, project.readPath) for entry in content["entries"]]
    entries = [Entry(**{**entry, "run": entry["run"] and Run(**entry["run"])}) for entry in stored]
    scenarios = Scenarios(project, entries, content["current"])
    for entry in entries:
        # This fails if damaged variants build on each other in a circle.
        scenarios.lineage(entry)
    if content["format_version"] == 1:
        _split_tables(scenarios)
    if content["format_version"] < 3:
        _keep_connectors(scenarios)
    return scenarios


def _keep_connectors(scenarios: Scenarios) -> None:
    """Before format 3, a scenario that did not say had a fixed number of connectors for each zone. It keeps them."""
    key = "option:connectors"
    if scenarios.base.settings:
        scenarios.base.settings.setdefault(key, CONNECTORS_OF_FORMAT_1)
    for entry in scenarios.entries:
        # None is a variant's return to the default.
        if entry.settings.get(key, 0) is None:
            entry.settings[key] = CONNECTORS_OF_FORMAT_1


def _split_tables(scenarios: Scenarios) -> None:
    """Format 1 kept a table of gateways or classes as one setting. A variant's becomes the cells that differ."""
    for role in ("gateways", "user_classes"):
        key = f"source:{role}"
        of_base: Settings = {}
        for entry in (entry for entry in scenarios.entries if key in entry.settings):
            rows = editable_rows(role, entry.settings[key])
            cells = as_settings(role, rows, of_base)
            entry.settings.update(
                {name: cells.get(name) for name in {**of_base, **cells} if cells.get(name) != of_base.get(name)}
            )
            if rows and key in scenarios.base.settings and entry is not scenarios.base:
                entry.settings[key] = None
            elif rows:
                del entry.settings[key]
            if entry is scenarios.base:
                of_base = cells


def _from_single(content: dict[str, Any], project: QgsProject) -> Scenarios:
    """Return the scenarios of a project from version 0.1. Its one scenario, by ids, becomes the base."""
    scenario = Scenario(**content)
    scenarios = Scenarios(project)
    sources = {
        role: project.mapLayer(layer_id(source)) if layer_id(source) else source
        for role, source in scenario.sources.items()
    }
    scenario.sources = {role: source for role, source in sources.items() if source is not None}
    # It stored a box that was not ticked as false, which now means that the user has said no.
    scenario.options = {
        name: value for name, value in scenario.options.items() if name in OPTIONS and value is not False
    }
    # If a list of roads was left half typed, it stays an option, and the run will say what is wrong with it.
    with contextlib.suppress(ValueError):
        scenario = tied_to_features(scenario)
    scenarios.update(scenarios.base, scenario)
    _keep_connectors(scenarios)
    return scenarios


def with_paths(settings: Settings, convert: Callable[[str], str]) -> Settings:
    """Return the settings with the path of each file converted."""

    def converted(source: str) -> str:
        path, bar, rest = source.partition("|")
        return convert(path) + bar + rest

    paths = {
        key: converted(value) if key.startswith("source:") and isinstance(value, str) else value
        for key, value in settings.items()
    }
    for key, cell in settings.items():
        if key.startswith("cell:user_classes/") and key.endswith("/trips") and names_file(cell):
            paths[key] = converted(cell)
    return {key: with_table_files(key.removeprefix("source:"), value, converted) for key, value in paths.items()}


def _with_paths(entry: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    run = entry["run"] and {**entry["run"], "path": convert(entry["run"]["path"])}
    return {**entry, "settings": with_paths(entry["settings"], convert), "run": run}
