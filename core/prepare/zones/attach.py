"""The node at which each zone joins the network."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.messages.problems import counted, listing
from ...spec.options import Options
from ..inputs.ids import AMBIGUOUS, UNKNOWN, id_text, match_ids
from ..inputs.layer import Layer
from ..roads.edges import Roads
from ..roads.recognise.dialect import Member
from .connectors import connect_members, connect_nearby
from .places import find_centres, why_apart
from .zones import Zones


def attach_zones(layer: Layer, roads: Roads, idle: Array, options: Options) -> Zones | None:
    """Find each zone's node, adding nodes and connectors to `roads` where needed. The network may lack `idle` zones."""
    field = layer.field("zone_node", options.zone_node) if roads.has_node_ids else None
    centres, faulty = find_centres(layer, roads)
    has_place = ~np.isnan(centres[:, 0])
    is_drawn = not np.isnan(roads.node_points).all()
    is_fixed = bool(roads.zones and roads.zones.first_through_node)
    apart = why_apart(layer, roads, centres, options.connector_length)
    named = np.zeros(len(layer), bool)
    if field:
        named = layer.texts(field) != ""
        members = _listed_members(layer, field, roads)
        faulty |= _refuse_unknown(layer, members, f"field '{field}'", roads, (named | ~has_place) & ~faulty, idle)
        layer.findings.note(f"Zone nodes: field '{field}'.")
    elif roads.has_node_ids and (not layer.has_shapes or is_fixed or not is_drawn):
        members, undeclared = _members_by_id(layer, roads)
        faulty |= _refuse_unknown(layer, members, "the zone id", roads, undeclared, idle)
    elif apart or not layer.has_shapes:
        unplaced = (
            f"{layer.name} has no geometry and {roads.layer.name} has no node fields, so the zones cannot be placed. "
            "Give --zones as points or polygons, or --from-field and --to-field."
        )
        if not faulty.any():
            layer.findings.error(apart or unplaced, "zones")
        return None
    else:
        layer.error(~has_place & ~faulty & ~idle, "the geometry is empty", "Give each zone a point or a polygon.")
        faulty |= ~has_place & ~idle
        members = _members_by_place(layer, roads, centres, options.snap_tolerance)
    if apart:
        layer.findings.warn(f"{apart} The zones were placed by their nodes.", "zones")

    zones = Zones(layer, np.full(len(layer), -1), centres, faulty)
    _take_members(zones, roads, members[members["node"] >= 0], options)
    if layer.has_shapes and is_drawn and not apart:
        connect_nearby(zones, roads, named, options)
    return zones


def _members(zone: Array, members: list[Member], roads: Roads) -> pd.DataFrame:
    """Return a row for each node of each zone, with both as positions and the node's id as `wanted`."""
    table = pd.DataFrame(members, columns=Member._fields).assign(zone=zone)
    wanted = table["node"].to_numpy(object)
    return table.assign(wanted=wanted, node=match_ids(wanted, roads.node_ids))[zone >= 0]


def _listed_members(layer: Layer, field: str, roads: Roads) -> pd.DataFrame:
    cells = layer.cells(field)
    cells = [";".join(map(id_text, cell)) if isinstance(cell, (list, tuple, np.ndarray)) else cell for cell in cells]
    is_one_node = match_ids(cells, roads.node_ids) != UNKNOWN
    # A node's id may itself hold a space or a comma, so a cell is split only if it is no id.
    lists = [
        re.split(r"\s*[;,|]\s*|\s+", cell.strip()) if isinstance(cell, str) and not is_one else [cell]
        for cell, is_one in zip(cells, is_one_node)
    ]
    zone = np.repeat(np.arange(len(layer)), [len(nodes) for nodes in lists])
    return _members(zone, [Member("", node) for nodes in lists for node in nodes], roads)


def _declared_members(layer: Layer, roads: Roads) -> pd.DataFrame:
    declared = roads.zones.members if roads.zones else []
    return _members(match_ids([member.zone for member in declared], layer.ids), declared, roads)


def _members_by_id(layer: Layer, roads: Roads) -> tuple[pd.DataFrame, Array]:
    """Return the nodes that the network declares for each zone, or the node with its id, and mark the latter zones."""
    declared = _declared_members(layer, roads)
    undeclared = ~layer.mark(declared["zone"])
    namesakes = [Member("", zone_id) for zone_id in layer.ids[undeclared].tolist()]
    by_node_id = _members(np.flatnonzero(undeclared), namesakes, roads)
    origin = "those that the network declares" if len(declared) else "the node with each zone's id"
    layer.findings.note(f"Zone nodes: {origin}.")
    if roads.zones and len(declared) and not roads.zones.numbered_as_nodes:
        guessed = layer.mark(by_node_id["zone"][by_node_id["node"] >= 0])
        layer.warn(guessed, "the network declares no node", "The node with the zone's id was taken.")
    return pd.concat([table for table in (declared, by_node_id) if len(table)]), undeclared


def _refuse_unknown(
    layer: Layer, members: pd.DataFrame, what: str, roads: Roads, required: Array, idle: Array
) -> Array:
    """Record errors about the required zones that name a node which the network lacks, and mark them."""

    def having(code: int) -> Array:
        return layer.mark(members["zone"][members["node"] == code])

    unknown = having(UNKNOWN) & required
    ambiguous = having(AMBIGUOUS)
    if (unknown & idle).any():
        layer.findings.note(
            f"Zones that the network lacks, and that have no trips: {listing(layer.ids[unknown & idle])}."
        )
    unknown &= ~idle
    names = members["wanted"][(members["node"] == UNKNOWN) & unknown[members["zone"]]].dropna()
    layer.error(
        unknown,
        f"{what} is an unknown node ({listing(map(id_text, names)) or 'empty'})",
        f"Use nodes of the roads that {roads.layer.name} has for cars, or name the node field with --zone-node.",
    )
    layer.error(ambiguous, f"{what} fits more than one node", "Spell it as the network does.")
    return unknown | ambiguous


def _members_by_place(layer: Layer, roads: Roads, centres: Array, tolerance: float) -> pd.DataFrame:
    """Return the zones' nodes that the network already has: ends of its connectors, or nodes under the points."""
    declared = _declared_members(layer, roads)
    if roads.zones and roads.zones.are_apart and len(declared):
        return declared
    edges = roads.edges
    node = np.full(len(layer), -1)
    ends = edges[["tail", "head"]].to_numpy()
    is_connector = edges["connector"].to_numpy(bool)
    only_on_connectors = np.setdiff1d(ends[is_connector], ends[~is_connector])
    is_centroid = np.isin(np.arange(len(roads.node_ids)), only_on_connectors)
    if roads.zones:
        # A zone that is an area of many nodes gets connectors from its shape.
        single = declared.drop_duplicates("zone", keep=False)
        node[single["zone"].to_numpy(int)] = np.maximum(single["node"], -1)
    elif roads.has_node_ids:
        same = match_ids(layer.ids, roads.node_ids)
        node = np.where((same >= 0) & is_centroid[np.maximum(same, 0)], same, -1)
    drawn = ~np.isnan(roads.node_points).any(axis=1)
    # A zone that has just one of the remaining centroids within it takes that.
    spare = np.setdiff1d(np.flatnonzero(is_centroid & drawn), node)
    zone, within = shapely.STRtree(shapely.points(roads.node_points[spare])).query(layer.shapes, predicate="intersects")
    alone = (np.bincount(zone, minlength=len(layer))[zone] == 1) & (node[zone] < 0)
    node[zone[alone]] = spare[within[alone]]
    if (node >= 0).any():
        layer.findings.note(f"Connectors: {counted(int((node >= 0).sum()), 'zone')} use those that the network has.")
    elif (shapely.get_type_id(layer.shapes) == shapely.GeometryType.POINT).all():
        nodes = shapely.points(roads.ruler.flatten(roads.node_points[drawn]))
        points = shapely.points(roads.ruler.flatten(centres))
        (_, nearest), distance = shapely.STRtree(nodes).query_nearest(points, return_distance=True, all_matches=False)
        if (distance <= (tolerance if roads.ruler.known else 0)).all() and len(set(nearest)) == len(layer):
            node = np.flatnonzero(drawn)[nearest]
            layer.findings.note("Zone nodes: every zone's point lies on a node, which is taken as the zone's own.")
    return pd.DataFrame({"zone": np.arange(len(layer)), "node": node, "minutes": 0.0, "leaves": True, "enters": True})


def _take_members(zones: Zones, roads: Roads, members: pd.DataFrame, options: Options) -> None:
    """Join each zone to the nodes that are its members.

    A zone of one node is that node. Any other gets a centre, with a connector to each.
    """
    layer = zones.layer
    members = members.drop_duplicates(["zone", "node", "leaves", "enters"])
    zone, node = (members[name].to_numpy(int) for name in ("zone", "node"))
    is_own = ~members["zone"].duplicated(keep=False).to_numpy() & (members["minutes"] == 0).to_numpy()
    is_own &= (members["leaves"] & members["enters"]).to_numpy(bool)
    zones.node[zone[is_own]] = node[is_own]
    shared = (zones.node >= 0) & pd.Index(zones.node).duplicated(keep=False)
    problem = f"the node ({listing(roads.node_ids[zones.node[shared]])}) is shared"
    layer.error(shared, problem, "Merge those zones, or give each its own node.")
    zones.faulty |= shared

    middles = pd.DataFrame(roads.node_points[node]).groupby(zone).mean().reindex(range(len(layer))).to_numpy()
    zones.centres = np.where(np.isnan(zones.centres), middles, zones.centres)
    if not is_own.all():
        connect_members(zones, roads, members[~is_own], options)
