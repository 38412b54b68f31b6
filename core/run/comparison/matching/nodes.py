"""Which nodes of two results are the same: by place, then by id, then by the roads that meet there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from ....model.arrays import Array
from .side import Side


class SameNodes(NamedTuple):
    """`names` gives each side's nodes numbers that are equal where they are the same node."""

    names: tuple[Array, Array]
    road_ids_hold: bool


def match_nodes(before: Side, after: Side, tolerance: float) -> SameNodes:
    """Pair the nodes. Places within `tolerance` are the same."""
    nodes = _Nodes(before, after)
    coincide = _coinciding(before, after, tolerance)
    same_id = _same_ids(before, after)
    agree = before.node_ids[coincide[:, 0]] == after.node_ids[coincide[:, 1]]
    if len(coincide) and agree.sum() < len(np.unique(coincide[:, 0])) / 2:
        same_id = same_id[:0]
    nodes.pair(coincide, 2 * agree * bool(len(same_id)) + nodes.likeness(coincide))
    nodes.pair(same_id[nodes.are_near(same_id)])

    paired = nodes.pairs
    road_ids_hold = not len(paired) or nodes.likeness(paired).mean() >= 0.6
    if road_ids_hold:
        sharing = nodes.sharing_roads()
        if len(paired):
            # Where a line was merely split, each result may have split it elsewhere.
            sharing = sharing[~(before.splits[sharing[:, 0]] & after.splits[sharing[:, 1]])]
        nodes.pair(sharing, nodes.likeness(sharing))
    after_names = len(before.node_ids) + np.arange(len(after.node_ids))
    after_names[nodes.pairs[:, 1]] = nodes.pairs[:, 0]
    return SameNodes((np.arange(len(before.node_ids)), after_names), road_ids_hold)


class _Nodes:
    """The nodes of both sides, and the pairs found so far. A pair is a row of two node numbers."""

    def __init__(self, before: Side, after: Side) -> None:
        self.pairs = np.empty((0, 2), int)
        codes, roads = pd.factorize(np.concatenate([before.road, after.road]))
        self._roads = []
        self._places = []
        self._around = []
        self._reach = []
        for side, road in zip((before, after), np.split(codes, [len(before)])):
            count = len(side.node_ids)
            meets = csr_matrix((np.ones(len(side.ends)), (side.ends, np.tile(road, 2))), shape=(count, len(roads)))
            self._roads.append(meets.sign())
            self._places.append(pd.DataFrame(side.places).groupby(side.ends).first().to_numpy())
            far_ends = np.roll(side.places, len(side), axis=0)
            self._around.append(pd.DataFrame(far_ends).groupby(side.ends).mean().to_numpy())
            self._reach.append(pd.Series(np.tile(side.length, 2)).groupby(side.ends).max().to_numpy())

    def pair(self, candidates: Array, score: Array | float = 0.0) -> None:
        """Take the best of the candidates, and of equals the nearest, so that no node is in two pairs."""
        # A bollard makes two nodes in one place on one road, which only their neighbours tell apart.
        around = np.hypot(*(self._around[0][candidates[:, 0]] - self._around[1][candidates[:, 1]]).T)
        order = np.lexsort((around, self._distance(candidates), -np.broadcast_to(score, len(candidates))))
        left = candidates[order]
        while len(left := left[self._are_free(left)]):
            is_first = ~pd.Series(left[:, 0]).duplicated() & ~pd.Series(left[:, 1]).duplicated()
            self.pairs = np.vstack([self.pairs, left[is_first.to_numpy()]])

    def likeness(self, pairs: Array) -> Array:
        """Return the share of the roads at either node that meet at both."""
        shared, first, second = self._road_counts(pairs)
        return np.asarray(shared / (first + second - shared))

    def are_near(self, pairs: Array) -> Array:
        """Mark the pairs that could be one node that was moved: no further than its longest edge."""
        return np.asarray(
            ~(self._distance(pairs) > np.maximum(self._reach[0][pairs[:, 0]], self._reach[1][pairs[:, 1]]))
        )

    def sharing_roads(self) -> Array:
        """Return the unpaired nodes at which the same roads meet, but for any that were added or removed."""
        free = [np.setdiff1d(np.arange(roads.shape[0]), taken) for roads, taken in zip(self._roads, self.pairs.T)]
        rows, columns = (self._roads[0][free[0]] @ self._roads[1][free[1]].T).nonzero()
        pairs = np.column_stack([free[0][rows], free[1][columns]])
        shared, first, second = self._road_counts(pairs)
        return np.asarray(pairs[((shared > 1) | (shared == np.minimum(first, second))) & self.are_near(pairs)])

    def _road_counts(self, pairs: Array) -> list[Array]:
        first = self._roads[0][pairs[:, 0]]
        second = self._roads[1][pairs[:, 1]]
        return [np.asarray(roads.sum(axis=1)).ravel() for roads in (first.multiply(second), first, second)]

    def _distance(self, pairs: Array) -> Array:
        return np.asarray(np.hypot(*(self._places[0][pairs[:, 0]] - self._places[1][pairs[:, 1]]).T))

    def _are_free(self, pairs: Array) -> Array:
        return np.asarray(~np.isin(pairs[:, 0], self.pairs[:, 0]) & ~np.isin(pairs[:, 1], self.pairs[:, 1]))


def _coinciding(before: Side, after: Side, tolerance: float) -> Array:
    ends = [pd.DataFrame(side.places).assign(node=side.ends).dropna().drop_duplicates() for side in (before, after)]
    if any(side.empty for side in ends):
        return np.empty((0, 2), int)
    trees = [KDTree(side[[0, 1]].to_numpy()) for side in ends]
    close = trees[0].sparse_distance_matrix(trees[1], tolerance, output_type="ndarray")
    pairs = pd.DataFrame({0: ends[0]["node"].to_numpy()[close["i"]], 1: ends[1]["node"].to_numpy()[close["j"]]})
    return np.asarray(pairs.drop_duplicates().to_numpy(int))


def _same_ids(before: Side, after: Side) -> Array:
    """Return the nodes with the same id, unless the free-flow times show that the nodes were renumbered."""
    if not (before.has_node_ids and after.has_node_ids):
        return np.empty((0, 2), int)
    by_nodes, by_roads = (
        len(keys(before).merge(keys(after)))
        for keys in (
            lambda side: _timed(side, side.node_ids[side.tail], side.node_ids[side.head]),
            lambda side: _timed(side, side.road, side.direction),
        )
    )
    same = pd.Index(after.node_ids).get_indexer(before.node_ids)
    pairs = np.column_stack([np.arange(len(same)), same])[same >= 0]
    return pairs[:0] if by_roads > max(2 * by_nodes, min(len(before), len(after)) / 2) else pairs


def _timed(side: Side, first: Array, second: Array) -> pd.DataFrame:
    return pd.DataFrame({"first": first, "second": second, "time": side.free_time.astype(np.float32)}).drop_duplicates()
