"""The study area: its roads, zones and demand, read and joined to each other.

As it is read, this is a scenario's base. Reading never sees the changes, so they cannot alter how it is read.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from ..model.arrays import Array
from ..spec.messages.problems import Findings, InputError
from ..spec.options import Options
from .boundary import clip_roads, read_boundary, refuse_zones_outside
from .demand.classes import ClassRow, read_classes
from .demand.on_network import Access, settle_totals
from .demand.read import ZoneDemand, read_demand
from .inputs.layer import Layer
from .modes.choices import with_choices
from .modes.table import ModeRow, read_modes
from .roads.edges import Roads
from .roads.kept import KEPT_ROADS
from .roads.verify.names import doubt_capacity_period
from .zones.attach import attach_zones
from .zones.gateways import attach_gateways
from .zones.tables import place_tables
from .zones.through import closed_nodes
from .zones.zones import Zones


class Needs(NamedTuple):
    """What a command cannot do without. `routes` are those between zones."""

    totals: bool
    capacities: bool
    routes: bool


@dataclass(frozen=True)
class Area:
    """Roads with their connectors, and the zones and trips on them.

    Attributes
    ----------
    zones, demand : None if the job has no zones, or they are at fault
    class_rows : the table of user classes. A run without any has one, with no name
    no_through_traffic : for each node of the roads, whether routes may only start or end there
    changes : a sentence for each change that has been made. The base has none
    boundary : the area that the roads were clipped to, in flat metres
    modes : the alternatives to the car
    """

    roads: Roads
    zones: Zones | None
    demand: ZoneDemand | None
    class_rows: Sequence[ClassRow]
    no_through_traffic: Array
    changes: tuple[str, ...] = ()
    boundary: shapely.Geometry | None = None
    modes: Sequence[ModeRow] = ()

    @property
    def classes(self) -> list[ClassRow]:
        """The user classes that take part, which are those with a share above 0."""
        return _taking_part(self.class_rows)


def _taking_part(class_rows: Sequence[ClassRow]) -> list[ClassRow]:
    return [row for row in class_rows if row.share > 0]


def read_area(
    layers: Mapping[str, Layer], options: Options, findings: Findings, needs: Needs, unread: Collection[str]
) -> Area:
    """Return the base. Faults are recorded, and InputError is raised only if there are no roads to go on with.

    `layers` are the job's inputs by role. The roles in `unread` could not be read, and have their errors already.
    """
    class_rows: list[ClassRow] = []
    if "user_classes" not in unread:
        with findings.collecting():
            class_rows = read_classes(layers.get("user_classes"), options)
    modes: list[ModeRow] = []
    if "modes" in layers and class_rows:
        with findings.collecting():
            modes = read_modes(layers["modes"])
            class_rows = with_choices(class_rows, modes, findings)
    classes = _taking_part(class_rows)

    roads = None
    if "network" in layers and "nodes" not in unread:
        findings.crs = layers["network"].crs
        with findings.collecting():
            roads = _read_roads(layers, options, classes, needs)
    boundary = None
    if roads and "boundary" in layers:
        with findings.collecting():
            boundary = read_boundary(layers["boundary"], roads)
            roads = clip_roads(roads, boundary, layers["boundary"].name)
    if roads:
        place_tables(layers, roads, options)

    demand = None
    if _has_areas_as_zones(roads) and "zones" not in layers and not needs.routes:
        findings.note("The network's zones are areas of several nodes. A run joins them to its edges.")
    elif classes and "zones" not in unread:
        has_totals = needs.totals and not {"totals", "totals_from", "observed"} & set(unread)
        with findings.collecting():
            demand = read_demand(layers, roads, options, findings, has_totals, classes)

    has_trips = demand.pairs_with_trips() if demand else np.zeros((0, 0), bool)
    zones = _attach(demand, has_trips, roads, layers, options) if roads and demand else None
    if roads and demand and boundary is not None:
        refuse_zones_outside(demand.zones, boundary, roads)
    if demand and not zones:
        _check_totals_alone(demand, classes)
    if roads is None:
        raise InputError(findings, findings.crs)
    findings.crs = roads.ruler.crs or (demand.zones.crs if demand else None)

    closed = closed_nodes(roads, zone_nodes(roads, zones), has_trips, options.through_zones)
    return Area(roads, zones, demand, class_rows, closed[: len(roads.node_ids)], boundary=boundary, modes=modes)


def _read_roads(layers: Mapping[str, Layer], options: Options, classes: Sequence[ClassRow], needs: Needs) -> Roads:
    road_options = _for_all_classes(options, classes)
    modes = sorted({row.mode for row in classes if row.mode})
    roads = KEPT_ROADS.read(layers["network"], layers.get("nodes"), road_options, needs.capacities, modes)
    # This is no part of reading, so that runs with different scales can share the roads.
    doubt_capacity_period(roads.layer, roads.capacity_field, options.capacity_scale)
    return roads


def _has_areas_as_zones(roads: Roads | None) -> bool:
    return bool(roads and roads.zones and roads.zones.are_areas)


def zone_nodes(roads: Roads, zones: Zones | None) -> Array:
    """Return each zone's node. A zone that has none gets one after those of the roads, which no edge touches."""
    if zones is None:
        return np.empty(0, int)
    nodes = zones.node.copy()
    is_lone = nodes < 0
    nodes[is_lone] = len(roads.node_ids) + np.arange(is_lone.sum())
    return nodes


def _attach(
    demand: ZoneDemand, has_trips: Array, roads: Roads, layers: Mapping[str, Layer], options: Options
) -> Zones | None:
    """Join the zones and then the gateways to the roads. `has_trips` marks the pairs of zones that need a route."""
    is_idle = np.count_nonzero(has_trips | has_trips.T, axis=0) == 0
    zones = attach_zones(demand.zones, roads, is_idle[: len(demand.zones)], options)
    if zones and demand.gateways.size:
        return attach_gateways(zones, layers["gateways"], demand.gateways, roads, options)
    return zones


def _for_all_classes(options: Options, classes: Sequence[ClassRow]) -> Options:
    """Return the options to read the roads with: lengths and tolls are needed if any class weighs them."""
    if not classes:
        return options
    return replace(
        options,
        distance_factor=max(row.options.distance_factor for row in classes),
        toll_factor=max(row.options.toll_factor for row in classes),
    )


def _check_totals_alone(demand: ZoneDemand, classes: Sequence[ClassRow]) -> None:
    """Report the faults that the trip ends would have even if every zone could reach every other."""
    count = len(demand.zones)
    everywhere = Access(np.ones((count, count), bool), np.zeros(count))
    for row, trips in zip(classes, demand.classes):
        if trips.totals is not None and not trips.gateways:
            settle_totals(trips, everywhere, demand.zones, row.options)
