"""The translation itself: a layer in any dialect becomes one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....model.arrays import Array
from ....spec.fields.names import Sided
from ....spec.messages.problems import InputError
from ....spec.options import Options
from ...inputs.layer import Layer
from ...inputs.ruler import Ruler
from ..recognise.dialect import DeclaredZones, Dialect
from ..recognise.osm import Osm
from ..topology import Topology
from .access import classify, open_roads
from .capacities import read_capacities
from .costs import read_parameter, read_tolls
from .directions import read_directions
from .draft import Draft
from .fields import find_fields, identify_roads, report_fields, uses_node_fields
from .lengths import read_lengths
from .lines import barrier_points, cut_lines, find_ruler, with_lines
from .nodes import join_at_nodes
from .reserved import VehicleAccess
from .times import complete_times, read_times


@dataclass
class RoadTable:
    """The roads that cars or a user class can use. `used`, `lanes` and the `values` have a row for each direction.

    Attributes
    ----------
    values : free_flow_time in minutes, capacity and lane_capacity in vehicles per hour, length in `length_unit`,
        b, power and toll_amount
    is_way_back : the rows that are the direction ba of an earlier row with their id
    topology : from the node fields, or None if the lines are yet to be joined
    barriers : the coordinates of points that cars cannot pass
    speed_unit : the one to show speeds in
    """

    layer: Layer
    names: Array
    classes: pd.DataFrame
    used: Array
    is_way_back: Array
    lanes: Array
    values: dict[str, Array]
    length_unit: str
    speed_unit: str
    capacity_field: str
    has_own_units: bool
    has_road_ids: bool
    ruler: Ruler
    topology: Topology | None
    joins_exactly: bool
    barriers: Array
    zones: DeclaredZones | None
    modes: Sided
    access: VehicleAccess
    has_osm_tags: bool


def translate(
    roads: Layer, nodes: Layer | None, dialect: Dialect, options: Options, needs_capacity: bool, modes: Sequence[str]
) -> RoadTable:
    """Return the table. Without `needs_capacity`, a road that has none gets NaN. `modes` are the user classes'."""
    roads = dialect.only_roads(roads)
    roads = cut_lines(roads, dialect.breaks(roads))
    dialect.unpack(roads)
    fields = find_fields(roads, dialect, options)
    rules = dialect.rules(roads, fields, nodes)
    has_road_ids = identify_roads(roads, fields)
    has_nodes = uses_node_fields(roads, fields, options)
    roads = with_lines(roads, has_nodes)

    classes = classify(roads, fields, dialect.admitted(roads), options.road_classes)
    allowed, access = open_roads(roads, fields, rules, classes, dialect, modes, options)
    kept = allowed[0] | allowed[1]
    if not kept.any():
        roads.findings.error(f"{roads.name} has no road that cars can use.", roads.role)
        raise InputError(roads.findings)
    # Visum's files have a link's two directions as two rows with one number. Either may be closed to cars.
    is_way_back = (pd.Index(roads.ids).duplicated() & (roads.source.format == "visum"))[kept]
    roads = roads.subset(kept)
    classes = classes[kept]
    allowed = allowed[:, kept]
    dialect.tidy(roads, fields)

    topology = join_at_nodes(roads, fields, nodes, rules, dialect.drawn_backwards(roads, fields)) if has_nodes else None
    ruler = find_ruler(roads, fields, rules, options.length_unit)
    used, two_way = read_directions(roads, fields, rules, dialect.implied_one_way(roads, fields), topology, options)
    draft = Draft(roads, fields, rules, classes, used & allowed, two_way)

    stated_times = read_times(draft, ruler, options.time_unit)
    lengths = read_lengths(draft, ruler, options, are_needed=bool(np.isnan(stated_times[draft.used]).any()))
    times, speed_unit = complete_times(draft, stated_times, lengths, ruler, options)
    capacity, lanes, lane_capacity = read_capacities(draft, options, needs_capacity)
    values = {
        "free_flow_time": times,
        "capacity": capacity,
        "lane_capacity": lane_capacity,
        "b": read_parameter(draft, "b_field", options.bpr_b, "BPR b"),
        "power": read_parameter(draft, "power_field", options.bpr_power, "BPR power"),
        "toll_amount": read_tolls(draft, options),
        "length": lengths.values,
    }
    report_fields(draft, options)
    name = fields.one("name")
    return RoadTable(
        layer=roads,
        names=roads.frame[name].astype("string").to_numpy(object, na_value=None) if name else np.full(len(roads), None),
        classes=classes,
        used=draft.used,
        is_way_back=is_way_back,
        lanes=lanes,
        values=values,
        length_unit=lengths.unit,
        speed_unit=speed_unit,
        capacity_field=draft.fields.one("capacity_field") or "",
        has_own_units=rules.has_own_units,
        has_road_ids=has_road_ids,
        ruler=ruler,
        topology=topology,
        joins_exactly=rules.is_unedited,
        barriers=barrier_points(dialect.barriers(roads), ruler),
        zones=rules.zones,
        modes=fields["modes"],
        access=access.of(kept),
        has_osm_tags=isinstance(dialect, Osm),
    )
