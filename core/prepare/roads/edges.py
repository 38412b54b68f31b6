"""From the table of roads to directed edges between nodes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.fields.names import Sided
from ...spec.messages.problems import counted
from ...spec.options import OPTIONS, Options
from ..inputs.layer import Layer
from ..inputs.ruler import Ruler
from .recognise.dialect import DeclaredZones
from .topology import Topology, from_geometry
from .translate.draft import record
from .translate.reserved import VehicleAccess
from .translate.table import RoadTable

# The columns of the edges that only a scenario's changes fill, with their values in the base.
UNCHANGED = {
    # Whether the edge is part of a new road, and the row of the road that it is to be like.
    "is_new": False,
    "like_row": -1,
    # Whether a change has closed it, or has set its toll.
    "is_shut": False,
    "has_new_toll": False,
    # For a piece of an edge that a new road has split: that edge, and its two nodes.
    "whole_edge": -1,
    "whole_tail": -1,
    "whole_head": -1,
}


@dataclass
class Roads:
    """Directed edges between nodes numbered from 0.

    Attributes
    ----------
    edges : the result's input columns, those in `UNCHANGED`, and `tail`, `head`, `may_connect`, `open`, `toll_amount`,
        `lane_capacity`, the `row` of the layer (-1 if it is in none), and the `source_share` of that row's length
    has_node_ids, has_road_ids : whether those ids come from the user's fields
    has_own_units : whether times and lengths were taken as they are
    zones : those that the network itself names
    modes, has_osm_tags : where the layer says which vehicles may drive a road
    access : what it says there
    barriers : how many points cars cannot pass
    """

    edges: pd.DataFrame
    node_ids: Array
    node_points: Array
    has_node_ids: bool
    has_road_ids: bool
    has_own_units: bool
    ruler: Ruler
    length_unit: str
    capacity_field: str
    layer: Layer
    zones: DeclaredZones | None
    modes: Sided
    access: VehicleAccess
    has_osm_tags: bool
    barriers: int

    def are_reserved(self, edges: pd.DataFrame) -> Array:
        """Mark those of its edges that only some user class may drive."""
        return on_edges(self.access.is_reserved, edges, False)

    def add_nodes(self, points: Array, names: Sequence[str]) -> Array:
        """Add nodes at these coordinates, and return their numbers. Their ids are the `names`, if ids are text."""
        numbers = len(self.node_ids) + np.arange(len(points))
        if self.node_ids.dtype.kind == "i":
            ids = self.node_ids.max() + 1 + np.arange(len(points))
        else:
            ids = np.array(names, object)
        self.node_ids = np.concatenate([self.node_ids, ids])
        self.node_points = np.concatenate([self.node_points, points])
        return numbers

    def add_edges(self, edges: pd.DataFrame) -> None:
        """Add edges after the others. They may lack a `source_id`."""
        known = self.edges
        if known["source_id"].dtype.kind == "i":
            known = known.astype({"source_id": "Int64"})
        self.edges = pd.concat([known, edges], ignore_index=True)


def on_edges(by_side: Array, edges: pd.DataFrame, generated: object) -> Array:
    """Give each edge its feature's value in its direction. `generated` is that of an edge without one."""
    row = edges["row"].to_numpy(np.int64)
    side = (edges["source_direction"] == "ba").to_numpy(int)
    return np.where(row < 0, np.array(generated, by_side.dtype), by_side[side, row])


def build_roads(table: RoadTable, options: Options) -> Roads:
    """Join the roads at their nodes, or by their geometry."""
    layer = table.layer
    topology, barriers = (table.topology, 0) if table.topology else _by_geometry(table, options)
    edges = _edges(table, topology)
    edges["open"] = (edges["capacity"] != 0) | (options.zero_capacity == "refuse")
    if not edges["open"].all():
        layer.findings.note(f"Closed because their capacity is 0: {counted(int((~edges['open']).sum()), 'edge')}.")
    if not edges["open"].any():
        layer.findings.error(f"{layer.name} has no open road.", layer.role)
        layer.findings.raise_errors()
    return Roads(
        edges=edges,
        node_ids=topology.node_ids,
        node_points=topology.node_points,
        has_node_ids=table.topology is not None,
        has_road_ids=table.has_road_ids,
        has_own_units=table.has_own_units,
        ruler=table.ruler,
        length_unit=table.length_unit,
        capacity_field=table.capacity_field,
        layer=layer,
        zones=table.zones,
        modes=table.modes,
        access=table.access,
        has_osm_tags=table.has_osm_tags,
        barriers=barriers,
    )


def _by_geometry(table: RoadTable, options: Options) -> tuple[Topology, int]:
    """Return how the lines join, and the number of barriers on them."""
    split = options.topology != "ends"
    tolerance = options.snap_tolerance
    is_exact = table.joins_exactly and tolerance == OPTIONS["snap_tolerance"].default
    if is_exact or not table.ruler.known:
        tolerance = 0.0
    topology, snapped, blocked = from_geometry(table.layer.shapes, table.ruler, tolerance, split, table.barriers)
    if tolerance:
        snapping = f"{counted(snapped, 'end')} snapped within {tolerance:g} m"
    else:
        snapping = "nothing snapped" + ("" if table.ruler.known else ", as there is no CRS")
    joining = "wherever they share a vertex" if split else "only at their ends"
    record(table.layer, "Topology", Sided(), f"lines join {joining}; {snapping}")
    if blocked:
        table.layer.findings.note(f"Barriers: cars cannot pass {counted(blocked, 'point')}, such as bollards.")
    return topology, blocked


def _edges(table: RoadTable, topology: Topology) -> pd.DataFrame:
    layer = table.layer
    classes = table.classes
    piece, side = np.nonzero(table.used.T[topology.feature])
    feature = topology.feature[piece]
    backward = side == 1
    shapes = topology.shapes[piece]
    shapes[backward] = shapely.reverse(shapes[backward])
    # Features that share an id count as one long road.
    earlier = pd.Series(layer.ids).groupby([layer.ids, table.is_way_back]).cumcount().to_numpy()
    edges = pd.DataFrame(
        {
            "source_id": layer.ids[feature],
            "source_direction": np.array(["ab", "ba"], object)[side ^ table.is_way_back[feature]],
            "source_position": np.round(earlier[feature] + topology.start[piece], 9) + 0.0,
            "source_share": topology.share[piece],
            "name": table.names[feature],
            "road_class": classes["name"].to_numpy(object)[feature],
            "connector": classes["connector"].to_numpy()[feature],
            "may_connect": classes["connect"].to_numpy(bool)[feature],
            "row": feature,
            "tail": np.where(backward, topology.head[piece], topology.tail[piece]),
            "head": np.where(backward, topology.tail[piece], topology.head[piece]),
            **{column: by_side[side, feature] for column, by_side in table.values.items()},
            "geometry": shapes,
            **UNCHANGED,
        }
    )
    for column in ("free_flow_time", "toll_amount", "length"):
        edges[column] *= topology.share[piece]
    return edges
