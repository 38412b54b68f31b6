"""The solve and assign commands: the equilibria that a job asks for, and the result that describes them."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ..analysis.calibrate import calibrate
from ..analysis.count_fit import fit_figures
from ..analysis.select_link import trace
from ..analysis.skims import half_nearest_costs, routes_of, skim
from ..analysis.zones import largest_pairs, zone_figures
from ..equilibrium.capacity import OverCapacityError
from ..equilibrium.monitor import Iteration, Monitor
from ..equilibrium.solve import Equilibrium, solve_equilibrium
from ..equilibrium.tolls import solve_tolled
from ..io.result import Result
from ..model.arrays import Array, dot
from ..model.links import potential
from ..model.network import Demand
from ..model.workers import Workers
from ..prepare.study import Study
from ..spec.options import Options
from ..spec.problems import Findings, InputError
from . import tables
from .plausibility import LoadWatch, check_result
from .refusals import explain_overflow, explain_shortage


def demand_of(study: Study, options: Options) -> Demand:
    """Return the study's matrix or totals as the solvers take them."""
    within = half_nearest_costs(study.network) if options.intrazonal == "nearest" else study.within
    loops = options.intrazonal == "loop"
    if study.trips is not None:
        return Demand.from_matrix(study.trips, within, loops)
    productions, attractions = np.zeros((2, len(within))) if study.totals is None else study.totals
    return Demand(productions, attractions, within, options.gamma, loops=loops)


def find_equilibrium(
    study: Study,
    options: Options,
    findings: Findings,
    progress: Callable[[Iteration], None] | None,
    warn: Callable[[str], None] | None = None,
) -> Result:
    """Solve without tolls, calibrating if asked, and then with any tolls. `warn` hears what cannot wait."""
    demand = demand_of(study, options)
    monitor = Monitor(
        options, progress, LoadWatch(study.network, warn) if warn and options.model == "beckmann" else None
    )
    with Workers(options.threads or 0, options.max_seconds) as workers:
        try:
            untolled = final = _solve_untolled(study, demand, options, workers, monitor, findings)
            if options.new_tolls != "none":
                final = solve_tolled(
                    study.network, untolled.problem.demand, options, workers, monitor, study.tolled, study.own_toll
                )
        except OverCapacityError as shortage:
            raise explain_shortage(shortage, study, options, findings) from None
        except OverflowError:
            raise explain_overflow(study, sum(demand.productions.tolist()), findings) from None
        seconds = monitor.seconds
        result = _describe(study, options, final, untolled, workers)
    stopped = next((each.stop_reason for each in (final, untolled) if not each.converged), None)
    result.tables["convergence"] = tables.convergence_table(monitor.history)
    result.summary = {
        "converged": stopped is None,
        "stop_reason": stopped or "converged",
        "iterations": len(monitor.history),
        **final.residuals._replace(trip_gap=final.residuals.trip_gap or 0.0)._asdict(),
        "solve_seconds": seconds,
        **result.summary,
    }
    _comment(study, options, final, stopped, findings)
    return result


def _solve_untolled(
    study: Study, demand: Demand, options: Options, workers: Workers, monitor: Monitor, findings: Findings
) -> Equilibrium:
    target = options.mean_trip_time
    if study.observed is not None:
        monitor.begin("observed matrix")
        observed = solve_equilibrium(
            study.network,
            Demand.from_matrix(study.observed, demand.intrazonal_cost, demand.loops),
            options,
            workers,
            monitor,
        )
        if not observed.converged:
            raise InputError(
                f"Assigning the observed matrix stopped at the {observed.stop_reason}, so there is no target for γ. "
                "Raise the limit or the gap."
            )
        target = observed.mean_trip_time
        findings.note(f"The observed matrix, assigned to this network, has a mean trip time of {target:.6g}.")
    if target is None:
        monitor.begin("equilibrium" if options.new_tolls == "none" else "untolled")
        return solve_equilibrium(study.network, demand, options, workers, monitor)
    scenario = {
        "--close-links": options.close_links,
        "--link-capacity": options.link_capacity,
        "--link-toll": options.link_toll and options.toll_factor,
        "--capacity-scale": options.capacity_scale != 1,
    }
    if changes := [flag for flag, given in scenario.items() if given]:
        findings.warn(
            f"γ was calibrated on a changed network ({', '.join(changes)}), which hides the change's effect on trip "
            "times. Calibrate on the network as it is, and give that γ to the scenario with --gamma."
        )
    found = calibrate(study.network, demand, options, workers, monitor, target)
    if found.converged:
        findings.note(
            f"γ was calibrated to {found.problem.demand.gamma:.6g}, "
            f"for a mean trip time of {target:.6g} without new tolls."
        )
    return found


def _figures(study: Study, options: Options, found: Equilibrium) -> dict[str, Any]:
    network, length = study.network, study.edges["length"].to_numpy(float)
    ratio = (found.flow / network.capacity)[~study.edges["connector"].to_numpy(bool)]
    revenue = dot(found.flow, found.toll)
    return {
        "total_trips": float(found.state.trips.sum()),
        "total_travel_time": found.total_travel_time,
        "mean_trip_time": found.mean_trip_time,
        "total_free_flow_time": dot(found.flow, network.free_flow_time),
        "total_distance": None if np.isnan(length).any() else dot(found.flow, length),
        "objective": potential(found.problem.links, found.state.flow),
        "links_over_capacity": int((ratio > 1 + (options.gap if options.model == "stable-dynamics" else 0)).sum()),
        "worst_vc_ratio": float(ratio.max(initial=0.0)),
        "revenue": revenue,
        "revenue_money": revenue * options.value_of_time / 60 if options.value_of_time else None,
    }


def _link_columns(study: Study, options: Options, final: Equilibrium, untolled: Equilibrium) -> dict[str, Array]:
    network = study.network
    columns = {
        "flow": final.flow,
        "vc_ratio": final.flow / network.capacity,
        "time": final.time,
        "delay": final.time - network.free_flow_time,
        "toll": final.toll,
        "cost": final.time + final.toll + network.distance_cost,
    }
    if options.model == "stable-dynamics":
        columns["queue_delay"] = columns["delay"]
    if options.value_of_time:
        columns["toll_money"] = final.toll * options.value_of_time / 60
    if untolled is not final:
        columns.update(
            untolled_flow=untolled.flow, untolled_vc_ratio=untolled.flow / network.capacity, untolled_time=untolled.time
        )
    return columns


def _describe(study: Study, options: Options, final: Equilibrium, untolled: Equilibrium, workers: Workers) -> Result:
    zones, demand, trips = study.placed_zones, final.problem.demand, final.state.trips
    routes = routes_of(final, workers)
    matrices = {"trips": trips, "cost": final.state.costs, "time": skim(routes, final.time, demand.intrazonal_cost)}
    summary, columns = _figures(study, options, final), _link_columns(study, options, final, untolled)
    if summary["total_distance"] is not None:
        matrices["distance"] = skim(routes, study.edges["length"].to_numpy(float), 0.0)
    if untolled is not final:
        summary.update({f"untolled_{name}": value for name, value in _figures(study, options, untolled).items()})
    if demand.trips is None:
        summary["gamma"] = demand.gamma

    more = {"trip_times": tables.trip_time_table({"trips": (matrices["time"][trips > 0], trips[trips > 0])})}
    if options.desire_lines:
        more["desire_lines"] = tables.pair_lines(
            zones.layer, zones.centres, largest_pairs(trips, options.desire_lines), matrices
        )
    if len(study.closed):
        more["closed_links"] = tables.closed_table(study)
    if study.selected.any():
        columns["select_flow"], using = trace(routes, trips, study.selected)
        columns["selected"] = study.selected
        more["select_od"] = tables.pair_lines(
            zones.layer, zones.centres, np.nonzero(using), {"trips": using, "all_trips": trips}
        )
        summary["selected_trips"] = float(using.sum())
    if study.counts:
        more["counts"] = counts = tables.count_table(study, study.counts, final.flow)
        summary.update(fit_figures(counts["modelled"].to_numpy(), counts["observed"].to_numpy()))

    by_zone = zone_figures(trips, matrices["cost"], matrices["time"], demand.gamma, options.access_time)
    main = {
        "links": tables.link_table(study, columns),
        "zones": tables.zone_table(zones.layer, {"node_id": study.zone_node_ids, **by_zone}, zones.centres),
        "od": tables.od_table(zones.layer.ids, matrices),
    }
    return Result({**main, **more}, summary)


def _comment(study: Study, options: Options, final: Equilibrium, stopped: str | None, findings: Findings) -> None:
    if stopped:
        findings.warn(
            f"The run stopped at the {stopped}, before it reached the gap of {options.gap:g}. "
            "The result is not an equilibrium."
        )
    elif final.residuals.worst > options.gap:
        findings.warn(f"The run stopped on the duality gap. Its largest residual is still {final.residuals.worst:.1e}.")
    if options.tolls in ("marginal", "fixed") and not study.tolled.all():
        findings.warn(
            "Marginal tolls on some links only are not an optimum. "
            "Traffic diverts to free roads, and total time can rise."
        )
    if options.new_tolls == "field" and not options.value_of_time:
        tolls = "the toll field was" if options.tolls == "field" else "the tolls were"
        findings.warn(f"With no --value-of-time, {tolls} taken to be in units of time.")
    if options.tolls == "field" and not study.own_toll[study.tolled].any():
        findings.warn("The toll field is 0 or empty on every road that is to be tolled.")
    check_result(study, final, findings)
