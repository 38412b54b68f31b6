"""Cutting lines and edges into pieces, where new roads join them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ..inputs.ruler import Ruler
from .edges import Roads

# The metres along a line at which it is cut, and the node that is there.
Cut = tuple[float, int]
ADDS_UP_ALONG_A_ROAD = ("free_flow_time", "length", "toll_amount")


def point_along(line: shapely.Geometry, metres: float, ruler: Ruler) -> Array:
    """Return the coordinates at this distance from a line's start."""
    points, along = _measured(line, ruler)
    return np.array([np.interp(metres, along, axis) for axis in points.T])


def cut_line(line: shapely.Geometry, cuts: Sequence[float], ruler: Ruler) -> tuple[list[shapely.LineString], Array]:
    """Return the pieces of a line between cuts at these rising distances, and each piece's share of its length."""
    points, along = _measured(line, ruler)
    stops = np.array([0.0, *cuts, along[-1]])
    pieces = []
    for start, stop in zip(stops, stops[1:]):
        places = [start, *along[(along > start) & (along < stop)], stop]
        pieces.append(shapely.LineString(np.transpose([np.interp(places, along, axis) for axis in points.T])))
    return pieces, np.diff(stops) / along[-1]


def split_edges(roads: Roads, cuts_by_edge: Mapping[int, list[Cut]], ruler: Ruler) -> None:
    """Cut these edges of `roads`. The first piece of each keeps the edge's place, and so its `edge_id`."""
    if not cuts_by_edge:
        return
    pieces = [_pieces(roads.edges.iloc[[edge]], sorted(cuts), ruler) for edge, cuts in sorted(cuts_by_edge.items())]
    whole = roads.edges.drop(index=list(cuts_by_edge))
    roads.edges = pd.concat([whole, *(piece.iloc[:1] for piece in pieces)]).sort_index()
    roads.add_edges(pd.concat([piece.iloc[1:] for piece in pieces]))


def _pieces(edge: pd.DataFrame, cuts: list[Cut], ruler: Ruler) -> pd.DataFrame:
    """Return the pieces of a table's one edge, in the order of travel."""
    whole = edge.iloc[0]
    lines, shares = cut_line(whole["geometry"], [metres for metres, _ in cuts], ruler)
    nodes = [whole["tail"], *(node for _, node in cuts), whole["head"]]
    driven = np.cumsum(shares)
    # A position is measured along the feature as it is drawn, which is backwards for the direction ba.
    before = 1 - driven if whole["source_direction"] == "ba" else driven - shares
    return edge.iloc[[0] * len(lines)].assign(
        tail=nodes[:-1],
        head=nodes[1:],
        geometry=np.array(lines, object),
        source_position=np.round(whole["source_position"] + before * whole["source_share"], 9) + 0.0,
        source_share=whole["source_share"] * shares,
        whole_edge=edge.index[0],
        whole_tail=whole["tail"],
        whole_head=whole["head"],
        **{column: whole[column] * shares for column in ADDS_UP_ALONG_A_ROAD},
    )


def _measured(line: shapely.Geometry, ruler: Ruler) -> tuple[Array, Array]:
    """Return a line's vertices, and the metres along it to each."""
    points = shapely.get_coordinates(line)
    steps = np.hypot(*np.diff(ruler.flatten(points), axis=0).T)
    return points, np.concatenate([[0.0], np.cumsum(steps)])
