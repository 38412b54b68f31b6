"""All the inputs of a job, turned into the model's arrays. Every problem is found before any is raised."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..io.source import Source
from ..model.arrays import Array
from ..model.network import Network
from ..spec.limits import check_size
from ..spec.options import Options
from ..spec.problems import Findings, InputError, listing
from .counts import Counts, counts_on_roads, read_counts
from .demand import fit_matrix, fit_totals, intrazonal_costs
from .ids import match_ids, tidy_ids
from .layer import Layer
from .matrix import Cells, read_cells, to_matrix
from .reach import adjacency, main_part, zone_reach
from .roads import Roads, read_roads
from .scenario import apply_scenario, mark_roads
from .totals import read_totals
from .zones import Zones, attach_zones, identify_zones


@dataclass
class Study:
    """A prepared job. Arrays by edge follow `edges`, and those by zone follow `zones`.

    Attributes
    ----------
    within : the cost of a trip within each zone; 0 where `nearest` or `loop` has yet to find it
    totals, trips, observed : productions and attractions as two rows, the given matrix, and the observed one
    tolled, selected : the edges that `--tolls` charges, and those to trace
    own_toll : the toll field in units of time
    """

    roads: Roads
    edges: pd.DataFrame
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


def prepare_study(sources: Mapping[str, Source], options: Options, findings: Findings, needs_totals: bool) -> Study:
    """Return the study, or raise InputError with all the findings."""
    layers = {role: Layer(source, role, options, findings) for role, source in sources.items()}
    roads = None
    if "network" in layers:
        findings.crs, own_nodes = layers["network"].crs, sources["network"].nodes
        if own_nodes and "nodes" not in layers:
            layers["nodes"] = Layer(own_nodes, "nodes", options, findings)
        with findings.collecting():
            roads = read_roads(layers["network"], layers.get("nodes"))
    zone_layer, matrices = read_zones(layers, roads.layer.source if roads else None, options, findings)
    zones = attach_zones(zone_layer, roads) if zone_layer and roads and pd.Index(zone_layer.ids).is_unique else None
    totals = find_totals(layers, zone_layer, matrices) if needs_totals and zone_layer else None
    if roads is None:
        raise InputError(findings, findings.crs)
    findings.crs = roads.ruler.crs or (zone_layer.crs if zone_layer else None)

    edges = apply_scenario(roads.edges, options, findings)
    network = _network(roads, edges, zones, options)
    toll_to_time = 60 / options.value_of_time if options.value_of_time else 1.0
    tolled = (
        mark_roads(edges, options.toll_links, "--toll-links", findings)
        if options.toll_links
        else np.ones(len(edges), bool)
    )
    study = Study(
        roads,
        edges,
        zones,
        network,
        np.empty(0),
        tolled,
        _selected(edges, options, findings),
        edges["toll_amount"].to_numpy(float) * toll_to_time,
    )
    _warn_of_islands(study)
    with findings.collecting():
        if "counts" in layers or options.count_field:
            study.counts = (
                read_counts(layers["counts"], roads, edges) if "counts" in layers else counts_on_roads(roads, edges)
            )
    if zones:
        with findings.collecting():
            _fit_demand(study, zones.layer, totals, matrices)
    findings.raise_errors()
    return study


def read_zones(
    layers: Mapping[str, Layer], network: Source | None, options: Options, findings: Findings
) -> tuple[Layer | None, dict[str, Array]]:
    """Return the zones, from their layer or as the other inputs imply them, and each matrix over those zones."""
    cells: dict[str, Cells] = {}
    for role in ("trips", "totals_from", "observed", "costs"):
        if role in layers:
            with findings.collecting():
                cells[role] = read_cells(layers[role])
    zones = layers.get("zones") or layers.get("totals")
    if zones is None and network is not None and network.zones is not None:
        zones = _implied(tidy_ids(network.zones.index), network.name, options, findings)
    elif zones is None and cells:
        first = next(iter(cells.values()))
        zones = _implied(first.zone_ids(), first.layer.name, options, findings)
    elif zones is not None:
        identify_zones(zones)
    if zones is None or not pd.Index(zones.ids).is_unique:
        return zones, {}
    return zones, {role: to_matrix(table, zones) for role, table in cells.items()}


def find_totals(layers: Mapping[str, Layer], zones: Layer, matrices: Mapping[str, Array]) -> Array | None:
    """Return the totals from a matrix, a joined table or the zones' own fields."""
    table = layers.get("totals", zones)
    from_observed = "observed" in layers and "totals" not in layers and not zones.field("productions")
    if "totals_from" in layers or from_observed:
        if (matrix := matrices.get("totals_from" if "totals_from" in layers else "observed")) is None:
            return None
        if zones.options.intrazonal == "exclude":
            matrix = matrix - np.diag(matrix.diagonal())
        return np.array([matrix.sum(axis=1), matrix.sum(axis=0)])
    if table is not zones:
        identify_zones(table)
    return read_totals(table, zones) if pd.Index(zones.ids).is_unique or table is zones else None


def _implied(ids: Array, name: str, options: Options, findings: Findings) -> Layer:
    zones = Layer(Source(pd.DataFrame({"zone_id": ids}), name, "implied"), "zones", options, findings)
    zones.ids = ids
    return zones


def _network(roads: Roads, edges: pd.DataFrame, zones: Zones | None, options: Options) -> Network:
    zone_node = np.empty(0, int) if zones is None else zones.node.copy()
    # A zone that has no node gets one that no edge touches.
    lone = zone_node < 0
    zone_node[lone] = len(roads.node_ids) + np.arange(lone.sum())
    closed = np.zeros(len(roads.node_ids) + lone.sum(), bool)
    first_through = roads.layer.source.first_through_node
    if first_through is not None and roads.node_ids.dtype.kind == "i":
        closed[: len(roads.node_ids)] = (roads.node_ids < first_through) & (not options.through_zones)
    elif zones:
        closed[zone_node] = not options.through_zones
        roads.layer.findings.note(
            f"Zone nodes are {'open' if options.through_zones else 'closed'} to through traffic (--through-zones)."
        )
    # A generated centre is no junction, whatever the option says.
    generated = edges[(edges["row"] < 0) & (edges["source_direction"] == "ab")]
    closed[generated["tail"].to_numpy(int)] = True
    tail, head = (edges[name].to_numpy(np.int64) for name in ("tail", "head"))
    time, capacity, b, power, length, toll = (
        edges[name].to_numpy(float) for name in ("free_flow_time", "capacity", "b", "power", "length", "toll_amount")
    )
    return Network(
        tail,
        head,
        time,
        capacity,
        b,
        power,
        options.distance_factor * np.nan_to_num(length),
        options.toll_factor * toll,
        zone_node,
        closed,
    )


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


def _warn_of_islands(study: Study) -> None:
    network, layer = study.network, study.roads.layer
    graph = adjacency(network.tail, network.head, len(network.closed))
    apart = ~main_part(graph + graph.T)[network.tail]
    rows = np.isin(np.arange(len(layer)), study.edges["row"][apart])
    layer.warn(
        rows,
        "there is no connection to the main network",
        "Join them, or raise --snap-tolerance, if they should carry traffic.",
    )


def _fit_demand(study: Study, zones: Layer, totals: Array | None, matrices: Mapping[str, Array]) -> None:
    network, options = study.network, zones.options
    check_size(zones.name, len(zones), len(network.closed), options.solver != "bush" or options.paths != "auto")
    study.within = intrazonal_costs(zones, network)
    reach = zone_reach(network.tail, network.head, network.closed, network.zone_node)
    if "trips" in matrices:
        study.trips = fit_matrix(matrices["trips"], reach, study.within, zones)
    if "observed" in matrices:
        study.observed = fit_matrix(matrices["observed"], reach, study.within, zones)
    if totals is not None:
        study.totals = fit_totals(totals, reach, study.within, zones)
