"""Gateways: zones at the edge of the map, whose flows enter and leave by the road that they are on."""

from __future__ import annotations

import copy

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...model.trip_ends import Gateways
from ...spec.options import Options
from ...spec.problems import counted, listing
from ..inputs.ids import UNKNOWN, match_ids, tidy_ids
from ..inputs.layer import Layer
from ..roads.edges import Roads
from .attach import Zones
from .connectors import connect_members
from .places import find_centres
from .reach import adjacency, main_part, neighbour_counts, reached

# In metres: how far a point may be from its road, and how near a node it must be to stand for that.
_REACH, _AT_NODE = 500.0, 30.0


def read_gateways(layer: Layer, zones: Layer, options: Options) -> Gateways:
    """Return the flows, scaled, and give the layer ids that no zone has."""
    flows = np.zeros((2, len(layer)))
    for row, role in enumerate(("inflow", "outflow")):
        if field := layer.required(role, f"the {role}"):
            flows[row] = layer.numbers(field)
            layer.error(np.isnan(flows[row]), f"field '{field}' is empty", "Give the flow, and 0 for none.")
    share = None if options.through_share is None else np.full(len(layer), options.through_share)
    if field := layer.named("through_share"):
        own = layer.numbers(field)
        layer.error(own > 1, f"field '{field}' is above 1", "It is a share: 0.2 is a fifth.")
        if not np.isnan(own).all():
            share = np.where(np.isnan(own), options.through_share or 0.0, own)
    if options.outside_gamma and share is None:
        reason = "--outside-gamma sets the trips with the outside apart, and so needs --through-share too. It can be 0."
        layer.findings.error(reason, layer.role)
    layer.ids = _ids(layer, zones)
    flows = np.nan_to_num(flows) * options.demand_scale
    layer.findings.note(
        f"Gateways: {flows[0].sum():,.6g} trips enter and {flows[1].sum():,.6g} leave, as zones {listing(layer.ids)}."
    )
    return Gateways(flows, share)


def _ids(layer: Layer, zones: Layer) -> Array:
    for field in filter(None, (layer.named("gateway_id", "zone_id"), layer.field("zone_node"))):
        ids = tidy_ids(np.array(layer.id_texts(field), object))
        if "" not in ids.tolist() and pd.Index(ids).is_unique and (match_ids(ids, zones.ids) == UNKNOWN).all():
            return ids
    if zones.ids.dtype.kind == "i":
        return np.asarray(zones.ids.max() + 1 + np.arange(len(layer)))
    return np.array([f"gateway {number + 1}" for number in range(len(layer))], object)


def joined(zones: Layer, gateways: Layer) -> Layer:
    """Return the zones with the gateways after them. Of the gateways' fields, it has only their names."""
    both, name, own = copy.copy(zones), zones.field("name") or "name", gateways.field("name")
    rows = pd.DataFrame({name: gateways.cells(own)} if own else {}, index=range(len(gateways)))
    both.frame = pd.concat([pd.DataFrame(zones.frame[zones.fields]).astype(object), rows], ignore_index=True)
    both.fields, both.shapes = list(both.frame.columns), np.concatenate([zones.shapes, gateways.shapes])
    both.ids = tidy_ids(np.concatenate([zones.ids.astype(object), gateways.ids.astype(object)]))
    return both


def attach_gateways(zones: Zones, layer: Layer, gateways: Gateways, roads: Roads, options: Options) -> Zones:
    """Return the zones with the gateways after them, adding nodes and connectors to `roads` where needed."""
    centres, faulty = find_centres(layer, roads)
    field = layer.field("zone_node") if roads.has_node_ids else None
    is_named = layer.texts(field) != ""
    node = np.where(is_named, match_ids(layer.cells(field), roads.node_ids), -1)
    layer.error(is_named & (node < 0), f"field '{field}' is no node of the roads for cars", "Correct it.")
    is_taken = np.isin(node, zones.node[zones.node >= 0]) | ((node >= 0) & pd.Index(node).duplicated(keep=False))
    is_taken &= _are_stations(roads, node)
    layer.error(is_taken, "the node is that of a zone or of another gateway", "Keep it in one row of one table.")
    has_place = ~np.isnan(centres[:, 0]) & ~np.isnan(roads.node_points).all()
    layer.error(~is_named & ~has_place, "there is no place on the roads", "Give a point, or a node_id of the roads.")
    centres[node >= 0] = roads.node_points[node[node >= 0]]

    placed = Zones(layer, np.where(_are_stations(roads, node), node, -1), centres, faulty | (is_named & (node < 0)))
    ends = np.array([node, node])
    if (by_place := np.flatnonzero(~is_named & has_place)).size:
        ends[:, by_place] = _ends_at(layer.subset(by_place), centres[by_place], gateways.flows[:, by_place], roads)
    placed.faulty |= is_taken | ((ends < 0) & (gateways.flows > 0)).any(axis=0)
    side, gateway = np.nonzero((ends >= 0) & (placed.node < 0))
    if len(gateway):
        members = {"zone": gateway, "node": ends[side, gateway], "leaves": side == 0, "enters": side == 1}
        connect_members(placed, roads, pd.DataFrame(members).assign(minutes=0.0), options)
    return _together(zones, placed)


def _together(zones: Zones, gateways: Zones) -> Zones:
    parts = ([getattr(each, name) for each in (zones, gateways)] for name in ("node", "centres", "faulty"))
    layer = joined(zones.layer, gateways.layer)
    layer.shapes[len(zones.layer) :] = marks_among(zones.layer, gateways.centres)
    return Zones(layer, *map(np.concatenate, parts))


def marks_among(zones: Layer, centres: Array) -> Array:
    """Return shapes for further zones at these coordinates. A layer has one kind, so among areas they are discs."""
    is_drawn = ~np.isnan(centres[:, 0]) & zones.has_shapes
    marks = shapely.points(centres)
    marks[~is_drawn] = None
    if (is_area := shapely.get_dimensions(zones.shapes) == 2).any():
        return shapely.buffer(marks, 0.1 * np.sqrt(np.median(shapely.area(zones.shapes[is_area]))))
    return marks


def _are_stations(roads: Roads, node: Array) -> Array:
    """Mark the nodes that no traffic needs to pass, which can therefore be a gateway's own."""
    ends = roads.edges[["tail", "head"]].to_numpy(np.int64)
    neighbours = neighbour_counts(ends, len(roads.node_ids))
    is_station = (neighbours[node] == 1) | ~np.isin(node, ends[~roads.edges["connector"].to_numpy(bool)])
    if roads.zones and roads.zones.first_through_node and roads.node_ids.dtype.kind == "i":
        is_station |= roads.node_ids[node] < roads.zones.first_through_node
    return np.asarray(is_station & (node >= 0))


def _ends_at(layer: Layer, centres: Array, flows: Array, roads: Roads) -> Array:
    """Return the node at which each point's traffic enters, and the one at which it leaves, or -1."""
    edges = roads.edges[roads.edges["open"].to_numpy(bool) & (roads.edges["row"] >= 0)]
    tail, head = (edges[name].to_numpy(np.int64) for name in ("tail", "head"))
    graph = adjacency(tail, head, len(roads.node_ids))
    hub = int(main_part(graph).argmax())
    sides = ((tail, reached(graph.T.tocsr(), hub)[head]), (head, reached(graph, hub)[tail]))
    neighbours = neighbour_counts(np.column_stack([tail, head]), len(roads.node_ids))
    lines = shapely.transform(edges["geometry"].to_numpy(), roads.ruler.flatten)
    nodes, kinds = roads.ruler.flatten(np.nan_to_num(roads.node_points)), edges["road_class"].to_numpy(object)
    ends, names = np.full((2, len(layer)), -1), []
    for at, place in enumerate(roads.ruler.flatten(centres)):
        distance = np.nan_to_num(shapely.distance(lines, shapely.Point(place)), nan=np.inf)
        is_near, nearest = (distance <= _REACH) | (not roads.ruler.known), distance.argmin()
        for side, (end, leads_on) in enumerate(sides):
            # The other half of a divided road may lie beyond a side street.
            options = np.flatnonzero(is_near & leads_on & (kinds == kinds[nearest]))
            options = options if len(options) else np.flatnonzero(is_near & leads_on)
            if len(options) and flows[side, at] > 0:
                own = end[options[distance[options] <= distance[options].min() + roads.ruler.known]]
                apart = np.hypot(*(nodes[own] - place).T)
                is_at_node = apart <= distance[options].min() + _AT_NODE * roads.ruler.known
                ends[side, at] = own[np.lexsort((apart, (neighbours[own] > 1) & ~is_at_node, ~is_at_node))[0]]
        name, road = edges[["name", "source_id"]].iloc[nearest]
        names.append(f"{layer.ids[at]} on {name if isinstance(name, str) and name else f'road {road}'}")
    remedy = "Move it onto the road, and check its CRS and the road's direction."
    for side, way in enumerate(("into", "out of")):
        problem = f"no road within {_REACH:g} m leads {way} the network"
        layer.error((ends[side] < 0) & (flows[side] > 0), problem, remedy)
    layer.findings.note(f"{counted(len(layer), 'gateway')} by place: {listing(names, 50)}.")
    return ends
