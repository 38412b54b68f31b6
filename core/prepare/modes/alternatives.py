"""The modes on a study's zones and streets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...model.network import Network
from ...model.timetable import Timetable
from ...spec.fields.units import LENGTH
from ...spec.messages.problems import InputError
from ...spec.options import Options
from ..demand.matrix import read_cells, to_matrix
from ..inputs.layer import Layer
from ..roads.edges import Roads
from ..zones.zones import Zones
from .table import ModeRow
from .timetable import Transit, clock

_MOTORWAY = "motorway|freeway|interstate|expressway"
# In km/h: a new road that is faster is taken as a motorway.
_FASTEST_STREET = 85.0


class Mode(NamedTuple):
    """A mode, with one of three things that its times come from. Each covers the zones and then the gateways.

    Attributes
    ----------
    matrix : its minutes
    streets, base_streets : the network that it goes on at its speed, with kilometres in place of times; and the base's
    timetable, hour : its vehicles, and when their hour starts, in words
    """

    row: ModeRow
    matrix: Array | None = None
    streets: Network | None = None
    base_streets: Network | None = None
    timetable: Timetable | None = None
    hour: str = ""


def place_modes(
    rows: Sequence[ModeRow],
    roads: Roads,
    zones: Zones,
    network: Network,
    base: tuple[pd.DataFrame, Network],
    gateways: int,
    options: Options,
) -> list[Mode]:
    """Return the modes on these roads and zones, and record their faults.

    `base` has the edges and the network without any changes. The last zones are so many `gateways`.
    """
    findings = roads.layer.findings
    modes = []
    streets = base_streets = None
    for row in rows:
        with findings.collecting():
            if row.matrix:
                modes.append(Mode(row, matrix=_matrix(row.matrix, zones, gateways, options)))
            elif row.speed:
                streets = streets or _streets(row, roads, roads.edges, network)
                base_streets = base_streets or _streets(row, roads, *base)
                modes.append(Mode(row, streets=streets, base_streets=base_streets))
            else:
                modes.append(_with_timetable(row, roads, zones, gateways))
    return modes


def _matrix(table: Layer, zones: Zones, gateways: int, options: Options) -> Array:
    """Return a mode's minutes. A zone that a scenario adds, and that the table lacks, has those of the nearest."""
    cells = read_cells(table, replace(options, matrix_name=table.source.header["matrix_name"] or None))
    matrix = to_matrix(cells, zones.layer)
    if zones.in_base is not None:
        is_listed = np.isfinite(matrix).any(axis=0) | np.isfinite(matrix).any(axis=1)
        is_new = pd.Index(zones.in_base).duplicated()
        like = np.where(is_new & ~is_listed, zones.in_base, np.arange(len(matrix)))
        matrix = matrix[np.ix_(like, like)]
    inner = len(matrix) - gateways
    between = matrix[:inner, :inner][~np.eye(inner, dtype=bool)]
    if (between == 0).any():
        table.findings.warn(
            f"{table.name} has 0 minutes between {int((between == 0).sum()):,} pairs of zones, which draws their "
            "trips. Leave out a pair that is not served.",
            "modes",
        )
    if np.isfinite(between).any() and np.median(between[np.isfinite(between)]) > 300:
        table.findings.warn(f"{table.name}: most trips take over five hours. Its times must be in minutes.", "modes")
    return matrix


def _streets(row: ModeRow, roads: Roads, edges: pd.DataFrame, network: Network) -> Network:
    """Return all these edges but the motorways, in both directions. A closure is for cars alone."""
    road_class = edges["road_class"].fillna("").astype(str)
    # Connectors avoid trunk roads and new roads too, but people walk along those.
    is_avoided = ~edges["may_connect"].to_numpy(bool) & ~road_class.str.startswith("trunk").to_numpy(bool)
    is_avoided &= ~edges["is_new"].to_numpy(bool)
    is_motorway = (is_avoided | road_class.str.contains(_MOTORWAY, case=False)) & ~edges["connector"].to_numpy(bool)
    edges = edges[~is_motorway.to_numpy(bool)]

    kilometres = edges["length"].to_numpy(float) * LENGTH.sizes.get(roads.length_unit, np.nan)
    if roads.ruler.known and (is_unknown := np.isnan(kilometres)).any():
        lines = shapely.transform(edges["geometry"].to_numpy()[is_unknown], roads.ruler.flatten)
        kilometres[is_unknown] = shapely.length(lines) / 1000
    kilometres[np.isnan(kilometres) & edges["connector"].to_numpy(bool)] = 0.0
    if np.isnan(kilometres).any() or not len(edges):
        raise InputError(
            f"The mode '{row.name}' has a speed, which needs the lengths of the streets of {roads.layer.name}. "
            "Give --length-field and --length-unit, or give the mode a matrix of costs."
        )
    is_fast = 60 * kilometres > _FASTEST_STREET * edges["free_flow_time"].to_numpy(float)
    is_street = ~(edges["is_new"].to_numpy(bool) & is_fast)
    tail, head = edges[["tail", "head"]].to_numpy(np.int64)[is_street].T
    kilometres = kilometres[is_street]
    ways = pd.DataFrame({"tail": np.append(tail, head), "head": np.append(head, tail), "km": np.tile(kilometres, 2)})
    ways = ways.groupby(["tail", "head"], as_index=False)["km"].min()
    tail, head, kilometres = (ways[name].to_numpy(copy=True) for name in ("tail", "head", "km"))
    ones = np.ones(len(ways))
    return Network(tail, head, kilometres, ones, 0 * ones, ones, 0 * ones, network.zone_node, network.closed)


def _with_timetable(row: ModeRow, roads: Roads, zones: Zones, gateways: int) -> Mode:
    findings = roads.layer.findings
    centres = zones.centres.copy()
    centres[len(centres) - gateways :] = np.nan
    if roads.ruler.place is None or np.isnan(centres).all():
        raise InputError(
            f"The mode '{row.name}' has a GTFS feed, which needs roads and zones with coordinates and a CRS. "
            "Give those, or give the mode a matrix of costs."
        )
    transit = Transit(row.feeds, row.date, roads.ruler, centres, findings)
    start = row.start
    if start is None:
        # A new feed is modelled in the same hour as the base's.
        base = row.base if row.base and row.base.feeds and row.base.feeds is not row.feeds else None
        start = (Transit(base.feeds, base.date, roads.ruler, centres, findings) if base else transit).usual_start()
    return Mode(row, timetable=transit.timetable(start, row.frequency), hour=clock(start))
