"""Which nodes are closed to through traffic."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import counted
from ..roads.edges import Roads
from .reach import zone_reach


def closed_nodes(roads: Roads, zone_node: Array, wanted: Array, through_zones: bool | None) -> Array:
    """Mark the nodes at which routes may only start or end. `wanted` marks the pairs of zones that need a route.

    A scenario's closures play no part, so that its zones are as open as those of the run that it is compared with.
    """
    edges = roads.edges[roads.edges["open"].to_numpy(bool)]
    note = roads.layer.findings.note
    closed = np.zeros(max(len(roads.node_ids), zone_node.max(initial=-1) + 1), bool)
    # A generated centre is no junction, whatever the option says.
    closed[edges["tail"][(edges["row"] < 0) & (edges["source_direction"] == "ab")].to_numpy(int)] = True
    first_through = roads.zones and roads.zones.first_through_node
    if first_through and roads.node_ids.dtype.kind == "i":
        closed[: len(roads.node_ids)] |= (roads.node_ids < first_through) & (not through_zones)
        return closed
    if closed[zone_node].all():
        return closed
    if through_zones:
        note("Zone nodes are open to through traffic (--through-zones).")
        return closed

    junctions = zone_node[_are_junctions(roads, edges, zone_node) & ~closed[zone_node]]
    closed[zone_node] = True
    if through_zones is None and len(junctions):
        opened = closed.copy()
        opened[junctions] = False
        ends = edges["tail"].to_numpy(int), edges["head"].to_numpy(int)
        lost = wanted & ~zone_reach(*ends, closed, zone_node) & ~np.eye(len(zone_node), dtype=bool)
        if lost.any() and (lost := lost & zone_reach(*ends, opened, zone_node)).any():
            note(
                f"Zone nodes are open to through traffic: {len(junctions):,} are ordinary junctions, and closing them "
                f"would cut {counted(int(lost.sum()), 'pair')} of zones apart (--no-through-zones)."
            )
            return opened
    note("Zone nodes are closed to through traffic (--through-zones).")
    return closed


def _are_junctions(roads: Roads, edges: pd.DataFrame, zone_node: Array) -> Array:
    """Mark the zones that are on a road, and not only on connectors or on links that stand out as connectors do."""
    if roads.zones and roads.zones.are_centroids:
        return np.zeros(len(zone_node), bool)
    at_zone = edges["tail"].isin(zone_node) | edges["head"].isin(zone_node)
    is_connector = edges["connector"].astype(bool)
    if not at_zone.all():
        is_roomy = edges["capacity"] >= max(9000, 3 * edges["capacity"][~at_zone].max())
        is_connector = is_connector | is_roomy
        for name, links in edges[edges["road_class"] != ""].groupby("road_class"):
            serves_most_zones = np.isin(zone_node, links[["tail", "head"]]).mean() > 0.8
            if serves_most_zones and at_zone[links.index].mean() > 0.95:
                is_connector = is_connector | (edges["road_class"] == name)
    return np.isin(zone_node, edges[["tail", "head"]][~is_connector])
