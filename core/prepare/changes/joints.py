"""Where the ends of new roads join the network, and each other.

All lines here are on a plane, in metres. The ends are numbered 2 × road for a road's start, and one more for its end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Array
from ..zones.reach import adjacency

# In metres: how far an end may be from the road that it joins, and how near a junction it stands for that junction.
REACH = 50.0
AT_JUNCTION = 10.0
# In metres: how far apart the two directions of one road may be drawn, and distances that count as equal.
_SAME_ROAD = 20.0
_SAME_DISTANCE = 0.01


class Joint(NamedTuple):
    """A place where ends of new roads meet. It is at an existing node, on the side of a line, or at neither.

    Attributes
    ----------
    ends : the ends that meet there
    node : the existing node, or -1
    edges : for each existing edge that is to be split there, its row and the metres along it
    side_of : the new road that is to be split there and the metres along it, or None
    gap : the metres to the nearest existing road
    """

    ends: list[int]
    node: int = -1
    edges: tuple[tuple[int, float], ...] = ()
    side_of: tuple[int, float] | None = None
    gap: float = 0.0

    @property
    def is_on_network(self) -> bool:
        """Whether it joins an existing road."""
        return self.node >= 0 or bool(self.edges)

    @property
    def is_dead_end(self) -> bool:
        """Whether it is one end that joins nothing."""
        return len(self.ends) == 1 and not self.is_on_network and self.side_of is None


def find_joints(new_lines: Array, edge_lines: Array, edges: pd.DataFrame) -> list[Joint]:
    """Return the joints of all ends. Each end joins the nearest road within reach, be that old or new.

    `edge_lines` has the line of each of the `edges`, or None for one that cannot be joined.
    """
    points = np.column_stack([shapely.get_point(new_lines, 0), shapely.get_point(new_lines, -1)]).ravel()
    (found_for, nearest), distances = shapely.STRtree(edge_lines).query_nearest(points, return_distance=True)
    # Of edges that are equally near, the first is taken, whatever the order within the tree.
    nearest_edge = pd.Series(nearest).groupby(found_for).min().to_numpy()
    gaps = pd.Series(distances).groupby(found_for).min().to_numpy()

    # An end joins another new road where that is nearer than the network: at one of its ends, or on its side.
    meets = np.arange(len(points))
    sides: dict[int, tuple[int, float]] = {}
    on_network = gaps <= REACH
    for end, point in enumerate(points):
        apart = shapely.distance(new_lines, point)
        apart[end // 2] = np.inf
        other = int(apart.argmin())
        if apart[other] > REACH or apart[other] >= gaps[end] - _SAME_DISTANCE:
            continue
        on_network[end] = False
        along = shapely.line_locate_point(new_lines[other], point)
        rest = new_lines[other].length - along
        if min(along, rest) <= AT_JUNCTION:
            meets[end] = 2 * other + (rest < along)
        else:
            sides[end] = other, along

    # Ends that meet each other make one joint, which then joins whatever is nearest to any of them.
    joints = []
    group = connected_components(adjacency(np.arange(len(points)), meets, len(points)), directed=False)[1]
    for number in np.unique(group):
        ends = np.flatnonzero(group == number)
        closest = ends[gaps[ends].argmin()]
        joint = Joint(ends.tolist(), gap=float(gaps[closest]))
        if on_side := [sides[end] for end in joint.ends if end in sides]:
            joint = joint._replace(side_of=on_side[0])
        elif on_network[ends].any() or gaps[closest] <= AT_JUNCTION:
            joint = _on_edge(joint, points[closest], nearest_edge[closest], edge_lines, edges)
        joints.append(joint)
    return joints


def _on_edge(joint: Joint, point: shapely.Point, edge: int, edge_lines: Array, edges: pd.DataFrame) -> Joint:
    """Return the joint at a node of this edge, or else on the edge and on its other direction."""
    tails = edges["tail"].to_numpy()
    heads = edges["head"].to_numpy()
    along = shapely.line_locate_point(edge_lines[edge], point)
    rest = edge_lines[edge].length - along
    if min(along, rest) <= AT_JUNCTION:
        return joint._replace(node=int(tails[edge] if along <= rest else heads[edge]))

    place = shapely.line_interpolate_point(edge_lines[edge], along)
    split = [(int(edge), float(along))]
    ways_back = np.flatnonzero((tails == heads[edge]) & (heads == tails[edge]) & ~shapely.is_missing(edge_lines))
    ways_back = ways_back[ways_back != edge]
    apart = shapely.distance(edge_lines[ways_back], place)
    if len(ways_back) and apart.min() <= _SAME_ROAD:
        back = int(ways_back[apart.argmin()])
        split.append((back, float(shapely.line_locate_point(edge_lines[back], place))))
    return joint._replace(edges=tuple(split))
