"""Which links of two results are the same: those that join the same nodes, in one piece or several."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....model.arrays import Array
from .nodes import match_nodes
from .side import Side
from .stretches import Traits, edge_traits, stretch_traits, stretches_between, stretches_by_road

# Times that come from lengths differ this much between map projections.
_SAME_TIME = 1e-3
_COLUMNS = ["before", "after", "before_share", "after_share", "alike"]


class Matching:
    """Finds the pieces of road in two results. A piece ends wherever either result has a node.

    Attributes
    ----------
    pieces : the row of each piece's edge `before` and `after`, or -1; its share of each of those edges; and whether
        they are `alike`, in shape or in free-flow time
    road_ids_hold : whether the roads have mostly kept their ids
    """

    def __init__(self, before: Side, after: Side, crs: Any) -> None:
        self._sides = before, after
        self._tolerance = _tolerance(self._sides, crs)
        self._names, self.road_ids_hold = match_nodes(before, after, self._tolerance)
        # An id field outweighs equal values, and a row number does not.
        self._id_weight = self.road_ids_hold * (1.1 if before.has_road_ids and after.has_road_ids else 0.6)
        self._is_left = [np.ones(len(side), bool) for side in self._sides]
        self._rows: list[tuple[int, int, float, float, bool]] = []

        whole = self._match_edges()
        self._match_between_nodes()
        if self._id_weight > 1:
            self._match_by_road()
        closed, added = self._left()
        self._rows += [(edge, -1, 1.0, 1.0, False) for edge in closed]
        self._rows += [(-1, edge, 1.0, 1.0, False) for edge in added]
        pieces = pd.concat([whole, pd.DataFrame(self._rows, columns=_COLUMNS).astype(whole.dtypes)])
        # The pieces follow the order of the links after, and closed ones come last.
        order = np.argsort(np.where(pieces["after"] < 0, len(after), pieces["after"]), kind="stable")
        self.pieces = pieces.iloc[order].reset_index(drop=True)

    def _left(self) -> list[Array]:
        """Return each side's edges that have no partner yet."""
        return [np.flatnonzero(is_left) for is_left in self._is_left]

    def _match_edges(self) -> pd.DataFrame:
        """Pair the edges that are alone between their nodes and have something in common, which is nearly all."""
        alone = [
            pd.DataFrame({"tail": names[side.tail], "head": names[side.head]}).drop_duplicates(keep=False).reset_index()
            for side, names in zip(self._sides, self._names)
        ]
        rows = alone[0].merge(alone[1], on=["tail", "head"])[["index_x", "index_y"]].to_numpy().T
        score, alike = self._score(*(edge_traits(side, edges) for side, edges in zip(self._sides, rows)))
        rows = rows[:, score >= 0.5]
        alike = alike[score >= 0.5]
        for is_left, edges in zip(self._is_left, rows):
            is_left[edges] = False
        return pd.DataFrame(dict(zip(_COLUMNS, (*rows, 1.0, 1.0, alike))))

    def _match_between_nodes(self) -> None:
        """Pair the stretches of unpaired edges that run between the same two nodes."""
        left = self._left()
        touched = [
            names[np.append(side.tail[edges], side.head[edges])]
            for side, names, edges in zip(self._sides, self._names, left)
        ]
        shared = np.intersect1d(*touched)
        stretches = []
        for this, other in ((0, 1), (1, 0)):
            side = self._sides[this]
            # An edge follows the other side if its middle lies on one of that side's unpaired lines.
            follows = np.zeros(len(left[this]), bool)
            middles = shapely.line_interpolate_point(side.lines[left[this]], 0.5, normalized=True)
            tree = shapely.STRtree(self._sides[other].lines[left[other]])
            follows[tree.query_nearest(middles, max_distance=self._tolerance)[0]] = True
            stretches.append(stretches_between(side, left[this], np.isin(self._names[this], shared), follows))
        # Where ids hold, a road with a new id, a new shape and new values is a new road.
        self._match(stretches, ["tail", "head"], ends_suffice=self._id_weight < 1)

    def _match_by_road(self) -> None:
        """Pair the roads that have kept their id and one of their ends."""
        for end in ("tail", "head"):
            stretches = [stretches_by_road(side, edges) for side, edges in zip(self._sides, self._left())]
            self._match(stretches, ["road", end])

    def _match(self, stretches: list[list[list[int]]], keys: list[str], ends_suffice: bool = False) -> None:
        """Pair stretches that agree in `keys`, the most alike first."""
        if not all(stretches):
            return
        tables = []
        traits = list(map(stretch_traits, self._sides, stretches))
        for side, names, side_stretches, side_traits in zip(self._sides, self._names, stretches, traits):
            first = [edges[0] for edges in side_stretches]
            last = [edges[-1] for edges in side_stretches]
            table = pd.DataFrame(
                {"tail": names[side.tail[first]], "head": names[side.head[last]], "road": side_traits.road}
            )
            tables.append(table.reset_index())
        rows = tables[0].merge(tables[1], on=keys)[["index_x", "index_y"]].to_numpy().T
        score, alike = self._score(
            *(Traits(*(part[row] for part in side_traits)) for side_traits, row in zip(traits, rows))
        )
        for candidate in np.argsort(-score, kind="stable"):
            pair = [side_stretches[row[candidate]] for side_stretches, row in zip(stretches, rows)]
            are_single = len(pair[0]) == len(pair[1]) == 1
            is_enough = score[candidate] >= 0.5 or (ends_suffice and are_single)
            if is_enough and all(is_left[edges].all() for is_left, edges in zip(self._is_left, pair)):
                self._cut(pair, alike[candidate])

    def _score(self, before: Traits, after: Traits) -> tuple[Array, Array]:
        """Return about how many of id, shape and values two stretches share, and whether they are alike."""
        apart = np.abs(before.course - after.course).max(axis=1)
        same_shape = apart <= 10 * self._tolerance
        same_time = np.isclose(before.free_time, after.free_time, rtol=_SAME_TIME, atol=0.0)
        same_capacity = np.isclose(before.capacity, after.capacity, atol=0.0, equal_nan=True)
        score = self._id_weight * (before.road == after.road) + same_shape + 0.7 * same_time + 0.3 * same_capacity
        nearness = np.nan_to_num(self._tolerance / (apart + self._tolerance))
        return score + 0.01 * nearness, same_shape | same_time

    def _cut(self, pair: list[list[int]], alike: bool) -> None:
        """Record the pieces of two stretches, laid side by side: by time if that is unchanged, else by length."""
        times = [side.free_time[edges] for side, edges in zip(self._sides, pair)]
        lengths = [side.length[edges] for side, edges in zip(self._sides, pair)]
        has_same_time = np.isclose(times[0].sum(), times[1].sum(), rtol=_SAME_TIME)
        has_lengths = all(map(np.all, lengths))
        sizes = times if has_same_time or not has_lengths else lengths

        # Lay both stretches on the range from 0 to 1, and cut it wherever an edge of either ends.
        ends = [_ends_on_unit_range(edge_sizes) for edge_sizes in sizes]
        cuts = np.unique(np.concatenate([[0.0], *ends]))
        cuts = cuts[np.diff(cuts, prepend=-1.0) > 1e-12]
        middles = (cuts[:-1] + cuts[1:]) / 2
        widths = np.diff(cuts)
        pieces = [np.minimum(np.searchsorted(side_ends, middles), len(side_ends) - 1) for side_ends in ends]
        shares = [widths / np.bincount(index, widths)[index] for index in pieces]
        rows = [np.array(edges)[index] for edges, index in zip(pair, pieces)]
        self._rows += [(*piece, alike) for piece in zip(*rows, *shares)]  # type: ignore[misc]
        for is_left, edges in zip(self._is_left, rows):
            is_left[edges] = False


def _ends_on_unit_range(sizes: Array) -> Array:
    """Return where each edge of a stretch ends, as a share of the whole. Even one of no size gets a little."""
    least = 1e-6 * sizes.sum() if sizes.any() else 1.0
    sizes = np.where(sizes == 0, least, sizes)
    return np.asarray(np.cumsum(sizes) / sizes.sum())


def _tolerance(sides: tuple[Side, Side], crs: Any) -> float:
    """Return about a tenth of a metre, in the units of the coordinates."""
    if crs:
        return 1e-6 if crs.is_geographic else 0.1
    places = np.concatenate([side.places for side in sides])
    places = places[np.isfinite(places).all(axis=1)]
    return 1e-6 * float(np.ptp(places, axis=0).max() or 1.0) if len(places) else 1.0
