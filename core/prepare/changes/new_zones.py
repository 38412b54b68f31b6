"""Zones that a scenario adds, such as a housing site. They stand after the base's zones, and before the gateways."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.options import Options
from ..area import Area
from ..inputs.ids import tidy_ids
from ..inputs.layer import Layer
from ..inputs.ruler import Ruler
from ..roads.edges import Roads
from ..zones.connectors import connect_members, connect_nearby
from ..zones.gateways import marks_among
from ..zones.zones import Zones
from .columns import place_on_roads, stop_at_errors
from .joints import REACH


def add_zones(sites: Layer, area: Area, base: Area, dead_ends: Sequence[int], options: Options) -> Area:
    """Return the area with a zone for each of the `sites`, whose `ids` are the new zones'. They have no trips yet.

    A site at one of the `dead_ends`, which are nodes of new roads, has that road as its access. Any other gets
    connectors to the roads of the base, so that they are the same with and without a new road. Raises InputError.
    """
    zones = area.zones
    gateways = area.demand.gateways.size if area.demand else 0
    if zones is None or base.zones is None:
        return area
    ruler = place_on_roads(sites, area.roads)
    points = shapely.point_on_surface(shapely.make_valid(sites.shapes))
    centres = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    first = len(zones.layer) - gateways
    nearest = _nearest(centres, zones.centres[:first], ruler)[0]
    new = first + np.arange(len(sites))
    in_base = np.insert(np.arange(len(zones.layer)), first, nearest)
    zones = Zones(
        layer=_with_rows(zones.layer, first, sites, centres, in_base, options),
        node=np.insert(zones.node, first, np.full(len(sites), -1)),
        centres=np.insert(zones.centres, first, centres, axis=0),
        faulty=np.insert(zones.faulty, first, np.zeros(len(sites), bool)),
        in_base=in_base,
    )

    roads = replace(area.roads)
    access = _access_nodes(centres, dead_ends, roads, ruler)
    has_access = access >= 0
    if has_access.any():
        members = {"zone": new[has_access], "node": access[has_access], "minutes": 0.0, "leaves": True, "enters": True}
        with sites.findings.ignored():
            connect_members(zones, roads, pd.DataFrame(members), options)
    is_settled = ~zones.layer.mark(new[~has_access])
    connect_nearby(zones, roads, is_settled, options, among=base.roads.edges)
    remedy = "Move it, check its CRS, or draw a new road to it."
    sites.error(zones.node[new] < 0, f"no road is within {options.connector_length:g} m", remedy)
    stop_at_errors(sites)

    closed = np.append(area.no_through_traffic, np.ones(len(sites), bool))
    return replace(area, roads=roads, zones=zones, no_through_traffic=closed)


def _nearest(points: Array, candidates: Array, ruler: Ruler) -> tuple[Array, Array]:
    """Return for each point the nearest candidate that has a place, and the metres to it."""
    is_placed = ~np.isnan(candidates[:, 0])
    offsets = ruler.flatten(points)[:, None] - ruler.flatten(np.where(is_placed[:, None], candidates, points[0]))
    metres = np.where(is_placed, np.hypot(offsets[..., 0], offsets[..., 1]), np.inf)
    return metres.argmin(axis=1), metres.min(axis=1)


def _access_nodes(centres: Array, dead_ends: Sequence[int], roads: Roads, ruler: Ruler) -> Array:
    """Return the dead end that serves each site, or -1."""
    if not dead_ends:
        return np.full(len(centres), -1)
    nearest, metres = _nearest(centres, roads.node_points[list(dead_ends)], ruler)
    return np.where(metres <= REACH, np.array(dead_ends)[nearest], -1)


def _with_rows(zones: Layer, first: int, sites: Layer, centres: Array, in_base: Array, options: Options) -> Layer:
    """Return the zone layer with the sites from row `first` on. Each has the intrazonal cost of the nearest zone."""
    frame = pd.DataFrame(zones.frame[zones.fields]).astype(object).iloc[in_base].reset_index(drop=True)
    rows = first + np.arange(len(sites))
    own_cost = zones.field("intrazonal_field", options.intrazonal_field) if options.intrazonal == "field" else None
    frame.loc[rows, [field for field in zones.fields if field != own_cost]] = None
    if name := sites.named("name"):
        frame.loc[rows, zones.field("name") or "name"] = sites.cells(name)

    layer = copy.copy(zones)
    layer.frame = frame
    layer.fields = list(frame.columns)
    layer.ids = tidy_ids(np.insert(zones.ids.astype(object), first, sites.ids.astype(object)))
    shapes = marks_among(zones, centres)
    if (shapely.get_dimensions(zones.shapes) == 2).any():
        shapes = np.where(shapely.get_dimensions(sites.shapes) == 2, sites.shapes, shapes)
    layer.shapes = np.insert(zones.shapes, first, shapes)
    return layer
