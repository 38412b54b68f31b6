"""Connectors from zone centres to the road network."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Array
from ..spec.options import Options
from .attributes import CONNECTOR_CAPACITY
from .numbers import KILOMETRES
from .roads import Roads

_CANDIDATES = 64


def choose_nodes(roads: Roads, eligible: Array, centres: Array, shapes: Array, options: Options) -> tuple[Array, Array]:
    """Return the zone and the node of each connector.

    Nodes inside the zone come first. Among those, the nearest in each direction comes before any second
    one in the same direction, so that a zone's trips do not all start in one street.
    """
    nodes = np.flatnonzero(eligible)
    flat, origins = roads.ruler.flatten(roads.node_points[nodes]), roads.ruler.flatten(centres)
    zone, index = _nearby(flat, origins, options.connector_length if roads.ruler.known else np.inf)

    offset = flat[index] - origins[zone]
    angle = np.arctan2(offset[:, 1], offset[:, 0])
    turn = (angle - angle[np.searchsorted(zone, zone)]) / (2 * np.pi)
    shapely.prepare(shapes)
    inside = shapely.intersects_xy(shapes[zone], *roads.node_points[nodes[index]].T)
    table = pd.DataFrame({"zone": zone, "node": nodes[index], "rank": np.arange(len(zone)), "outside": ~inside})
    table["sector"] = np.rint(turn * options.connectors).astype(int) % options.connectors
    # Outside the zone a far node is no better for lying in a new direction.
    table["second"] = table.duplicated(["zone", "outside", "sector"]) & inside
    chosen = table.sort_values(["zone", "outside", "second", "rank"]).groupby("zone").head(options.connectors)
    return chosen["zone"].to_numpy(), chosen["node"].to_numpy()


def _nearby(nodes: Array, centres: Array, reach: float) -> tuple[Array, Array]:
    """Return pairs of a centre and one of its nearest nodes within reach, sorted by centre and distance."""
    tree, waiting, found = shapely.STRtree(shapely.points(nodes)), np.arange(len(centres)), []
    extent = float(np.hypot(*np.ptp(np.vstack([nodes, centres]), axis=0))) or 1.0
    reach = min(reach, 2 * extent)
    radius = min(extent / np.sqrt(len(nodes)), reach)
    while len(waiting):
        centre, node = tree.query(shapely.points(centres[waiting]), predicate="dwithin", distance=radius)
        done = (np.bincount(centre, minlength=len(waiting)) >= _CANDIDATES) | (radius >= reach)
        found.append(np.array([waiting[centre], node])[:, done[centre]])
        waiting, radius = waiting[~done], min(1.5 * radius, reach)
    centre, node = np.hstack(found)
    order = np.lexsort((node, np.hypot(*(nodes[node] - centres[centre]).T), centre))
    centre, node = centre[order], node[order]
    nearest = np.arange(len(centre)) - np.searchsorted(centre, centre) < _CANDIDATES
    return centre[nearest], node[nearest]


def connector_edges(roads: Roads, centroid: Array, node: Array, zone_ids: Array, options: Options) -> pd.DataFrame:
    """Return an edge each way for each pair of a zone's node and a road's node. They never congest."""
    lines = shapely.linestrings(np.stack([roads.node_points[centroid], roads.node_points[node]], axis=1))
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
            "length": kilometres / KILOMETRES.get(roads.length_unit, np.inf),
            "geometry": lines,
            "open": True,
        }
    )
    inward = outward.assign(source_direction="ba", tail=node, head=centroid, geometry=shapely.reverse(lines))
    return pd.concat([outward, inward]).sort_index(kind="stable")
