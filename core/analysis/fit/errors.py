"""How probable the counts are, given the modelled flows.

Errors follow Student's t distribution, whose heavy tails let a wrong count be wrong without moving the fit. Their
scale is the most probable one, so the pull towards the starting values is strong where counts and model disagree
anyway, and fades where they can be made to agree. It is the same for all counts: on real ones, a scale that grows with
the count predicted worse.

A search has two passes. The rough one has heavy tails and takes no count to be very exact, so only a count that is far
off loses its weight. The fine one sets those aside. It has lighter tails, as it would otherwise meet most counts
exactly by giving up the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ..count_errors import geh

# The degrees of freedom of each pass. The scale ignores up to 1 / (this + 1) of the counts.
_HEAVY = 4.0
_LIGHT = 15.0
# Of two counts, neither can show the other to be wrong. With so many degrees, errors are as good as normal.
_NORMAL = 1e6
# The least scale of each pass, as a share of the typical count.
_ROUGH = 0.1
_FINE = 2e-3
# A count is distrusted if its error is so many times the scale, has a GEH above 5, and is over this share of it.
_SURPRISE = 6.0
_LEAST_SHARE = 0.25


class Misfit(NamedTuple):
    """The negative logarithm of the counts' probability, and what a search needs of it.

    Attributes
    ----------
    slopes : its derivatives by the modelled counts
    weights : those of the least squares that have the same slopes
    scale : the most probable scale of the errors
    """

    value: float
    slopes: Array
    weights: Array
    scale: float


class CountErrors(NamedTuple):
    """The distribution of the errors of those counts that are trusted."""

    observed: Array
    is_trusted: Array
    freedom: float
    least_scale: float

    def misfit(self, modelled: Array) -> Misfit:
        """Return the misfit of these modelled counts."""
        freedom = self.freedom
        least = self.least_scale**2
        squares = (modelled - self.observed)[self.is_trusted] ** 2

        # The most likely scale of Student's t, by expectation-maximisation. A count that is far off gets less trust.
        variance = float(np.median(squares)) + least
        for _ in range(500):
            trust = (freedom + 1) / (freedom + squares / variance)
            earlier = variance
            variance = float(np.mean(trust * squares)) + least
            if abs(variance - earlier) <= 1e-12 * variance:
                break

        of_errors = (freedom + 1) / 2 * float(np.log1p(squares / (freedom * variance)).sum())
        of_scale = len(squares) / 2 * (float(np.log(variance)) + least / variance)
        weights = np.zeros(len(modelled))
        weights[self.is_trusted] = trust / variance
        return Misfit(of_errors + of_scale, weights * (modelled - self.observed), weights, variance**0.5)

    def distrusted(self, modelled: Array) -> Array:
        """Mark the counts that are too far from these modelled ones to be right."""
        error = np.abs(modelled - self.observed)
        is_large = (geh(modelled, self.observed) > 5) & (error > _LEAST_SHARE * self.observed)
        return np.asarray(is_large & (error > _SURPRISE * self.misfit(modelled).scale))

    def fine(self, modelled: Array) -> CountErrors:
        """Return the errors for the fine pass, after a rough one that has ended at these modelled counts."""
        freedom = max(self.freedom, _LIGHT)
        return CountErrors(self.observed, ~self.distrusted(modelled), freedom, self.least_scale * _FINE / _ROUGH)


def rough_errors(observed: Array) -> CountErrors:
    """Return the errors for the rough pass."""
    size = len(observed)
    freedom = min(_HEAVY, size - 2.0) if size > 2 else _NORMAL
    return CountErrors(observed, np.ones(size, bool), freedom, _ROUGH * float(np.median(observed)))
