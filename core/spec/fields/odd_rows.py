"""A few odd rows, such as those that were drawn by hand, must never change how the others are read."""

from __future__ import annotations


def are_few(count: int, rows: int) -> bool:
    """Return whether so many rows are too few to say anything about a layer: up to 5, or 5% of a large one."""
    return count <= max(0.05 * rows, min(5, rows / 4))


def few_lack_ids(count: int, rows: int) -> bool:
    """Return whether a field that is empty in so many rows still holds the road ids. In a tiny layer, half will do."""
    return are_few(count, rows) or count <= min(5, rows / 2)


def stand_in_id(feature_id: int) -> int:
    """Return the road id of a feature that has none, in a layer whose other roads do. It is negative."""
    # QGIS numbers the features that are not saved yet from -1 down, and the saved ones from 0 up.
    return -(2 * feature_id + 1) if feature_id >= 0 else 2 * feature_id
