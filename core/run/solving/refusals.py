"""Why the solver found no answer, in the user's terms."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...equilibrium.capacity import OverCapacityError
from ...equilibrium.solve import Model
from ...prepare.study import Study
from ...spec.messages.problems import Findings, InputError, listing
from ...spec.options import Options


def explain_shortage(shortage: OverCapacityError, study: Study, options: Options, findings: Findings) -> InputError:
    """Return the error for demand that Stable Dynamics cannot fit."""
    order = np.argsort(-shortage.pressure, kind="stable")
    edges = study.edges.iloc[order[: (shortage.pressure > 0.05 * shortage.pressure.max()).sum()]]
    digits = 10.0 ** (3 - math.floor(math.log10(shortage.enough * options.capacity_scale)))
    enough = math.ceil(shortage.enough * options.capacity_scale * 1.0002 * digits) / digits
    # The solver's factors are on the capacity that a preload leaves.
    room = 1 - float(np.max(study.network.preload / study.network.capacity))
    least = (
        math.floor((shortage.least if room == 1 else 1 + (shortage.least - 1) * room) * options.capacity_scale * digits)
        / digits
    )
    least = max(least, options.capacity_scale)
    return _refusal(
        "The demand is infeasible for Stable Dynamics, where no flow may exceed capacity. "
        f"The bottleneck is {_names(edges, study)}. "
        f"It would fit with --capacity-scale {enough:g}, and cannot below {least:.8g}. "
        "You can also lower --demand-scale, or use --model beckmann.",
        edges,
        findings,
    )


def explain_overflow(study: Study, model: Model, findings: Findings) -> InputError:
    """Return the error for costs beyond what a number can hold. It names the edges that could cost the most."""
    network = study.network
    trips = sum(sum(each.demand.productions.tolist()) for each in model.classes)
    with np.errstate(all="ignore"):
        congested = np.log(network.free_flow_time) + np.log(network.b)
        congested += network.power * (np.log(trips) - np.log(network.capacity))
        constants = np.max([network.free_flow_time + each.distance_cost + each.toll for each in model.classes], axis=0)
        worst = np.fmax(congested, np.log(constants))
    order = np.argsort(-worst, kind="stable")
    edges, first = study.edges.iloc[order[: max((worst > 0.5 * worst.max()).sum(), 1)]], order[0]
    return _refusal(
        f"The costs grow too large to compute on {_names(edges, study)}. Edge {edges['edge_id'].iloc[0]} has a "
        f"capacity of {network.capacity[first]:.3g}, a free-flow time of {network.free_flow_time[first]:.3g}, "
        f"b {network.b[first]:.3g} and power {network.power[first]:.3g}, and there are {trips:.6g} trips in all. "
        "Check these and any tolls. To close a road, use --close-links rather than a tiny capacity.",
        edges,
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
