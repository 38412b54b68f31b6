"""Why some zones have no route between them, and which roads lead nowhere."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.network import Network
from ...spec.options import Options
from ...spec.problems import listing
from ..roads.edges import Roads
from .attach import Zones
from .reach import adjacency, main_part, zone_reach


def explain_cut(roads: Roads, zones: Zones, network: Network, options: Options, lost: Array) -> str:
    """Return the first cause, with its remedy, that would give most of the `lost` pairs a route."""
    tail, head, closed = network.tail, network.head, network.closed

    def is_mended(tail: Array, head: Array, closed: Array) -> bool:
        return bool(zone_reach(tail, head, closed, network.zone_node)[lost].mean() >= 0.5)

    def ends(edges: pd.DataFrame) -> tuple[Array, Array]:
        return edges["tail"].to_numpy(int), edges["head"].to_numpy(int)

    lone = (zones.node < 0) & (lost.any(axis=0) | lost.any(axis=1))
    if (lone & ~np.isnan(zones.centres[:, 0])).any():
        return (
            f"No road is within {options.connector_length:g} m of zone {listing(zones.layer.ids[lone])}. "
            "Extend the network, or raise --connector-length."
        )
    if lone.any():
        return f"No road for cars touches the node of zone {listing(zones.layer.ids[lone])}. Add a connector."
    if options.close_links and is_mended(*ends(roads.edges[roads.edges["open"].to_numpy(bool)]), closed):
        return f"The cause is closing the roads {listing(options.close_links)} (--close-links)."
    if is_mended(*ends(roads.edges), closed):
        return "The cause is roads with a capacity of 0, which are closed (--zero-capacity)."
    if not options.through_zones and is_mended(tail, head, np.zeros_like(closed)):
        return "The only routes pass through another zone's node. Add a road, or allow that with --through-zones."
    if is_mended(np.concatenate([tail, head]), np.concatenate([head, tail]), np.zeros_like(closed)):
        return "The only routes run against one-way roads. Mend those, or if all roads are misread, give --direction."
    joining = "its node ids" if roads.has_node_ids else "--snap-tolerance and --topology"
    return f"The roads for cars do not join up. Look for gaps in the network, and check {joining}."


def warn_of_islands(roads: Roads, edges: pd.DataFrame, network: Network) -> None:
    """Warn of the roads that are not joined to the main network in either direction."""
    graph = adjacency(network.tail, network.head, len(network.closed))
    apart = ~main_part(graph + graph.T)[network.tail]
    rows = np.isin(np.arange(len(roads.layer)), edges["row"][apart])
    remedy = "Join them, if they should carry traffic." + " Or raise --snap-tolerance." * (not roads.has_node_ids)
    roads.layer.warn(rows, "there is no connection to the main network", remedy)
