"""Figures by zone, and the largest flows between zones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..model.arrays import TINY, Array


def zone_figures(
    trips: Array, by_road: Array, costs: Array, times: Array, gamma: float, limit: float
) -> dict[str, Array]:
    """Return each zone's totals, mean trip time and accessibility.

    `trips` are those of all modes, and `by_road` those that the mean time is of.
    `accessibility` is Hansen's: attractions weighted by exp(-γ cost). `reachable` is the attractions within
    the time `limit`. A zone that produces nothing gets the mean time that a trip from it would have.
    """
    productions = trips.sum(axis=1)
    attractions = trips.sum(axis=0)
    mean_time, accessibility, reachable = np.empty((3, len(trips)))
    # A few rows at a time need next to no memory.
    for rows in _pieces(len(trips)):
        weights = np.exp(-gamma * costs[rows]) * attractions
        accessibility[rows] = weights.sum(axis=1)
        weights = np.where(productions[rows, None] > 0, by_road[rows], weights)
        total = np.einsum("ij,ij->i", weights, np.where(np.isfinite(times[rows]), times[rows], 0.0))
        mean_time[rows] = total / np.maximum(weights.sum(axis=1), TINY)
        reachable[rows] = np.einsum("ij,j->i", times[rows] <= limit, attractions)
    return {
        "productions": productions,
        "attractions": attractions,
        "intrazonal_trips": trips.diagonal().copy(),
        "mean_trip_time": mean_time,
        "accessibility": accessibility,
        "reachable": reachable,
    }


def _pieces(zones: int) -> list[slice]:
    rows = max(100_000 // zones, 1)
    return [slice(start, start + rows) for start in range(0, zones, rows)]


def largest_pairs(trips: Array, count: int) -> tuple[Array, Array]:
    """Return the origins and destinations of the largest flows between different zones, largest first."""
    values = trips.ravel()
    zones = len(trips)
    top = np.empty(0, np.int64)
    least = 0.0
    for rows in _pieces(zones):
        cells = rows.start * zones + np.flatnonzero(trips[rows] > least)
        top = np.append(top, cells[cells % (zones + 1) != 0])
        if len(top) > 2 * count:
            top = top[np.lexsort((top, -values[top]))[:count]]
            least = values[top[-1]]
    return np.divmod(top[np.lexsort((top, -values[top]))[:count]], zones)


def together(by_class: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """Return the matrices of all classes as those of one: the sum of `trips`, and of each other the mean by trip."""
    trips = sum((matrices["trips"] for matrices in by_class[1:]), by_class[0]["trips"])
    return {name: trips if name == "trips" else mean_by_trip(by_class, name) for name in by_class[0]}


def mean_by_trip(by_class: Sequence[Mapping[str, Array]], name: str) -> Array:
    """Return the mean of the classes' matrices of this name, weighted by their `trips`.

    A pair without trips gets the mean of the classes whose `cost` shows a route, and infinity if there is none.
    """
    if len(by_class) == 1:
        return by_class[0][name]
    has_trips = np.any([matrices["trips"] > 0 for matrices in by_class], axis=0)
    weighted_sum = np.zeros(has_trips.shape)
    total_weight = np.zeros(has_trips.shape)
    for matrices in by_class:
        weight = np.where(has_trips, matrices["trips"], np.isfinite(matrices["cost"]))
        weighted_sum += weight * np.where(weight > 0, matrices[name], 0.0)
        total_weight += weight
    return np.where(total_weight > 0, weighted_sum / np.maximum(total_weight, TINY), np.inf)
