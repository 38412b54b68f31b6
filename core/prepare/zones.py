"""Zones: their ids and shapes, and the node at which each joins the network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Array
from ..spec.limits import check_size
from ..spec.problems import counted, listing
from .connectors import choose_nodes, connector_edges
from .ids import AMBIGUOUS, match_ids, tidy_ids
from .layer import Layer
from .reach import adjacency, main_part, reached
from .roads import Roads
from .ruler import reproject


@dataclass
class Zones:
    """The zone layer, whose `ids` are the zone ids, and each zone's node (-1 for none) and centre (NaN for none)."""

    layer: Layer
    node: Array
    centres: Array


def identify_zones(layer: Layer) -> None:
    """Make the layer's `ids` the zone ids, and refuse any that repeat."""
    check_size(layer.name, len(layer))
    field = layer.field("zone_id") or (
        None if layer.options.zone_id else layer.field("zone_node") or layer.field("name")
    )
    ids = layer.identifiers(field) if field else None
    layer.ids = tidy_ids(layer.ids) if ids is None else ids
    if layer.role == "zones" and layer.source.format != "implied":
        layer.findings.note(f"Zone ids: {f'field {field!r}' if field else 'the feature ids'}.")
    if field is None and not layer.has_shapes and layer.options.zone_id is None:
        layer.required("zone_id", "the zone id")
    layer.error(
        pd.Index(layer.ids).duplicated(keep=False),
        f"field '{field}' has a duplicate id",
        "Give each zone its own id, or choose --zone-id.",
    )


def attach_zones(layer: Layer, roads: Roads) -> Zones:
    """Find each zone's node, adding nodes and connectors to `roads` where that is needed."""
    field = layer.field("zone_node")
    centres = _centres(layer, roads)
    node = np.full(len(layer), -1)
    if field and roads.has_node_ids:
        node = _match_nodes(
            layer,
            layer.frame[field].to_numpy(),
            roads,
            f"field '{field}'",
            required=layer.frame[field].notna().to_numpy() | np.isnan(centres[:, 0]),
        )
        layer.findings.note(f"Zone nodes: field '{field}'.")
    elif roads.has_node_ids and (
        not layer.has_shapes or roads.layer.source.format == "tntp" or np.isnan(roads.node_points).all()
    ):
        node = _by_zone_id(layer, roads)
    elif not layer.has_shapes:
        layer.findings.error(
            f"{layer.name} has no geometry and {roads.layer.name} has no node fields, so the zones cannot be placed. "
            "Give --zones as points or polygons, or --from-field and --to-field.",
            "zones",
        )
    else:
        layer.error(np.isnan(centres[:, 0]), "the geometry is empty", "Give each zone a point or a polygon.")
        node = _find_own_nodes(layer, roads, centres)
    placed = node >= 0
    shared = placed & pd.Index(node).duplicated(keep=False)
    layer.error(
        shared,
        f"the node ({listing(roads.node_ids[node[shared]])}) is shared",
        "Merge those zones, or give each its own node.",
    )
    centres = np.where(np.isnan(centres) & placed[:, None], roads.node_points[node], centres)
    zones = Zones(layer, node, centres)
    if layer.has_shapes and not np.isnan(roads.node_points).all():
        _connect(
            zones,
            roads,
            named=layer.frame[field].notna().to_numpy() if field and roads.has_node_ids else np.zeros(len(layer), bool),
        )
    return zones


def _centres(layer: Layer, roads: Roads) -> Array:
    """Bring the zones into the network's CRS, and return a point within each."""
    if layer.has_shapes and not np.isnan(roads.node_points).all() and (layer.crs is None) != (roads.ruler.crs is None):
        lacking = layer if layer.crs is None else roads.layer
        layer.findings.warn(
            f"{lacking.name} has no CRS. The zones and the roads were taken to share one.", lacking.role
        )
    layer.shapes = reproject(shapely.force_2d(layer.shapes), layer.crs, roads.ruler.crs)
    layer.crs = roads.ruler.crs or layer.crs
    lost = ~np.isfinite(shapely.bounds(layer.shapes)).all(axis=1) & ~shapely.is_missing(layer.shapes)
    layer.shapes[lost] = None
    layer.error(lost, "the coordinates do not fit the layer's CRS", "Assign the layer its true CRS.")
    centres = shapely.centroid(layer.shapes)
    astray = (shapely.get_dimensions(layer.shapes) == 2) & ~shapely.intersects_xy(
        layer.shapes, shapely.get_x(centres), shapely.get_y(centres)
    )
    centres[astray] = shapely.point_on_surface(shapely.make_valid(layer.shapes[astray]))
    return np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])


def _match_nodes(layer: Layer, wanted: Array, roads: Roads, what: str, required: Array) -> Array:
    node = match_ids(wanted, roads.node_ids)
    unknown = (node == -1) & required
    layer.error(
        unknown,
        f"{what} is an unknown node ({listing(tidy_ids(wanted[unknown & ~pd.isna(wanted)])) or 'empty'})",
        f"Use node ids of {roads.layer.name}, or name the node field with --zone-node.",
    )
    layer.error(node == AMBIGUOUS, f"{what} fits more than one node", "Spell it as the network does.")
    return np.maximum(node, -1)


def _by_zone_id(layer: Layer, roads: Roads) -> Array:
    """Return the node that the network's format gives each zone, or the node with the zone's own id."""
    wanted, declared = layer.ids.astype(object), roads.layer.source.zones
    required = np.ones(len(layer), bool)
    if declared is not None:
        row = match_ids(layer.ids, tidy_ids(declared.index))
        wanted[row >= 0] = declared.to_numpy()[row[row >= 0]]
        required = row < 0  # A declared zone that no link touches is cut off, not unknown.
    layer.findings.note(
        "Zone nodes: "
        + ("those that the network declares." if declared is not None else "the node with each zone's id.")
    )
    return _match_nodes(layer, wanted, roads, "the zone id", required)


def _find_own_nodes(layer: Layer, roads: Roads, centres: Array) -> Array:
    """Return the zones' nodes that the network already has: ends of its connectors, or nodes under the points."""
    edges, count, node = roads.edges, len(roads.node_ids), np.full(len(layer), -1)
    ends = edges[["tail", "head"]].to_numpy()
    is_centroid = np.bincount(ends[~edges["connector"].to_numpy()].ravel(), minlength=count) == 0
    if (declared := roads.layer.source.zones) is not None:
        row = match_ids(layer.ids, tidy_ids(declared.index))
        node = np.where(row >= 0, np.maximum(match_ids(declared.to_numpy(), roads.node_ids), -1)[row], -1)
    elif roads.has_node_ids:
        same = match_ids(layer.ids, roads.node_ids)
        node = np.where((same >= 0) & is_centroid[np.maximum(same, 0)], same, -1)
    drawn = ~np.isnan(roads.node_points).any(axis=1)
    spare = np.setdiff1d(np.flatnonzero(is_centroid & drawn), node)
    zone, within = shapely.STRtree(shapely.points(roads.node_points[spare])).query(layer.shapes, predicate="intersects")
    single = (np.bincount(zone, minlength=len(layer))[zone] == 1) & (node[zone] < 0)
    node[zone[single]] = spare[within[single]]
    if (node >= 0).any():
        layer.findings.note(f"Connectors: {counted(int((node >= 0).sum()), 'zone')} use those that the network has.")
    elif (shapely.get_type_id(layer.shapes) == shapely.GeometryType.POINT).all():
        nodes, points = (shapely.points(roads.ruler.flatten(each)) for each in (roads.node_points[drawn], centres))
        (_, nearest), distance = shapely.STRtree(nodes).query_nearest(points, return_distance=True, all_matches=False)
        if (distance <= (layer.options.snap_tolerance if roads.ruler.known else 0)).all() and len(set(nearest)) == len(
            layer
        ):
            node = np.flatnonzero(drawn)[nearest]
            layer.findings.note("Zone nodes: every zone's point lies on a node, which is taken as the zone's own.")
    return node


def _connect(zones: Zones, roads: Roads, named: Array) -> None:
    """Generate connectors for the zones that have no node, and for found nodes that do not join the main network."""
    layer, options, count = zones.layer, zones.layer.options, len(roads.node_ids)
    edges = roads.edges[roads.edges["open"]]
    tail, head = edges["tail"].to_numpy(), edges["head"].to_numpy()
    is_zone = np.isin(np.arange(count), zones.node)
    on_road = ~edges["connector"].to_numpy() & (options.through_zones | ~(is_zone[tail] | is_zone[head]))
    main = main_part(adjacency(tail[on_road], head[on_road], count))
    stranded = np.zeros(len(layer), bool)
    if main.sum() == 1:
        # With no cycle at all, as on a one-way corridor, any node is as good as another.
        main = np.isin(np.arange(count), [tail[on_road], head[on_road]])
    elif main.sum() > (count - is_zone.sum()) / 2 and roads.layer.source.format != "tntp":
        graph, hub = adjacency(tail, head, count), int(main.argmax())
        stranded = (zones.node >= 0) & ~named & ~(reached(graph, hub) & reached(graph.T.tocsr(), hub))[zones.node]
    needy = np.flatnonzero(((zones.node < 0) & ~named | stranded) & ~np.isnan(zones.centres[:, 0]))
    eligible = main & ~is_zone & ~np.isnan(roads.node_points).any(axis=1)
    if not len(needy) or not eligible.any():
        return
    # Best is a node that no motorway touches, and next one that an ordinary road touches too.
    street, motorway = (on_road & (edges["may_connect"].to_numpy() == wanted) for wanted in (True, False))
    on_street, on_motorway = (np.isin(np.arange(count), [tail[kind], head[kind]]) for kind in (street, motorway))
    eligible = next(nodes for nodes in (eligible & ~on_motorway, eligible & on_street, eligible) if nodes.any())
    zone, node = choose_nodes(roads, eligible, zones.centres[needy], layer.shapes[needy], options)
    _add_connectors(zones, roads, needy[zone], node)
    layer.warn(
        stranded & np.isin(np.arange(len(layer)), needy[zone]),
        "the zone's own node does not join the main network both ways",
        "New connectors were added.",
    )


def _add_connectors(zones: Zones, roads: Roads, zone: Array, node: Array) -> None:
    if not len(zone):
        return
    layer, new = zones.layer, np.unique(zone[zones.node[zone] < 0])
    zones.node[new] = len(roads.node_ids) + np.arange(len(new))
    numbered = roads.node_ids.dtype.kind == "i"
    new_ids = (
        roads.node_ids.max() + 1 + np.arange(len(new))
        if numbered
        else np.array([f"zone {name}" for name in layer.ids[new]], object)
    )
    roads.node_ids = np.concatenate([roads.node_ids, new_ids])
    roads.node_points = np.concatenate([roads.node_points, zones.centres[new]])
    if roads.edges["source_id"].dtype.kind == "i":
        roads.edges["source_id"] = roads.edges["source_id"].astype("Int64")
    roads.edges = pd.concat(
        [roads.edges, connector_edges(roads, zones.node[zone], node, layer.ids[zone], layer.options)], ignore_index=True
    )
    made = f"Connectors: {len(zone):,} generated for {counted(len(np.unique(zone)), 'zone')}"
    if roads.ruler.known:
        layer.findings.note(f"{made}, at {layer.options.connector_speed:g} km/h.")
    else:
        layer.findings.warn(f"{made}. They take no time, because without a CRS their lengths are unknown.", "zones")
