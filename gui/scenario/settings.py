"""A scenario as a flat mapping of single settings, so that a variant can hold just those that differ.

A key is `part:name`. The parts are source, option, mode, point, total, road, ban and drawn, and the row and cell of
`table_cells`. Values are as JSON holds them.
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ...core.spec.options import OPTIONS
from .drawn import DrawnChange
from .road_changes import RoadChange
from .scenario import Scenario
from .table_cells import as_settings, editable_rows, tables_in
from .turn_bans import TurnBan

Settings = dict[str, Any]
_MODES = ("zone_mode", "demand_mode", "output")


def tidy_options(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that differ from their defaults, in their own types. Text that is no value stays as typed."""
    tidy = {}
    for name, value in values.items():
        with contextlib.suppress(KeyError, ValueError):
            value = OPTIONS[name].read(value)
        if name not in OPTIONS or value != OPTIONS[name].default:
            tidy[name] = list(value) if isinstance(value, tuple) else value
    return tidy


def flatten(scenario: Scenario, earlier: Mapping[str, Any] | None = None) -> Settings:
    """Return the settings that differ from those of an empty scenario. Its tables' rows keep their `earlier` keys."""
    settings = _of_sources(scenario.sources, earlier or {})
    settings.update({f"option:{name}": value for name, value in tidy_options(scenario.options).items()})
    empty = Scenario()
    for name in _MODES:
        if getattr(scenario, name) != getattr(empty, name):
            settings[f"mode:{name}"] = getattr(scenario, name)
    settings.update({f"point:{point[0]}": list(point) for point in scenario.points})
    settings.update(_of_totals(scenario))
    for part, changes in (("road", scenario.roads), ("ban", scenario.bans), ("drawn", scenario.drawn)):
        settings.update({f"{part}:{change.key}": asdict(change) for change in changes})
    return settings


def _of_totals(scenario: Scenario) -> Settings:
    """Return a setting for each trip end that was typed, also for zones that are not in use now."""
    typed = {**scenario.other_totals, scenario.zones_key(): scenario.totals}
    settings = {}
    for zones, rows in typed.items():
        for zone, *trip_ends in rows:
            for column, trips in enumerate(trip_ends, 1):
                if trips is not None:
                    settings[f"total:{zones}/{zone}/{column}"] = [zones, zone, column, trips]
    return settings


def _of_sources(sources: Mapping[str, Any], earlier: Mapping[str, Any]) -> Settings:
    settings: Settings = {}
    for role, source in sources.items():
        if rows := editable_rows(role, source):
            settings.update(as_settings(role, rows, earlier))
        else:
            settings[f"source:{role}"] = {"layer": source.id()} if isinstance(source, QgsVectorLayer) else source
    return settings


def unflatten(settings: Mapping[str, Any], project: QgsProject) -> Scenario:
    """Return the scenario, without the layers that the project lacks."""
    scenario = Scenario(sources=tables_in(settings))
    typed: dict[str, dict[str, list[Any]]] = {}
    for key, value in settings.items():
        part, _, name = key.partition(":")
        if part == "source":
            source = project.mapLayer(layer_id(value)) if layer_id(value) else value
            if source is not None:
                scenario.sources[name] = source
        elif part == "option":
            scenario.options[name] = value
        elif part == "mode":
            setattr(scenario, name, value)
        elif part == "point":
            scenario.points.append(list(value))
        elif part == "total":
            zones, zone, column, number = value
            typed.setdefault(zones, {}).setdefault(zone, [zone, None, None])[column] = number
        elif part == "road":
            scenario.roads.append(RoadChange(**value))
        elif part == "ban":
            scenario.bans.append(TurnBan.from_json(value))
        elif part == "drawn":
            scenario.drawn.append(DrawnChange.from_json(value))
    scenario.other_totals = {zones: list(rows.values()) for zones, rows in typed.items()}
    scenario.totals = scenario.other_totals.pop(scenario.zones_key(), [])
    return scenario


def layer_id(setting: Any) -> str:
    """Return the id of the layer that a source's setting names, if it names one."""
    return str(setting.get("layer", "")) if isinstance(setting, dict) else ""
