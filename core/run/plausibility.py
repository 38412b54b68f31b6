"""Warnings about inputs and results that are valid but unlikely to be meant."""

from __future__ import annotations

import numpy as np

from ..equilibrium.solve import Equilibrium
from ..model.arrays import dot
from ..prepare.numbers import KILOMETRES
from ..prepare.study import Study
from ..spec.problems import Findings


def check_inputs(study: Study, findings: Findings) -> None:
    """Warn of times in the wrong unit and of dummy capacities."""
    roads = study.edges[~study.edges["connector"].to_numpy(bool)]
    if roads.empty:
        return
    timed = roads[(roads["free_flow_time"] > 0) & (roads["length"] > 0)]
    if study.roads.length_unit and len(timed):
        speed = float((60 * KILOMETRES[study.roads.length_unit] * timed["length"] / timed["free_flow_time"]).median())
        if not 3 <= speed <= 250:
            suspect = "seconds taken for minutes" if speed < 3 else "hours taken for minutes"
            findings.warn(
                f"The typical free-flow speed is {speed:.3g} km/h, which is implausible. "
                f"Are the times {suspect}? See --time-unit and --speed-unit.",
                "network",
            )
    capacity = float(roads["capacity"].median())
    if (capacity <= 10 or capacity >= 99_999) and len(roads) > 5:
        findings.warn(
            f"The typical capacity is {capacity:g}, which looks like a dummy value. "
            "Flow / capacity then means nothing.",
            "network",
        )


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
    elif result.mean_trip_time > 240 and study.roads.layer.source.format != "tntp":
        findings.warn(
            f"The mean trip takes {result.mean_trip_time:,.0f} minutes, which is implausible. "
            "Are seconds taken for minutes? See --time-unit."
        )
    if not np.any(result.flow):
        findings.warn("No trip uses the network: all stay within their zones.")
