"""How probable the counts are, given the modelled flows.

Errors follow Student's t distribution, whose heavy tails let a wrong count be wrong without moving the fit. They grow
with the root of the count, as in the GEH statistic. Their scale is the most probable one, so the pull towards the
starting values is strong where counts and model disagree anyway, and fades where they can be made to agree.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array

# The degrees of freedom. The scale ignores up to 1 / (this + 1) of the counts, so very few counts get a smaller one.
_FREEDOM = 4.0
# Of two counts, neither can show the other to be wrong. With so many degrees, errors are as good as normal.
_NORMAL = 1e6
# No count is taken to be better than this share of the typical count. A search begins with the rough one: otherwise
# the counts that happen to be met at the start would make all others look wrong.
ROUGH, FINE = 0.1, 2e-3
# Small counts are no more exact than one of this share of the typical count.
_SMALL_COUNT = 0.2


class Misfit(NamedTuple):
    """The negative logarithm of the counts' probability, and by count, what a search needs of it.

    Attributes
    ----------
    slopes : its derivatives by the modelled counts
    weights : those of the least squares that have the same slopes
    surprise : each error in units of its scale
    """

    value: float
    slopes: Array
    weights: Array
    surprise: Array


def misfit_of(modelled: Array, observed: Array, least_error: float = FINE) -> Misfit:
    """Return the misfit at the most probable scale of the errors, which is no less than about `least_error`."""
    typical, size = float(np.median(observed)), len(observed)
    freedom = min(_FREEDOM, size - 2.0) if size > 2 else _NORMAL
    spread = np.sqrt(observed / typical + _SMALL_COUNT)
    squares = ((modelled - observed) / spread) ** 2
    least = (least_error * typical) ** 2

    variance = float(np.median(squares)) + least
    for _ in range(500):
        trust = (freedom + 1) / (freedom + squares / variance)
        variance, earlier = float(np.mean(trust * squares)) + least, variance
        if abs(variance - earlier) <= 1e-12 * variance:
            break

    of_errors = (freedom + 1) / 2 * float(np.log1p(squares / (freedom * variance)).sum())
    of_scale = size / 2 * (float(np.log(variance)) + least / variance)
    weights = trust / (variance * spread**2)
    return Misfit(of_errors + of_scale, weights * (modelled - observed), weights, np.sqrt(squares / variance))
