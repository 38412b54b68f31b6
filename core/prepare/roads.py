"""From a line layer or a link table to directed edges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Array
from ..spec.limits import check_features
from ..spec.problems import InputError, counted, listing
from ..spec.road_classes import CONNECTOR_CLASSES, RoadClass, class_key, class_table
from .attributes import Attributes
from .directions import BACKWARD, FORWARD, read_directions
from .ids import match_ids, tidy_ids, without_zero_decimals
from .layer import Layer
from .lengths import read_lengths
from .numbers import parse_numbers
from .ruler import Ruler, reproject
from .topology import Topology, from_geometry, from_node_ids

_LINE_TYPES = [shapely.GeometryType.MISSING, shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING]


@dataclass
class Roads:
    """Directed edges between nodes numbered from 0.

    `edges` has the result's input columns, and also `tail`, `head`, `may_connect`, `open` and `toll_amount`.
    `has_node_ids` and `has_road_ids` tell whether those ids come from the user's fields.
    """

    edges: pd.DataFrame
    node_ids: Array
    node_points: Array
    has_node_ids: bool
    has_road_ids: bool
    ruler: Ruler
    length_unit: str
    layer: Layer


def read_roads(layer: Layer, nodes: Layer | None) -> Roads:
    """Return the edges. Faults in values are recorded; those that leave no graph are raised."""
    check_features(layer.name, len(layer))
    has_ids = _identify(layer)
    has_nodes = _uses_node_fields(layer)
    layer = _with_lines(layer, has_nodes)
    classes = _classify(layer)
    drivable = _drivable(layer, classes)
    layer, classes = layer.subset(drivable), classes[drivable]
    if not len(layer):
        raise InputError(f"{layer.name} has no road that cars can use.")

    topology = _by_node_fields(layer, nodes) if has_nodes else None
    ruler = Ruler(layer.crs, layer.shapes, layer.name)
    ways = read_directions(layer, classes["name"].to_numpy(), has_nodes)
    used = np.array([ways & FORWARD, ways & BACKWARD]) > 0
    lengths = read_lengths(layer, ruler)
    attributes, options = Attributes(layer, used, classes, lengths), layer.options
    values = {
        "free_flow_time": attributes.free_flow_time(),
        "capacity": attributes.capacity(),
        "b": attributes.parameter("b_field", options.bpr_b, "BPR b"),
        "power": attributes.parameter("power_field", options.bpr_power, "BPR power"),
        "toll_amount": attributes.toll(),
        "length": np.array([lengths.values] * 2),
    }
    layer.error(((values["power"] > 30) & used).any(axis=0), "the BPR power is above 30", "Check --power-field.")
    if options.distance_factor:
        layer.error(
            np.isnan(lengths.values),
            "there is no length",
            "--distance-factor needs one. Give --length-field, or a CRS.",
        )
    topology = topology or _by_geometry(layer, ruler)
    edges = _edges(layer, topology, used, values, classes)
    if not edges["open"].any():
        layer.findings.error(f"{layer.name} has no open road.", layer.role)
        layer.findings.raise_errors()
    return Roads(edges, topology.node_ids, topology.node_points, has_nodes, has_ids, ruler, lengths.unit, layer)


def _identify(layer: Layer) -> bool:
    field = layer.field("id_field")
    if (
        field
        and (layer.options.id_field or not layer.frame[field].isna().any())
        and (ids := layer.identifiers(field)) is not None
    ):
        layer.ids = ids
        layer.findings.note(f"Road ids: field '{field}'.")
        return True
    layer.ids = tidy_ids(layer.ids)
    layer.findings.note(f"Road ids: the {'feature ids' if layer.has_shapes else 'row numbers'}.")
    return False


def _uses_node_fields(layer: Layer) -> bool:
    options = layer.options
    if options.topology in ("vertices", "ends"):
        if not layer.has_shapes:
            raise InputError(f"{layer.name} has no geometry, so --topology {options.topology} cannot join its roads.")
        return False
    asked = (
        options.topology == "nodes" or not layer.has_shapes or {options.from_field, options.to_field} - {None, "none"}
    )
    if not asked:
        return bool(layer.field("from_field") and layer.field("to_field"))
    if not all([layer.required("from_field", "the from-node"), layer.required("to_field", "the to-node")]):
        layer.findings.raise_errors()
    return True


def _with_lines(layer: Layer, has_nodes: bool) -> Layer:
    if not layer.has_shapes:
        return layer
    layer.shapes = shapely.force_2d(layer.shapes) if shapely.has_z(layer.shapes).any() else layer.shapes
    wrong = ~np.isin(shapely.get_type_id(layer.shapes), _LINE_TYPES)
    layer.error(wrong, "the geometry is not a line", "The network must be a line layer.")
    points, owner = shapely.get_coordinates(layer.shapes, return_index=True)
    broken = np.bincount(owner, ~np.isfinite(points).all(axis=1), len(layer)) > 0
    layer.shapes[broken] = None
    empty = shapely.is_missing(layer.shapes)
    layer.warn(empty, "the geometry is empty", "They are joined by their nodes." if has_nodes else "They are left out.")
    if wrong.all():
        layer.findings.raise_errors()
    return layer.subset(~wrong & (has_nodes | ~empty))


def _classify(layer: Layer) -> pd.DataFrame:
    """Return each feature's class name, that class's defaults, and whether it is a connector."""
    field, table = layer.field("class_field"), class_table(layer.options.road_classes)
    codes, names = pd.factorize(layer.texts(field))
    keys = [class_key(name) for name in names]
    classes = (
        pd.DataFrame([table.get(key, RoadClass()) for key in keys]).assign(name=keys).iloc[codes].reset_index(drop=True)
    )
    flagged = np.isin(layer.texts(layer.field("connector")), ["1", "true", "yes"])
    if field and layer.source.format != "tntp":
        layer.findings.note(f"Road class: field '{field}'.")
    return classes.assign(connector=classes["name"].isin(CONNECTOR_CLASSES) | flagged)


def _drivable(layer: Layer, classes: pd.DataFrame) -> Array:
    keep = classes["use"].to_numpy(bool).copy()
    if layer.field("class_field") == "highway" and {"waterway", "railway", "barrier"} & set(layer.fields):
        keep &= (classes["name"] != "").to_numpy()
    if not keep.all():
        layer.findings.note(
            f"Left out as not for cars: {counted(int((~keep).sum()), 'feature')} "
            f"({listing(name or 'no class' for name in classes['name'][~keep])})."
        )
    for role, cars in (("modes", "^$|^[a-z]*c[a-z]*$|car|auto"), ("uses", "^$|auto|car|all|sov|hov")):
        if field := layer.field(role):
            barred = ~pd.Series(layer.texts(field)).str.contains(cars).to_numpy() & keep
            if barred.any() and not barred.all():
                layer.findings.note(
                    f"Left out because field '{field}' bars cars: {counted(int(barred.sum()), 'feature')}."
                )
                keep &= ~barred
    return keep


def _by_node_fields(layer: Layer, nodes: Layer | None) -> Topology:
    fields = [str(layer.field(role)) for role in ("from_field", "to_field")]
    ends = [ids for field in fields if (ids := layer.identifiers(field)) is not None]
    if len(ends) < 2:
        layer.findings.raise_errors()
    layer.findings.note(f"Topology: node fields '{fields[0]}' and '{fields[1]}'.")
    topology = from_node_ids(without_zero_decimals(tidy_ids(np.concatenate(ends))), layer.shapes)
    if nodes is None:
        return topology
    points, node_ids = _node_table(nodes, layer)
    row = match_ids(topology.node_ids, node_ids)
    node_points = np.where((row >= 0)[:, None], points[row], topology.node_points)
    if (unplaced := np.isnan(node_points.sum(axis=1))).any():
        layer.findings.warn(
            f"{nodes.name} has no coordinates for the nodes {listing(topology.node_ids[unplaced])}. "
            "Their links are not drawn.",
            "nodes",
        )
    drawn = shapely.is_missing(layer.shapes) & ~unplaced[topology.tail] & ~unplaced[topology.head]
    layer.shapes[drawn] = shapely.linestrings(
        np.stack([node_points[topology.tail[drawn]], node_points[topology.head[drawn]]], axis=1)
    )
    return topology._replace(shapes=layer.shapes, node_points=node_points)


def _node_table(nodes: Layer, roads: Layer) -> tuple[Array, Array]:
    """Return the coordinates and ids of a node layer or table. A network without a CRS takes theirs."""
    field = nodes.required("node_id", "the node id")
    ids = nodes.identifiers(field) if field else None
    if nodes.has_shapes:
        roads.crs = roads.findings.crs = roads.crs or nodes.crs
        centres = shapely.centroid(reproject(nodes.shapes, nodes.crs, roads.crs))
        points = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
    else:
        axes = [nodes.required(axis, f"the {axis} coordinate") for axis in "xy"]
        columns = [parse_numbers(nodes.frame[axis], nodes.decimal).values for axis in axes if axis]
        points = np.column_stack(columns) if len(columns) == 2 else np.empty(0)
    if ids is None or not len(points):
        raise InputError(nodes.findings)
    nodes.ids = ids
    repeated = pd.Index(ids).duplicated()
    nodes.error(repeated, f"field '{field}' repeats an id", "Give each node one row.")
    return points[~repeated], ids[~repeated]


def _by_geometry(layer: Layer, ruler: Ruler) -> Topology:
    split, tolerance = layer.options.topology != "ends", layer.options.snap_tolerance if ruler.known else 0.0
    topology, snapped = from_geometry(layer.shapes, ruler, tolerance, split)
    snapping = (
        f"{counted(snapped, 'end')} snapped within {tolerance:g} m"
        if ruler.known
        else "nothing snapped, as there is no CRS"
    )
    layer.findings.note(
        f"Topology: lines join {'wherever they share a vertex' if split else 'only at their ends'}; {snapping}."
    )
    return topology


def _edges(
    layer: Layer, topology: Topology, used: Array, values: dict[str, Array], classes: pd.DataFrame
) -> pd.DataFrame:
    piece, side = np.nonzero(used.T[topology.feature])
    feature, backward = topology.feature[piece], side == 1
    shapes = topology.shapes[piece]
    shapes[backward] = shapely.reverse(shapes[backward])
    # Features that share an id count as one long road.
    earlier = pd.Series(layer.ids).groupby(layer.ids).cumcount().to_numpy()
    name = layer.field("name")
    edges = pd.DataFrame(
        {
            "source_id": layer.ids[feature],
            "source_direction": np.array(["ab", "ba"], object)[side],
            "source_position": np.round(earlier[feature] + topology.start[piece], 9) + 0.0,
            "name": layer.frame[name].astype("string").to_numpy(object, na_value=None)[feature] if name else None,
            "road_class": classes["name"].to_numpy(object)[feature],
            "connector": classes["connector"].to_numpy()[feature],
            "may_connect": classes["connect"].to_numpy(bool)[feature],
            "row": feature,
            "tail": np.where(backward, topology.head[piece], topology.tail[piece]),
            "head": np.where(backward, topology.tail[piece], topology.head[piece]),
            **{column: by_side[side, feature] for column, by_side in values.items()},
            "geometry": shapes,
        }
    )
    for column in ("free_flow_time", "toll_amount", "length"):
        edges[column] *= topology.share[piece]
    edges["open"] = (edges["capacity"] != 0) | (layer.options.zero_capacity == "refuse")
    if not edges["open"].all():
        layer.findings.note(f"Closed because their capacity is 0: {counted(int((~edges['open']).sum()), 'edge')}.")
    return edges
