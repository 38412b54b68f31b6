"""Where main roads leave the network, which is where gateways belong."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components

from ..roads.edges import Roads
from .reach import adjacency, main_part, neighbour_counts

# The rim's width as a share of the network's, and how far apart the halves of a divided road may end, in metres.
_RIM = 0.05
_SAME_ROAD = 150.0


def find_exits(roads: Roads) -> pd.DataFrame:
    """Return `name`, `capacity`, `x` and `y` of the dead ends on the rim whose roads are of the wider kinds."""
    edges = roads.edges[roads.edges["open"].to_numpy(bool) & (roads.edges["row"] >= 0)]
    ends = edges[["tail", "head"]].to_numpy(np.int64)
    count = len(roads.node_ids)
    graph = adjacency(ends[:, 0], ends[:, 1], count)
    is_drawn = main_part(graph + graph.T) & ~np.isnan(roads.node_points).any(axis=1)
    capacity = edges["capacity"].to_numpy(float)
    usual = capacity[~edges["connector"].to_numpy(bool) & np.isfinite(capacity)]
    if is_drawn.sum() < 3 or not roads.ruler.known or not len(usual):
        return pd.DataFrame(columns=["name", "capacity", "x", "y"])
    neighbours = neighbour_counts(ends, count)
    # A node that traffic can only leave, or only reach, ends the network too.
    has_way_out = np.isin(np.arange(count), ends[:, 0])
    has_way_in = np.isin(np.arange(count), ends[:, 1])
    is_end = (neighbours == 1) | ~has_way_out | ~has_way_in

    # A main road has at least the median capacity, and more than the least unless all are alike.
    is_main = (capacity >= np.median(usual)) & ((capacity > usual.min()) | (np.ptp(usual) == 0))
    is_main &= ~edges["connector"].to_numpy(bool) | edges["road_class"].str.contains("extern", case=False).to_numpy()

    edge, side = np.nonzero(is_main[:, None] & (is_end & is_drawn)[ends])
    node = ends[edge, side]

    # Keep the ends that lie near the network's outline. A sample of the nodes is enough to draw that.
    flat = roads.ruler.flatten(roads.node_points[is_drawn])
    outline = shapely.concave_hull(shapely.multipoints(flat[:: len(flat) // 20_000 + 1]), 0.5)
    points = shapely.points(roads.ruler.flatten(roads.node_points[node]))
    is_outer = shapely.distance(points, outline.boundary) <= _RIM * np.ptp(flat, axis=0).max()
    edge = edge[is_outer]
    node = node[is_outer]
    points = points[is_outer]

    # Ends that lie close together are one road, for which the widest stands.
    pairs = shapely.STRtree(points).query(points, predicate="dwithin", distance=_SAME_ROAD)
    table = pd.DataFrame(
        {
            "name": edges["name"].to_numpy(object)[edge],
            "capacity": capacity[edge],
            "x": roads.node_points[node, 0],
            "y": roads.node_points[node, 1],
            "road": connected_components(adjacency(pairs[0], pairs[1], len(points)), directed=False)[1],
        }
    )
    return table.sort_values("capacity", ascending=False, kind="stable").drop_duplicates("road").drop(columns="road")
