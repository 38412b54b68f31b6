"""Every movement from one edge onto the next, and what the rules have said of it so far."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array, offsets
from ...model.movements import all_movements
from ...model.network import Turns
from ..roads.edges import Roads

# Two roads between the same nodes that are further apart in the middle are a loop, and not one road there and back.
_APART_IN_METRES = 20.0

# Movements that follow each other.
Path = tuple[int, ...]


class Movements:
    """Rules are matched on all edges, so that one on a road that a scenario has closed still finds its movement.

    Attributes
    ----------
    table : as rules name them, `from_edge` and `to_edge`, the `via_node`, and the `from_node` and `to_node` at their
        far ends. A piece of an edge that a new road has split is named as the whole edge was
    is_generated : whether either edge is a generated connector or a new road, which no rule of the network can know
    is_reserved : whether either edge is one that only some user class may drive
    penalty : in minutes; infinite for a ban
    banned_paths : two or more movements that may not all be made in a row
    has_rules : whether anything has been said. If not, every movement is free, U-turns too
    """

    def __init__(self, roads: Roads) -> None:
        self.roads = roads
        edges = roads.edges
        tail = edges["tail"].to_numpy(np.int64)
        head = edges["head"].to_numpy(np.int64)
        before, after = all_movements(tail, head)
        self.from_edge = before
        self.to_edge = after
        is_piece = edges["whole_edge"].to_numpy() >= 0
        named_edge = np.where(is_piece, edges["whole_edge"], np.arange(len(edges)))
        self.table = pd.DataFrame(
            {
                "from_edge": named_edge[before],
                "to_edge": named_edge[after],
                "from_node": np.where(is_piece, edges["whole_tail"], tail)[before],
                "via_node": head[before],
                "to_node": np.where(is_piece, edges["whole_head"], head)[after],
            }
        )
        self.is_generated = self.on_either_edge(edges["row"].to_numpy() < 0)
        self.is_reserved = self.on_either_edge(roads.are_reserved(edges))
        self.is_u_turn = tail[before] == head[after]
        self.is_u_turn[self.is_u_turn] = ~self._are_apart(self.is_u_turn)
        self.penalty = np.where(self.is_u_turn, np.inf, 0.0)
        self.has_rules = False
        self.banned_paths: set[Path] = set()
        self._first_leaving = offsets(before, len(edges))

    def leaving(self, edge: int) -> list[int]:
        """Return the movements from an edge that a rule of the network can know."""
        options = range(self._first_leaving[edge], self._first_leaving[edge + 1])
        return [movement for movement in options if not self.is_generated[movement]]

    def of_edges(self, values: Array) -> tuple[Array, Array]:
        """Return a value of each movement's first edge, and of its second."""
        return values[self.from_edge], values[self.to_edge]

    def on_both_edges(self, is_marked: Array) -> Array:
        """Mark the movements from one marked edge onto another."""
        return np.asarray(is_marked[self.from_edge] & is_marked[self.to_edge])

    def on_either_edge(self, is_marked: Array) -> Array:
        """Mark the movements from or onto a marked edge."""
        return np.asarray(is_marked[self.from_edge] | is_marked[self.to_edge])

    def rule(self, movements: Array, penalty: Array | float) -> None:
        """Give some movements a penalty, in place of what earlier rules have said."""
        self.penalty[movements] = penalty
        self.has_rules = self.has_rules or len(self.penalty[movements]) > 0

    def ban(self, paths: Iterable[Path]) -> None:
        """Ban paths of one movement or more."""
        distinct = set(paths)
        self.rule(np.array([path[0] for path in distinct if len(path) == 1], int), np.inf)
        self.banned_paths.update(path for path in distinct if len(path) > 1)
        self.has_rules = self.has_rules or bool(distinct)

    def matching(self, wanted: pd.DataFrame, **keys: Array) -> tuple[Array, Array]:
        """Return the rows of `wanted` and the movements that agree in all its columns, which may be among `keys`."""
        existing = self.table.assign(**keys)[list(wanted.columns)].assign(movement=np.arange(len(self.table)))
        matches = wanted.assign(row=np.arange(len(wanted))).merge(existing)
        return matches["row"].to_numpy(), matches["movement"].to_numpy()

    def metres_from(self, movements: Array, places: Array) -> Array:
        """Return how far each movement's node is from a place in the network's CRS, or NaN if that is unknown."""
        junctions = self.roads.node_points[self.table["via_node"].to_numpy()[movements]]
        offset = self.roads.ruler.flatten(junctions) - self.roads.ruler.flatten(places)
        return np.asarray(np.hypot(*offset.T))

    def between(self, edge_ids: Array) -> tuple[Turns, Turns]:
        """Return the allowed movements between the edges with these ids, and the banned ones other than U-turns."""
        before, after = self.of_edges(self._positions(edge_ids))
        exists = (before >= 0) & (after >= 0)
        is_allowed = np.isfinite(self.penalty)
        allowed = exists & is_allowed
        banned = exists & ~is_allowed & ~self.is_u_turn
        return (
            Turns(before[allowed], after[allowed], self.penalty[allowed]),
            Turns(before[banned], after[banned], self.penalty[banned]),
        )

    def banned_paths_on(self, edge_ids: Array) -> tuple[tuple[int, ...], ...]:
        """Return the banned paths that could be driven on the edges with these ids, each as positions among those."""
        before, after = self.of_edges(self._positions(edge_ids))
        is_possible = (before >= 0) & (after >= 0) & np.isfinite(self.penalty)
        paths = [list(path) for path in sorted(self.banned_paths)]
        return tuple((int(before[path[0]]), *after[path].tolist()) for path in paths if is_possible[path].all())

    def _positions(self, edge_ids: Array) -> Array:
        """Return each edge's position among those with these ids, or -1."""
        position = np.full(len(self.roads.edges), -1)
        position[edge_ids - 1] = np.arange(len(edge_ids))
        return position

    def _are_apart(self, movements: Array) -> Array:
        """Mark those of the marked movements whose two edges are different roads, by where their middles lie."""
        if not self.roads.ruler.known:
            return np.zeros(movements.sum(), bool)
        middles = shapely.line_interpolate_point(self.roads.edges["geometry"].to_numpy(), 0.5, normalized=True)
        flat = self.roads.ruler.flatten(np.column_stack([shapely.get_x(middles), shapely.get_y(middles)]))
        before = flat[self.from_edge[movements]]
        after = flat[self.to_edge[movements]]
        return np.asarray(np.hypot(*(before - after).T) > _APART_IN_METRES)
