"""How link costs respond to a change of flows, once drivers have shifted between the segment pairs in use.

With link slopes S and the pairs as columns of B, the response is (S⁻¹ + B W Bᵀ)⁻¹. W is the flow that each pair gives
up for a unit of difference in cost. It is large, so that pairs stay level, unless one side is nearly empty.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix, identity
from scipy.sparse.linalg import splu

from ...model.arrays import Array
from .gather import Pairs


class Response:
    """The linear response at the present flows. A pair shifts all that it can for a cost difference of `give`."""

    def __init__(self, slope: Array, pairs: Pairs, approach_flow: Array, give: float) -> None:
        self._root = np.sqrt(slope)
        count = len(pairs.first_member) - 1
        weight = np.sqrt(_room(pairs, approach_flow) / give) if count else np.empty(0)
        side = np.repeat(np.arange(2 * count), np.diff(pairs.link_start))
        values = (1 - 2 * (side % 2)) * weight[side // 2] * self._root[pairs.links]
        shifts = csr_matrix((values, (side // 2, pairs.links)), shape=(count, len(slope)))
        shifts.eliminate_zeros()
        system = (identity(len(slope)) + shifts.T @ shifts).tocsc()
        self._factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

    def __call__(self, flow: Array) -> Array:
        """Return the change of each link's cost."""
        return np.asarray(self._root * self._factors.solve(self._root * flow))


def _room(pairs: Pairs, approach_flow: Array) -> Array:
    """Return about the flow that each pair could shift either way."""
    by_member = np.minimum.reduceat(approach_flow[pairs.approaches], pairs.approach_start[:-1]).reshape(-1, 2)
    return np.asarray(np.add.reduceat(by_member, pairs.first_member[:-1]).min(axis=1))
