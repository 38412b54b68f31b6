"""Finding the edges of roads that the user names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import Findings, counted, listing
from ..inputs.ids import UNKNOWN, match_ids, tidy_ids


class RoadIndex:
    """A road is named by its id, a new one also by its name, and one direction of either as in 12:ab or 12:ba.

    Attributes
    ----------
    ids : the distinct road ids
    road : for each edge, its road's position among those, or -1 for a generated connector
    """

    def __init__(self, edges: pd.DataFrame) -> None:
        self.road, ids = pd.factorize(edges["source_id"])
        self.ids = tidy_ids(np.asarray(ids))
        self._is_backward = (edges["source_direction"] == "ba").to_numpy()
        is_new = edges["is_new"].to_numpy(bool)
        self._new_roads = dict(zip(edges["name"][is_new], self.road[is_new]))

    def numbers(self, names: Sequence[str]) -> Array:
        """Return the position among `ids` of each road, or a negative number. The names have no direction."""
        by_id = match_ids(list(names), self.ids)
        by_name = [self._new_roads.get(name, UNKNOWN) for name in names]
        return np.where(by_id == UNKNOWN, by_name, by_id).astype(int)

    def find(self, names: Iterable[str], flag: str, findings: Findings) -> list[Array]:
        """Return the rows of each name's edges. Names that have none get an error that starts with `flag`."""
        names = list(names)
        parts = [split_direction(name) for name in names]
        order = np.argsort(self.road, kind="stable")
        sorted_roads = self.road[order]
        matches = []
        for road, (_, side) in zip(self.numbers([road for road, _ in parts]), parts):
            start, stop = np.searchsorted(sorted_roads, [road, road + 1]) if road >= 0 else (0, 0)
            rows = order[start:stop]
            matches.append(rows[self._is_backward[rows] == (side == "ba")] if side else rows)
        if unknown := [name for name, rows in zip(names, matches) if not len(rows)]:
            findings.error(
                f"{flag}: the network has no open road {listing(unknown)}. "
                f"Use values of the result's source_id, such as {listing(self.ids[:3])}.",
                "network",
                unknown,
            )
        return matches


def split_direction(name: str) -> tuple[str, str]:
    """Return the road and the direction that a name such as 12:ab has. The direction may be empty."""
    if name[-3:].lower() in (":ab", ":ba"):
        return name[:-3], name[-2:].lower()
    return name, ""


def mark_roads(edges: pd.DataFrame, names: Iterable[str], flag: str, findings: Findings) -> Array:
    """Mark the edges of the named roads."""
    marked = np.zeros(len(edges), bool)
    for rows in RoadIndex(edges).find(names, flag, findings) if names else []:
        marked[rows] = True
    return marked


def shares_of(edges: pd.DataFrame, road: pd.Series | Array) -> Array:
    """Return each edge's share of the length of all that have the same `road`."""
    length = edges["length"].where(edges["length"] > 0, 1e-12)
    return (length / length.groupby(road).transform("sum")).to_numpy(float)


def road_directions(edges: pd.DataFrame) -> Array:
    """Return a number for each edge that is the same along one direction of one road."""
    road = edges.groupby(["source_id", "source_direction"], dropna=False).ngroup().to_numpy()
    # Visum gives a link's two directions a row each, under one id.
    ways = pd.MultiIndex.from_arrays([road, edges["tail"], edges["head"]])
    has_way_back = ways.isin(pd.MultiIndex.from_arrays([road, edges["head"], edges["tail"]]))
    row = np.where(has_way_back, edges["row"], -1)
    return np.asarray(pd.MultiIndex.from_arrays([road, row]).factorize()[0])


def roads_in_words(edges: pd.DataFrame) -> str:
    """Return the roads of some edges as a planner knows them, such as "Elm Street (road 12)"."""
    ids = edges["source_id"].dropna().unique().tolist()
    by_id = f"road {listing(ids)}" if len(ids) <= 3 else counted(len(ids), "road")
    names = [name for name in edges["name"].dropna().unique() if name]
    return f"{listing(names, 3)} ({by_id})" if names else by_id
