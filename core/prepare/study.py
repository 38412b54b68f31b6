"""All the inputs of a job, turned into the model's arrays. Every problem is found before any is raised."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..io.source import Source
from ..model.arrays import Array
from ..model.network import Network
from ..spec.limits import check_size
from ..spec.options import Options
from ..spec.problems import Findings, InputError, listing
from .demand.counts import Counts, counts_on_roads, read_counts
from .demand.fit import Access, fit_matrix, fit_totals, intrazonal_costs
from .demand.read import ZoneDemand, read_demand
from .inputs.ids import match_ids
from .inputs.layer import Layer
from .roads.edges import Roads
from .roads.read import read_roads
from .roads.scenario import apply_scenario, mark_roads
from .zones.attach import Zones, attach_zones
from .zones.cut_off import explain_cut, warn_of_islands
from .zones.reach import zone_reach
from .zones.through import closed_nodes


@dataclass
class Study:
    """A prepared job. Arrays by edge follow `edges`, and those by zone follow `zones`.

    Attributes
    ----------
    closed : the edges that the scenario closes, which are not among `edges`
    within : the cost of a trip within each zone; 0 where `nearest` or `loop` has yet to find it
    totals, trips, observed : productions and attractions as two rows, the given matrix, and the observed one
    tolled, selected : the edges that `--tolls` charges, and those to trace
    own_toll : the toll field in units of time
    """

    roads: Roads
    edges: pd.DataFrame
    closed: pd.DataFrame
    zones: Zones | None
    network: Network
    within: Array
    tolled: Array
    selected: Array
    own_toll: Array
    totals: Array | None = None
    trips: Array | None = None
    observed: Array | None = None
    counts: Counts | None = None

    @property
    def placed_zones(self) -> Zones:
        """The zones, for a command that cannot do without."""
        if self.zones is None:
            raise InputError("There are no zones. Give them with --zones.")
        return self.zones

    @property
    def zone_node_ids(self) -> pd.Series:
        """The id of each zone's node, or NULL for a zone that has none."""
        ids = pd.array(self.roads.node_ids, "Int64" if self.roads.node_ids.dtype.kind == "i" else "string")
        return pd.Series(ids.take(self.placed_zones.node, allow_fill=True))


class Needs(NamedTuple):
    """What a command cannot do without. `routes` are those between zones."""

    totals: bool
    capacities: bool
    routes: bool


def prepare_study(
    sources: Mapping[str, Source], options: Options, findings: Findings, needs: Needs, unread: Collection[str] = ()
) -> Study:
    """Return the study, or raise InputError with all the findings. The roles in `unread` have errors already."""
    layers = {role: Layer(source, role, findings, options.decimal) for role, source in sources.items()}
    roads = demand = zones = None
    if "network" in layers and "nodes" not in unread:
        findings.crs = layers["network"].crs
        with findings.collecting():
            roads = read_roads(layers["network"], layers.get("nodes"), options, needs.capacities)
    if roads and roads.zones and roads.zones.are_areas and "zones" not in layers and not needs.routes:
        findings.note("The network's zones are areas of several nodes. A run joins them to its edges.")
    elif "zones" not in unread:
        has_totals = needs.totals and not {"totals", "totals_from", "observed"} & set(unread)
        with findings.collecting():
            demand = read_demand(layers, roads, options, findings, has_totals)
    wanted = demand.pairs_with_trips() if demand else np.zeros((0, 0), bool)
    if roads and demand:
        zones = attach_zones(demand.zones, roads, (wanted | wanted.T).sum(axis=0) == 0, options)
    if demand and not zones and demand.totals is not None:
        # The totals can have faults of their own, whatever the roads turn out to be.
        fit_totals(demand.totals, Access(np.ones_like(wanted), np.zeros(len(wanted))), demand.zones, options)
    if roads is None:
        raise InputError(findings, findings.crs)
    findings.crs = roads.ruler.crs or (demand.zones.crs if demand else None)

    study = _on_roads(roads, zones, wanted, options, findings)
    warn_of_islands(roads, study.edges, study.network)
    with findings.collecting():
        if "counts" in layers:
            study.counts = read_counts(layers["counts"], roads, study.edges, options.count_field)
        elif options.count_field and "counts" not in unread:
            study.counts = counts_on_roads(roads, study.edges, options.count_field)
    if zones and demand:
        with findings.collecting():
            _fit_demand(study, zones, demand, options)
    findings.raise_errors()
    return study


def _on_roads(roads: Roads, zones: Zones | None, wanted: Array, options: Options, findings: Findings) -> Study:
    """Return the study without its demand."""
    edges, closed = apply_scenario(roads.edges, options, findings)
    zone_node = np.empty(0, int) if zones is None else zones.node.copy()
    # A zone that has no node gets one that no edge touches.
    lone = zone_node < 0
    zone_node[lone] = len(roads.node_ids) + np.arange(lone.sum())
    tolls = edges["toll_amount"].to_numpy(float)
    network = Network(
        **{name: edges[name].to_numpy(np.int64) for name in ("tail", "head")},
        **{name: edges[name].to_numpy(float) for name in ("free_flow_time", "b", "power")},
        # Only a run that loads no traffic gets this far without a capacity.
        capacity=np.nan_to_num(edges["capacity"].to_numpy(float), nan=1.0, posinf=np.inf),
        distance_cost=options.distance_factor * np.nan_to_num(edges["length"].to_numpy(float)),
        toll=options.toll_factor * tolls,
        zone_node=zone_node,
        closed=closed_nodes(roads, zone_node, wanted, options.through_zones),
    )
    return Study(
        roads=roads,
        edges=edges,
        closed=closed,
        zones=zones,
        network=network,
        within=np.empty(0),
        tolled=_tolled(pd.concat([edges, closed]), options, findings)[: len(edges)],
        selected=_selected(edges, options, findings),
        own_toll=tolls * (60 / options.value_of_time if options.value_of_time else 1.0),
    )


def _tolled(edges: pd.DataFrame, options: Options, findings: Findings) -> Array:
    """`edges` include the closed ones: to close a road of a cordon is no fault."""
    if not options.toll_links:
        return np.ones(len(edges), bool)
    tolled = mark_roads(edges, options.toll_links, "--toll-links", findings)
    if options.tolls == "field" and options.link_toll:
        tolled |= mark_roads(edges, options.link_toll, "--link-toll", findings)
    return tolled


def _selected(edges: pd.DataFrame, options: Options, findings: Findings) -> Array:
    selected = mark_roads(edges, options.select_roads, "--select-roads", findings)
    if options.select_link:
        rows = match_ids(options.select_link, edges["edge_id"].to_numpy())
        if unknown := [name for name, row in zip(options.select_link, rows) if row < 0]:
            findings.error(
                f"--select-link: there is no open edge {listing(unknown)}. "
                f"edge_id runs from 1 to {edges['edge_id'].max()}.",
                "network",
                unknown,
            )
        selected[rows[rows >= 0]] = True
    return selected


def _fit_demand(study: Study, zones: Zones, demand: ZoneDemand, options: Options) -> None:
    network, layer = study.network, zones.layer
    check_size(layer.name, len(layer), len(network.closed), options.solver != "bush" or options.paths != "auto")
    study.within = intrazonal_costs(layer, network, options)
    reach = zone_reach(network.tail, network.head, network.closed, network.zone_node)
    # A zone that could not be placed has its error, and being cut off would only be the consequence.
    reach |= (zones.faulty[:, None] | zones.faulty) & ~np.eye(len(reach), dtype=bool)
    access = Access(reach, study.within, partial(explain_cut, study.roads, zones, network, options))
    if "trips" in demand.matrices:
        study.trips = fit_matrix(demand.matrices["trips"], access, layer, options)
    if "observed" in demand.matrices:
        study.observed = fit_matrix(demand.matrices["observed"], access, layer, options)
    if demand.totals is not None:
        study.totals = fit_totals(demand.totals, access, layer, options)
