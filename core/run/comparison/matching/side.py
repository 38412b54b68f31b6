"""One result's links, as arrays for matching."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....io.result import Result
from ....model.arrays import Array
from ....prepare.inputs.ids import id_text


def shapes_in(table: pd.DataFrame, crs: Any) -> Array:
    """Return a table's geometry in this CRS, with None where it has none."""
    if not isinstance(table, gpd.GeoDataFrame):
        return np.full(len(table), None)
    return np.asarray((table.to_crs(crs) if table.crs and crs else table).geometry.to_numpy())


class Side:
    """The edges of a result, between nodes numbered from 0.

    Attributes
    ----------
    road : each edge's source id as text. A generated connector is named after its zone.
    places : the coordinates of the edges' starts and then of their ends, NaN where unknown
    splits : the nodes that only split a road, having two neighbours and no zone
    """

    def __init__(self, result: Result, crs: Any) -> None:
        links = self.links = result.links.reset_index(drop=True)
        self.has_road_ids = result.summary["has_road_ids"]
        self.has_node_ids = result.summary["has_node_ids"]
        self.road = _texts(links["source_id"].astype(object).where(links["source_id"].notna(), links["name"]))
        self.direction = links["source_direction"].astype(str).to_numpy(object)
        self.ends, self.node_ids = pd.factorize(np.concatenate([_texts(links["from_node"]), _texts(links["to_node"])]))
        self.tail, self.head = np.split(self.ends, 2)
        joined = pd.DataFrame({"node": self.ends, "other": np.append(self.head, self.tail)}).drop_duplicates()
        has_zone = pd.Index(self.node_ids).isin(_texts(result.zones["node_id"]))
        self.splits = (np.bincount(joined["node"]) == 2) & ~has_zone
        self.free_time, self.capacity = (links[name].to_numpy(float) for name in ("free_flow_time", "capacity"))
        self.shapes = shapes_in(links, crs)
        # Coordinates in an unknown system cannot be held against those in a known one.
        is_placed = bool(getattr(links, "crs", None)) == bool(crs)
        self.lines = self.shapes if is_placed else np.full(len(links), None)
        self.length = np.nan_to_num(shapely.length(self.lines))
        self.places = _ends_of(self.lines)

    def __len__(self) -> int:
        return len(self.links)


def points_along(lines: Array, share: float) -> Array:
    """Return the coordinates at this share of each line's length."""
    points = shapely.line_interpolate_point(lines, share, normalized=True)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def _ends_of(lines: Array) -> Array:
    """Return the coordinates of the lines' starts and then of their ends, with NaN for a missing line."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    ends = np.full((2, len(lines), 2), np.nan)
    drawn, first, count = np.unique(line, return_index=True, return_counts=True)
    ends[0, drawn] = points[first]
    ends[1, drawn] = points[first + count - 1]
    return ends.reshape(-1, 2)


def _texts(ids: pd.Series) -> Array:
    codes, distinct = pd.factorize(ids.astype(object))
    return np.array([*map(id_text, distinct), ""], object)[codes]
