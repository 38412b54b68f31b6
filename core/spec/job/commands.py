"""The commands, with the inputs and the options that each of them takes."""

from __future__ import annotations

from typing import NamedTuple

from ..options.option import Option

INPUTS = {
    "network": "Roads: a line layer or table, an OpenStreetMap extract, a TNTP or Visum file, or a GMNS folder. "
    "Name a layer as 'city.gpkg|layername=roads'.",
    "nodes": "Node coordinates, for a network without geometry.",
    "zones": "Zones: polygons, points, or a table with node ids.",
    "boundary": "Polygons, or lines that form a ring. The roads are clipped to them.",
    "population": "Residents, and any jobs: polygons, points, a table with coordinates, or a raster such as GHSL's or "
    "WorldPop's. Without it, they are estimated from the map.",
    "jobs": "Jobs, in any of the same forms, if they are not in the population's layer.",
    "rates": "Changes to the planning figures: a table of feature, quantity and rate, such as the one called rates "
    "beside the zones.",
    "totals": "A table of productions and attractions, joined to the zones by id.",
    "totals_from": "A trip matrix whose row and column sums are the trip ends.",
    "trips": "The trip matrix: long or square CSV, spreadsheet, TNTP, OMX, or the text of Visum or Emme.",
    "observed": "An observed trip matrix. γ is calibrated to its mean trip time.",
    "counts": "Traffic counts: points, lines along or across the roads, or a table with coordinates, link ids, "
    "edge ids or node pairs.",
    "gateways": "External stations: points, or a table with node_id; with inflow and outflow.",
    "cordon": "Polygons. The edges that enter them are those that are tolled.",
    "new_roads": "Lines with speed (km/h, unless it names a unit) and capacity, or class and lanes, or a road to be "
    "like; and any of oneway, name and toll. Each end joins the nearest road within 50 m.",
    "road_changes": "Roads by their id in the field road, or polygons around them; "
    "with any of closed, speed, capacity, lanes and toll.",
    "zone_changes": "Zones by their id in the field zone, or points that become new zones; "
    "with amounts to add to the zones' own fields, such as HH.",
    "zone_factors": "Factors on each zone's productions and attractions, by zone_id. A fit to counts writes them.",
    "fitted_counts": "The roads whose counts a fit has seen, to tell them from unseen ones. A fit writes them.",
    "costs": "A cost matrix to distribute on, instead of the network's free-flow costs.",
    "user_classes": "A row for each class of vehicle or purpose: name, and any of share, productions, attractions, "
    "trips, gamma, mean_trip_time, pce, value_of_time, distance_factor, toll_factor, barred, mode and other_modes.",
    "modes": "A row for each alternative to the car: name; one of gtfs (feeds, parted by ;), speed (km/h) and costs "
    "(a matrix in minutes); and its share today, or a constant in minutes.",
    "mode_changes": "Modes by their name in the field mode; with any of frequency, time_factor and minutes, or new "
    "gtfs, speed or costs.",
    "turns": "Turn rules: from_node, via_node and to_node, or from_road and to_road; "
    "with banned, or penalty in minutes.",
    "more_turns": "A second such table, which has the last word. The panel keeps the bans that were clicked in it.",
    "before": "The result to compare against.",
    "after": "The result of the changed scenario.",
}


class Command(NamedTuple):
    """What a command does, the inputs that it takes and needs, and the options or groups of them that matter to it."""

    help: str
    inputs: tuple[str, ...]
    required: tuple[str, ...]
    groups: tuple[str, ...]

    def takes(self, option: Option) -> bool:
        """Return whether the command offers an option."""
        return option.group in self.groups or option.name in self.groups


_PLACES = ("network", "nodes", "zones", "boundary")
_EXTRAS = ("user_classes", "modes", "mode_changes", "turns", "more_turns", "cordon")
_ROAD_CHANGES = ("new_roads", "road_changes")
_CHANGES = (*_ROAD_CHANGES, "zone_changes")
_FROM_A_FIT = ("zone_factors", "fitted_counts")
_ALL = ("network", "turns", "zones", "demand", "modes", "solver", "tolls", "scenario", "analysis", "files")
_TURNING = ("far_turn_penalty", "near_turn_penalty", "u_turn_penalty", "ignore_network_turns")
_ROUTING = (
    *_TURNING,
    "network",
    "zones",
    "files",
    "close_links",
    "toll_field",
    "toll_factor",
    "distance_factor",
    "threads",
)
_COUNTING = ("count_field", "count_scale")
_BALANCING = ("demand", "growth", "gamma", "gap", "distribution", "max_iterations", "max_seconds", "access_time")
COMMANDS = {
    "solve": Command(
        "Distribute and assign trips together, from the zones' trip ends.",
        (*_PLACES, "totals", "totals_from", "observed", "counts", *_EXTRAS, "gateways", *_CHANGES, *_FROM_A_FIT),
        ("network",),
        (*_ALL, "gateways"),
    ),
    "assign": Command(
        "Assign a given OD matrix: find the user equilibrium.",
        (*_PLACES, "trips", "counts", *_EXTRAS, *_CHANGES, *_FROM_A_FIT),
        ("network", "trips"),
        _ALL,
    ),
    "check": Command(
        "Show how the input is read and report every problem, without solving.",
        (
            *_PLACES,
            "totals",
            "totals_from",
            "trips",
            "observed",
            "counts",
            *_EXTRAS,
            "gateways",
            *_CHANGES,
            *_FROM_A_FIT,
        ),
        ("network",),
        (*_ALL, "gateways"),
    ),
    "prepare": Command(
        "Turn roads and zones into directed edges with connectors.",
        (*_PLACES, *_ROAD_CHANGES, "counts"),
        ("network",),
        ("network", "zones", "capacity_scale", "close_links", "link_capacity", "link_toll", *_COUNTING, "files"),
    ),
    "zones": Command(
        "Make zones with population and jobs, and suggest external stations, for a study that has only roads.",
        ("network", "nodes", "population", "jobs", "boundary", "counts", "rates"),
        ("network",),
        ("zoning", "network", "connector_length", *_COUNTING, "files"),
    ),
    "distribute": Command(
        "Distribute the trips by the gravity model, at free-flow or given costs.",
        (*_PLACES, "totals", "totals_from", "costs", "turns", *_CHANGES, "zone_factors"),
        (),
        _ROUTING + _BALANCING,
    ),
    "skim": Command(
        "Find the skims: free-flow costs, times and distances between zones.",
        (*_PLACES, "turns", *_ROAD_CHANGES),
        ("network",),
        (*_ROUTING, "intrazonal", "intrazonal_field"),
    ),
    "compare": Command(
        "Compare two results, link by link and zone by zone.", ("before", "after"), ("before", "after"), ()
    ),
}
