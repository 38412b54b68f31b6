"""An equilibrium's headline figures, and its columns by edge."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.loading import loading_overloads
from ...analysis.welfare import class_cost, class_revenue, gamma_of, toll_of
from ...equilibrium.answer import ClassFlows, Equilibrium
from ...model.arrays import Array, dot
from ...model.links import potential
from ...prepare.study import Study
from ...spec.options import Options
from ...spec.summary.columns import class_flow
from .modes import mode_figures


def figures(study: Study, options: Options, equilibrium: Equilibrium, is_from_loading: Array | None) -> dict[str, Any]:
    """Return the summary's figures of all classes together, and under `user_classes` those of each.

    `is_from_loading` is what `overloads_by_loading` returns.
    """
    network = study.network
    flow = equilibrium.flow
    length = study.edges["length"].to_numpy(float)
    is_road = ~study.edges["connector"].to_numpy(bool)
    vc_ratio = network.load_ratio(equilibrium.load)[is_road]
    # Under Stable Dynamics a full road may be over its capacity by as much as the gap.
    full = 1 + (options.gap if options.model == "stable-dynamics" else 0)
    by_class = [
        _figures_of_class(equilibrium, class_flows, travellers.row.options)
        for class_flows, travellers in zip(equilibrium.classes, study.classes)
    ]
    revenues_in_money = [of_class["revenue_money"] for of_class in by_class]

    summary: dict[str, Any] = {
        "total_trips": sum(of_class["total_trips"] for of_class in by_class),
        "total_travel_time": equilibrium.total_travel_time,
        "mean_trip_time": equilibrium.mean_trip_time,
        "total_free_flow_time": dot(flow, network.free_flow_time),
        "total_distance": None if np.isnan(length).any() else dot(flow, length),
        "objective": _objective(equilibrium),
        "links_over_capacity": int((vc_ratio > full).sum()),
        "worst_vc_ratio": float(vc_ratio.max(initial=0.0)),
        "social_cost": sum(of_class["social_cost"] for of_class in by_class),
        "revenue": sum(of_class["revenue"] for of_class in by_class),
        "revenue_money": None if None in revenues_in_money else sum(revenues_in_money),
    }
    if is_from_loading is not None:
        summary["loading_overloads"] = int(is_from_loading.sum())
        summary["worst_real_vc_ratio"] = float(vc_ratio[~is_from_loading[is_road]].max(initial=0.0))
    if study.modes:
        summary.update(mode_figures(study, equilibrium.classes), vehicle_trips=equilibrium.total_trips)
    if study.has_classes:
        summary["user_classes"] = by_class
    return summary


def link_columns(
    study: Study, options: Options, final: Equilibrium, untolled: Equilibrium | None, is_from_loading: Array | None
) -> dict[str, Array]:
    """Return the columns of `links` that the solver has found. A toll or a cost is the mean of the edge's vehicles.

    `untolled` is the same run without its new tolls, if it has any.
    """
    network = study.network
    classes = final.classes
    tolls = [toll_of(final, class_flows) for class_flows in classes]
    distance_costs = [np.zeros(len(final.time)) + flows.user_class.vehicle.distance_cost for flows in classes]
    toll = _mean_by_vehicle(classes, tolls)
    columns = {
        "flow": final.flow,
        **{class_flow(flows.user_class.name): flows.flow for flows in classes if flows.user_class.name},
        "vc_ratio": network.load_ratio(final.load),
        "time": final.time,
        "delay": final.time - network.free_flow_time,
        "toll": toll,
        "cost": final.time + toll + _mean_by_vehicle(classes, distance_costs),
    }
    if is_from_loading is not None:
        columns["loading_overload"] = is_from_loading.astype(int)
    if np.any(network.preload):
        columns["preload"] = np.asarray(network.preload)
    if options.model == "stable-dynamics":
        columns["queue_delay"] = columns["delay"]
    # By the hour of a vehicle, with all who ride in it.
    values_of_time = [
        (travellers.row.options.value_of_time or 0.0) * class_flows.user_class.vehicle.occupancy
        for travellers, class_flows in zip(study.classes, classes)
    ]
    if all(values_of_time):
        in_money = [class_toll * per_hour / 60 for class_toll, per_hour in zip(tolls, values_of_time)]
        columns["toll_money"] = _mean_by_vehicle(classes, in_money)
    if untolled:
        columns["untolled_flow"] = untolled.flow
        columns["untolled_vc_ratio"] = network.load_ratio(untolled.load)
        columns["untolled_time"] = untolled.time
    return columns


def overloads_by_loading(study: Study, options: Options, equilibrium: Equilibrium) -> Array | None:
    """Mark the roads that one zone's own trips overload, or return None if the run can have no such roads."""
    network = study.network
    gateway_nodes = network.zone_node[study.inner_zones :]
    is_at_gateway = np.isin(network.tail, gateway_nodes) | np.isin(network.head, gateway_nodes)
    is_connector = study.edges["connector"].to_numpy(bool)
    is_generated = is_connector & (study.edges["row"].to_numpy() < 0) & ~is_at_gateway
    if not is_generated.any() or options.model == "stable-dynamics":
        return None
    load_ratio = network.load_ratio(equilibrium.load)
    return np.asarray(loading_overloads(network, equilibrium.load, load_ratio, is_generated) & ~is_connector)


def _objective(equilibrium: Equilibrium) -> float:
    """Return Beckmann's objective: the integral of each link's cost, and the classes' constant costs."""
    problem = equilibrium.problem
    state = equilibrium.state
    parts = zip(state.by_class, problem.by_class)
    constant_costs = sum(dot(class_state.flow, class_problem.constant) for class_state, class_problem in parts)
    return potential(problem.links, state.flow) + constant_costs


def _mean_by_vehicle(classes: Sequence[ClassFlows], by_class: Sequence[Array]) -> Array:
    """Return the mean of a value over each edge's vehicles, or on an empty edge over the classes."""
    if len(classes) == 1:
        return by_class[0]
    flows = np.array([class_flows.flow for class_flows in classes])
    return np.average(by_class, axis=0, weights=np.where(flows.any(axis=0), flows, 1.0))


def _figures_of_class(equilibrium: Equilibrium, class_flows: ClassFlows, options: Options) -> dict[str, Any]:
    """Return one class's entry of `user_classes`. `options` are that class's own."""
    revenue = class_revenue(equilibrium, class_flows)
    per_hour = options.value_of_time
    return {
        "name": class_flows.user_class.name,
        "pce": class_flows.user_class.vehicle.pce,
        "total_trips": float(class_flows.people.sum()),
        "total_travel_time": class_flows.travel_time,
        "mean_trip_time": class_flows.mean_trip_time,
        "gamma": gamma_of(class_flows),
        "value_of_time": per_hour,
        "distance_factor": options.distance_factor,
        "social_cost": class_cost(class_flows),
        "revenue": revenue,
        "revenue_money": revenue * per_hour / 60 if per_hour else None,
    }
