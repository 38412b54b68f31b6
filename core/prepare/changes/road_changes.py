"""Changes to existing roads, named by id or by a polygon: closed, or with another speed, capacity, lanes or toll."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from ...model.arrays import Array
from ...spec.fields.units import FLOW, LENGTH
from ...spec.messages.problems import InputError, counted, listing
from ..inputs.layer import Layer
from ..inputs.ruler import Ruler, looks_like_degrees
from ..roads.edges import Roads
from ..roads.index import RoadIndex, road_directions, roads_in_words, shares_of, split_direction
from .columns import SPEED_NAMES, Columns, place_on_roads, stop_at_errors

_SPELLINGS = {
    "road": "road road_id link_id source_id",
    "closed": "closed close",
    "speed": SPEED_NAMES,
    "capacity": "capacity",
    "lanes": "lanes",
    "toll": "toll",
}
_VALUES = ("closed", "speed", "capacity", "lanes", "toll")


def change_roads(table: Layer, roads: Roads) -> tuple[Roads, list[str]]:
    """Return the roads with the table's changes, and a sentence for each row that makes one. Raises InputError."""
    columns = Columns(table, _SPELLINGS)
    if not any(columns.fields[name] for name in _VALUES):
        raise InputError(f"{table.name} changes nothing: it has none of the columns {', '.join(_VALUES)}.")
    wanted = pd.DataFrame(
        {
            "closed": np.where(columns.flags("closed"), 1.0, np.nan),
            "speed": columns.speeds(),
            "capacity": columns.numbers("capacity", FLOW),
            "lanes": columns.numbers("lanes"),
            "toll": columns.numbers("toll", may_be_zero=True),
        }
    )
    road_names = columns.texts("road")
    is_area = (road_names == "") & (shapely.get_dimensions(table.shapes) == 2)
    is_used = wanted.notna().any(axis=1).to_numpy()
    table.error(
        is_used & (road_names == "") & ~is_area, "no road is named", "Give its id in the field 'road', or a polygon."
    )
    stop_at_errors(table)
    edges_of_row = _find_by_id(table, roads, road_names, is_used) | _find_in_areas(table, roads, is_area & is_used)
    table.findings.raise_errors()

    # The more exactly a row says where it holds, the later it is applied: areas, then roads, then directions.
    rank = np.where(is_area, 0, [1 + bool(split_direction(name)[1]) for name in road_names])
    _refuse_contradictions(table, wanted, edges_of_row, rank)
    changed = roads.edges.copy()
    labels = table.texts(table.named("name"), keep_case=True)
    sentences = {}
    for row in sorted(edges_of_row, key=lambda row: rank[row]):
        edges = roads.edges.iloc[edges_of_row[row]]
        actions = _apply(wanted.iloc[row].dropna(), edges, changed, roads, is_area[row])
        area = f"{labels[row] or 'an area'}, with " if is_area[row] else ""
        sentence = f"{', '.join(actions)}: {area}{roads_in_words(edges)}, {counted(len(edges), 'edge')}."
        sentences[row] = sentence[0].upper() + sentence[1:]
    return replace(roads, edges=changed), [sentences[row] for row in sorted(sentences)]


def _find_by_id(table: Layer, roads: Roads, names: Array, is_used: Array) -> dict[int, Array]:
    """Return the edges of each row that names a road."""
    rows = np.flatnonzero(is_used & (names != ""))
    matches = RoadIndex(roads.edges).find(names[rows], table.name, table.findings)
    whole_roads = [edges for name, edges in zip(names[rows], matches) if not split_direction(name)[1]]
    if whole_roads:
        _note_other_directions(table, roads.edges, np.concatenate(whole_roads), np.concatenate(matches))
    return dict(zip(rows.tolist(), matches))


def _note_other_directions(table: Layer, edges: pd.DataFrame, whole_roads: Array, all_changed: Array) -> None:
    """Report the ways back that a change leaves as they are.

    Some networks have a row for each direction, and it is easy to name only one of the two.
    """
    ways_back = pd.MultiIndex.from_frame(edges.iloc[whole_roads][["head", "tail"]])
    changed_ways = pd.MultiIndex.from_frame(edges.iloc[all_changed][["tail", "head"]])
    is_left = pd.MultiIndex.from_frame(edges[["tail", "head"]]).isin(ways_back.difference(changed_ways))
    if left := edges["source_id"][is_left].dropna().unique().tolist():
        table.findings.note(f"{table.name}: the way back is a road of its own ({listing(left)}), and is unchanged.")


def _find_in_areas(table: Layer, roads: Roads, is_area: Array) -> dict[int, Array]:
    """Return the edges of each polygon: the stretches of road between junctions that lie mostly within it."""
    if not is_area.any():
        return {}
    place_on_roads(table, roads)
    lines = roads.edges["geometry"].to_numpy()
    is_road = ~roads.edges["connector"].to_numpy(bool)
    tree = shapely.STRtree(np.where(is_road, lines, None))
    in_areas = {}
    for row in np.flatnonzero(is_area).tolist():
        area = shapely.make_valid(table.shapes[row])
        touching = np.sort(tree.query(area, predicate="intersects"))
        inside = shapely.length(shapely.intersection(lines[touching], area))
        # A line that is exactly half inside must not count in one direction alone, by a rounding.
        in_areas[row] = touching[inside >= (0.5 + 1e-9) * shapely.length(lines[touching])]
    is_empty = table.mark([row for row, edges in in_areas.items() if not len(edges)])
    table.error(is_empty, "no road lies mostly within the polygon", "Draw it wider, or check its CRS.")
    return in_areas


def _refuse_contradictions(table: Layer, wanted: pd.DataFrame, edges_of_row: dict[int, Array], rank: Array) -> None:
    """Refuse two rows that give one road different values. Areas may overlap."""
    named = [row for row in edges_of_row if rank[row] > 0]
    same_road = [(rank[row], edges_of_row[row][0]) for row in named]
    groups = pd.factorize(pd.Series(same_road, dtype=object))[0]
    differs = (wanted.iloc[named].groupby(groups).transform("nunique") > 1).any(axis=1).to_numpy()
    is_contradicted = table.mark(np.array(named, int)[differs])
    table.error(is_contradicted, "another row gives the same road another value", "Keep one.")
    stop_at_errors(table)


def _apply(wanted: pd.Series, edges: pd.DataFrame, changed: pd.DataFrame, roads: Roads, is_area: bool) -> list[str]:
    """Write one row's values into `changed`, and return them in words. `edges` are those of the base."""
    actions = []
    if "closed" in wanted:
        changed.loc[edges.index, "is_shut"] = True
        actions.append("closed")
    if "speed" in wanted:
        time = 60 * kilometres_of(edges, roads) / wanted["speed"]
        # A 30 km/h area does not speed up the lanes in it that are slower already.
        is_limit = is_area and (time >= edges["free_flow_time"] * (1 - 1e-9)).any()
        if is_limit:
            time = np.maximum(time, changed.loc[edges.index, "free_flow_time"])
        changed.loc[edges.index, "free_flow_time"] = time
        actions.append(f"speed {'at most ' if is_limit else ''}{wanted['speed']:.4g} km/h")
    if "capacity" in wanted:
        changed.loc[edges.index, ["capacity", "open"]] = wanted["capacity"], True
        actions.append(f"capacity {wanted['capacity']:,g}")
    elif "lanes" in wanted:
        capacity = wanted["lanes"] * lane_capacity_of(edges)
        changed.loc[edges.index, "capacity"] = capacity
        lanes = f"{wanted['lanes']:g} {'lane' if wanted['lanes'] == 1 else 'lanes'}"
        actions.append(f"{lanes} (capacity {listing((f'{value:,.0f}' for value in np.unique(capacity)), 3)})")
    if "toll" in wanted:
        changed.loc[edges.index, "toll_amount"] = wanted["toll"] * shares_of(edges, road_directions(edges))
        changed.loc[edges.index, "has_new_toll"] = True
        actions.append(f"toll {wanted['toll']:g}")
    return actions


def kilometres_of(edges: pd.DataFrame, roads: Roads) -> Array:
    """Return the length of each edge in km: as the layer states it, or else as measured. Raises InputError."""
    kilometres = edges["length"].to_numpy(float) * LENGTH.sizes.get(roads.length_unit, np.nan)
    ruler = roads.ruler
    if not ruler.known and edges["length"].isna().all() and looks_like_degrees(roads.layer.shapes):
        roads.layer.findings.note(f"{roads.layer.name} has no lengths or CRS. For speeds, it was measured in WGS 84.")
        ruler = Ruler(pyproj.CRS.from_epsg(4326), roads.layer.shapes, roads.layer.name)
    if ruler.known:
        measured = ruler.lengths(edges["geometry"].to_numpy()) / 1000
        kilometres = np.where(np.isnan(kilometres), measured, kilometres)
    if np.isnan(kilometres).any():
        raise InputError(
            f"The speed of {roads_in_words(edges[np.isnan(kilometres)])} needs its length in a known unit. "
            "Give --length-field and --length-unit, or give the roads a CRS."
        )
    return np.asarray(kilometres)


def lane_capacity_of(edges: pd.DataFrame) -> Array:
    """Return the capacity of one lane of each edge. Raises InputError."""
    capacity = edges["lane_capacity"].to_numpy(float)
    if (is_unknown := ~(capacity > 0)).any():
        raise InputError(
            f"The number of lanes of {roads_in_words(edges[is_unknown])} is unknown, so the capacity of one lane is "
            "too. Give the new capacity in place of lanes, or name the roads' lanes with --lanes-field."
        )
    return capacity
