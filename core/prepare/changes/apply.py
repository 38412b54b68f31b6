"""From the base to the scenario: its tables of changes, and then its growth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...spec.options import Options
from ...spec.options.changes import CHANGE_TABLES
from ..area import Area
from ..demand.read import ZoneDemand
from ..inputs.layer import Layer
from ..modes.table import change_modes
from .new_roads import DeadEnd, add_new_roads, warn_of_dead_ends
from .road_changes import change_roads
from .zone_changes import change_zones


def apply_changes(base: Area, layers: Mapping[str, Layer], options: Options) -> Area:
    """Return the area with the job's changes, and record their faults. The base stays as it is."""
    findings = base.roads.layer.findings
    tables = {role: layers[role] for role in CHANGE_TABLES if role in layers and len(layers[role])}
    area = base
    if "road_changes" in tables:
        with findings.collecting():
            roads, sentences = change_roads(tables["road_changes"], area.roads)
            area = replace(area, roads=roads, changes=(*area.changes, *sentences))

    dead_ends: list[DeadEnd] = []
    if "new_roads" in tables:
        with findings.collecting():
            roads, sentences, dead_ends = add_new_roads(tables["new_roads"], area.roads, base.roads, options)
            new_nodes = np.zeros(len(roads.node_ids) - len(area.roads.node_ids), bool)
            closed = np.append(area.no_through_traffic, new_nodes)
            area = replace(area, roads=roads, no_through_traffic=closed, changes=(*area.changes, *sentences))

    if "zone_changes" in tables:
        with findings.collecting():
            area = change_zones(tables["zone_changes"], area, base, [end.node for end in dead_ends], options)
    if dead_ends:
        # One that has become the access to a new zone has a connector.
        edges = area.roads.edges
        served = set(edges["head"][edges["connector"].to_numpy(bool)])
        warn_of_dead_ends(tables["new_roads"], [end for end in dead_ends if end.node not in served])

    if area.modes and len(layers.get("mode_changes", ())):
        with findings.collecting():
            modes, sentences = change_modes(area.modes, layers["mode_changes"])
            area = replace(area, modes=modes, changes=(*area.changes, *sentences))

    if options.growth != 1 and area.demand:
        sentence = f"Growth: all trips times {options.growth:g}."
        area = replace(area, demand=_grown(area.demand, options.growth), changes=(*area.changes, sentence))
    return area


def _grown(demand: ZoneDemand, growth: float) -> ZoneDemand:
    """Return the demand with all its trips, and the gateways' flows, times a factor."""
    classes = [
        trips._replace(
            totals=None if trips.totals is None else growth * trips.totals,
            matrix=None if trips.matrix is None else growth * trips.matrix,
        )
        for trips in demand.classes
    ]
    return replace(demand, classes=classes, gateways=demand.gateways._replace(flows=growth * demand.gateways.flows))
