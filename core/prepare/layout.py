"""The roads of a study area as the solver's network: its open edges, their delay curves and their turns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.network import Network, Turns
from ..spec.options import Options
from .area import Area, zone_nodes
from .inputs.layer import Layer
from .roads.barring import read_barred
from .roads.extras import read_curves, read_preload
from .turns.read import read_turns


class OpenRoads(NamedTuple):
    """The open edges of an area, and the network that they make.

    Attributes
    ----------
    bans : the movements that turn rules have taken from the network, other than U-turns
    barred : by the name of each user class, the edges that it may not drive, or None
    """

    edges: pd.DataFrame
    network: Network
    bans: Turns | None
    barred: dict[str, Array | None]


def lay_out(area: Area, edges: pd.DataFrame, turn_tables: Sequence[Layer] | None, options: Options) -> OpenRoads:
    """Return the network of these edges, and record any faults.

    With None for `turn_tables`, no routes are needed, and the network gets no turn rules at all.
    """
    roads = area.roads
    findings = roads.layer.findings
    network = _bare_network(area, edges)
    with findings.collecting():
        network = replace(network, preload=read_preload(roads, edges, options))
    with findings.collecting():
        network = replace(network, own_curves=read_curves(roads, edges, options))

    bans = None
    with findings.collecting():
        if turn_tables is not None and (movements := read_turns(roads, turn_tables, options)):
            edge_ids = edges["edge_id"].to_numpy()
            allowed, bans = movements.between(edge_ids)
            network = replace(network, turns=allowed, banned_paths=movements.banned_paths_on(edge_ids))

    barred: dict[str, Array | None] = {}
    for row in area.classes:
        barred[row.name] = None
        with findings.collecting():
            barred[row.name] = read_barred(roads, edges, row.name, row.barred, row.mode) if row.name else None
    return OpenRoads(edges, network, bans, barred)


def _bare_network(area: Area, edges: pd.DataFrame) -> Network:
    """Return the network with BPR curves and free turns. Tolls and distance costs are the classes' own."""
    zone_node = zone_nodes(area.roads, area.zones)
    lone_zones = int((zone_node >= len(area.roads.node_ids)).sum())
    return Network(
        **{name: edges[name].to_numpy(np.int64) for name in ("tail", "head")},
        **{name: edges[name].to_numpy(float) for name in ("free_flow_time", "b", "power")},
        # Only a run that loads no traffic gets this far without a capacity.
        capacity=np.nan_to_num(edges["capacity"].to_numpy(float), nan=1.0, posinf=np.inf),
        toll=np.zeros(len(edges)),
        zone_node=zone_node,
        closed=np.append(area.no_through_traffic, np.ones(lone_zones, bool)),
    )
