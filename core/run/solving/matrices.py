"""The skim and distribute commands, which load no traffic."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...analysis.skims import free_flow_problem, skim
from ...analysis.zones import zone_figures
from ...distribution.gravity_model import GravityModel
from ...equilibrium.bush.routes import shortest_routes
from ...io.od import od_table
from ...io.result import Result
from ...io.source import Source
from ...model.arrays import Array
from ...model.workers import Workers
from ...prepare.demand.on_network import Access, intrazonal_costs, settle_totals
from ...prepare.demand.read import read_demand
from ...prepare.inputs.layer import Layer
from ...prepare.study import Study
from ...spec.messages.problems import Findings, InputError
from ...spec.options import Options
from ..reporting import tables
from ..setup.model import model_of


def free_flow_matrices(study: Study, options: Options, findings: Findings) -> Result:
    """Return the free-flow skims, with the entropy matrix at those costs if the study has totals."""
    zones = study.placed_zones
    length = study.edges["length"].to_numpy(float)
    (cars,) = model_of(study).classes
    problem = free_flow_problem(study.network, cars)
    demand = cars.demand
    with Workers(options.threads or 0) as workers:
        routes = shortest_routes(problem.only_class, problem.links, workers)
        time = skim(routes, problem.chains, study.network.free_flow_time, cars.time_within_zones, is_time=True)
        matrices = {"cost": routes.costs, "time": time}
        if not np.isnan(length).any():
            matrices["distance"] = skim(routes, problem.chains, length, 0.0)
    if study.classes[0].totals is not None and isinstance(demand, GravityModel):
        return _distribute(zones.layer, demand, matrices, options, findings, zones.centres)
    unlinked = np.isinf(routes.costs) & ~np.eye(len(routes.costs), dtype=bool)
    zones.layer.warn(unlinked.any(axis=1), "there is no route to some zones", "Those pairs are left out.")
    return Result(
        {"od": od_table(zones.layer.ids, matrices), "zones": tables.zone_table(zones.layer, {}, zones.centres)},
        {},
    )


def distribute_on_costs(sources: Mapping[str, Source], options: Options, findings: Findings) -> Result:
    """Return the entropy matrix at given costs.

    A diagonal that the costs have is used, unless the options say otherwise.
    """
    layers = {role: Layer(source, role, findings, options.decimal) for role, source in sources.items()}
    given = read_demand(layers, None, options, findings, needs_totals=True)
    findings.raise_errors()
    if given is None or given.classes[0].totals is None:
        raise InputError("Give the trip ends with --zones, --totals or --totals-from.")
    zones = given.zones
    costs = given.matrices["costs"]
    within = costs.diagonal().copy()
    between = costs + np.diag(np.full(len(costs), np.inf))
    if options.intrazonal in ("exclude", "field"):
        within = intrazonal_costs(zones, None, options)
    elif options.intrazonal == "nearest":
        within = np.where(
            (within > 0) & np.isfinite(within), within, np.nan_to_num(between.min(axis=1) / 2, posinf=0.0)
        )
    np.fill_diagonal(costs, within)
    totals = settle_totals(given.classes[0], Access(np.isfinite(between), within), zones, options)
    findings.raise_errors()
    return _distribute(
        zones, GravityModel(totals[0], totals[1], within, options.gamma), {"cost": costs}, options, findings
    )


def _distribute(
    zones: Layer,
    demand: GravityModel,
    matrices: dict[str, Array],
    options: Options,
    findings: Findings,
    centres: Array | None = None,
) -> Result:
    costs = matrices["cost"]
    with Workers(options.threads or 0, options.max_seconds) as workers:
        balancer = demand.trip_finder(options.distribution, workers)
        trips = balancer.balance(
            costs, max(options.gap / 100, 1e-14), np.empty_like(costs), options.max_iterations or 100_000
        )
    by_zone = zone_figures(trips, trips, costs, matrices.get("time", costs), demand.gamma, options.access_time)
    summary = {
        "converged": balancer.error <= options.gap,
        "trip_gap": balancer.error,
        "total_trips": float(trips.sum()),
        "mean_trip_time": float(np.average(by_zone["mean_trip_time"], weights=by_zone["productions"])),
        "gamma": demand.gamma,
        "zones": len(zones),
    }
    if not summary["converged"]:
        findings.warn(f"The balancing stopped at a limit, {balancer.error:.1e} of the trips away from the trip ends.")
    return Result(
        {
            "od": od_table(zones.ids, {"trips": trips, **matrices}),
            "zones": tables.zone_table(zones, by_zone, centres),
        },
        summary,
    )
