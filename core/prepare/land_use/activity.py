"""People or jobs as amounts at points, which is the form that every source of them is brought to."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from ...model.arrays import Array


class Activity(NamedTuple):
    """Residents or jobs. `places` is (points, 2), in flat metres, and `amounts` has the number at each."""

    places: Array
    amounts: Array

    @property
    def total(self) -> float:
        """The sum of the amounts."""
        return float(self.amounts.sum())

    def only(self, is_kept: Array) -> Activity:
        """Return the marked points."""
        return Activity(self.places[is_kept], self.amounts[is_kept])

    def scaled_to(self, total: float) -> Activity:
        """Return the same points with amounts that add up to `total`. If there are none, there stay none."""
        return Activity(self.places, self.amounts * total / (self.total or 1.0))


def together(parts: Iterable[Activity]) -> Activity:
    """Return the points of all parts that have an amount above 0."""
    places, amounts = zip(*parts)
    whole = Activity(np.concatenate(places), np.concatenate(amounts))
    return whole.only(whole.amounts > 0)


def inner_points(shapes: Array) -> Array:
    """Return the coordinates of a point within each shape."""
    points = shapely.point_on_surface(shapes)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def spread_over(areas: Array, amounts: Array, pattern: Activity) -> Activity:
    """Return each area's amount, shared among the points of `pattern` within it in proportion to their own amounts.

    An area that holds no such point keeps its amount at one point of its own, so the sum is conserved.
    """
    area, point = shapely.STRtree(shapely.points(pattern.places)).query(areas, predicate="intersects")
    weights = pattern.amounts[point]
    weight_of_area = np.bincount(area, weights, len(areas))
    has_pattern = weight_of_area > 0
    share = weights / np.where(has_pattern, weight_of_area, 1.0)[area]
    shared = Activity(pattern.places[point], amounts[area] * share)
    kept_whole = Activity(inner_points(areas[~has_pattern]), amounts[~has_pattern])
    return together([shared, kept_whole])
