"""An equilibrium as a result: its tables, and the figures of its summary."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...analysis.select_link import trace
from ...analysis.skims import routes_of, skim
from ...analysis.turn_flows import turn_flows
from ...analysis.welfare import toll_of
from ...analysis.zones import largest_pairs, together, zone_figures
from ...equilibrium.bush.routes import Routes
from ...equilibrium.solve import ClassFlows, Equilibrium
from ...io.od import od_by_class
from ...io.result import Result
from ...model.arrays import Array
from ...model.workers import Workers
from ...prepare.study import Study
from ...spec.options import Options
from ..appraisal.benefit import Account, Figures, benefits, class_benefit, classes_in
from ..setup.model import traces_development, wants_turns
from . import tables
from .counts import judge_by_counts
from .figures import figures, link_columns
from .turn_table import turn_table

Matrices = dict[str, Array]


def describe(
    study: Study, options: Options, final: Equilibrium, untolled: Equilibrium | None, workers: Workers
) -> Result:
    """Return the result, but for how the solver got there. `untolled` is the same run without its new tolls."""
    zones, routes = study.placed_zones, routes_of(final, workers)
    summary, columns = figures(study, options, final), link_columns(study, options, final, untolled)
    if untolled:
        summary.update({f"untolled_{name}": value for name, value in figures(study, options, untolled).items()})
    if not study.given_classes[0].row.name and final.model.classes[0].demand.trips is None:
        summary["gamma"] = final.model.classes[0].demand.gamma
    length = None if summary["total_distance"] is None else study.edges["length"].to_numpy(float)
    by_class = [_matrices(final, own, own_routes, length) for own, own_routes in zip(final.classes, routes)]
    of_all = together(by_class)

    more = {"trip_times": tables.trip_time_table({"trips": [(each["time"], each["trips"]) for each in by_class]})}
    if options.desire_lines:
        pairs = largest_pairs(of_all["trips"], options.desire_lines)
        more["desire_lines"] = tables.pair_lines(zones.layer, zones.centres, pairs, of_all)
    if len(study.changed.closed):
        more["closed_links"] = tables.closed_table(study)
    if wants_turns(study, options):
        movements = [
            turn_flows(own_routes, own.trips, final.problem.chains)
            for own_routes, own in zip(routes, final.state.fleets)
        ]
        more["turns"] = turn_table(study, final.model.classes, movements)
    if study.changed.selected.any():
        columns["select_flow"], using = _traced(study, final, routes)
        columns["selected"] = study.changed.selected
        matrices = {"trips": using, "all_trips": of_all["trips"]}
        more["select_od"] = tables.pair_lines(zones.layer, zones.centres, np.nonzero(using), matrices)
        summary["selected_trips"] = float(using.sum())
    if traces_development(study, options):
        columns["development_flow"], summary["development_trips"] = _development(study, final, routes)
    if study.survey:
        by_counts, fit = judge_by_counts(study, study.survey, [own.flow for own in final.classes], options)
        more.update(by_counts)
        summary.update(fit)

    by_zone = _by_zone(study, final.classes, by_class, options.access_time)
    if summary["revenue"] or untolled:
        by_zone["revenue"] = _revenue_by_zone(final, workers)
    if untolled:
        known = {**summary, "options": vars(options)}
        before = _accounts(untolled, classes_in(known, "untolled_"))
        after = _accounts(final, classes_in(known))
        revenue_change = by_zone["revenue"] - _revenue_by_zone(untolled, workers)
        gains, by_origin = benefits(list(map(class_benefit, before, after)), revenue_change)
        summary.update(gains)
        by_zone.update(by_origin)
    if study.gateways.size:
        by_zone["gateway"] = np.arange(len(zones.layer)) >= len(zones.layer) - study.gateways.size
    main = {
        "links": tables.link_table(study, columns),
        "zones": tables.zone_table(zones.layer, {"node_id": study.zone_node_ids, **by_zone}, zones.centres),
    }
    of_all.clear()
    if options.od != "none":
        names = [each.row.name for each in study.classes]
        main["od"] = od_by_class(zones.layer.ids, dict(zip(names, by_class)))
    return Result({**main, **more}, summary)


def _matrices(found: Equilibrium, own: ClassFlows, routes: Routes, length: Array | None) -> Matrices:
    chains, within = found.problem.chains, own.user_class.time_within_zones
    matrices = {"trips": own.trips, "cost": own.costs, "time": skim(routes, chains, found.time, within, is_time=True)}
    return matrices if length is None else {**matrices, "distance": skim(routes, chains, length, 0.0)}


def _accounts(found: Equilibrium, figures_by_class: Sequence[Figures]) -> list[Account]:
    return [Account(own_figures, own.trips, own.costs) for own_figures, own in zip(figures_by_class, found.classes)]


def _revenue_by_zone(found: Equilibrium, workers: Workers) -> Array:
    """Return the tolls that the trips from each zone pay, in units of time. Without routes, that is unknown."""
    paid = np.zeros(len(found.classes[0].trips))
    tolls = [toll_of(found, own) for own in found.classes]
    if not np.any(tolls):
        return paid
    if found.state.traffic is None:
        return paid + np.nan
    for own, routes, toll in zip(found.classes, routes_of(found, workers), tolls):
        by_pair = skim(routes, found.problem.chains, toll, 0.0)
        paid += [(trips * np.where(trips > 0, each, 0.0)).sum() for trips, each in zip(own.trips, by_pair)]
    return paid


def _traced(study: Study, found: Equilibrium, routes: Sequence[Routes]) -> tuple[Array, Array]:
    marked = found.problem.on_links(study.changed.selected)
    flows, trips = zip(*(trace(own_routes, own.trips, marked) for own_routes, own in zip(routes, found.classes)))
    return found.problem.on_edges(np.sum(flows, axis=0)), np.sum(trips, axis=0)


def _development(study: Study, found: Equilibrium, routes: Sequence[Routes]) -> tuple[Array, float]:
    """Return the flow by edge, and the number, of the trips that start or end at a development.

    A development that makes a third of its zone's productions has a third of the trips from there to each destination.
    """
    every_link = np.ones(len(found.problem.links), bool)
    flow, count = np.zeros(len(every_link)), 0.0
    for travellers, own, own_routes in zip(study.classes, found.classes, routes):
        if travellers.development is not None:
            leaving, arriving = np.pad(travellers.development, ((0, 0), (0, study.gateways.size)))
            trips = own.trips * (1 - np.outer(1 - leaving, 1 - arriving))
            flow += trace(own_routes, trips, every_link)[0]
            count += float(trips.sum())
    return found.problem.on_edges(flow), count


def _by_zone(study: Study, classes: Sequence[ClassFlows], by_class: Sequence[Matrices], limit: float) -> Matrices:
    """Return the zones' figures, summed over the classes but for the mean time."""
    # Where gateways split a class, each part has trips, and so routes in use, for only some of the pairs.
    wholes = [each.whole or each for each in study.classes]
    times = {
        whole: together([own for own, other in zip(by_class, wholes) if other is whole])["time"]
        for whole in study.given_classes
    }
    found = [
        zone_figures(each["trips"], each["cost"], times[whole], own.user_class.demand.gamma, limit)
        for own, each, whole in zip(classes, by_class, wholes)
    ]
    if len(found) == 1:
        return found[0]
    trips, means = (np.array([each[name] for each in found]) for name in ("productions", "mean_trip_time"))
    mean_time = np.average(means, axis=0, weights=np.where(trips.any(axis=0), trips, 1.0))
    return {**{name: np.sum([each[name] for each in found], axis=0) for name in found[0]}, "mean_trip_time": mean_time}
