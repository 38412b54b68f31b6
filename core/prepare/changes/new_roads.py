"""Adding new roads to a network. Their ends join the nearest road and split it, and a crossing is a bridge."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.fields.units import LENGTH
from ...spec.messages.problems import InputError, listing
from ...spec.options import Options
from ..inputs.ids import match_ids
from ..inputs.layer import Layer
from ..inputs.ruler import Ruler
from ..roads.edges import UNCHANGED, Roads
from ..roads.splitting import Cut, cut_line, point_along, split_edges
from .columns import place_on_roads, stop_at_errors
from .joints import REACH, Joint, find_joints
from .new_road_values import read_new_roads

# In metres: joints on one line that are this near each other are one junction.
_SAME_PLACE = 1.0


class DeadEnd(NamedTuple):
    """An end of a new road that joins nothing: its node, its road's row, and the metres to the nearest road."""

    node: int
    row: int
    gap: float


class Built(NamedTuple):
    """The network with the new roads, a sentence for each of those, and their dead ends."""

    roads: Roads
    sentences: list[str]
    dead_ends: list[DeadEnd]


class _Course(NamedTuple):
    """The nodes along a new road, the line from each to the next, and each line's share of the whole."""

    nodes: list[int]
    lines: list[shapely.LineString | None]
    shares: Array


def add_new_roads(table: Layer, roads: Roads, base: Roads, options: Options) -> Built:
    """Return `roads` with the table's new ones. What those copy, they copy from the `base`. Raises InputError."""
    new = read_new_roads(table, base, options)
    roads = replace(roads)
    ruler = place_on_roads(table, roads) if table.has_shapes else roads.ruler
    lines = _single_lines(table, new, ruler)
    is_drawn = ~shapely.is_missing(lines)

    courses, dead_ends = _join_lines(lines, np.flatnonzero(is_drawn), roads, ruler)
    courses.update(_join_nodes(table, new, np.flatnonzero(~is_drawn), roads))
    is_loop = [len(set(courses[row].nodes)) == 1 for row in range(len(new))]
    table.error(np.array(is_loop), "both ends join the network at the same place", "Draw it between two places.")
    _measure(table, new, courses, ruler, base, options)
    stop_at_errors(table)

    sentences = [_in_words(new.iloc[row], courses[row], roads.edges) for row in range(len(new))]
    ids = _new_ids(roads, len(new))
    edges = pd.concat([_edges(new.iloc[row], ids[row], courses[row]) for row in range(len(new))])
    roads.add_edges(edges.astype({"source_id": "Int64" if ids.dtype.kind == "i" else object}))
    return Built(roads, sentences, dead_ends)


def warn_of_dead_ends(table: Layer, dead_ends: list[DeadEnd]) -> None:
    """Warn of the new roads that have these ends."""
    rows = table.mark([end.row for end in dead_ends])
    gaps = listing(f"{end.gap:,.0f} m" for end in dead_ends)
    remedy = f"The nearest road is {gaps} away, so no traffic can pass. Extend the line to within {REACH:g} m of one."
    table.warn(rows, "an end joins no road", remedy)


def _single_lines(table: Layer, new: pd.DataFrame, ruler: Ruler) -> Array:
    """Return each road's line, or None for one that is given by its nodes alone. Raises InputError."""
    is_line = shapely.get_dimensions(table.shapes) == 1
    lines = np.array(table.shapes, object)
    lines[~is_line] = None
    has_parts = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[has_parts] = shapely.line_merge(lines[has_parts], directed=True)
    is_single = (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & (shapely.length(lines) > 0)
    has_nodes = ((new["from_node"] != "") & (new["to_node"] != "")).to_numpy()
    table.error(is_line & ~is_single, "the line has no length, or parts that do not join", "Draw each part on its own.")
    table.error(~is_line & ~has_nodes, "there is no line", "Draw one, or give from_node and to_node.")
    stop_at_errors(table)
    if is_line.any() and not ruler.known:
        raise InputError(f"Neither {table.name} nor the roads have a CRS to measure in. Assign them theirs.")
    if (is_line & has_nodes).any():
        table.findings.note(f"{table.name}: lines join where they end, so from_node and to_node were not used.")
    return lines


def _join_lines(lines: Array, rows: Array, roads: Roads, ruler: Ruler) -> tuple[dict[int, _Course], list[DeadEnd]]:
    """Give `roads` the nodes at which the lines in these rows end, and split its edges there."""
    if not len(rows):
        return {}, []
    lines = lines[rows]
    joints = find_joints(shapely.transform(lines, ruler.flatten), _joinable_lines(roads, ruler), roads.edges)

    edge_cuts: dict[int, list[Cut]] = defaultdict(list)
    side_cuts: dict[int, list[Cut]] = defaultdict(list)
    end_nodes = np.empty(2 * len(lines), int)
    for joint in joints:
        end_nodes[joint.ends] = _node_for(joint, lines, edge_cuts, side_cuts, roads, ruler)
    split_edges(roads, edge_cuts, ruler)

    courses = {}
    for number, row in enumerate(rows.tolist()):
        cuts = sorted(side_cuts[number])
        nodes = [end_nodes[2 * number], *(node for _, node in cuts), end_nodes[2 * number + 1]]
        pieces = cut_line(lines[number], [metres for metres, _ in cuts], ruler)[0]
        pieces = [
            _ending_at(piece, *roads.node_points[nodes[number : number + 2]]) for number, piece in enumerate(pieces)
        ]
        metres = np.maximum(ruler.lengths(np.array(pieces, object)), 1e-9)
        courses[row] = _Course(nodes, list(pieces), metres / metres.sum())
    loose = [joint for joint in joints if joint.is_dead_end]
    return courses, [DeadEnd(end_nodes[joint.ends[0]], rows[joint.ends[0] // 2], joint.gap) for joint in loose]


def _joinable_lines(roads: Roads, ruler: Ruler) -> Array:
    """Return the line of each edge on the ruler's plane, and None for connectors and edges that do not exist."""
    is_road = roads.edges["open"].to_numpy(bool) & ~roads.edges["connector"].to_numpy(bool)
    is_road &= ~roads.are_reserved(roads.edges)
    lines = np.array(roads.edges["geometry"].to_numpy(), object)
    lines[~is_road] = None
    for edge in np.flatnonzero(shapely.get_num_geometries(lines) > 1):
        lines[edge] = shapely.LineString(shapely.get_coordinates(lines[edge]))
    if shapely.is_missing(lines).all():
        raise InputError(f"{roads.layer.name} has no road with a geometry for a new one to join.")
    return shapely.transform(lines, ruler.flatten)


def _node_for(
    joint: Joint,
    lines: Array,
    edge_cuts: dict[int, list[Cut]],
    side_cuts: dict[int, list[Cut]],
    roads: Roads,
    ruler: Ruler,
) -> int:
    """Return a joint's node. If that is a new one, add it to `roads` and to the cuts of the lines that it is on."""
    if joint.node >= 0:
        return joint.node
    if joint.edges:
        cut_lines = [(edge_cuts[edge], metres) for edge, metres in joint.edges]
        edge, metres = joint.edges[0]
        place = point_along(roads.edges["geometry"].iloc[edge], metres, ruler)
    elif joint.side_of:
        number, metres = joint.side_of
        cut_lines = [(side_cuts[number], metres)]
        place = point_along(lines[number], metres, ruler)
    else:
        number, is_last = divmod(joint.ends[0], 2)
        cut_lines = []
        place = shapely.get_coordinates(lines[number])[-1 if is_last else 0]

    for cuts, metres in cut_lines:
        for earlier_metres, node in cuts:
            if abs(earlier_metres - metres) <= _SAME_PLACE:
                return node
    (node,) = roads.add_nodes(place[None], [f"new node {len(roads.node_ids) + 1}"])
    for cuts, metres in cut_lines:
        cuts.append((metres, node))
    return int(node)


def _ending_at(line: shapely.LineString, start: Array, end: Array) -> shapely.LineString:
    """Return the line with its two ends moved to these coordinates."""
    return shapely.LineString([start, *shapely.get_coordinates(line)[1:-1], end])


def _join_nodes(table: Layer, new: pd.DataFrame, rows: Array, roads: Roads) -> dict[int, _Course]:
    """Return the straight courses of the roads in these rows, which name their nodes. Raises InputError."""
    ends = np.column_stack([match_ids(new[name].tolist(), roads.node_ids) for name in ("from_node", "to_node")])
    is_unknown = np.isin(np.arange(len(new)), rows) & (ends < 0).any(axis=1)
    table.error(is_unknown, "from_node or to_node is no node of the roads for cars", "Correct it, or draw the line.")
    stop_at_errors(table)
    courses = {}
    for row in rows.tolist():
        points = roads.node_points[ends[row]]
        line = None if np.isnan(points).any() else shapely.LineString(points)
        courses[row] = _Course(ends[row].tolist(), [line], np.ones(1))
    return courses


def _measure(
    table: Layer, new: pd.DataFrame, courses: dict[int, _Course], ruler: Ruler, base: Roads, options: Options
) -> None:
    """Fill in each new road's `kilometres`, its `minutes`, and its `length` in the unit of the other roads."""
    if ruler.known:
        metres = [ruler.lengths(np.array(courses[row].lines, object)).sum() for row in range(len(new))]
        new["kilometres"] = new["kilometres"].fillna(pd.Series(metres) / 1000)
    new["minutes"] = new["minutes"].fillna(60 * new["kilometres"] / new["speed"])
    new["length"] = new["kilometres"] / _kilometres_per_unit(base, ruler)
    table.error(new["minutes"].isna().to_numpy(), "there is no length", "Give its length in km, or its time.")
    if options.distance_factor:
        remedy = "--distance-factor needs it. Give the road's length in km, and --length-unit for the other roads."
        table.error(new["length"].isna().to_numpy(), "the length cannot be set against that of other roads", remedy)


def _kilometres_per_unit(base: Roads, ruler: Ruler) -> float:
    """Return the size of the roads' unit of length: by its name, or else by their geometry. It may be NaN."""
    if base.length_unit or not ruler.known:
        return LENGTH.sizes.get(base.length_unit, np.nan)
    measured = ruler.lengths(base.edges["geometry"].to_numpy()) / 1000
    stated = base.edges["length"].where(base.edges["length"] > 0)
    ratios = (measured / stated).dropna()
    return float(ratios.median()) if len(ratios) else np.nan


def _new_ids(roads: Roads, count: int) -> Array:
    """Return road ids from -1 down, which no layer's own are taken for."""
    taken = pd.to_numeric(roads.edges["source_id"], errors="coerce").dropna()
    ids = int(min([0, *taken.nsmallest(1)])) - 1 - np.arange(count)
    return ids if pd.api.types.is_integer_dtype(roads.edges["source_id"]) else ids.astype(str).astype(object)


def _edges(road: pd.Series, road_id: object, course: _Course) -> pd.DataFrame:
    """Return the directed edges of one new road."""
    lines = np.array(course.lines, object)
    forward = pd.DataFrame(
        {
            **UNCHANGED,
            **road[["name", "road_class", "capacity", "b", "power", "like_row"]],
            "source_id": road_id,
            "source_direction": "ab",
            "source_position": np.round(np.cumsum(course.shares) - course.shares, 9) + 0.0,
            "source_share": course.shares,
            "connector": False,
            "may_connect": False,
            "row": -1,
            "tail": course.nodes[:-1],
            "head": course.nodes[1:],
            "free_flow_time": road["minutes"] * course.shares,
            "length": road["length"] * course.shares,
            "toll_amount": np.nan_to_num(road["toll"]) * course.shares,
            "has_new_toll": road["toll"] > 0,
            "geometry": lines,
            "open": True,
            "is_new": True,
        }
    )
    backward = forward.assign(
        source_direction="ba", tail=forward["head"], head=forward["tail"], geometry=shapely.reverse(lines)
    )
    directions = [edges for edges, name in ((forward, "is_forward"), (backward, "is_backward")) if road[name]]
    return pd.concat(directions).sort_index(kind="stable")


def _in_words(road: pd.Series, course: _Course, edges: pd.DataFrame) -> str:
    """Return what a new road is, and which of the `edges` it joins."""
    facts = ["two-way" if road["is_forward"] and road["is_backward"] else "one-way"]
    if road["kilometres"] > 0:
        facts.append(f"{road['kilometres']:.3g} km at {60 * road['kilometres'] / road['minutes']:.4g} km/h")
    else:
        facts.append(f"time {road['minutes']:.4g}")
    if road["capacity"] > 0:
        facts.append(f"capacity {road['capacity']:,g}")
    if road["toll"] > 0:
        facts.append(f"toll {road['toll']:g}")
    start, end = (roads_at(node, edges) for node in (course.nodes[0], course.nodes[-1]))
    joins = ""
    if start and end:
        joins = f", from {start} to {end}"
    elif start or end:
        joins = f", off {start or end}"
    return f"New road '{road['name']}'{joins}: {', '.join(facts)}."


def roads_at(node: int, edges: pd.DataFrame) -> str:
    """Return the name of a road at a node, or its id, or nothing if no road is there."""
    there = edges[((edges["tail"] == node) | (edges["head"] == node)) & edges["source_id"].notna()]
    there = there.sort_values("connector", kind="stable")
    if names := [name for name in there["name"].dropna() if name]:
        return str(names[0])
    return f"road {there['source_id'].iloc[0]}" if len(there) else ""
