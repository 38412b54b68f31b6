"""Warnings about results that are valid but unlikely to be meant."""

from __future__ import annotations

import numpy as np

from ..equilibrium.solve import Equilibrium
from ..model.arrays import dot
from ..prepare.study import Study
from ..spec.problems import Findings


def check_result(study: Study, result: Equilibrium, findings: Findings) -> None:
    """Warn of congestion or trip times that no real hour of traffic has."""
    network = study.network
    driven = result.flow * network.free_flow_time
    load = dot(driven, result.flow / network.capacity) / (driven.sum() or 1.0)
    if load > 2 and result.total_travel_time > 3 * driven.sum():
        findings.warn(
            f"The average driver meets a flow of {load:.3g} times capacity, which is implausible. Are the trips daily "
            "and the capacities hourly? Then give the peak hour's share, such as --demand-scale 0.1."
        )
    elif result.mean_trip_time > 240 and not study.roads.has_own_units:
        findings.warn(
            f"The mean trip takes {result.mean_trip_time:,.0f} minutes, which is implausible. "
            "Are seconds taken for minutes? See --time-unit."
        )
    if not np.any(result.flow):
        findings.warn("No trip uses the network: all stay within their zones.")
