"""Grouping places into zones, by Ward's method (1963) among neighbours.

Two neighbouring groups are joined when that adds least to the squared distances from each person and job to the
centre of its group. Those distances are what a zone misplaces, so zones stay small where activity is dense.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay

from ...model.arrays import Array
from .activity import Activity

# In metres: activity within a square of this size is never parted.
_SQUARE = 40.0
_MOST_SQUARES = 150_000
# Joining two groups across a barrier counts as if they were ten times as far apart.
_ACROSS_A_BARRIER = 100.0


def gather(activity: Activity) -> Activity:
    """Return the activity with all that lies within each small square at its centre of gravity."""
    size = _SQUARE
    while True:
        # An odd offset keeps the points of a regular grid off the squares' sides.
        _, square = np.unique(np.floor(activity.places / size + 0.37), axis=0, return_inverse=True)
        if square.max() < _MOST_SQUARES:
            return centres_of(activity, square.ravel())
        size *= 1.5


def centres_of(activity: Activity, group: Array) -> Activity:
    """Return each group's centre of gravity and its sum. The groups are numbered from 0."""
    amounts = np.bincount(group, activity.amounts)
    moments = [np.bincount(group, activity.amounts * axis) for axis in activity.places.T]
    return Activity(np.column_stack(moments) / amounts[:, None], amounts)


def with_frame(places: Array, area: shapely.Geometry) -> Array:
    """Return the places and then four corners far outside an area, which make any places fit for triangulation."""
    west, south, east, north = area.bounds
    reach = 3 * max(east - west, north - south)
    corners = [(x, y) for x in (west - reach, east + reach) for y in (south - reach, north + reach)]
    return np.concatenate([places, corners])


def group_places(activity: Activity, count: int, barriers: Array, area: shapely.Geometry) -> Array:
    """Return for each place its group among `count`, numbered from 0. `barriers` are lines in flat metres."""
    pairs = _neighbours(activity.places, barriers, area)
    group = np.arange(len(activity.amounts))
    groups = activity
    while (surplus := len(groups.amounts) - count) > 0:
        kept, joined = _best_pairs(groups, pairs, surplus)
        successor = np.arange(len(groups.amounts))
        successor[joined] = kept
        _, successor = np.unique(successor, return_inverse=True)
        group = successor[group]
        groups = centres_of(groups, successor)
        pairs = _between_groups(pairs, successor)
    return group


def _neighbours(places: Array, barriers: Array, area: shapely.Geometry) -> pd.DataFrame:
    """Return the pairs of neighbouring places as `first` and `second`, with the `factor` on the cost of joining."""
    starts, neighbours = Delaunay(with_frame(places, area)).vertex_neighbor_vertices
    first = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    is_pair = (first < neighbours) & (neighbours < len(places))
    first = first[is_pair]
    second = neighbours[is_pair]
    lines = shapely.linestrings(np.stack([places[first], places[second]], axis=1))
    _, crossing = shapely.STRtree(lines).query(barriers, predicate="intersects")
    factor = np.ones(len(lines))
    factor[crossing] = _ACROSS_A_BARRIER
    return pd.DataFrame({"first": first, "second": second, "factor": factor})


def _best_pairs(groups: Activity, pairs: pd.DataFrame, surplus: int) -> tuple[Array, Array]:
    """Return the two sides of some pairs of groups that can be joined at once, and at most `surplus` of them.

    Those are pairs in which each is the other's cheapest partner. Only the cheaper ones are taken, which keeps close
    to the order in which one pair at a time would be joined.
    """
    first = pairs["first"].to_numpy()
    second = pairs["second"].to_numpy()
    amounts = groups.amounts
    squared_distance = ((groups.places[first] - groups.places[second]) ** 2).sum(axis=1)
    weight = amounts[first] * amounts[second] / (amounts[first] + amounts[second])
    cost = pairs["factor"].to_numpy() * weight * squared_distance

    # Ranks settle ties, which a regular grid is full of. A scrambled order keeps those from forming long chains.
    scrambled = np.arange(len(cost)) * 2654435761 % 2**32
    rank = np.argsort(np.lexsort((scrambled, cost)))
    best_rank = np.full(len(amounts), len(cost))
    np.minimum.at(best_rank, first, rank)
    np.minimum.at(best_rank, second, rank)
    is_mutual = (best_rank[first] == rank) & (best_rank[second] == rank)
    is_cheap = rank <= np.sort(best_rank)[min(surplus, len(amounts)) // 4]
    return first[is_mutual & is_cheap], second[is_mutual & is_cheap]


def _between_groups(pairs: pd.DataFrame, successor: Array) -> pd.DataFrame:
    """Return the pairs after some groups were joined. Two groups are across a barrier if all their pairs are."""
    ends = np.sort(successor[pairs[["first", "second"]].to_numpy()], axis=1)
    renamed = pairs.assign(first=ends[:, 0], second=ends[:, 1])[ends[:, 0] != ends[:, 1]]
    return renamed.groupby(["first", "second"], as_index=False)["factor"].min()
