"""The unknowns of a fit of given matrices: a factor on all trips, on each origin, each destination and each cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.user_class import UserClass
from .search import Snapshot

# The prior standard deviation of each kind of factor's logarithm.
_ALL = 0.5
_ZONE = 0.25
_CELL = 0.2
# A seed whose cells are all the same knows nothing of zones or cells, and gets so many times their deviations.
_FLAT = 4.0


class MatrixUnknowns:
    """The unknowns of OD matrix estimation, for all classes that have a given matrix.

    Empty cells stay empty, and trips within zones, which no count sees, stay as they are.

    `fitted_classes` are the positions of the classes that have a matrix.
    """

    def __init__(self, start: Sequence[UserClass]) -> None:
        self.start = start
        self._zones = len(start[0].demand.productions)
        self.level = 1.0
        self._cells: dict[int, tuple[Array, ...]] = {}
        self._looseness: dict[int, float] = {}
        self._start_trips: dict[int, Array] = {}
        for index, start_class in enumerate(start):
            if (trips := start_class.demand.given_trips) is not None:
                uses_roads = start_class.demand.loops | ~np.eye(self._zones, dtype=bool)
                cells = np.nonzero(trips * uses_roads)
                seed = trips[cells]
                is_flat = len(seed) > 1 and len(np.unique(seed)) == 1
                self._start_trips[index] = trips
                self._cells[index] = cells
                self._looseness[index] = _FLAT if is_flat else 1.0
        self.fitted_classes = list(self._cells)
        # Each class has one unknown for all its trips, one for each origin and each destination, and one per cell.
        self._stops = np.cumsum([1 + 2 * self._zones + len(origin) for origin, _ in self._cells.values()])
        self.size = int(self._stops[-1])

    def classes(self, point: Array) -> list[UserClass]:
        """Return the classes with their matrices at a point."""
        classes = list(self.start)
        for index, exponent in self._exponents(point).items():
            trips = self._start_trips[index].copy()
            trips[self._cells[index]] *= self.level * np.exp(np.clip(exponent, -8, 8))
            classes[index] = replace(classes[index], demand=classes[index].demand.with_trips(trips))
        return classes

    def changes(self, trips: Sequence[Array], direction: Array) -> list[Array]:
        """Return the derivatives of each class's trips along a direction of the unknowns."""
        changes = [np.zeros_like(class_trips) for class_trips in trips]
        for index, exponent in self._exponents(direction).items():
            changes[index][self._cells[index]] = trips[index][self._cells[index]] * exponent
        return changes

    def gradient(self, point: Array, snapshots: Sequence[Snapshot]) -> Array:
        """Return the derivatives by the unknowns."""
        parts = []
        for index, cells in self._cells.items():
            slope = snapshots[index].trips[cells] * snapshots[index].slope[cells]
            looseness = self._looseness[index]
            by_zone = [looseness * _ZONE * np.bincount(zone, slope, self._zones) for zone in cells]
            parts += [np.array([_ALL * slope.sum()]), *by_zone, looseness * _CELL * slope]
        return np.concatenate(parts)

    def _exponents(self, point: Array) -> dict[int, Array]:
        """Return, by class, the logarithm of each cell's factor."""
        exponents = {}
        for index, unknowns in zip(self._cells, np.split(point, self._stops[:-1])):
            origin, destination = self._cells[index]
            whole, rows, columns, cells = np.split(unknowns, [1, 1 + self._zones, 1 + 2 * self._zones])
            in_detail = _ZONE * (rows[origin] + columns[destination]) + _CELL * cells
            exponents[index] = _ALL * whole + self._looseness[index] * in_detail
        return exponents
