"""An equilibrium's headline figures, and its columns by edge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...analysis.welfare import class_cost, gamma_of, toll_of
from ...equilibrium.solve import ClassFlows, Equilibrium
from ...model.arrays import Array, dot
from ...model.links import potential
from ...prepare.study import Study
from ...prepare.travellers import Travellers
from ...spec.options import Options


def figures(study: Study, options: Options, found: Equilibrium) -> dict[str, Any]:
    """Return the figures of all classes together, and under `user_classes` those of each."""
    network, length, flow = study.network, study.edges["length"].to_numpy(float), found.flow
    ratio = network.load_ratio(found.load)[~study.edges["connector"].to_numpy(bool)]
    constants = sum(dot(own.flow, fleet.constant) for own, fleet in zip(found.state.fleets, found.problem.fleets))
    money = [None if paid is None else dot(own.flow, paid) for own, paid in zip(found.classes, _money(study, found))]
    classes = [_of_class(found, *parts) for parts in zip(found.classes, study.classes, money)]
    summary: dict[str, Any] = {
        "total_trips": found.total_trips,
        "total_travel_time": found.total_travel_time,
        "mean_trip_time": found.mean_trip_time,
        "total_free_flow_time": dot(flow, network.free_flow_time),
        "total_distance": None if np.isnan(length).any() else dot(flow, length),
        "objective": potential(found.problem.links, found.state.flow) + constants,
        "links_over_capacity": int((ratio > 1 + (options.gap if options.model == "stable-dynamics" else 0)).sum()),
        "worst_vc_ratio": float(ratio.max(initial=0.0)),
        **{name: sum(each[name] for each in classes) for name in ("social_cost", "revenue")},
        "revenue_money": None if None in money else sum(money),  # type: ignore[arg-type]
    }
    if study.has_classes:
        summary["user_classes"] = classes
    return summary


def link_columns(study: Study, options: Options, final: Equilibrium, untolled: Equilibrium | None) -> dict[str, Array]:
    """Return the columns of `links` that the solver has found. A toll or a cost is the mean of the edge's vehicles."""
    network, classes = study.network, final.classes
    toll = _mean(classes, [toll_of(final, own) for own in classes])
    distance_cost = _mean(classes, [network.distance_cost + own.user_class.distance_cost for own in classes])
    columns = {
        "flow": final.flow,
        **{f"flow_{own.user_class.name}": own.flow for own in classes if own.user_class.name},
        "vc_ratio": network.load_ratio(final.load),
        "time": final.time,
        "delay": final.time - network.free_flow_time,
        "toll": toll,
        "cost": final.time + toll + distance_cost,
    }
    if np.any(network.preload):
        columns["preload"] = np.asarray(network.preload)
    if options.model == "stable-dynamics":
        columns["queue_delay"] = columns["delay"]
    money = [paid for paid in _money(study, final) if paid is not None]
    if len(money) == len(classes):
        columns["toll_money"] = _mean(classes, money)
    if untolled:
        columns["untolled_flow"], columns["untolled_vc_ratio"] = untolled.flow, network.load_ratio(untolled.load)
        columns["untolled_time"] = untolled.time
    return columns


def _money(study: Study, found: Equilibrium) -> Iterator[Array | None]:
    """Yield what one vehicle of each class pays in money, or None if that is unknown."""
    for travellers, own in zip(study.classes, found.classes):
        per_hour = travellers.row.options.value_of_time
        yield toll_of(found, own) * per_hour / 60 if per_hour else None


def _mean(classes: Sequence[ClassFlows], values: Sequence[Array]) -> Array:
    if len(classes) == 1:
        return values[0]
    flows = np.array([own.flow for own in classes])
    return np.average(values, axis=0, weights=np.where(flows.any(axis=0), flows, 1.0))


def _of_class(found: Equilibrium, own: ClassFlows, given: Travellers, revenue_money: float | None) -> dict[str, Any]:
    return {
        "name": own.user_class.name,
        "pce": own.user_class.pce,
        "total_trips": float(own.trips.sum()),
        "total_travel_time": own.travel_time,
        "mean_trip_time": own.mean_trip_time,
        "gamma": gamma_of(own),
        "value_of_time": given.row.options.value_of_time,
        "distance_factor": given.row.options.distance_factor,
        "social_cost": class_cost(found, own),
        "revenue": dot(own.flow, toll_of(found, own)),
        "revenue_money": revenue_money,
    }
