"""Why the solver found no answer, in the user's terms."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...equilibrium.answer import Model
from ...equilibrium.capacity import OverCapacityError
from ...prepare.study import Study
from ...spec.messages.problems import Findings, InputError, listing
from ...spec.options import Options


def explain_shortage(shortage: OverCapacityError, study: Study, options: Options, findings: Findings) -> InputError:
    """Return the error for demand that Stable Dynamics cannot fit. It names the bottleneck and a remedy."""
    by_pressure = np.argsort(-shortage.pressure, kind="stable")
    bottleneck_size = (shortage.pressure > 0.05 * shortage.pressure.max()).sum()
    bottleneck = study.edges.iloc[by_pressure[:bottleneck_size]]

    # The solver's factors are on the capacity that a preload leaves.
    room = 1 - float(np.max(study.network.preload / study.network.capacity))
    least_factor = shortage.least if room == 1 else 1 + (shortage.least - 1) * room
    # Both scales get four digits, and are rounded away from the other.
    scale = options.capacity_scale
    steps_per_unit = 10.0 ** (3 - math.floor(math.log10(shortage.enough * scale)))
    enough = math.ceil(shortage.enough * scale * 1.0002 * steps_per_unit) / steps_per_unit
    least = max(math.floor(least_factor * scale * steps_per_unit) / steps_per_unit, scale)
    return _refusal(
        "The demand is infeasible for Stable Dynamics, where no flow may exceed capacity. "
        f"The bottleneck is {_names(bottleneck, study)}. "
        f"It would fit with --capacity-scale {enough:g}, and cannot below {least:.8g}. "
        "You can also lower --demand-scale, or use --model beckmann.",
        bottleneck,
        findings,
    )


def explain_overflow(study: Study, model: Model, findings: Findings) -> InputError:
    """Return the error for costs beyond what a number can hold. It names the edges that could cost the most."""
    network = study.network
    trips = sum(sum(user_class.demand.productions.tolist()) for user_class in model.classes)
    vehicles = [user_class.vehicle for user_class in model.classes]
    # The costs themselves would overflow again, so these are their logarithms, with all trips on every edge.
    with np.errstate(all="ignore"):
        log_delay = np.log(network.free_flow_time) + np.log(network.b)
        log_delay += network.power * (np.log(trips) - np.log(network.capacity))
        constants = [network.free_flow_time + vehicle.distance_cost + vehicle.toll for vehicle in vehicles]
        log_cost = np.fmax(log_delay, np.log(np.max(constants, axis=0)))
    by_cost = np.argsort(-log_cost, kind="stable")
    dearest = study.edges.iloc[by_cost[: max((log_cost > 0.5 * log_cost.max()).sum(), 1)]]
    first = by_cost[0]
    return _refusal(
        f"The costs grow too large to compute on {_names(dearest, study)}. Edge {dearest['edge_id'].iloc[0]} has a "
        f"capacity of {network.capacity[first]:.3g}, a free-flow time of {network.free_flow_time[first]:.3g}, "
        f"b {network.b[first]:.3g} and power {network.power[first]:.3g}, and there are {trips:.6g} trips in all. "
        "Check these and any tolls. To close a road, use --close-links rather than a tiny capacity.",
        dearest,
        findings,
    )


def _names(edges: pd.DataFrame, study: Study) -> str:
    node_ids = study.roads.node_ids
    names = (
        f"edge {edge.edge_id} (road {edge.source_id}, node {node_ids[edge.tail]} → {node_ids[edge.head]})"
        for edge in edges.itertuples()
    )
    return listing(names, 8)


def _refusal(message: str, edges: pd.DataFrame, findings: Findings) -> InputError:
    findings.error(message, "network", edges["source_id"].tolist(), edges["geometry"])
    return InputError(findings, findings.crs)
