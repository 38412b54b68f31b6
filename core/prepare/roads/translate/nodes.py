"""Roads that name their from and to nodes."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ....io.read import parse_crs
from ....model.arrays import Array
from ....spec.fields.names import Sided
from ....spec.messages.problems import InputError, listing
from ...inputs.ids import match_ids, tidy_ids, without_zero_decimals
from ...inputs.layer import Layer
from ...inputs.ruler import reproject
from ..recognise.dialect import Rules
from ..recognise.fields import Fields
from ..topology import Topology, from_node_ids
from ..verify.geometry import against_nodes, agreed_node_points
from .draft import record
from .drawn_ends import fill_drawn_ends


def join_at_nodes(
    roads: Layer, fields: Fields, nodes: Layer | None, rules: Rules, drawn_backwards: Array | None
) -> Topology:
    """Return a piece for each road, drawn from its from-node. One without a shape gets a straight line."""
    names = [str(fields.one(role)) for role in ("from_field", "to_field")]
    fill_drawn_ends(roads, *names)
    ends = [ids for name in names if (ids := roads.identifiers(name)) is not None]
    if len(ends) < 2:
        raise InputError(roads.findings)
    record(roads, "Nodes", Sided(*names), "from and to")
    roads.crs = roads.findings.crs = roads.crs or parse_crs(rules.crs, roads.name)
    if drawn_backwards is not None:
        roads.shapes[drawn_backwards] = shapely.reverse(roads.shapes[drawn_backwards])
    ids = without_zero_decimals(tidy_ids(np.concatenate(ends)))
    topology = from_node_ids(ids, roads.shapes)
    listed = _listed_points(nodes, roads, topology) if nodes else np.full_like(topology.node_points, np.nan)

    if roads.has_shapes:
        points = np.where(np.isnan(listed), agreed_node_points(topology), listed)
        backwards, astray = against_nodes(topology, points)
        roads.warn(
            astray,
            f"the line does not end at the nodes that {Sided(*names)} names",
            "They are joined by those ids. If they were edited, or the fields are no nodes, use --topology vertices.",
        )
        if backwards.any():
            roads.shapes[backwards] = _turned(roads.shapes[backwards])
            topology = from_node_ids(ids, roads.shapes)
    if nodes is None:
        return topology

    points = np.where(np.isnan(listed), topology.node_points, listed)
    unplaced = np.isnan(points.sum(axis=1))
    if unplaced.any():
        missing = listing(topology.node_ids[unplaced])
        roads.findings.warn(
            f"{nodes.name} has no coordinates for the nodes {missing}. Their links are not drawn.", "nodes"
        )
    drawn = shapely.is_missing(roads.shapes) & ~unplaced[topology.tail] & ~unplaced[topology.head]
    roads.shapes[drawn] = shapely.linestrings(np.stack([points[topology.tail[drawn]], points[topology.head[drawn]]], 1))
    return topology._replace(shapes=roads.shapes, node_points=points)


def _turned(lines: Array) -> Array:
    """Return the lines reversed. shapely alone reverses each part of a line, but not the order of the parts."""
    lines = shapely.reverse(lines)
    for row in np.flatnonzero(shapely.get_num_geometries(lines) > 1):
        lines[row] = shapely.multilinestrings(shapely.get_parts(lines[row])[::-1])
    return lines


def _listed_points(nodes: Layer, roads: Layer, topology: Topology) -> Array:
    """Return each node's coordinates in a node layer or table, or NaN. A network without a CRS takes theirs."""
    field = nodes.required("node_id", "the node id")
    ids = nodes.identifiers(field) if field else None
    if nodes.has_shapes:
        roads.crs = roads.findings.crs = roads.crs or nodes.crs
        centres = shapely.centroid(reproject(nodes.shapes, nodes.crs, roads.crs))
        columns = [shapely.get_x(centres), shapely.get_y(centres)]
    else:
        axes = [nodes.required(axis, f"the {axis} coordinate") for axis in "xy"]
        columns = [nodes.parse(axis).values for axis in axes if axis]
    if ids is None or len(columns) < 2:
        raise InputError(nodes.findings)
    nodes.ids = ids
    repeated = pd.Index(ids).duplicated()
    nodes.error(repeated, f"field '{field}' repeats an id", "Give each node one row.")
    row = match_ids(topology.node_ids, ids[~repeated])
    return np.where((row >= 0)[:, None], np.column_stack(columns)[~repeated][row], np.nan)
