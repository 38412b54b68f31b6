"""Changes to a trip matrix that keep its row and column sums."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..model.arrays import Array

# Groups of zones that exchange next to no trips would leave the system singular.
_DAMPING = 1e-11


class Margins:
    """Fits a term by origin plus a term by destination to a matrix of values, in least squares weighted by trips.

    The trips times the `rest` of any values add up to zero along every row and column.
    """

    def __init__(self, trips: Array) -> None:
        rows = trips.sum(axis=1)
        columns = trips.sum(axis=0)
        self._trips = trips
        self._per_row = 1 / np.where(rows > 0, rows, 1.0)
        system = -(trips.T * self._per_row) @ trips
        # The rows of this system add up to zero. Taking the diagonal from that avoids a cancellation.
        np.fill_diagonal(system, 0.0)
        np.fill_diagonal(system, _DAMPING * columns + (columns == 0) - system.sum(axis=1))
        self._factors = cho_factor(system, overwrite_a=True, check_finite=False)

    def split(self, values: Array) -> tuple[Array, Array]:
        """Return what the fit leaves of the values, and its term by destination."""
        values = values - self._row_means(values)
        by_destination = cho_solve(self._factors, (self._trips * values).sum(axis=0), check_finite=False)
        values -= by_destination
        return values - self._row_means(values), by_destination

    def rest(self, values: Array) -> Array:
        """Return what the fit leaves of the values."""
        return self.split(values)[0]

    def _row_means(self, values: Array) -> Array:
        return np.asarray(np.einsum("ij,ij->i", self._trips, values) * self._per_row)[:, None]
