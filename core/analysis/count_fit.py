"""How well modelled flows fit observed counts."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Array


def geh(modelled: Array, observed: Array) -> Array:
    """Return the GEH statistic of hourly flows. Below 5 is commonly taken as a good match."""
    return np.sqrt(2 * (modelled - observed) ** 2 / np.maximum(modelled + observed, 1e-300))


def fit_figures(modelled: Array, observed: Array) -> dict[str, float | None]:
    """Return the GEH figures, the root mean square error in percent of the mean count, and the squared correlation."""
    statistic, varies = geh(modelled, observed), np.ptp(modelled) > 0 and np.ptp(observed) > 0
    return {
        "counts": len(observed),
        "geh_mean": float(statistic.mean()),
        "geh_below_5_percent": float(100 * (statistic < 5).mean()),
        "rmse_percent": float(100 * np.sqrt(np.mean((modelled - observed) ** 2)) / observed.mean())
        if observed.any()
        else None,
        "r_squared": float(np.corrcoef(modelled, observed)[0, 1] ** 2) if varies else None,
    }
