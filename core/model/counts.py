"""Observed flows, and the edges that each one covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Array


class Counts(NamedTuple):
    """Each count's id and value. The modelled value of count `site[k]` has `weight[k]` of the flow on `edge[k]`."""

    ids: Array
    observed: Array
    site: Array
    edge: Array
    weight: Array

    def modelled(self, flow: Array) -> Array:
        """Return what each count would be at these flows by edge."""
        return np.bincount(self.site, self.weight * flow[self.edge], len(self.ids))

    def on_edges(self, slopes: Array, edges: int) -> Array:
        """Return derivatives by the modelled counts as derivatives by each edge's flow."""
        return np.bincount(self.edge, self.weight * slopes[self.site], edges)

    def only(self, marked: Array) -> Counts:
        """Return some of the counts."""
        rows, number = marked[self.site], np.cumsum(marked) - 1
        return Counts(
            self.ids[marked], self.observed[marked], number[self.site[rows]], self.edge[rows], self.weight[rows]
        )
