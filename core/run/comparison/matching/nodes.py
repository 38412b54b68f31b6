"""Which nodes of two results are the same: by place, then by id, then by the roads that meet there."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
from scipy.sparse import csr_matrix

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

    # If most nodes that lie in one place have different ids, the ids mean nothing.
    ids_agree = before.node_ids[coincide[:, 0]] == after.node_ids[coincide[:, 1]]
    if len(coincide) and ids_agree.sum() < len(np.unique(coincide[:, 0])) / 2:
        same_id = same_id[:0]
    id_weight = 2 if len(same_id) else 0
    nodes.pair(coincide, id_weight * ids_agree + nodes.likeness(coincide))
    nodes.pair(same_id[nodes.are_near(same_id)])

    # The rest can be paired by their roads, if the pairs so far show that the roads have kept their ids.
    paired = nodes.pairs
    road_ids_hold = not len(paired) or nodes.likeness(paired).mean() >= 0.6
    if road_ids_hold:
        sharing = nodes.sharing_roads()
        if len(paired):
            # Where a line was merely split, each result may have split it elsewhere.
            are_splits = before.splits[sharing[:, 0]] & after.splits[sharing[:, 1]]
            sharing = sharing[~are_splits]
        nodes.pair(sharing, nodes.likeness(sharing))

    after_names = len(before.node_ids) + np.arange(len(after.node_ids))
    after_names[nodes.pairs[:, 1]] = nodes.pairs[:, 0]
    return SameNodes((np.arange(len(before.node_ids)), after_names), road_ids_hold)


class _SideNodes(NamedTuple):
    """The nodes of one result.

    Attributes
    ----------
    roads : (nodes, roads), sparse, with a 1 where a road meets a node
    places : (nodes, 2)
    around : (nodes, 2), the mean place of each node's neighbours
    reach : (nodes,), the length of its longest edge
    """

    roads: Any
    places: Array
    around: Array
    reach: Array


def _nodes_of(side: Side, road_of_edge: Array, road_count: int) -> _SideNodes:
    road_of_end = np.tile(road_of_edge, 2)
    shape = (len(side.node_ids), road_count)
    meetings = csr_matrix((np.ones(len(side.ends)), (side.ends, road_of_end)), shape=shape)
    far_ends = np.roll(side.places, len(side), axis=0)
    return _SideNodes(
        roads=meetings.sign(),
        places=pd.DataFrame(side.places).groupby(side.ends).first().to_numpy(),
        around=pd.DataFrame(far_ends).groupby(side.ends).mean().to_numpy(),
        reach=pd.Series(np.tile(side.length, 2)).groupby(side.ends).max().to_numpy(),
    )


class _Nodes:
    """The nodes of both sides, and the `pairs` found so far. A pair is a row of a node before and a node after."""

    def __init__(self, before: Side, after: Side) -> None:
        self.pairs = np.empty((0, 2), int)
        road_numbers, roads = pd.factorize(np.concatenate([before.road, after.road]))
        self._before = _nodes_of(before, road_numbers[: len(before)], len(roads))
        self._after = _nodes_of(after, road_numbers[len(before) :], len(roads))

    def pair(self, candidates: Array, score: Array | float = 0.0) -> None:
        """Take the best of the candidates, and of equals the nearest, so that no node is in two pairs."""
        # A bollard makes two nodes in one place on one road, which only their neighbours tell apart.
        neighbours_apart = _apart(self._before.around, self._after.around, candidates)
        scores = np.broadcast_to(score, len(candidates))
        order = np.lexsort((neighbours_apart, self._distance(candidates), -scores))
        left = candidates[order]
        while len(left := left[self._are_free(left)]):
            # A candidate is taken if no better one wants either of its nodes.
            is_contested = pd.Series(left[:, 0]).duplicated() | pd.Series(left[:, 1]).duplicated()
            self.pairs = np.vstack([self.pairs, left[~is_contested.to_numpy()]])

    def likeness(self, pairs: Array) -> Array:
        """Return the share of the roads at either node that meet at both."""
        shared, before, after = self._road_counts(pairs)
        return np.asarray(shared / (before + after - shared))

    def are_near(self, pairs: Array) -> Array:
        """Mark the pairs that could be one node that was moved: no further than its longest edge."""
        before, after = pairs.T
        reach = np.maximum(self._before.reach[before], self._after.reach[after])
        # A node without a place has a distance of NaN, and counts as near.
        return np.asarray(~(self._distance(pairs) > reach))

    def sharing_roads(self) -> Array:
        """Return the unpaired nodes at which the same roads meet, but for any that were added or removed."""
        free_before = np.setdiff1d(np.arange(self._before.roads.shape[0]), self.pairs[:, 0])
        free_after = np.setdiff1d(np.arange(self._after.roads.shape[0]), self.pairs[:, 1])
        roads_in_common = self._before.roads[free_before] @ self._after.roads[free_after].T
        rows, columns = roads_in_common.nonzero()
        pairs = np.column_stack([free_before[rows], free_after[columns]])
        shared, before, after = self._road_counts(pairs)
        share_enough = (shared > 1) | (shared == np.minimum(before, after))
        return np.asarray(pairs[share_enough & self.are_near(pairs)])

    def _road_counts(self, pairs: Array) -> list[Array]:
        """Return how many roads meet at both nodes of each pair, at the node before, and at the node after."""
        before = self._before.roads[pairs[:, 0]]
        after = self._after.roads[pairs[:, 1]]
        return [np.asarray(roads.sum(axis=1)).ravel() for roads in (before.multiply(after), before, after)]

    def _distance(self, pairs: Array) -> Array:
        return _apart(self._before.places, self._after.places, pairs)

    def _are_free(self, pairs: Array) -> Array:
        before_is_taken = np.isin(pairs[:, 0], self.pairs[:, 0])
        after_is_taken = np.isin(pairs[:, 1], self.pairs[:, 1])
        return np.asarray(~before_is_taken & ~after_is_taken)


def _apart(points_before: Array, points_after: Array, pairs: Array) -> Array:
    offsets = points_before[pairs[:, 0]] - points_after[pairs[:, 1]]
    return np.asarray(np.hypot(*offsets.T))


def _coinciding(before: Side, after: Side, tolerance: float) -> Array:
    """Return the pairs of nodes that lie within the tolerance of each other."""
    ends_before = _placed_ends(before)
    ends_after = _placed_ends(after)
    if ends_before.empty or ends_after.empty:
        return np.empty((0, 2), int)
    tree_before = scipy.spatial.KDTree(ends_before[["x", "y"]].to_numpy())
    tree_after = scipy.spatial.KDTree(ends_after[["x", "y"]].to_numpy())
    close = tree_before.sparse_distance_matrix(tree_after, tolerance, output_type="ndarray")
    nodes_before = ends_before["node"].to_numpy()[close["i"]]
    nodes_after = ends_after["node"].to_numpy()[close["j"]]
    pairs = pd.DataFrame({"before": nodes_before, "after": nodes_after})
    return np.asarray(pairs.drop_duplicates().to_numpy(int))


def _placed_ends(side: Side) -> pd.DataFrame:
    return pd.DataFrame(side.places, columns=["x", "y"]).assign(node=side.ends).dropna().drop_duplicates()


def _same_ids(before: Side, after: Side) -> Array:
    """Return the nodes with the same id, unless the free-flow times show that the nodes were renumbered."""
    no_pairs = np.empty((0, 2), int)
    if not (before.has_node_ids and after.has_node_ids):
        return no_pairs

    # Count the edges that keep their time if they are known by their nodes, and if they are known by their road.
    by_nodes = [_timed(side, side.node_ids[side.tail], side.node_ids[side.head]) for side in (before, after)]
    by_roads = [_timed(side, side.road, side.direction) for side in (before, after)]
    kept_by_nodes = len(pd.merge(*by_nodes))
    kept_by_roads = len(pd.merge(*by_roads))
    if kept_by_roads > 2 * kept_by_nodes and kept_by_roads > min(len(before), len(after)) / 2:
        return no_pairs

    node_after = pd.Index(after.node_ids).get_indexer(before.node_ids)
    node_before = np.flatnonzero(node_after >= 0)
    return np.column_stack([node_before, node_after[node_before]])


def _timed(side: Side, first: Array, second: Array) -> pd.DataFrame:
    return pd.DataFrame({"first": first, "second": second, "time": side.free_time.astype(np.float32)}).drop_duplicates()
