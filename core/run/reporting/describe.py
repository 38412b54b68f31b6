"""An equilibrium as a result: its tables, and the figures of its summary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.select_link import trace
from ...analysis.skims import routes_of, skim
from ...analysis.turn_flows import turn_flows
from ...analysis.welfare import toll_of
from ...analysis.zones import largest_pairs, mean_by_trip, together, zone_figures
from ...equilibrium.answer import ClassFlows, Equilibrium
from ...equilibrium.bush.routes import Routes
from ...io.od import od_by_class
from ...io.result import Result
from ...model.arrays import Array
from ...model.workers import Workers
from ...prepare.study import Study
from ...spec.options import Options
from ...spec.system.limits import give_memory_back
from ..appraisal.benefit import Account, ClassBenefit, benefits, class_benefit, classes_in
from ..setup.model import traces_development, wants_turns
from . import tables
from .counts import judge_by_counts
from .figures import figures, link_columns, overloads_by_loading
from .modes import composite_costs, left_the_car, mode_matrices, modes_by_zone
from .turn_rules import turn_rule_table
from .turn_table import turn_table

Matrices = dict[str, Array]


def describe(
    study: Study, options: Options, final: Equilibrium, untolled: Equilibrium | None, workers: Workers
) -> Result:
    """Return an equilibrium's result, but for how the solver got there.

    `untolled` is the same run without its new tolls, if it has any.
    """
    routes = routes_of(final, workers)
    is_from_loading = overloads_by_loading(study, options, final)
    summary = _figures_of_run(study, options, final, untolled, is_from_loading)
    link_values = link_columns(study, options, final, untolled, is_from_loading)
    length = None if summary["total_distance"] is None else study.edges["length"].to_numpy(float)
    by_class = [
        _matrices(final, class_flows, class_routes, length) for class_flows, class_routes in zip(final.classes, routes)
    ]

    further_tables = _tables_of_trips(study, options, final.classes, by_class)
    further_tables["turn_rules"] = turn_rule_table(study, final)
    if len(study.changed.closed):
        further_tables["closed_links"] = tables.closed_table(study)
    if wants_turns(study, options):
        further_tables["turns"] = _turns(study, final, routes)
    if study.changed.selected.any():
        link_values["select_flow"], traced_trips = _traced(study, final, routes)
        link_values["selected"] = study.changed.selected
        further_tables["select_od"] = _traced_pairs(study, final, traced_trips)
        summary["selected_trips"] = float(traced_trips.sum())
    if traces_development(study, options):
        link_values["development_flow"], summary["development_trips"] = _development(study, final, routes)
    if study.survey:
        flows = [class_flows.flow for class_flows in final.classes]
        count_tables, count_figures = judge_by_counts(study, study.survey, flows, options)
        further_tables.update(count_tables)
        summary.update(count_figures)

    zone_values = _by_zone(study, final.classes, by_class, options.access_time)
    if study.modes:
        zone_values.update(modes_by_zone(study, final.classes))
    if summary["revenue"] or untolled:
        zone_values["revenue"] = _revenue_by_zone(final, workers)
    if untolled:
        revenue_change = zone_values["revenue"] - _revenue_by_zone(untolled, workers)
        gains, gains_by_zone = benefits(_class_benefits(untolled, final, summary, options), revenue_change)
        summary.update(gains)
        zone_values.update(gains_by_zone)

    main_tables = {"links": tables.link_table(study, link_values), "zones": _zone_table(study, zone_values)}
    if options.od != "none":
        names = [travellers.row.name for travellers in study.classes]
        for matrices, class_flows in zip(by_class, final.classes) if study.modes else ():
            matrices.update(mode_matrices(study, class_flows))
        # This table is the peak of a large run, and the skims have left much freed memory behind.
        give_memory_back()
        main_tables["od"] = od_by_class(study.placed_zones.layer.ids, dict(zip(names, by_class)))
    return Result({**main_tables, **further_tables}, summary)


def _figures_of_run(
    study: Study, options: Options, final: Equilibrium, untolled: Equilibrium | None, is_from_loading: Array | None
) -> dict[str, Any]:
    summary = figures(study, options, final, is_from_loading)
    if untolled:
        without_tolls = figures(study, options, untolled, overloads_by_loading(study, options, untolled))
        summary.update({f"untolled_{name}": value for name, value in without_tolls.items()})
    if untolled and study.modes:
        summary["left_the_car"] = left_the_car(summary["untolled_share_car"], summary)
    # User classes have each their own γ.
    demand = final.model.classes[0].demand
    if not study.given_classes[0].row.name and demand.given_trips is None:
        summary["gamma"] = demand.gamma
    return summary


def _matrices(equilibrium: Equilibrium, class_flows: ClassFlows, routes: Routes, length: Array | None) -> Matrices:
    """Return one class's trips and skims, by their columns in `od`. `length` is by edge, if it is known."""
    chains = equilibrium.problem.chains
    time = skim(routes, chains, equilibrium.time, class_flows.user_class.time_within_zones, is_time=True)
    matrices = {"trips": class_flows.people, "cost": class_flows.costs, "time": time}
    if length is not None:
        matrices["distance"] = skim(routes, chains, length, 0.0)
    return matrices


def _tables_of_trips(
    study: Study, options: Options, classes: Sequence[ClassFlows], by_class: Sequence[Matrices]
) -> dict[str, pd.DataFrame]:
    """Return the trips by road in bands of time, and any desire lines."""
    times_and_trips = [(matrices["time"], class_flows.trips) for matrices, class_flows in zip(by_class, classes)]
    of_trips = {"trip_times": tables.trip_time_table({"trips": times_and_trips})}
    if options.desire_lines:
        zones = study.placed_zones
        of_all = together(by_class)
        pairs = largest_pairs(of_all["trips"], options.desire_lines)
        of_trips["desire_lines"] = tables.pair_lines(zones.layer, zones.centres, pairs, of_all)
    return of_trips


def _turns(study: Study, equilibrium: Equilibrium, routes: Sequence[Routes]) -> pd.DataFrame:
    movements = [
        turn_flows(class_routes, class_state.trips, equilibrium.problem.chains)
        for class_routes, class_state in zip(routes, equilibrium.state.by_class)
    ]
    return turn_table(study, equilibrium.model.classes, movements)


def _traced(study: Study, equilibrium: Equilibrium, routes: Sequence[Routes]) -> tuple[Array, Array]:
    """Return a select link analysis: the flow by edge, and the matrix, of the trips that use a selected edge."""
    is_selected = equilibrium.problem.on_links(study.changed.selected)
    by_class = [
        trace(class_routes, class_flows.trips, is_selected)
        for class_routes, class_flows in zip(routes, equilibrium.classes)
    ]
    flows, trips = zip(*by_class)
    return equilibrium.problem.on_edges(np.sum(flows, axis=0)), np.sum(trips, axis=0)


def _traced_pairs(study: Study, equilibrium: Equilibrium, traced_trips: Array) -> pd.DataFrame:
    zones = study.placed_zones
    all_trips = np.sum([class_flows.trips for class_flows in equilibrium.classes], axis=0)
    matrices = {"trips": traced_trips, "all_trips": all_trips}
    return tables.pair_lines(zones.layer, zones.centres, np.nonzero(traced_trips), matrices)


def _development(study: Study, equilibrium: Equilibrium, routes: Sequence[Routes]) -> tuple[Array, float]:
    """Return the flow by edge, and the number, of the trips that start or end at a development.

    A development that makes a third of its zone's productions has a third of the trips from there to each destination.
    """
    every_link = np.ones(len(equilibrium.problem.links), bool)
    flow = np.zeros(len(every_link))
    count = 0.0
    for travellers, class_flows, class_routes in zip(study.classes, equilibrium.classes, routes):
        if travellers.development is not None:
            leaving, arriving = np.pad(travellers.development, ((0, 0), (0, study.gateways.size)))
            trips = class_flows.trips * (1 - np.outer(1 - leaving, 1 - arriving))
            flow += trace(class_routes, trips, every_link)[0]
            count += float(trips.sum())
    return equilibrium.problem.on_edges(flow), count


def _by_zone(study: Study, classes: Sequence[ClassFlows], by_class: Sequence[Matrices], limit: float) -> Matrices:
    """Return the zones' figures, summed over the classes but for the mean time. `limit` is the time of `reachable`."""
    # Where gateways split a class, each part has trips, and so routes in use, for only some of the pairs.
    purposes = [travellers.purpose for travellers in study.classes]
    times = {}
    for purpose in study.given_classes:
        parts = [matrices for matrices, whole in zip(by_class, purposes) if whole is purpose]
        times[purpose] = mean_by_trip(parts, "time")
    of_classes = [
        zone_figures(matrices["trips"], flows.trips, flows.costs, times[purpose], flows.user_class.demand.gamma, limit)
        for matrices, flows, purpose in zip(by_class, classes, purposes)
    ]
    if len(of_classes) == 1:
        return of_classes[0]

    stacked = {name: np.array([of_class[name] for of_class in of_classes]) for name in of_classes[0]}
    sums = {name: values.sum(axis=0) for name, values in stacked.items()}
    weights = np.where(stacked["productions"].any(axis=0), stacked["productions"], 1.0)
    return {**sums, "mean_trip_time": np.average(stacked["mean_trip_time"], axis=0, weights=weights)}


def _zone_table(study: Study, zone_values: Matrices) -> pd.DataFrame:
    zones = study.placed_zones
    columns = {"node_id": study.zone_node_ids, **zone_values}
    if study.gateways.size:
        columns["gateway"] = np.arange(len(zones.layer)) >= len(zones.layer) - study.gateways.size
    return tables.zone_table(zones.layer, columns, zones.centres)


def _revenue_by_zone(equilibrium: Equilibrium, workers: Workers) -> Array:
    """Return the tolls that the trips from each zone pay, in units of time. Without routes, that is unknown."""
    paid = np.zeros(len(equilibrium.classes[0].trips))
    tolls = [toll_of(equilibrium, class_flows) for class_flows in equilibrium.classes]
    if not np.any(tolls):
        return paid
    if equilibrium.traffic is None:
        return paid + np.nan
    for class_flows, routes, toll in zip(equilibrium.classes, routes_of(equilibrium, workers), tolls):
        toll_by_pair = skim(routes, equilibrium.problem.chains, toll, 0.0)
        rows = zip(class_flows.trips, class_flows.user_class.vehicle.occupancy * toll_by_pair)
        paid += [(trips * np.where(trips > 0, row_of_tolls, 0.0)).sum() for trips, row_of_tolls in rows]
    return paid


def _class_benefits(
    untolled: Equilibrium, final: Equilibrium, summary: Mapping[str, Any], options: Options
) -> list[ClassBenefit]:
    """Return what each class gains by the new tolls. `summary` has the figures of both equilibria."""
    with_options = {**summary, "options": vars(options)}

    def accounts(equilibrium: Equilibrium, prefix: str) -> list[Account]:
        pairs = zip(classes_in(with_options, prefix), equilibrium.classes)
        return [Account(of_class, class_flows.people, composite_costs(class_flows)) for of_class, class_flows in pairs]

    return list(map(class_benefit, accounts(untolled, "untolled_"), accounts(final, "")))
