"""The usual names of fields, and how one is picked from a layer's. Letter case and punctuation are ignored."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

# A field option with this value uses no field, even if one has a usual name.
NO_FIELD = "none"

# The plugin puts QGIS's feature ids here when it copies a layer for the engine.
FEATURE_ID = "wardrop_fid"

USUAL_NAMES = {
    role: names.split()
    for role, names in {
        "id_field": "link_id edge_id road_id id fid",
        "from_field": "from_node from_node_id init_node a_node start_node tail_node from_id node_from fnode from tail "
        "source u",
        "to_field": "to_node to_node_id term_node b_node end_node head_node to_id node_to tnode to head target v",
        "direction_field": "oneway is_oneway direction dir directed dir_travel two_way is_two_way bidirectional "
        "both_ways",
        "time_field": "free_flow_time free_flow_time_min fftt fft ff_time ftime t0 travel_time travel_time_min "
        "travel_time_s "
        "time time_min minutes time_s time_sec seconds time_h hours",
        "speed_field": "free_flow_speed free_speed ff_speed speed speed_kmh speed_kph speed_mph maxspeed speed_limit "
        "kmh kph mph",
        "length_field": "length length_m length_km length_mi length_ft len distance dist km miles",
        "capacity_field": "capacity cap capacity_vph hourly_capacity",
        "lanes_field": "lanes num_lanes n_lanes lane_count number_of_lanes",
        "class_field": "highway road_class fclass class link_type facility_type road_type type",
        "b_field": "b bpr_b alpha bpr_alpha vdf_alpha",
        "power_field": "power bpr_power beta bpr_beta vdf_beta",
        "toll_field": "toll toll_cost",
        "name": "name road_name street street_name zone_name",
        "junction": "junction roundabout",
        "connector": "connector is_connector",
        "modes": "modes",
        "uses": "allowed_uses",
        "zone_id": "zone_id zone taz taz_id zone_no zone_code id code",
        "zone_node": "node_id node centroid_node centroid_id centroid",
        "productions": "productions production prod origins departures trips_out produced",
        "attractions": "attractions attraction attr destinations arrivals trips_in attracted",
        "intrazonal_field": "intrazonal_cost intrazonal intrazonal_time",
        "origin": "origin o from from_zone orig origin_id origin_zone o_zone_id from_id",
        "destination": "destination d to to_zone dest destination_id destination_zone d_zone_id to_id",
        "trips": "trips demand volume flow value total count",
        "cost": "cost time value",
        "node_id": "node_id node id n",
        "x": "x x_coord lon lng longitude easting",
        "y": "y y_coord lat latitude northing",
        "count_field": "count counts observed observed_flow traffic_count volume",
        "count_road": "source_id link_id road_id id",
        "count_edge": "edge_id",
        "count_direction": "source_direction direction dir",
    }.items()
}

_SIDES = (("{}_ab", "{}_ba"), ("ab_{}", "ba_{}"), ("{}:forward", "{}:backward"))
_SHAPEFILE_WIDTH = 10


class Sided(NamedTuple):
    """The fields of one quantity: for both directions, along the line, and against it. Any can be None."""

    both: str | None = None
    forward: str | None = None
    backward: str | None = None

    @property
    def fields(self) -> list[str]:
        """The fields that exist."""
        return [name for name in self if name]


def plain(name: object) -> str:
    """Return a name in lower case, without punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def lookup(fields: Iterable[str], name: str) -> str | None:
    """Return the field with this name, in any letter case, or cut short by a shapefile."""
    fields = list(fields)
    matches = [field for field in fields if field == name]
    matches += [field for field in fields if plain(field) == plain(name) != ""]
    matches += [field for field in fields if field.casefold() == name[:_SHAPEFILE_WIDTH].casefold()]
    return matches[0] if matches else None


def guess(fields: Iterable[str], role: str) -> str | None:
    """Return the field with the most usual name for a role."""
    fields = list(fields)
    return next((field for name in USUAL_NAMES[role] if (field := lookup(fields, name))), None)


def sided(fields: Iterable[str], name: str) -> Sided:
    """Return the fields of the quantity with this name. The name of one direction's field stands for both."""
    fields = list(fields)
    cut_short = len(name) == _SHAPEFILE_WIDTH and name.lower().endswith("_a")
    stem = re.sub(r"(?i)(_ab|_ba|:forward|:backward)$|^(ab|ba)_", "", name[:-2] if cut_short else name)
    both = lookup(fields, stem)
    for forward_form, backward_form in _SIDES:
        forward, backward = lookup(fields, forward_form.format(stem)), lookup(fields, backward_form.format(stem))
        if forward and forward == backward:
            # A shapefile numbers the second of two names that are cut to the same.
            backward = lookup(fields, forward[:8] + "_1")
            if backward is None:
                continue
        if forward or backward:
            return Sided(None if both == forward else both, forward, backward)
    return Sided(both or lookup(fields, name))


def guess_option(fields: Iterable[str], role: str) -> str | None:
    """Return the field that the engine would take for a field option that is not set."""
    by_direction = role in "time_field speed_field capacity_field lanes_field b_field power_field toll_field".split()
    return next(iter(guess_sided(fields, role).fields), None) if by_direction else guess(fields, role)


def guess_sided(fields: Iterable[str], role: str) -> Sided:
    """Return the fields with the most usual name for a quantity that can differ by direction."""
    fields = list(fields)
    return next((found for name in USUAL_NAMES[role] if (found := sided(fields, name)).fields), Sided())
