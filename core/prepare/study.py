"""All the inputs of a job, turned into the model's arrays. Every problem is found before any is raised."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..io.source import Source
from ..model.arrays import Array
from ..model.counts import Counts
from ..model.network import Network, Turns
from ..model.trip_ends import NO_GATEWAYS, Gateways
from ..spec.options import Options
from ..spec.problems import Findings, InputError
from .demand.classes import ClassRow, read_classes
from .demand.counts import counts_on_roads, read_counts
from .demand.fit import Access, fit_totals
from .demand.read import ZoneDemand, read_demand
from .inputs.layer import Layer
from .memory import check_memory
from .roads.cordon import entering
from .roads.edges import Roads
from .roads.extras import read_curves, read_preload
from .roads.kept import KEPT_ROADS
from .roads.scenario import Changed, apply_scenario
from .travellers import Travellers, place_travellers
from .turns.read import read_turns
from .zones.attach import Zones, attach_zones
from .zones.cut_off import Layout, warn_of_islands
from .zones.gateways import attach_gateways
from .zones.through import closed_nodes


@dataclass
class Study:
    """A prepared job. Arrays by edge follow `edges`, and those by zone follow `zones`.

    Attributes
    ----------
    changed : the open edges, and what the scenario does to them
    classes : the user classes. A run without any has one, with no name
    gateways : the last of the zones
    """

    roads: Roads
    changed: Changed
    zones: Zones | None
    network: Network
    classes: list[Travellers] = field(default_factory=list)
    counts: Counts | None = None
    gateways: Gateways = NO_GATEWAYS

    @property
    def edges(self) -> pd.DataFrame:
        """The open edges."""
        return self.changed.edges

    @property
    def has_classes(self) -> bool:
        """Whether the result has classes: the user's, or trips that are split by where they go."""
        return any(each.row.name for each in self.classes)

    @property
    def given_classes(self) -> list[Travellers]:
        """The classes before any such split."""
        return list(dict.fromkeys(each.whole or each for each in self.classes))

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
    rows, roads, demand, zones = list[ClassRow](), None, None, None
    if "user_classes" not in unread:
        with findings.collecting():
            rows = read_classes(layers.get("user_classes"), options)
    if "network" in layers and "nodes" not in unread:
        findings.crs = layers["network"].crs
        with findings.collecting():
            roads = KEPT_ROADS.read(layers["network"], layers.get("nodes"), _for_all(options, rows), needs.capacities)
    if roads and roads.zones and roads.zones.are_areas and "zones" not in layers and not needs.routes:
        findings.note("The network's zones are areas of several nodes. A run joins them to its edges.")
    elif rows and "zones" not in unread:
        has_totals = needs.totals and not {"totals", "totals_from", "observed"} & set(unread)
        with findings.collecting():
            demand = read_demand(layers, roads, options, findings, has_totals, rows)
    wanted = demand.pairs_with_trips() if demand else np.zeros((0, 0), bool)
    if roads and demand:
        is_idle = (wanted | wanted.T).sum(axis=0) == 0
        zones = attach_zones(demand.zones, roads, is_idle[: len(demand.zones)], options)
        if zones and demand.gateways.size:
            zones = attach_gateways(zones, layers["gateways"], demand.gateways, roads, options)
    if demand and not zones:
        _check_totals_alone(demand, rows)
    if roads is None:
        raise InputError(findings, findings.crs)
    findings.crs = roads.ruler.crs or (demand.zones.crs if demand else None)

    changed = apply_scenario(roads.edges, options, findings)
    if "cordon" in layers:
        with findings.collecting():
            changed = changed._replace(tolled=entering(layers["cordon"], roads, changed.edges), is_cordon=True)
    network, bans = _network(roads, changed.edges, zones, wanted, options), None
    with findings.collecting():
        if needs.routes and (movements := read_turns(roads, layers, options)):
            allowed, bans = movements.between(changed.edges["edge_id"].to_numpy())
            network = replace(network, turns=allowed)
    study = Study(roads=roads, changed=changed, zones=zones, network=network)
    warn_of_islands(roads, study.edges, network)
    with findings.collecting():
        if "counts" in layers:
            study.counts = read_counts(layers["counts"], roads, study.edges, options.count_field)
        elif options.count_field and "counts" not in unread:
            study.counts = counts_on_roads(roads, study.edges, options.count_field)
    if study.counts:
        study.counts = study.counts._replace(observed=study.counts.observed * options.count_scale)
    if zones and demand:
        study.gateways = demand.gateways
        with findings.collecting():
            check_memory(network, zones.layer, layers, rows, demand.gateways.through_share is not None)
            study.classes = _place(study, zones, bans, demand, rows)
    findings.raise_errors()
    return study


def _for_all(options: Options, rows: Sequence[ClassRow]) -> Options:
    """Return the options to read the roads with: lengths and tolls are needed if any class weighs them."""
    weights = ("distance_factor", "toll_factor")
    return replace(options, **{name: max(getattr(row.options, name) for row in rows) for name in weights if rows})


def _check_totals_alone(demand: ZoneDemand, rows: Sequence[ClassRow]) -> None:
    """The totals can have faults of their own, whatever the roads turn out to be."""
    count = len(demand.zones)
    for row, trips in zip(rows, demand.classes):
        if trips.totals is not None and not trips.gateways:
            fit_totals(trips, Access(np.ones((count, count), bool), np.zeros(count)), demand.zones, row.options)


def _network(roads: Roads, edges: pd.DataFrame, zones: Zones | None, wanted: Array, options: Options) -> Network:
    """Return the network without its turns. Tolls and distance costs are the classes'."""
    zone_node = np.empty(0, int) if zones is None else zones.node.copy()
    # A zone that has no node gets one that no edge touches.
    lone = zone_node < 0
    zone_node[lone] = len(roads.node_ids) + np.arange(lone.sum())
    network = Network(
        **{name: edges[name].to_numpy(np.int64) for name in ("tail", "head")},
        **{name: edges[name].to_numpy(float) for name in ("free_flow_time", "b", "power")},
        # Only a run that loads no traffic gets this far without a capacity.
        capacity=np.nan_to_num(edges["capacity"].to_numpy(float), nan=1.0, posinf=np.inf),
        distance_cost=np.zeros(len(edges)),
        toll=np.zeros(len(edges)),
        zone_node=zone_node,
        closed=closed_nodes(roads, zone_node, wanted, options.through_zones),
    )
    findings = roads.layer.findings
    with findings.collecting():
        network = replace(network, preload=read_preload(roads, edges, options))
    with findings.collecting():
        network = replace(network, own_curves=read_curves(roads, edges, options))
    return network  # noqa: RET504


def _place(
    study: Study, zones: Zones, bans: Turns | None, demand: ZoneDemand, rows: Sequence[ClassRow]
) -> list[Travellers]:
    network = study.network
    layout = Layout(study.roads, study.edges, zones, network, bans)
    return [
        part
        for row, trips in zip(rows, demand.classes)
        for part in place_travellers(layout, row, trips, demand.matrices.get("observed"), demand.gateways)
    ]
