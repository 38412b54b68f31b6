"""Isochrones: the roads that can be reached from a place within some minutes, at a result's congested times.

Routes are the quickest ones, whatever their tolls. They keep to the result's one-way roads and turn rules.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from shapely.ops import substring

from ..io.result import Result
from ..model.arrays import TINY, Array
from ..model.banned_paths import unfold
from ..model.movements import all_movements
from ..prepare.inputs.ruler import Ruler, reproject
from ..spec.messages.problems import InputError

_BANDS = 4
_ROUND_MINUTES = (0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60)
# In metres: how far a place may be from a road, and within what both directions of a road lie on one line.
_FURTHEST = 2000.0
_SAME_LINE = 0.5
# How closely an outline follows its roads, from 0 for the closest to 1 for their convex hull.
_OUTLINE_RATIO = 0.3


class Isochrones(NamedTuple):
    """What can be reached from a place. Each row has its `run`, and the `minutes` of its band.

    Attributes
    ----------
    roads : the pieces of directed links that are first reached in each band, with their `edge_id` and `name`
    areas : an outline around all that is reached by the end of each band, and the `road_km` of links within reach
    """

    roads: gpd.GeoDataFrame
    areas: gpd.GeoDataFrame


def isochrones_of(runs: Mapping[str, Result], place: Sequence[float], minutes: Sequence[float] = ()) -> Isochrones:
    """Return the isochrones of each run, by its name. `place` is x and y in the CRS of the last run's links.

    Without `minutes`, four round bands reach to about twice the mean trip time. Raises InputError.
    """
    for name, result in runs.items():
        _check(name, result)
    last = list(runs.values())[-1]
    crs = last.links.crs
    limits = sorted(set(minutes)) or _usual_bands(last.summary["mean_trip_time"])
    if not (np.isfinite([*limits, *place]).all() and limits[0] > 0):
        raise InputError("The place needs two numbers as its coordinates, and the minutes must be above 0.")

    roads = []
    areas = []
    for name, result in runs.items():
        shapes = reproject(result.links.geometry.to_numpy(), result.links.crs, crs)
        ruler = Ruler(crs, shapes, name)
        pieces = _pieces(result.links, shapes, _entries(result, _start(result.links, shapes, place, ruler)), limits)
        roads.append(pieces.assign(run=name))
        areas.append(_outlines(pieces, limits, ruler).assign(run=name))
    return Isochrones(*(gpd.GeoDataFrame(pd.concat(tables, ignore_index=True), crs=crs) for tables in (roads, areas)))


def _check(name: str, result: Result) -> None:
    if result.summary["command"] not in ("solve", "assign"):
        raise InputError(f"Isochrones need results of solve or assign, and '{name}' is of {result.summary['command']}.")
    if not isinstance(result.links, gpd.GeoDataFrame):
        raise InputError(f"The roads of '{name}' have no coordinates. Run it with --nodes.")
    if "turn_rules" not in result.tables:
        raise InputError(f"The result '{name}' is from an earlier version, and lacks its turn rules. Run it again.")
    if not result.converged:
        raise InputError(f"The run '{name}' did not converge, so its travel times are not those of an equilibrium.")


def _usual_bands(mean_trip_time: float) -> list[float]:
    step = min(_ROUND_MINUTES, key=lambda step: abs(np.log(_BANDS * step / (2 * mean_trip_time + TINY))))
    return [float(step * band) for band in range(1, _BANDS + 1)]


def _start(links: pd.DataFrame, shapes: Array, place: Sequence[float], ruler: Ruler) -> dict[int, float]:
    """Return the rows of the nearest road's links, each with the share of it that lies behind the place."""
    rows = np.flatnonzero(~links["connector"].to_numpy(bool) & ~shapely.is_missing(shapes))
    point = shapely.points(ruler.flatten(np.array([place], float))[0])
    lines = shapely.transform(shapes[rows], ruler.flatten)
    distance = shapely.distance(lines, point)
    nearest = distance.min(initial=np.inf)
    if not np.isfinite(nearest) or (ruler.known and nearest > _FURTHEST):
        raise InputError(
            f"No road is within {_FURTHEST:,.0f} m of the place {place[0]:.8g}, {place[1]:.8g}. "
            "Choose a place on the network, in the CRS of the result."
        )
    is_nearest = distance <= nearest + (_SAME_LINE if ruler.known else 1e-9)
    behind = np.nan_to_num(shapely.line_locate_point(lines[is_nearest], point, normalized=True))
    return dict(zip(rows[is_nearest].tolist(), behind))


def _entries(result: Result, start: Mapping[int, float]) -> pd.DataFrame:
    """Return a row for each way onto a link: its `row`, the shares of it `behind` and `until`, and the `time` there.

    A link at the place can have two, as its first part may be reached later by going round.
    """
    links = result.links
    time = links["time"].to_numpy(float)
    count = len(links)
    from_row, to_row, penalty, banned_paths = _movements(result)

    # The graph's nodes are the ends of the links, and last the place.
    first_rows = np.array(list(start))
    behind = np.array(list(start.values()))
    tail = np.append(from_row, np.full(len(first_rows), count))
    head = np.append(to_row, first_rows)
    weight = np.append(penalty + time[to_row], (1 - behind) * time[first_rows])
    graph = unfold(tail, head, count + 1, banned_paths)
    weight = weight[graph.given_arc]
    matrix = csr_matrix((weight + TINY, (graph.tail, graph.head)), shape=(len(graph.given_node),) * 2)
    at_end = dijkstra(matrix, indices=count)

    entered = np.full(count, np.inf)
    is_turn = graph.given_arc < len(from_row)
    turns = graph.given_arc[is_turn]
    np.minimum.at(entered, to_row[turns], at_end[graph.tail[is_turn]] + penalty[turns])
    ahead = np.ones(count)
    ahead[first_rows] = behind
    by_turning = pd.DataFrame({"row": np.arange(count), "behind": 0.0, "until": ahead, "time": entered})
    return pd.concat([by_turning, pd.DataFrame({"row": first_rows, "behind": behind, "until": 1.0, "time": 0.0})])


def _movements(result: Result) -> tuple[Array, Array, Array, list[list[int]]]:
    """Return the rows of the two links and the penalty of each allowed movement, and the banned paths."""
    links = result.links
    count = len(links)
    nodes, _ = pd.factorize(pd.concat([links["from_node"], links["to_node"]]))
    from_row, to_row = all_movements(nodes[:count], nodes[count:])
    row_of = pd.Index(links["edge_id"]).get_indexer
    rules = result.turn_rules
    is_path = (rules["via_edges"].fillna("") != "").to_numpy()
    turns = rules[~is_path]
    listed = pd.Index(row_of(turns["from_edge"]) * count + row_of(turns["to_edge"]))
    penalty = np.append(turns["penalty"].to_numpy(float), 0.0)[listed.get_indexer(from_row * count + to_row)]
    paths = [
        row_of([rule.from_edge, *map(int, rule.via_edges.split()), rule.to_edge]).tolist()
        for rule in rules[is_path].itertuples()
    ]
    is_allowed = ~np.isnan(penalty)
    return from_row[is_allowed], to_row[is_allowed], penalty[is_allowed], paths


def _pieces(links: pd.DataFrame, shapes: Array, entries: pd.DataFrame, limits: Sequence[float]) -> pd.DataFrame:
    """Cut the links where each band ends. The nearest band comes last, so that it is drawn on top."""
    is_road = ~links["connector"].to_numpy(bool) & ~shapely.is_missing(shapes)
    entries = entries[is_road[entries["row"]] & (entries["time"] < limits[-1])]
    rows = entries["row"].to_numpy()
    link_time = np.maximum(links["time"].to_numpy(float)[rows], 1e-12)

    def share_reached(minutes: float) -> Array:
        share = entries["behind"] + (minutes - entries["time"]) / link_time
        return np.asarray(np.clip(share, entries["behind"], entries["until"]))

    bands = []
    for lower, upper in zip([0.0, *limits], limits):
        first = share_reached(lower)
        last = share_reached(upper)
        is_in_band = last > first
        lines = [
            line if (begin, end) == (0, 1) else substring(shapely.line_merge(line), begin, end, normalized=True)
            for line, begin, end in zip(shapes[rows[is_in_band]], first[is_in_band], last[is_in_band])
        ]
        band = pd.DataFrame(links[["edge_id", "name"]]).iloc[rows[is_in_band]]
        bands.append(band.assign(minutes=float(upper), geometry=np.array(lines, object)))
    pieces = pd.concat(bands[::-1], ignore_index=True)
    return pieces[shapely.get_dimensions(pieces["geometry"].to_numpy(object)) == 1]


def _outlines(pieces: pd.DataFrame, limits: Sequence[float], ruler: Ruler) -> pd.DataFrame:
    rows = []
    for limit in reversed(limits):
        lines = pieces["geometry"][pieces["minutes"] <= limit].to_numpy(object)
        points = np.unique(ruler.flatten(shapely.get_coordinates(lines)), axis=0)
        # The buffer gives an area even to a single straight road.
        outline = shapely.concave_hull(shapely.multipoints(points), _OUTLINE_RATIO).buffer(10.0 if ruler.known else 0.0)
        road_km = float(ruler.lengths(lines).sum()) / 1000 if ruler.known else np.nan
        shape = None if outline.is_empty else shapely.transform(outline, ruler.unflatten)
        rows.append({"minutes": float(limit), "road_km": road_km, "geometry": shape})
    return pd.DataFrame(rows)
