"""Turn restrictions that name a sequence of roads, as those of OpenStreetMap and Overture do.

A *path* is here a tuple of movements, each of which starts on the edge that the one before ends on.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ...model.arrays import Array
from .movements import Movements, Path

# A junction that a restriction names by its place is the node within this many metres.
_SAME_PLACE_IN_METRES = 0.5


class PathFinder:
    """Finds the paths along given roads. `road` has a whole number for the road of each edge."""

    def __init__(self, movements: Movements, road: Array) -> None:
        self._movements = movements
        self._road = road
        self._by_road = np.argsort(road, kind="stable")
        self._sorted_roads = road[self._by_road]
        roads = movements.roads
        self._edge_ends = roads.ruler.flatten(roads.node_points)[roads.edges["head"].to_numpy(np.int64)]

    def has_road(self, road: int) -> bool:
        """Return whether a road is in the network."""
        return len(self._edges_of(road)) > 0

    def along(self, roads: Sequence[int], junctions: Array) -> list[Path]:
        """Return the paths that leave the first of two or more roads, follow the others in turn, and enter the last.

        `junctions` has a row for each change of road: its place in flat metres, or NaN if it may be anywhere.
        """
        return [path for edge in self._edges_of(roads[0]) for path in self._onward((), edge, roads[1:], junctions)]

    def _edges_of(self, road: int) -> Array:
        start, stop = np.searchsorted(self._sorted_roads, [road, road + 1])
        return self._by_road[start:stop]

    def _onward(self, driven: Path, edge: int, roads: Sequence[int], junctions: Array) -> Iterator[Path]:
        """Yield the ways to complete a path that has reached `edge`, and has yet to enter `roads`."""
        movements = self._movements
        waiting = [(driven, edge)]
        while waiting:
            driven, edge = waiting.pop()
            is_elsewhere = np.hypot(*(self._edge_ends[edge] - junctions[0])) > _SAME_PLACE_IN_METRES
            for movement in movements.leaving(edge):
                if movement in driven:
                    continue
                path = (*driven, movement)
                following = int(movements.to_edge[movement])
                if self._road[following] == roads[0] and not is_elsewhere:
                    if len(roads) == 1:
                        yield path
                    else:
                        yield from self._onward(path, following, roads[1:], junctions[1:])
                # A road in the middle of the sequence can have several edges.
                stays_on_road = self._road[following] == self._road[edge] and not movements.is_u_turn[movement]
                if driven and stays_on_road:
                    waiting.append((path, following))


def departures(movements: Movements, prescribed: Collection[Path]) -> list[Path]:
    """Return the paths that start as a prescribed one does, up to the movement at which they leave it.

    Where two prescribed paths part, both ways are allowed, and not neither.
    """
    allowed = {path[:length] for path in prescribed for length in range(1, len(path) + 1)}
    options = {
        (*beginning[:-1], movement)
        for beginning in allowed
        for movement in movements.leaving(int(movements.from_edge[beginning[-1]]))
    }
    return sorted(options - allowed)
