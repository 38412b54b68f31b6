"""Warnings about results that are valid but unlikely to be meant."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...equilibrium.answer import Equilibrium
from ...model.arrays import Array, dot
from ...model.network import Network
from ...model.problem import Problem
from ...prepare.study import Study
from ...spec.messages.problems import Findings

_PLAUSIBLE_LOAD = 2.0
_PLAUSIBLE_SLOWING = 3.0
_WATCHED_ITERATIONS = 12


class LoadWatch:
    """Warns of an implausible load once, while the solver has hardly begun."""

    def __init__(self, network: Network, warn: Callable[[str], None]) -> None:
        self._network = network
        self._warn = warn
        self._has_warned = False

    def __call__(self, iteration: int, problem: Problem, flow: Array) -> None:
        """Look at an iteration's flows by link."""
        if self._has_warned or iteration > _WATCHED_ITERATIONS:
            return
        # The first flows crowd on a few routes, so they must be further over the limits.
        if warning := _overload(self._network, problem.on_edges(flow), 1 + 8 / iteration**2):
            self._has_warned = True
            self._warn(warning)


def check_result(study: Study, result: Equilibrium, findings: Findings) -> None:
    """Warn of congestion or trip times that no real hour of traffic has."""
    if warning := _overload(study.network, result.load, 1.0, result.time):
        findings.warn(warning)
    elif result.mean_trip_time > 240 and not study.roads.has_own_units:
        findings.warn(
            f"The mean trip takes {result.mean_trip_time:,.0f} minutes, which is implausible. "
            "Are seconds taken for minutes? See --time-unit."
        )
    if not np.any(result.flow):
        findings.warn("No trip uses the network: all stay within their zones.")


def _overload(network: Network, flow: Array, margin: float, time: Array | None = None) -> str | None:
    """Return a warning if drivers meet flows far above capacity and are much slowed. `margin` raises both limits."""
    # Connectors never congest, and would hide how full the roads are.
    on_roads = flow * (network.curves.scale > 0)
    driven = on_roads * network.free_flow_time
    load = dot(driven, network.load_ratio(flow)) / (driven.sum() or 1.0)
    if load <= margin * _PLAUSIBLE_LOAD:
        return None
    time = network.free_flow_time + network.congestion_delay(flow) if time is None else time
    if dot(on_roads, time) <= margin**2 * _PLAUSIBLE_SLOWING * driven.sum():
        return None
    return (
        f"The average driver meets a flow of {load:.3g} times capacity, which is implausible. Are the trips daily "
        "and the capacities hourly? Then give the peak hour's share, such as --demand-scale 0.1."
    )
