"""Zones and gateways that come as tables with coordinates. Those that the network's nodes place stay as they are."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import shapely

from ...spec.options import Options
from ..inputs.ids import match_ids
from ..inputs.layer import Layer
from ..roads.edges import Roads
from .coordinates import add_points, find_points

# In metres: a node that has a zone's id is that zone's if it is typically so near.
_NEAR = 1000.0


def place_tables(layers: Mapping[str, Layer], roads: Roads, options: Options) -> None:
    """Give the zones and the gateways points from their coordinates, where nothing else says where they are."""
    zones = layers.get("zones") or layers.get("totals")
    gateways = layers.get("gateways")
    if zones and not _all_name_nodes(zones, roads, options.zone_node) and not _ids_are_nodes(zones, roads, options):
        add_points(zones, roads)
    if gateways and not _all_name_nodes(gateways, roads, None):
        add_points(gateways, roads)


def _all_name_nodes(layer: Layer, roads: Roads, chosen: str | None) -> bool:
    field = layer.field("zone_node", chosen) if roads.has_node_ids else None
    return field is not None and bool((layer.texts(field) != "").all())


def _ids_are_nodes(zones: Layer, roads: Roads, options: Options) -> bool:
    """Return whether the network declares the zones, or has a node with each one's id at about its place."""
    if roads.zones and (roads.zones.members or roads.zones.first_through_node):
        return True
    field = zones.named(options.zone_id) if options.zone_id else zones.field("zone_id")
    points = find_points(zones, roads)
    if not roads.has_node_ids or field is None or points is None:
        return False
    node = match_ids(zones.cells(field), roads.node_ids)
    if (node >= 0).mean() < 0.9:
        return False
    has_node = node >= 0
    stated = np.column_stack([shapely.get_x(points[0]), shapely.get_y(points[0])])
    offsets = roads.ruler.flatten(stated[has_node]) - roads.ruler.flatten(roads.node_points[node[has_node]])
    apart = np.nan_to_num(np.linalg.norm(offsets, axis=1))
    # Coordinates that are nowhere near the roads are in a CRS that cannot be known.
    return bool(not roads.ruler.known or not _NEAR < np.median(apart) < 300 * _NEAR)
