"""The unknowns of a fit of given matrices: a factor on all trips, on each origin, each destination and each cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.network import Demand, UserClass
from .search import Snapshot

# The doubt of each kind of factor, as the spread of its logarithm.
_ALL, _ZONE, _CELL = 0.5, 0.25, 0.2


class MatrixUnknowns:
    """Empty cells stay empty, and trips within zones, which no count sees, stay as they are."""

    def __init__(self, start: Sequence[UserClass]) -> None:
        self.start, self._zones = start, len(start[0].demand.productions)
        self._cells = {
            index: np.nonzero(trips * (each.demand.loops | ~np.eye(self._zones, dtype=bool)))
            for index, each in enumerate(start)
            if (trips := each.demand.trips) is not None
        }
        self._stops = np.cumsum([1 + 2 * self._zones + len(origin) for origin, _ in self._cells.values()])
        self.size = int(self._stops[-1])

    def classes(self, point: Array) -> list[UserClass]:
        """Return the classes with their matrices at a point."""
        classes = list(self.start)
        for (index, (origin, destination)), own in zip(self._cells.items(), np.split(point, self._stops[:-1])):
            whole, rows, columns, cells = np.split(own, [1, 1 + self._zones, 1 + 2 * self._zones])
            exponent = _ALL * whole + _ZONE * (rows[origin] + columns[destination]) + _CELL * cells
            before = classes[index].demand
            trips = np.array(before.trips)
            trips[origin, destination] *= np.exp(np.clip(exponent, -8, 8))
            demand = replace(Demand.from_matrix(trips, before.intrazonal_cost, before.loops), gamma=before.gamma)
            classes[index] = replace(classes[index], demand=demand)
        return classes

    def gradient(self, point: Array, found: Sequence[Snapshot]) -> Array:
        """Return the derivatives by the unknowns."""
        parts = []
        for index, cells in self._cells.items():
            slope = found[index].trips[cells] * found[index].slope[cells]
            by_zone = [_ZONE * np.bincount(zone, slope, self._zones) for zone in cells]
            parts += [np.array([_ALL * slope.sum()]), *by_zone, _CELL * slope]
        return np.concatenate(parts)
