"""Why some zones have no route between them, and which roads lead nowhere."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.network import Network, Turns
from ...spec.messages.problems import listing
from ...spec.options import Options
from ..roads.edges import Roads
from .reach import adjacency, main_part, movement_graph, network_reach, reached, zone_reach
from .zones import Zones


class Layout(NamedTuple):
    """The network with what it was made from. `bans` are the movements that turn rules have taken from it."""

    roads: Roads
    edges: pd.DataFrame
    zones: Zones
    network: Network
    bans: Turns | None


def explain_cut(layout: Layout, barred: Array | None, options: Options, lost: Array) -> str:
    """Return the first cause, with its remedy, that would give most of the `lost` pairs a route."""
    roads, _, zones, network, _ = layout
    tail = network.tail
    head = network.head
    closed = network.closed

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
    if network.turns is not None and network_reach(replace(network, turns=None), barred)[lost].mean() >= 0.5:
        return _blame_turns(layout, barred, lost)
    if barred is not None and is_mended(tail, head, closed):
        return "The cause is the roads that the class is barred from."
    shut = roads.edges["source_id"][roads.edges["is_shut"].to_numpy(bool)].tolist()
    if (options.close_links or shut) and is_mended(*ends(roads.edges[roads.edges["open"].to_numpy(bool)]), closed):
        flag = "--road-changes" if shut else "--close-links"
        return f"The cause is closing the roads {listing([*options.close_links, *shut])} ({flag})."
    if is_mended(*ends(roads.edges), closed):
        return "The cause is roads with a capacity of 0, which are closed (--zero-capacity)."
    if not options.through_zones and is_mended(tail, head, np.zeros_like(closed)):
        return "The only routes pass through another zone's node. Add a road, or allow that with --through-zones."
    if is_mended(np.concatenate([tail, head]), np.concatenate([head, tail]), np.zeros_like(closed)):
        return "The only routes run against one-way roads. Mend those, or if all roads are misread, give --direction."
    joining = "its node ids" if roads.has_node_ids else "--snap-tolerance and --topology"
    return f"The roads for cars do not join up. Look for gaps in the network, and check {joining}."


def _blame_turns(layout: Layout, barred: Array | None, lost: Array) -> str:
    """Return a sentence that names the bans between the first few lost pairs of zones.

    Such a ban starts on an edge that the origin reaches, and ends on one that reaches the destination.
    """
    graph, sources, sinks = movement_graph(layout.network, barred)
    before, after = layout.bans[:2] if layout.bans else (np.empty(0, int),) * 2
    blocking = np.zeros(len(before), bool)
    for origin, destination in np.argwhere(lost)[:5]:
        blocking |= reached(graph, sources[origin])[before] & reached(graph.T.tocsr(), sinks[destination])[after]
    road = layout.edges["source_id"].to_numpy(object)
    node = layout.roads.node_ids[layout.network.head[before[blocking]]]
    names = [
        f"from road {road[first]} to road {road[second]} at node {via}"
        for first, second, via in zip(before[blocking], after[blocking], node)
    ]
    such_as = f", such as the ban {listing(names, 3)}" if names else ""
    return f"The cause is the turn rules{such_as}. Lift a ban, or allow U-turns with --u-turn-penalty."


def warn_of_islands(roads: Roads, edges: pd.DataFrame, network: Network) -> None:
    """Warn of the roads that are not joined to the main network in either direction."""
    graph = adjacency(network.tail, network.head, len(network.closed))
    apart = ~main_part(graph + graph.T)[network.tail]
    rows = roads.layer.mark(edges["row"][apart])
    remedy = "Join them, if they should carry traffic."
    if not roads.has_node_ids:
        remedy += " Or raise --snap-tolerance."
    roads.layer.warn(rows, "there is no connection to the main network", remedy)
