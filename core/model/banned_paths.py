"""Bans on a path of three or more links, such as a U-turn through the gap in a divided road.

No single movement of such a path is banned, so a route has to remember how it came. The graph does that for it: each
beginning of a banned path gets its own copy of the node at which it ends, and the copy lacks the arc that would
complete the path. The nodes are then the states of Aho and Corasick's automaton (1975) for the banned paths.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Array, offsets


class Unfolded(NamedTuple):
    """A graph in which no route can follow a banned path.

    Attributes
    ----------
    tail, head : the nodes of each arc. The given nodes keep their numbers, and the copies follow them
    given_arc : for each arc, the given arc that it stands for
    given_node : for each node, the given node that it stands for
    """

    tail: Array
    head: Array
    given_arc: Array
    given_node: Array


def unfold(tail: Array, head: Array, nodes: int, banned_paths: Iterable[Sequence[int]]) -> Unfolded:
    """Return a graph with all the routes of the given one, but for those that contain a banned path.

    The given graph has `nodes` nodes, and an arc from each `tail` to its `head`. A path is two or more of its nodes.
    """
    banned = {tuple(path) for path in banned_paths}
    if not banned:
        return Unfolded(tail, head, np.arange(len(tail)), np.arange(nodes))

    first_nodes = sorted({path[0] for path in banned})
    beginnings = sorted({path[:length] for path in banned for length in range(2, len(path))})
    node_after: dict[tuple[int, ...], int] = {(node,): node for node in first_nodes}
    node_after.update({beginning: nodes + copy for copy, beginning in enumerate(beginnings)})

    by_tail = np.argsort(tail, kind="stable")
    first_out = offsets(tail, nodes)
    new_arcs = []
    for driven, node in node_after.items():
        for arc in by_tail[first_out[driven[-1]] : first_out[driven[-1] + 1]]:
            extended = (*driven, int(head[arc]))
            # Banned paths can overlap, so every ending of the route counts. The longest remembers the most.
            endings = [extended[start:] for start in range(len(extended))]
            if banned.isdisjoint(endings):
                target = next((node_after[ending] for ending in endings if ending in node_after), head[arc])
                new_arcs.append((node, target, arc))
    new_tail, new_head, copied_arc = np.array(new_arcs, np.int64).reshape(-1, 3).T

    kept = np.flatnonzero(~np.isin(tail, first_nodes))
    return Unfolded(
        tail=np.append(tail[kept], new_tail),
        head=np.append(head[kept], new_head),
        given_arc=np.append(kept, copied_arc),
        given_node=np.append(np.arange(nodes), [beginning[-1] for beginning in beginnings]).astype(np.int64),
    )
