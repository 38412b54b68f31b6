"""The nodes of a few roads that were drawn into a layer with node fields, and have none filled in."""

from __future__ import annotations

import numpy as np
import shapely

from ....spec.fields.odd_rows import are_few
from ...inputs.layer import Layer
from ...inputs.ruler import Ruler
from ..topology import end_points

_REACH_IN_METRES = 15.0


def fill_drawn_ends(roads: Layer, from_field: str, to_field: str) -> None:
    """Give each end that names no node the one that it lies on, or record an error if there is none."""
    names = np.concatenate([roads.texts(from_field, keep_case=True), roads.texts(to_field, keep_case=True)])
    is_empty = names == ""
    rows = is_empty.reshape(2, -1).any(axis=0)
    if not rows.any() or not are_few(int(rows.sum()), len(roads)) or shapely.is_missing(roads.shapes[rows]).any():
        return
    ruler = Ruler(roads.crs, roads.shapes, roads.name)
    if not ruler.known:
        return
    points = np.concatenate(end_points(roads.shapes))
    named = np.flatnonzero(~is_empty & ~np.isnan(points[:, 0]))
    tree = shapely.STRtree(shapely.points(ruler.flatten(points[named])))
    loose_ends = shapely.points(ruler.flatten(points[is_empty]))
    end, nearest = tree.query_nearest(loose_ends, max_distance=_REACH_IN_METRES, all_matches=False)
    names[np.flatnonzero(is_empty)[end]] = names[named[nearest]]

    is_loose = (names == "").reshape(2, -1).any(axis=0)
    problem = f"the nodes are empty, and an end is not within {_REACH_IN_METRES:g} m of a junction,"
    roads.error(is_loose, problem, "Snap it to one, or give the road with --new-roads, which joins it anywhere.")
    if is_loose.any():
        roads.findings.raise_errors()
    roads.warn(rows, "the nodes are empty", "Those at the line's ends were taken.")
    for field, ids in zip((from_field, to_field), np.split(names, 2)):
        roads.put(field, ids.tolist())
