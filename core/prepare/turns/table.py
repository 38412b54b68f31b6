"""The user's table of turn rules."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.fields.names import plain
from ...spec.fields.units import TIME
from ...spec.messages.problems import InputError, counted, listing
from ..inputs.ids import match_ids
from ..inputs.layer import Layer
from ..inputs.ruler import reproject
from ..roads.index import RoadIndex
from .movements import Movements

_NODES = ("from_node", "via_node", "to_node")
_ROADS = ("from_road", "to_road")
_EDGES = ("from_edge", "to_edge")
_NEAR_IN_METRES = 30.0
_ALLOWED = ("allowed", "is_allowed", "permitted")
_BAN_WORDS = r"ban(ned)?$|prohibit|forbid|not[ _]allowed|no$|no[ _](left|right|straight|u[ _-]?turn|turn|entry)"
_LIKE_A_RULE = r"type|allow|restrict|prohib|ban|closed|open|access|modes|tsys"


def apply_table(table: Layer, movements: Movements) -> None:
    """Rule on the movements that the rows name. A row that bans nothing lists its movement as allowed."""
    penalty = _penalties(table)
    row, movement = _find(table, movements)
    if table.role == "turns" and not all(map(table.field, _ROADS)):
        # The base's rules are about its own roads, even if a new one joins the same nodes.
        is_new = movements.on_either_edge(movements.roads.edges["is_new"].to_numpy(bool))
        row = row[~is_new[movement]]
        movement = movement[~is_new[movement]]
    is_matched = table.mark(row)
    problem = "the network has no such movement"
    remedy = "Check the ids, their order, and any one-way roads."
    if not is_matched.any():
        table.error(~is_matched, problem, remedy)
        return
    table.warn(~is_matched, problem, f"Those rules have no effect. {remedy}")
    differs = pd.Series(penalty[row]).groupby(movement).transform("nunique").to_numpy() > 1
    table.error(table.mark(row[differs]), "another row has another rule for the movement", "Keep one.")
    movements.rule(movement, penalty[row])
    bans = int(np.isinf(penalty[is_matched]).sum())
    table.findings.note(
        f"{table.name}: {counted(bans, 'ban')} and {counted(int(is_matched.sum()) - bans, 'other turn rule')}."
    )


def describe_rules(table: Layer) -> str:
    """Return a sentence that names a table's turns."""
    for columns in (map(table.field, _ROADS), map(table.named, _EDGES), map(table.field, _NODES)):
        if all(fields := list(columns)):
            break
    turns = [" → ".join(ids) for ids in zip(*map(table.id_texts, fields))]
    return f"New rules for {counted(len(table), 'turn')}: {listing(turns)}."


def _penalties(table: Layer) -> Array:
    """Return each row's penalty in minutes, which is infinite for a ban."""
    field = table.field("penalty")
    is_banned = _bans(table)
    if is_banned is None and field is None:
        others = _unused_fields(table)
        report = table.findings.warn if others else table.findings.note
        unused = f" Not used: {listing(others)}." if others else ""
        report(f"{table.name} has no field 'banned' or 'penalty', so every row was taken as a ban.{unused}")
        return np.full(len(table), np.inf)
    if like_rules := [name for name in _unused_fields(table) if re.search(_LIKE_A_RULE, plain(name))]:
        table.findings.warn(
            f"{table.name}: {listing(like_rules)} was not used. If it bans turns, say so in a field 'banned'.",
            table.role,
        )

    is_banned = np.zeros(len(table), bool) if is_banned is None else is_banned
    minutes = np.zeros(len(table))
    if field:
        named_unit = TIME.in_name(field)
        # Cube, Emme and pgRouting write a ban as a penalty of -1.
        is_banned |= table.parse(field, TIME).values == -1
        minutes = table.numbers(field, ~is_banned, TIME, named_unit or "minutes")
        if not named_unit:
            _doubt_minutes(table, field, minutes[~is_banned & (minutes > 0)])
    return np.where(is_banned, np.inf, np.nan_to_num(minutes))


def _doubt_minutes(table: Layer, field: str, penalties: Array) -> None:
    """Warn if penalties that were taken as minutes are so long that they may be seconds."""
    if penalties.size and np.median(penalties) >= 5:
        table.findings.warn(
            f"{table.name}: the typical penalty is {np.median(penalties):g} minutes. "
            f"If those are seconds, call the field '{field}_s'.",
            table.role,
        )


def _bans(table: Layer) -> Array | None:
    """Mark the rows that a field bans, or return None if no field says which are."""
    marks = []
    if banned := table.field("banned"):
        marks.append(table.flags(banned))
    if allowed := table.named(*_ALLOWED):
        marks.append(~table.flags(allowed) & (table.texts(allowed) != ""))
    if kind := _field_of_kinds(table):
        marks.append(table.where(lambda text: re.match(_BAN_WORDS, text), kind))
    return np.any(marks, axis=0) if marks else None


def _field_of_kinds(table: Layer) -> str | None:
    """Return a field such as `type`, if it has words for bans. It may as well say left and right."""
    field = table.named("type", "rule", "restriction", "status")
    return field if field and table.where(lambda text: re.match(_BAN_WORDS, text), field).any() else None


def _unused_fields(table: Layer) -> list[str]:
    used = {table.field(role) for role in (*_NODES, *_ROADS, "banned", "penalty")}
    used |= {table.named(name) for name in (*_EDGES, *_ALLOWED)} | {_field_of_kinds(table)}
    return [name for name in table.fields if name not in used]


def _find(table: Layer, movements: Movements) -> tuple[Array, Array]:
    """Return the pairs of a row and a movement that it names."""
    roads = movements.roads
    nodes = {role: table.field(role) for role in _NODES}
    if all(map(table.field, _ROADS)):
        return _by_roads(table, movements)
    if all(map(table.named, _EDGES)):
        edge_ids = np.arange(1, len(roads.edges) + 1)
        wanted = {name: match_ids(table.id_texts(table.named(name)), edge_ids) for name in _EDGES}
        return movements.matching(pd.DataFrame(wanted))
    if not all(nodes.values()):
        raise InputError(
            f"{table.name} has the fields {listing(table.fields, 20)}. "
            "A turn is named by from_node, via_node and to_node, or by from_road and to_road."
        )
    if not roads.has_node_ids:
        table.findings.warn(
            f"{table.name} names nodes, and the roads have no node ids, so the numbers of a result's links were taken. "
            "Any edit to the roads changes those. Name the turns by from_road and to_road instead.",
            table.role,
        )
    return movements.matching(
        pd.DataFrame({role: match_ids(table.id_texts(field), roads.node_ids) for role, field in nodes.items()})
    )


def _by_roads(table: Layer, movements: Movements) -> tuple[Array, Array]:
    """Return the pairs of a row and a movement that it names by its two roads.

    A road is named as in the options, with :ab or :ba for a direction. From a road onto itself is a U-turn.
    """
    edges = movements.roads.edges
    index = RoadIndex(edges)
    road = index.road
    wanted = {}
    sides = []
    for role in _ROADS:
        names = pd.Series(table.id_texts(table.field(role))).str.extract(r"(?is)^(.*?)(?::(ab|ba))?$")
        road_numbers = index.numbers(names[0].tolist())
        wanted[role] = np.where(road_numbers < 0, -2, road_numbers)
        sides.append(names[1].fillna("").str.lower().to_numpy(object))
    row, movement = movements.matching(pd.DataFrame(wanted), **dict(zip(_ROADS, movements.of_edges(road))))
    fits = np.ones(len(row), bool)
    for side, direction in zip(sides, movements.of_edges(edges["source_direction"].to_numpy(object))):
        fits &= (side[row] == "") | (side[row] == direction[movement])
    is_onto_itself = (wanted["from_road"] == wanted["to_road"]) & ((sides[0] == "") | (sides[1] == ""))
    fits &= ~is_onto_itself[row] | movements.is_u_turn[movement]
    if via := table.field("via_node"):
        texts = np.array(table.id_texts(via), object)
        node = match_ids(texts.tolist(), movements.roads.node_ids)
        fits &= (texts[row] == "") | (node[row] == movements.table["via_node"].to_numpy()[movement])
    return _at_places(table, movements, row[fits], movement[fits])


def _at_places(table: Layer, movements: Movements, row: Array, movement: Array) -> tuple[Array, Array]:
    """Keep the pairs of row and movement that agree with the row's point.

    Two roads can meet twice. A row that is a point holds only at the junction that it is on.
    """
    points = reproject(table.shapes, table.crs, movements.roads.ruler.crs)
    points = points[row]
    points[shapely.get_type_id(points) != shapely.GeometryType.POINT] = None
    if shapely.is_missing(points).all():
        return row, movement
    metres = movements.metres_from(movement, np.column_stack([shapely.get_x(points), shapely.get_y(points)]))
    nearest = pd.Series(metres).groupby(row).transform("min").to_numpy()
    is_elsewhere = (metres > nearest + 1e-6) | ((metres > _NEAR_IN_METRES) & movements.roads.ruler.known)
    return row[~is_elsewhere], movement[~is_elsewhere]
