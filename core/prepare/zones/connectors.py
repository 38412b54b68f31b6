"""Connectors from zone centres to the road network."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.fields.units import LENGTH
from ...spec.messages.problems import counted
from ...spec.options import Options
from ..inputs.ruler import unwrapped
from ..roads.edges import UNCHANGED, Roads
from ..roads.translate.capacities import CONNECTOR_CAPACITY
from .reach import adjacency, main_part, reached
from .spread import spread_nodes
from .zones import Zones

# A zone's connectors are chosen among so many of its nearest nodes.
_CANDIDATES = 64
# Before connectors are spread over a zone, it gets so many to the nodes nearest to its centre.
_NEAREST = 3


def connect_members(zones: Zones, roads: Roads, members: pd.DataFrame, options: Options) -> None:
    """Join zones to the nodes that they are made of. Those connectors have no length, unless the network states one."""
    zone, node = (members[name].to_numpy(int) for name in ("zone", "node"))
    edges = _connector_edges(zones, roads, zone, node, options)
    kilometres = members["kilometres"].to_numpy(float) if "kilometres" in members else np.zeros(len(members))
    edges = edges.assign(
        free_flow_time=np.repeat(members["minutes"].to_numpy(float), 2),
        length=np.repeat(kilometres, 2) / LENGTH.sizes.get(roads.length_unit, 1.0),
    )
    roads.add_edges(edges[members[["leaves", "enters"]].to_numpy(bool).ravel()])
    time = "as the network times them" if members["minutes"].any() else "which take no time"
    count = counted(len(np.unique(zone)), "zone")
    zones.layer.findings.note(f"Connectors: from the centres of {count} to each of their nodes, {time}.")


def connect_nearby(
    zones: Zones, roads: Roads, named: Array, options: Options, among: pd.DataFrame | None = None
) -> None:
    """Generate connectors for the zones that have no node, and for found nodes that do not join the main network.

    The zones that are marked in `named` get none. The connectors join the edges in `among`, by default all.
    """
    layer = zones.layer
    count = len(roads.node_ids)
    edges = roads.edges if among is None else among
    edges = edges[edges["open"] & ~roads.are_reserved(edges)]
    tail = edges["tail"].to_numpy()
    head = edges["head"].to_numpy()

    # The main network is the largest part in which every node can reach every other without passing a zone.
    is_zone = np.isin(np.arange(count), zones.node)
    on_road = ~edges["connector"].to_numpy() & (bool(options.through_zones) | ~(is_zone[tail] | is_zone[head]))
    main = main_part(adjacency(tail[on_road], head[on_road], count))
    stranded = np.zeros(len(layer), bool)
    if main.sum() == 1:
        # With no cycle at all, as on a one-way corridor, any node is as good as another.
        main = np.isin(np.arange(count), [tail[on_road], head[on_road]])
    elif main.sum() > (count - is_zone.sum()) / 2 and not (roads.zones and roads.zones.first_through_node):
        graph = adjacency(tail, head, count)
        hub = int(main.argmax())
        joins_both_ways = reached(graph, hub) & reached(graph.T.tocsr(), hub)
        stranded = (zones.node >= 0) & ~named & ~joins_both_ways[zones.node]

    lacks_node = (zones.node < 0) & ~named
    has_centre = ~np.isnan(zones.centres[:, 0])
    needy = np.flatnonzero((lacks_node | stranded) & has_centre)
    eligible = main & ~is_zone & ~np.isnan(roads.node_points).any(axis=1)
    if not len(needy) or not eligible.any():
        return
    # Best is a node that no motorway touches, and next one that an ordinary road touches too.
    may_connect = edges["may_connect"].to_numpy(bool)
    street = on_road & may_connect
    motorway = on_road & ~may_connect
    on_street = np.isin(np.arange(count), [tail[street], head[street]])
    on_motorway = np.isin(np.arange(count), [tail[motorway], head[motorway]])
    eligible = next(nodes for nodes in (eligible & ~on_motorway, eligible & on_street, eligible) if nodes.any())
    centres = zones.centres[needy]
    shapes = layer.shapes[needy]
    zone, node = _choose_nodes(roads, eligible, centres, shapes, options)
    if not len(zone):
        return
    if options.connectors is None and roads.ruler.known:
        nearest = pd.DataFrame({"zone": zone, "node": node})
        further = spread_nodes(roads, edges[on_road], eligible, centres, shapes, options.connector_length)
        chosen = pd.concat([nearest, further]).drop_duplicates().sort_values("zone", kind="stable")
        zone, node = chosen.to_numpy(int).T
    roads.add_edges(_connector_edges(zones, roads, needy[zone], node, options))
    made = f"Connectors: {len(zone):,} generated for {counted(len(np.unique(zone)), 'zone')}"
    if roads.ruler.known:
        layer.findings.note(f"{made}, at {options.connector_speed:g} km/h.")
    else:
        layer.findings.warn(f"{made}. They take no time, because without a CRS their lengths are unknown.", "zones")
    layer.warn(
        stranded & layer.mark(needy[zone]),
        "the zone's own node does not join the main network both ways",
        "New connectors were added.",
    )


def _choose_nodes(
    roads: Roads, eligible: Array, centres: Array, shapes: Array, options: Options
) -> tuple[Array, Array]:
    """Return the zone and the node of each connector.

    Nodes inside the zone come first. Among those, the nearest in each direction comes before any second
    one in the same direction, so that a zone's trips do not all start in one street.
    """
    nodes = np.flatnonzero(eligible)
    flat = roads.ruler.flatten(roads.node_points[nodes])
    origins = roads.ruler.flatten(centres)
    zone, index = _nearby(flat, origins, options.connector_length if roads.ruler.known else np.inf)

    offset = flat[index] - origins[zone]
    angle = np.arctan2(offset[:, 1], offset[:, 0])
    # Directions are counted from that of the zone's nearest node, as a share of the full circle.
    nearest_of_zone = np.searchsorted(zone, zone)
    turn = (angle - angle[nearest_of_zone]) / (2 * np.pi)
    shapely.prepare(shapes)
    x, y = roads.node_points[nodes[index]].T
    inside = shapely.intersects_xy(shapes[zone], x, y)
    if roads.ruler.known and roads.ruler.crs.is_geographic:
        inside |= shapely.intersects_xy(shapes[zone], x + 360, y)
    table = pd.DataFrame({"zone": zone, "node": nodes[index], "rank": np.arange(len(zone)), "outside": ~inside})
    count = options.connectors or _NEAREST
    table["sector"] = np.rint(turn * count).astype(int) % count
    # Outside the zone a far node is no better for lying in a new direction.
    table["second"] = table.duplicated(["zone", "outside", "sector"]) & inside
    chosen = table.sort_values(["zone", "outside", "second", "rank"]).groupby("zone").head(count)
    return chosen["zone"].to_numpy(), chosen["node"].to_numpy()


def _nearby(nodes: Array, centres: Array, reach: float) -> tuple[Array, Array]:
    """Return pairs of a centre and one of its nearest nodes within reach, sorted by centre and distance."""
    tree = shapely.STRtree(shapely.points(nodes))
    waiting = np.arange(len(centres))
    nearby = []
    extent = float(np.hypot(*np.ptp(np.vstack([nodes, centres]), axis=0))) or 1.0
    reach = min(reach, 2 * extent)
    radius = min(extent / np.sqrt(len(nodes)), reach)

    # Widen the search for each centre until it has enough nodes.
    while len(waiting):
        centre, node = tree.query(shapely.points(centres[waiting]), predicate="dwithin", distance=radius)
        done = (np.bincount(centre, minlength=len(waiting)) >= _CANDIDATES) | (radius >= reach)
        nearby.append(np.array([waiting[centre], node])[:, done[centre]])
        waiting = waiting[~done]
        radius = min(1.5 * radius, reach)
    centre, node = np.hstack(nearby)
    distance = np.hypot(*(nodes[node] - centres[centre]).T)
    order = np.lexsort((node, distance, centre))
    centre = centre[order]
    node = node[order]
    rank = np.arange(len(centre)) - np.searchsorted(centre, centre)
    nearest = rank < _CANDIDATES
    return centre[nearest], node[nearest]


def _add_centres(zones: Zones, roads: Roads, new: Array) -> None:
    names = [f"zone {name}" for name in zones.layer.ids[new]]
    zones.node[new] = roads.add_nodes(zones.centres[new], names)


def _connector_edges(zones: Zones, roads: Roads, zone: Array, node: Array, options: Options) -> pd.DataFrame:
    """Return an edge each way for each pair of a zone and a node, giving a zone without a node one at its centre.

    They never congest.
    """
    _add_centres(zones, roads, np.unique(zone[zones.node[zone] < 0]))
    centroid = zones.node[zone]
    zone_ids = zones.layer.ids[zone]
    ends = np.stack([roads.node_points[centroid], roads.node_points[node]], axis=1)
    drawn = ~np.isnan(ends).any(axis=(1, 2))
    lines = np.full(len(zone), None)
    lines[drawn] = unwrapped(shapely.linestrings(ends[drawn]), roads.ruler.crs)
    kilometres = roads.ruler.lengths(lines) / 1000 if roads.ruler.known else np.zeros(len(lines))
    outward = pd.DataFrame(
        {
            "source_direction": "ab",
            "source_position": pd.Series(centroid).groupby(centroid).cumcount().astype(float),
            "name": [f"connector of zone {zone}" for zone in zone_ids],
            "road_class": "connector",
            "connector": True,
            "may_connect": False,
            "row": -1,
            "tail": centroid,
            "head": node,
            "free_flow_time": 60 * kilometres / options.connector_speed,
            "capacity": CONNECTOR_CAPACITY,
            "b": 0.0,
            "power": options.bpr_power,
            "toll_amount": 0.0,
            "length": kilometres / LENGTH.sizes.get(roads.length_unit, np.inf),
            "geometry": lines,
            "open": True,
            **UNCHANGED,
        }
    )
    inward = outward.assign(source_direction="ba", tail=node, head=centroid, geometry=shapely.reverse(lines))
    return pd.concat([outward, inward]).sort_index(kind="stable")
