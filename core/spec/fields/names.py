"""The usual names of fields, and how one is picked from a layer's. Letter case and punctuation are ignored."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

# A field option with this value uses no field, even if one has a usual name.
NO_FIELD = "none"

# The plugin puts QGIS's feature ids here when it copies a layer for the engine.
FEATURE_ID = "wardrop_fid"
# The fields of a zone that have the longitude and the latitude at which its trips start and end.
LOAD_POINT = ("load_lon", "load_lat")

USUAL_NAMES = {
    role: names.split()
    for role, names in {
        "id_field": "link_id edge_id road_id id fid",
        "from_field": "from_node from_node_id init_node a_node start_node tail_node from_id node_from fnode from tail "
        "source u start_node_id source_node",
        "to_field": "to_node to_node_id term_node b_node end_node head_node to_id node_to tnode to head target v "
        "end_node_id target_node",
        "direction_field": "oneway is_oneway direction dir directed dir_travel two_way is_two_way bidirectional "
        "both_ways",
        "time_field": "free_flow_time free_flow_time_min fftt fft ff_time ftime t0 travel_time travel_time_min "
        "travel_time_s "
        "time time_min minutes time_s time_sec seconds time_h hours",
        "speed_field": "free_flow_speed free_speed ff_speed speed speed_kmh speed_kph speed_mph maxspeed speed_limit "
        "kmh kph mph max_speed posted_speed ffs",
        "length_field": "length length_m length_km length_mi length_ft len distance dist km miles meters metres "
        "length_miles length_meters length_feet",
        "capacity_field": "capacity cap capacity_vph hourly_capacity capacity_per_lane lane_capacity cap_per_lane",
        "lanes_field": "lanes num_lanes n_lanes lane_count number_of_lanes permlanes",
        "class_field": "highway road_class fclass class link_type facility_type road_type type",
        "b_field": "b bpr_b alpha bpr_alpha vdf_alpha",
        "power_field": "power bpr_power beta bpr_beta vdf_beta",
        "toll_field": "toll toll_cost",
        "name": "name road_name street street_name zone_name",
        "junction": "junction roundabout",
        "connector": "connector is_connector",
        "modes": "modes allowed_uses allowed_use",
        "zone_id": "zone_id zone taz taz_id zone_no zone_code id code",
        "zone_node": "node_id node centroid_node centroid_id centroid",
        "productions": "productions production prod origins departures trips_out produced",
        "attractions": "attractions attraction attr destinations arrivals trips_in attracted",
        "population": "population pop residents inhabitants total_pop tot_pop pop_total people persons all_ages tot_p "
        "einwohner",
        "households": "households hh tot_hh total_hh",
        "jobs": "jobs employment emp employees workplaces total_emp tot_emp emp_total",
        "inflow": "inflow in flow_in entering inbound",
        "outflow": "outflow out flow_out leaving outbound",
        "intrazonal_field": "intrazonal_cost intrazonal intrazonal_time",
        "origin": "origin o from from_zone orig origin_id origin_zone o_zone_id from_id orig_taz origin_taz "
        "o_taz from_taz o_zone orig_zone from_zone_id origin_zone_id from_zone_no",
        "destination": "destination d to to_zone dest destination_id destination_zone d_zone_id to_id "
        "dest_taz destination_taz d_taz to_taz d_zone dest_zone to_zone_id destination_zone_id to_zone_no",
        "trips": "trips demand volume flow value total count",
        "cost": "cost time value",
        "node_id": "node_id node id n no nr osmid",
        "x": "x x_coord lon lng longitude easting xkoord",
        "y": "y y_coord lat latitude northing ykoord",
        "count_field": "count counts observed observed_flow traffic_count volume all_motor_vehicles aadt aadf aawdt "
        "aawt adt awdt dtv tmja total_volume total_vehicles vehicles vol total flow",
        "count_road": "source_id link_id road_id road id",
        "count_site": "count_id count_point_id station_id site_id counter_id location_id sensor_id detector_id "
        "station_no site_no station_number site_number count_station loc_id station site counter",
        "count_road_name": "road_number road_no route route_number ref road_name street_name street on_street road",
        "count_site_name": "name location site_name station_name description",
        "count_vehicles": "user_class vehicle_class vehicle_type veh_class veh_type vehicle",
        "count_time": "start_time time_start time_from time hour interval time_bin timestamp datetime date_time period "
        "time_period start",
        "count_end": "end_time time_end time_to end",
        "count_date": "date count_date start_date survey_date datetime timestamp date_time",
        "count_year": "year count_year aadt_year yr",
        "screenline": "screenline screenline_id screenline_name cutline cordon",
        "road_number": "ref road_number road_no route_number route",
        "from_node": "from_node from_node_id node_from from a a_node i",
        "via_node": "via_node via_node_id via node_id node at_node b b_node j",
        "to_node": "to_node to_node_id node_to to c c_node k",
        "from_road": "from_road from_road_id from_link from_link_id from_id ib_link_id in_link from_way",
        "to_road": "to_road to_road_id to_link to_link_id to_id ob_link_id out_link to_way",
        "banned": "banned ban prohibited forbidden is_banned",
        "penalty": "penalty penalty_min penalty_s penalty_sec penalty_seconds turn_penalty delay",
        "count_edge": "edge_id",
        "count_direction": "source_direction direction direction_of_travel travel_direction travel_dir count_direction "
        "count_dir dir bound heading bearing",
    }.items()
}

SHAPEFILE_WIDTH = 10


class Sided(NamedTuple):
    """The fields of one quantity: for both directions, along the line, and against it. Any can be None."""

    both: str | None = None
    forward: str | None = None
    backward: str | None = None

    @property
    def fields(self) -> list[str]:
        """The fields that exist."""
        return [name for name in self if name]

    def __str__(self) -> str:
        return "field " + " / ".join(f"'{name}'" for name in self.fields)


def plain(name: object) -> str:
    """Return a name in lower case, without punctuation."""
    return _plain_text(str(name))


# Recognising a layer compares each of its names with hundreds of others.
@functools.lru_cache(maxsize=4096)
def _plain_text(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@functools.lru_cache(maxsize=4096)
def bare(name: str) -> str:
    """Return a name without the unit or remark in brackets at its end."""
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", name)


def is_cut(field: str, name: str) -> bool:
    """Return whether a field is this name as a shapefile cuts it short."""
    if len(name) <= SHAPEFILE_WIDTH:
        return False
    cut, field = (re.sub(r"\W", "_", text.casefold()) for text in (name[:SHAPEFILE_WIDTH], field))
    return field == cut


def lookup(fields: Iterable[str], name: str) -> str | None:
    """Return the field with this name: in any letter case, with a unit in brackets, or cut short by a shapefile."""
    fields = list(fields)
    wanted = plain(name)
    matches = chain(
        (field for field in fields if field == name),
        (field for field in fields if wanted and plain(field) == wanted),
        (field for field in fields if wanted and plain(bare(field)) == wanted),
        (field for field in fields if is_cut(field, name)),
    )
    return next(matches, None)


def rivals(fields: Iterable[str], name: str) -> list[str]:
    """Return the fields that fit a name as well as the one that `lookup` finds, such as that of another year."""
    fields = list(fields)
    field_name = lookup(fields, name)
    if field_name is None or field_name.casefold() == name.casefold():
        return []
    others = [field for field in fields if field != field_name]
    if is_cut(field_name, name):
        # A shapefile numbers the later names that are cut to the same as the first.
        numbered = re.compile(re.escape(field_name[:8]) + r"_\d|" + re.escape(field_name[:9]) + r"\d")
        return [field for field in others if numbered.fullmatch(field)]
    if plain(field_name) == plain(name):
        return [field for field in others if plain(field) == plain(name)]
    return [field for field in others if plain(bare(field)) == plain(name)]


def usual_name(fields: Iterable[str], role: str) -> str | None:
    """Return the most usual name for a role that one of the fields has."""
    fields = list(fields)
    return next((name for name in USUAL_NAMES[role] if lookup(fields, name)), None)


def guess(fields: Iterable[str], role: str) -> str | None:
    """Return the field with the most usual name for a role."""
    fields = list(fields)
    return next((field for name in USUAL_NAMES[role] if (field := lookup(fields, name))), None)
