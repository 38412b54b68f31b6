"""Gateways: zones at the edge of the map, whose flows enter and leave by the road that they are on."""

from __future__ import annotations

import copy

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...model.trip_ends import Gateways, through_trips
from ...spec.messages.problems import counted, listing
from ...spec.options import Options
from ..inputs.ids import UNKNOWN, match_ids, tidy_ids
from ..inputs.layer import Layer
from ..inputs.shares import read_shares
from ..roads.edges import Roads
from .carriageways import flows_by_place, join_carriageways
from .connectors import connect_members
from .places import find_centres
from .reach import adjacency, main_part, neighbour_counts, reached
from .zones import Zones

# In metres: how far a point may be from its road, and how near a node it must be to stand for that.
_REACH = 500.0
_AT_NODE = 30.0


def read_gateways(layer: Layer, zones: Layer, roads: Roads | None, options: Options) -> Gateways:
    """Return the flows, scaled, and give the layer ids that no zone has."""
    flows = np.zeros((2, len(layer)))
    for row, role in enumerate(("inflow", "outflow")):
        if field := layer.required(role, f"the {role}"):
            flows[row] = layer.numbers(field)
            layer.error(np.isnan(flows[row]), f"field '{field}' is empty", "Give the flow, and 0 for none.")
    share = None if options.through_share is None else np.full(len(layer), options.through_share)
    if field := layer.named("through_share", "through_share_pct", "through_pct"):
        shares = read_shares(layer, field)
        layer.error(shares > 1, f"field '{field}' is above 1", "It is a share: a fifth is 0.2 or 20%.")
        if not np.isnan(shares).all():
            share = np.where(np.isnan(shares), options.through_share or 0.0, shares)
    if options.outside_gamma and share is None:
        reason = "--outside-gamma sets the trips with the outside apart, and so needs --through-share too. It can be 0."
        layer.findings.error(reason, layer.role)
    layer.ids = _ids(layer, zones)
    flows = np.nan_to_num(flows) * options.demand_scale
    layer.findings.note(
        f"External stations (gateways): {flows[0].sum():,.6g} trips enter and {flows[1].sum():,.6g} leave, "
        f"as zones {listing(layer.ids)}."
    )
    gateways = Gateways(flows, share)
    if roads and roads.ruler.known:
        gateways = join_carriageways(gateways, roads.ruler.flatten(_places(layer, roads)))
    for entrance, way_out in gateways.carriageways:
        layer.findings.note(
            f"The external stations {layer.ids[entrance]} and {layer.ids[way_out]} are taken as the two "
            "carriageways of one road. Each flow keeps its place, and the first stands for both in the tables."
        )
    if gateways.through_share is not None:
        _doubt_through_trips(layer, gateways.flows * gateways.through_share)
    return gateways


def _places(layer: Layer, roads: Roads) -> Array:
    """Return each gateway's coordinates in the roads' CRS: those of its node, or else of its point, or else NaN."""
    with layer.findings.ignored():
        places = find_centres(copy.copy(layer), roads)[0]
    node = _named_nodes(layer, roads)[1]
    places[node >= 0] = roads.node_points[node[node >= 0]]
    # No connector can lead through a node that the network itself closes.
    places[_are_closed(roads, node)] = np.nan
    return places


def _named_nodes(layer: Layer, roads: Roads) -> tuple[Array, Array]:
    """Mark the gateways that name a node, and return each one's node, which is below 0 where there is none."""
    field = layer.field("zone_node") if roads.has_node_ids else None
    is_named = layer.texts(field) != ""
    return is_named, np.where(is_named, match_ids(layer.cells(field), roads.node_ids), -1)


def _doubt_through_trips(layer: Layer, wanted: Array) -> None:
    """Say so if fewer trips can pass through than the shares ask for."""
    asked = wanted.sum(axis=1).mean()
    possible = through_trips(wanted)[0].sum()
    message = (
        f"Through traffic: the shares ask for {asked:,.6g} trips, and {possible:,.6g} can pass, because as many must "
        "leave as enter, and none where it entered. The others start or end in the zones."
    )
    if possible < 0.9 * asked:
        layer.findings.warn(f"{message} A field through_share gives each external station its own share.", layer.role)
    elif possible < 0.9999 * asked:
        layer.findings.note(message)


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
    both = copy.copy(zones)
    name = zones.field("name") or "name"
    name_field = gateways.field("name")
    rows = pd.DataFrame({name: gateways.cells(name_field)} if name_field else {}, index=range(len(gateways)))
    both.frame = pd.concat([pd.DataFrame(zones.frame[zones.fields]).astype(object), rows], ignore_index=True)
    both.fields = list(both.frame.columns)
    both.shapes = np.concatenate([zones.shapes, gateways.shapes])
    both.ids = tidy_ids(np.concatenate([zones.ids.astype(object), gateways.ids.astype(object)]))
    return both


def attach_gateways(zones: Zones, layer: Layer, gateways: Gateways, roads: Roads, options: Options) -> Zones:
    """Return the zones with the gateways after them, adding nodes and connectors to `roads` where needed."""
    centres, faulty = find_centres(layer, roads)
    is_named, node = _named_nodes(layer, roads)
    problem = f"field '{layer.field('zone_node')}' is no node of the roads for cars"
    layer.error(is_named & (node < 0), problem, "Correct it.")
    is_taken = np.isin(node, zones.node[zones.node >= 0]) | ((node >= 0) & pd.Index(node).duplicated(keep=False))
    is_taken &= _are_stations(roads, node)
    layer.error(
        is_taken, "the node is that of a zone or of another external station", "Keep it in one row of one table."
    )
    has_place = ~np.isnan(centres[:, 0]) & ~np.isnan(roads.node_points).all()
    layer.error(~is_named & ~has_place, "there is no place on the roads", "Give a point, or a node_id of the roads.")
    centres[node >= 0] = roads.node_points[node[node >= 0]]

    entrances, exits = np.array(gateways.carriageways, int).reshape(-1, 2).T
    # A gateway on two carriageways needs a centre, with a connector to each.
    has_own_node = _are_stations(roads, node) & ~layer.mark([entrances, exits])
    placed = Zones(layer, np.where(has_own_node, node, -1), centres, faulty | (is_named & (node < 0)))
    flows = flows_by_place(gateways)
    ends = np.array([node, node])
    if (by_place := np.flatnonzero(~is_named & has_place)).size:
        ends[:, by_place] = _ends_at(layer.subset(by_place), centres[by_place], flows[:, by_place], roads)
    placed.faulty |= is_taken | ((ends < 0) & (flows > 0)).any(axis=0)
    _doubt_shared_roads(layer, ends, flows)
    ends[1, entrances] = ends[1, exits]
    side, gateway = np.nonzero((ends >= 0) & (placed.node < 0))
    if len(gateway):
        members = {"zone": gateway, "node": ends[side, gateway], "leaves": side == 0, "enters": side == 1}
        connect_members(placed, roads, pd.DataFrame(members).assign(minutes=0.0), options)
    return _together(zones, placed)


def _doubt_shared_roads(layer: Layer, ends: Array, flows: Array) -> None:
    """Warn of gateways with traffic both ways that enter at one node and leave at one node."""
    is_two_way = ((flows > 0) & (ends >= 0)).all(axis=0)
    is_repeated = pd.DataFrame(ends.T)[is_two_way].duplicated(keep=False).to_numpy()
    layer.warn(
        layer.mark(np.flatnonzero(is_two_way)[is_repeated]),
        "another external station joins the roads at the same place",
        "Trips between the two enter only to turn round. Keep one for both carriageways, with all the flows.",
    )


def _together(zones: Zones, gateways: Zones) -> Zones:
    parts = ([getattr(layer, name) for layer in (zones, gateways)] for name in ("node", "centres", "faulty"))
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
    return np.asarray((is_station & (node >= 0)) | _are_closed(roads, node))


def _are_closed(roads: Roads, node: Array) -> Array:
    """Mark the nodes that the network itself closes to through traffic."""
    if roads.zones and roads.zones.first_through_node and roads.node_ids.dtype.kind == "i":
        return np.asarray((node >= 0) & (roads.node_ids[node] < roads.zones.first_through_node))
    return np.zeros(len(node), bool)


def _ends_at(layer: Layer, centres: Array, flows: Array, roads: Roads) -> Array:
    """Return the node at which each point's traffic enters, and the one at which it leaves, or -1."""
    is_road = roads.edges["open"].to_numpy(bool) & (roads.edges["row"] >= 0)
    edges = roads.edges[is_road & ~roads.are_reserved(roads.edges)]
    tail, head = (edges[name].to_numpy(np.int64) for name in ("tail", "head"))
    graph = adjacency(tail, head, len(roads.node_ids))
    hub = int(main_part(graph).argmax())
    sides = ((tail, reached(graph.T.tocsr(), hub)[head]), (head, reached(graph, hub)[tail]))
    neighbours = neighbour_counts(np.column_stack([tail, head]), len(roads.node_ids))
    lines = shapely.transform(edges["geometry"].to_numpy(), roads.ruler.flatten)
    nodes = roads.ruler.flatten(np.nan_to_num(roads.node_points))
    kinds = edges["road_class"].to_numpy(object)
    ends = np.full((2, len(layer)), -1)
    names = []
    # Without a CRS, no distance is known to be small.
    metre = 1.0 if roads.ruler.known else 0.0
    for number, place in enumerate(roads.ruler.flatten(centres)):
        distance = np.nan_to_num(shapely.distance(lines, shapely.Point(place)), nan=np.inf)
        is_near = (distance <= _REACH) | (not roads.ruler.known)
        nearest = distance.argmin()
        for side, (end, leads_on) in enumerate(sides):
            # The other half of a divided road may lie beyond a side street.
            possible = np.flatnonzero(is_near & leads_on & (kinds == kinds[nearest]))
            possible = possible if len(possible) else np.flatnonzero(is_near & leads_on)
            if len(possible) and flows[side, number] > 0:
                closest = end[possible[distance[possible] <= distance[possible].min() + metre]]
                apart = np.hypot(*(nodes[closest] - place).T)
                is_at_node = apart <= distance[possible].min() + _AT_NODE * metre
                # Best is a node at the point itself, then the road's dead end, and then the nearer node.
                is_junction = (neighbours[closest] > 1) & ~is_at_node
                ends[side, number] = closest[np.lexsort((apart, is_junction, ~is_at_node))[0]]
        name, road = edges[["name", "source_id"]].iloc[nearest]
        names.append(f"{layer.ids[number]} on {name if isinstance(name, str) and name else f'road {road}'}")
    remedy = "Move it onto the road, and check its CRS and the road's direction."
    for side, way in enumerate(("into", "out of")):
        problem = f"no road within {_REACH:g} m leads {way} the network"
        layer.error((ends[side] < 0) & (flows[side] > 0), problem, remedy)
    layer.findings.note(f"{counted(len(layer), 'gateway')} by place: {listing(names, 50)}.")
    return ends
