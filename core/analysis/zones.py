"""Figures by zone, and the largest flows between zones."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Array


def zone_figures(trips: Array, costs: Array, times: Array, gamma: float, limit: float) -> dict[str, Array]:
    """Return each zone's totals, mean trip time and accessibility.

    `accessibility` is Hansen's: attractions weighted by exp(-γ cost). `reachable` is the attractions within
    the time `limit`. A zone that produces nothing gets the mean time that a trip from it would have.
    """
    productions, attractions = trips.sum(axis=1), trips.sum(axis=0)
    finite_times = np.where(np.isfinite(times), times, 0.0)
    weights = np.exp(-gamma * costs) * attractions
    accessibility = weights.sum(axis=1)
    weights[productions > 0] = trips[productions > 0]
    return {
        "productions": productions,
        "attractions": attractions,
        "intrazonal_trips": trips.diagonal().copy(),
        "mean_trip_time": np.einsum("ij,ij->i", weights, finite_times) / np.maximum(weights.sum(axis=1), 1e-300),
        "accessibility": accessibility,
        "reachable": np.einsum("ij,j->i", times <= limit, attractions),
    }


def largest_pairs(trips: Array, count: int) -> tuple[Array, Array]:
    """Return the origins and destinations of the largest flows between different zones, largest first."""
    between = trips.copy()
    np.fill_diagonal(between, 0.0)
    values = between.ravel()
    top = np.argpartition(-values, count)[:count] if count < len(values) else np.arange(len(values))
    top = top[values[top] > 0]
    return np.divmod(top[np.lexsort((top, -values[top]))], len(trips))
