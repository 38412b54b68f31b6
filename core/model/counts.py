"""Observed flows, and the edges that each one covers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Array


class Counts(NamedTuple):
    """Each count's id and value. The modelled value of count `site[k]` has `weight[k]` of the flow on `edge[k]`.

    If any count is of one class alone, `sees` marks for each of the model's classes the counts that include it.
    """

    ids: Array
    observed: Array
    site: Array
    edge: Array
    weight: Array
    sees: Array | None = None

    @property
    def first_edges(self) -> Array:
        """The first edge that each count covers."""
        return np.asarray(self.edge[np.unique(self.site, return_index=True)[1]])

    def modelled(self, flows: Sequence[Array]) -> Array:
        """Return what each count would be at these flows, which are by class and edge."""
        by_class = [np.bincount(self.site, self.weight * flow[self.edge], len(self.ids)) for flow in flows]
        return np.asarray(np.sum(by_class if self.sees is None else by_class * self.sees, axis=0))

    def on_edges(self, slopes: Array, user_class: int, edges: int) -> Array:
        """Return derivatives by the modelled counts as derivatives by one class's flow on each edge."""
        slopes = slopes if self.sees is None else slopes * self.sees[user_class]
        return np.bincount(self.edge, self.weight * slopes[self.site], edges)

    def only(self, marked: Array) -> Counts:
        """Return some of the counts."""
        rows = marked[self.site]
        number = np.cumsum(marked) - 1
        return Counts(
            ids=self.ids[marked],
            observed=self.observed[marked],
            site=number[self.site[rows]],
            edge=self.edge[rows],
            weight=self.weight[rows],
            sees=None if self.sees is None else self.sees[:, marked],
        )
