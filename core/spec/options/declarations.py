"""Every option, declared once. The API, command line, job file, Processing and panel are built from these."""

from __future__ import annotations

import dataclasses
from typing import Any

from .option import Option


def _declare(kind: str, group: str, default: Any, label: str, text: str, **details: Any) -> Any:
    return dataclasses.field(default=default, metadata=dict(kind=kind, group=group, label=label, help=text, **details))


def _choice(group: str, choices: str, label: str, text: str, **details: Any) -> Any:
    return _declare("choice", group, choices.split()[0], label, text, choices=tuple(choices.split()), **details)


def _number(group: str, default: float | None, label: str, text: str, **details: Any) -> Any:
    return _declare("number", group, default, label, text, **details)


def _field(group: str, label: str, text: str, **details: Any) -> Any:
    return _declare("field", group, None, label, text, **{"layer": group, **details})


_BECKMANN = {"model": ("beckmann",)}


@dataclasses.dataclass(frozen=True)
class Options:
    """Checked values of all options. Build it with `make_options`."""

    # Network
    dialect: str = _choice(
        "network",
        "auto plain osm osmnx overture gmns osm2gmns dtalite cube transcad visum emme aequilibrae tntp",
        "Network format",
        "The tool or format whose conventions the roads follow. auto recognises it from the fields. "
        "dtalite is also Path4GMNS.",
        advanced=True,
    )
    period: str | None = _declare(
        "text",
        "network",
        None,
        "Period",
        "Which fields to read where each period has its own: PM for CAP_PM, or 2 for VDF_cap2.",
        advanced=True,
    )
    car_mode: str | None = _declare(
        "text",
        "network",
        None,
        "Code for cars",
        "The letter or word that admits cars in a field of modes, if it is not a usual one.",
        advanced=True,
    )
    topology: str = _choice(
        "network",
        "auto nodes vertices ends",
        "Lines join",
        "How lines join: by their node fields, wherever they share a vertex, or only at their ends. "
        "auto uses the node fields if there are any, else shared vertices.",
    )
    direction_field: str | None = _field(
        "network",
        "Direction field",
        "Field that marks one-way roads.",
        needs={"direction": ("auto", "signed", "letters", "two-way-flag")},
    )
    direction: str = _choice(
        "network",
        "auto one-way two-way signed letters two-way-flag",
        "Direction",
        "one-way and two-way apply to every line. The others say how to read the direction field: "
        "signed (1 or yes: forward, -1: backward, 0 or no: both), letters (F or FT, T or TF, B, N: closed), "
        "two-way-flag (1 or yes: both, 0 or no: forward).",
    )
    time_field: str | None = _field("network", "Time field", "Field with the free-flow time.")
    time_unit: str = _choice(
        "network",
        "auto minutes seconds hours",
        "Time unit",
        "Unit of the time field. auto reads it from the field's name, or takes minutes.",
    )
    speed_field: str | None = _field(
        "network", "Speed field", "Field with the free-flow speed, used where there is no time."
    )
    speed_unit: str = _choice(
        "network",
        "auto km/h mph m/s",
        "Speed unit",
        "Unit of the speed field. auto reads it from the field's name, the format or the unit of length.",
    )
    capacity_field: str | None = _field(
        "network", "Capacity field", "Field with the capacity of one direction, in vehicles per hour."
    )
    lanes_field: str | None = _field(
        "network", "Lanes field", "Field with the number of lanes, used where there is no capacity."
    )
    class_field: str | None = _field(
        "network", "Road class field", "Field with the road class, which supplies missing speeds and capacities."
    )
    road_classes: dict[str, dict[str, Any]] | None = _declare(
        "table",
        "network",
        None,
        "Road classes",
        "Changes to the built-in road classes: "
        "a table with the columns class, speed (km/h), lanes, lane_capacity, use and connect.",
        advanced=True,
    )
    id_field: str | None = _field(
        "network",
        "Link id field",
        "Field that identifies a road in results and messages. Without one, the feature id does.",
        advanced=True,
    )
    from_field: str | None = _field(
        "network", "From-node field", "Field with the node where a line starts.", advanced=True
    )
    to_field: str | None = _field("network", "To-node field", "Field with the node where a line ends.", advanced=True)
    length_field: str | None = _field(
        "network", "Length field", "Field with the length. Without one, lengths are measured in km.", advanced=True
    )
    length_unit: str = _choice(
        "network",
        "auto m km ft mi",
        "Length unit",
        "Unit of the length field. auto finds it from the field's name or the geometry.",
        advanced=True,
    )
    lanes_count: str = _choice(
        "network",
        "auto each-way total",
        "Lanes are counted",
        "Whether a two-way road's lanes are those of each direction or of both. "
        "auto takes total for OpenStreetMap data, else each-way.",
        advanced=True,
    )
    capacity_per: str = _choice(
        "network",
        "auto direction lane",
        "Capacity is per",
        "Whether the capacity field is that of a whole direction or of one lane. "
        "auto goes by the format, the field's name and its values.",
        advanced=True,
    )
    b_field: str | None = _field(
        "network", "BPR b field", "Field with BPR's coefficient.", advanced=True, needs=_BECKMANN
    )
    power_field: str | None = _field(
        "network", "BPR power field", "Field with BPR's power.", advanced=True, needs=_BECKMANN
    )
    bpr_b: float = _number(
        "network", 0.15, "BPR b", "BPR's coefficient where the layer has none.", advanced=True, needs=_BECKMANN
    )
    bpr_power: float = _number(
        "network", 4.0, "BPR power", "BPR's power where the layer has none.", most=30, advanced=True, needs=_BECKMANN
    )
    curve: str = _choice(
        "network",
        "bpr conical akcelik",
        "Volume-delay function",
        "How time rises with the load: BPR's power, Spiess's conical curve, or Akçelik's, whose delay is per km.",
        advanced=True,
        needs=_BECKMANN,
    )
    curve_field: str | None = _field(
        "network",
        "Volume-delay function field",
        "Field with each road's curve: bpr, conical or akcelik. Where it is empty, the road has that of --curve.",
        advanced=True,
        needs=_BECKMANN,
    )
    conical_alpha: float = _number(
        "network",
        4.0,
        "Conical α",
        "The conical curve's steepness.",
        least=1.01,
        most=100,
        advanced=True,
        needs=_BECKMANN,
    )
    akcelik_j: float = _number(
        "network",
        0.4,
        "Akçelik's J",
        "That curve's delay parameter.",
        positive=True,
        most=100,
        advanced=True,
        needs=_BECKMANN,
    )
    preload_field: str | None = _field(
        "network",
        "Preload field",
        "Field with fixed traffic such as buses, in PCE per hour and direction. It takes capacity.",
        advanced=True,
    )
    default_speed: float | None = _number(
        "network",
        None,
        "Default speed (km/h)",
        "Speed where neither the layer nor the road class gives one.",
        positive=True,
        advanced=True,
    )
    default_capacity: float | None = _number(
        "network",
        None,
        "Default capacity (veh/h)",
        "Capacity where neither the layer nor the road class gives one.",
        positive=True,
        advanced=True,
    )
    lane_capacity: float = _number(
        "network",
        900.0,
        "Lane capacity (veh/h)",
        "Capacity of one lane where the road class gives none.",
        positive=True,
        advanced=True,
    )
    zero_capacity: str = _choice(
        "network",
        "refuse closed",
        "Capacity 0",
        "Whether a capacity of 0 is an error or means a closed road.",
        advanced=True,
    )
    snap_tolerance: float = _number(
        "network",
        0.5,
        "Snap tolerance (m)",
        "A line's end joins another line's vertex within this many metres.",
        most=100,
        advanced=True,
    )

    # Turns
    far_turn_penalty: float | None = _number(
        "turns",
        None,
        "Turn across traffic (min)",
        "Penalty at a junction for turning left, or right where one drives on the left.",
        advanced=True,
    )
    near_turn_penalty: float | None = _number(
        "turns", None, "Turn to the kerb side (min)", "Penalty at a junction for turning the other way.", advanced=True
    )
    u_turn_penalty: float | None = _number(
        "turns",
        None,
        "U-turn (min)",
        "Allow U-turns at junctions and dead ends, with this penalty. "
        "Otherwise turn rules bar all that they do not list.",
        advanced=True,
    )
    ignore_network_turns: bool = _declare(
        "flag",
        "turns",
        False,
        "Ignore the network's own turn rules",
        "Leave out an extract's turn restrictions, or a GMNS network's movement.csv.",
        advanced=True,
    )
    turn_flows: bool = _declare(
        "flag",
        "turns",
        False,
        "Find turning flows",
        "Add the table of turning flows even if there are no turn rules.",
        advanced=True,
        needs={"solver": ("bush",)},
    )

    # Zones
    zone_id: str | None = _field("zones", "Zone id field", "Field that identifies a zone.")
    zone_node: str | None = _field(
        "zones",
        "Node field",
        "Field with the network node of each zone. Without one, connectors are used.",
        advanced=True,
    )
    connectors: int | None = _declare(
        "integer",
        "zones",
        None,
        "Connectors per zone",
        "Generate this many connectors, to the nearest nodes, for a zone that has none. "
        "If it is not set, they are spread over the zone's streets.",
        least=1,
        most=20,
        advanced=True,
    )
    connector_length: float = _number(
        "zones",
        5000.0,
        "Longest connector (m)",
        "Greatest length of a generated connector, in metres.",
        positive=True,
        advanced=True,
    )
    connector_speed: float = _number(
        "zones", 25.0, "Connector speed (km/h)", "Speed on connectors, in km/h.", positive=True, advanced=True
    )
    through_zones: bool | None = _declare(
        "flag",
        "zones",
        None,
        "Routes may pass through zone nodes",
        "Open zone nodes to through traffic. If it is not set, they are opened only where they are ordinary junctions "
        "and closing them would cut the network. TNTP networks follow FIRST THRU NODE.",
        advanced=True,
    )
    drop_unreachable: bool = _declare(
        "flag",
        "zones",
        False,
        "Drop trips of cut-off zones",
        "Leave out, and count, the trips of zones that are cut off, instead of stopping.",
        advanced=True,
    )

    # Demand
    productions: str | None = _field(
        "demand",
        "Productions",
        "The trips that leave each zone, per hour: a field, or a weighted sum such as 3 * HH + 1.5 * EMP.",
        layer="zones",
    )
    attractions: str | None = _field(
        "demand", "Attractions", "The trips that end in each zone, per hour: a field or a weighted sum.", layer="zones"
    )
    balance: str = _choice(
        "demand",
        "productions attractions mean",
        "Balance trip ends to",
        "The sum that is kept when productions and attractions differ.",
    )
    demand_scale: float = _number(
        "demand",
        1.0,
        "Demand scale",
        "Factor on all trips of the base, such as the peak hour's share of a day. For a future year, use --growth.",
        positive=True,
    )
    intrazonal: str = _choice(
        "demand",
        "nearest exclude loop field",
        "Intrazonal trips",
        "nearest: they cost half the free-flow cost to the nearest zone, without tolls or changes, and load no road. "
        "exclude: there are none. "
        "loop: they use the self-loop links at the zone's node. field: their cost is in a field of the zones.",
    )
    intrazonal_field: str | None = _field(
        "demand",
        "Intrazonal cost field",
        "Field with the cost of a trip within the zone.",
        layer="zones",
        advanced=True,
        needs={"intrazonal": ("field",)},
    )
    matrix_name: str | None = _declare(
        "text",
        "demand",
        None,
        "Matrix name",
        "Which matrix of an OMX file, or which column of a long table, holds the trips.",
        advanced=True,
    )
    matrix_mapping: str | None = _declare(
        "text", "demand", None, "OMX mapping", "Which mapping of an OMX file holds the zone ids.", advanced=True
    )

    # Solver
    model: str = _choice(
        "solver",
        "beckmann stable-dynamics",
        "Traffic model",
        "beckmann: time rises smoothly with flow. stable-dynamics: "
        "no flow exceeds capacity, and full roads have a queue.",
    )
    gamma: float = _number(
        "solver",
        0.1,
        "Cost sensitivity γ",
        "How strongly cost deters travel, per unit of time. "
        "At 0.1, a destination 7 minutes further away draws half the trips.",
        positive=True,
        most=1e6,
    )
    gap: float = _number(
        "solver",
        1e-6,
        "Gap",
        "The run has converged when the relative gap and the trip gap are below this.",
        positive=True,
        most=1,
    )
    solver: str = _choice(
        "solver",
        "bush ustm ugm frank-wolfe",
        "Solver",
        "bush is fast and exact. The others are the paper's, and reach a few digits.",
        advanced=True,
    )
    distribution: str = _choice(
        "solver",
        "sinkhorn aam",
        "Distribution method",
        "How the trip matrix is balanced. Both give the same matrix.",
        advanced=True,
    )
    paths: str = _choice(
        "solver",
        "auto dijkstra t-swsf tradeoff dijkstra++",
        "Shortest paths",
        "How shortest paths are updated. All give the same costs, and auto is the fastest.",
        advanced=True,
    )
    tradeoff_ratio: float = _number(
        "solver",
        0.05,
        "Trade-off ratio r*",
        "tradeoff uses T-SWSF when at most this share of the links changed.",
        most=1,
        advanced=True,
        needs={"paths": ("tradeoff",)},
    )
    stop_on: str = _choice(
        "solver",
        "residuals duality-gap",
        "Stop on",
        "What must come within the gap.",
        advanced=True,
        needs={"solver": ("ustm", "ugm", "frank-wolfe")},
    )
    max_iterations: int | None = _declare(
        "integer",
        "solver",
        None,
        "Most iterations",
        "Limit on the iterations of each equilibrium. By default 1,000 for bush and 20,000 for the others.",
        least=1,
        most=1e9,
        advanced=True,
    )
    max_seconds: float | None = _number(
        "solver",
        None,
        "Most seconds",
        "Limit on the solving time. The last measurement of the gaps comes on top.",
        positive=True,
        advanced=True,
    )
    threads: int | None = _declare(
        "integer",
        "solver",
        None,
        "Threads",
        "By default one per processor. The result does not depend on it.",
        least=1,
        most=1024,
        advanced=True,
    )

    # Tolls
    tolls: str = _choice(
        "tolls",
        "none marginal fixed field best",
        "Tolls",
        "marginal: each driver pays the delay caused to others. fixed: "
        "the optimum's marginal tolls, frozen as constants. "
        "field: the tolls in the toll field. best: those on the chosen roads with the greatest net benefit.",
    )
    toll_field: str | None = _field("tolls", "Toll field", "Field with each road's toll, in money.", layer="network")
    toll_links: tuple[str, ...] = _declare(
        "ids",
        "tolls",
        (),
        "Toll only these roads",
        "Ids of the roads to toll. By default all.",
        needs={"tolls": ("marginal", "fixed", "field", "best")},
    )
    toll_prices: str = _choice(
        "tolls",
        "auto one each",
        "Prices to find",
        "one: a single price for all the chosen roads. each: one for each direction of each. "
        "auto: one for a cordon, and otherwise each.",
        needs={"tolls": ("best",)},
    )
    max_toll: float | None = _number(
        "tolls",
        None,
        "Highest price",
        "The most that a road may cost: in money, or in minutes if there is no value of time.",
        positive=True,
        needs={"tolls": ("best",)},
    )
    cordon_toll: float | None = _number(
        "tolls",
        None,
        "Cordon price",
        "The price of entering the cordon: in money, or in minutes if there is no value of time.",
    )
    value_of_time: float | None = _number(
        "tolls",
        None,
        "Value of time (money/h)",
        "Money per hour, which converts between tolls in money and in minutes.",
        positive=True,
    )
    toll_scale: float = _number(
        "tolls",
        1.0,
        "Toll level",
        "Factor on fixed tolls or those of the toll field.",
        advanced=True,
        needs={"tolls": ("fixed", "field")},
    )
    toll_factor: float = _number(
        "tolls", 0.0, "Toll factor", "Time per unit of the toll field, for tolls that exist already.", advanced=True
    )
    distance_factor: float = _number(
        "tolls", 0.0, "Distance factor", "Time per unit of length, added to the generalised cost.", advanced=True
    )

    # Scenario and analysis
    growth: float = _number(
        "scenario",
        1.0,
        "Growth",
        "Factor on all trips, also those of external stations, as a change: 1.2 is a fifth more than in the base.",
        positive=True,
    )
    capacity_scale: float = _number("scenario", 1.0, "Capacity scale", "Factor on all capacities.", positive=True)
    close_links: tuple[str, ...] = _declare(
        "ids", "scenario", (), "Close roads", "Ids of roads to close. 12:ab or 12:ba closes one direction."
    )
    link_capacity: dict[str, float] | None = _declare(
        "pairs",
        "scenario",
        None,
        "Change capacities",
        "New capacities, as ID=VALUE pairs. 12:ab=900 changes one direction.",
        positive=True,
    )
    link_toll: dict[str, float] | None = _declare(
        "pairs",
        "scenario",
        None,
        "Change tolls",
        "New tolls in money, as ID=VALUE pairs. They replace the toll field's where that is charged, "
        "and are charged on their own where it is not.",
    )
    mean_trip_time: float | None = _number(
        "analysis", None, "Mean trip time", "Find the γ whose equilibrium has this mean trip time.", positive=True
    )
    select_link: tuple[str, ...] = _declare(
        "ids",
        "analysis",
        (),
        "Select link: edges",
        "Select link analysis: follow the trips that use these edge_id values.",
        needs={"solver": ("bush",)},
        advanced=True,
    )
    select_roads: tuple[str, ...] = _declare(
        "ids",
        "analysis",
        (),
        "Select link: roads",
        "Select link analysis: follow the trips that use the roads with these ids.",
        needs={"solver": ("bush",)},
    )
    desire_lines: int = _declare(
        "integer",
        "analysis",
        100,
        "Desire lines",
        "How many of the largest zone pairs are drawn as lines.",
        most=1e6,
        advanced=True,
    )
    od: str = _choice(
        "analysis",
        "table none omx",
        "OD matrix and skims",
        "table: a row for each pair, in the result. none: leave them out, which is quicker with thousands of zones, "
        "but a comparison then has no net benefit. omx: as matrices, in NAME_od.omx beside the result.",
        advanced=True,
    )
    access_time: float = _number(
        "analysis",
        15.0,
        "Accessibility limit (min)",
        "A zone's `reachable` counts the attractions within this travel time.",
        positive=True,
        advanced=True,
    )
    capacity_value: bool = _declare(
        "flag",
        "analysis",
        False,
        "Find the value of capacity",
        "Add the social cost that one more unit of capacity would save on each link, once everyone has responded.",
    )
    count_field: str | None = _field(
        "analysis",
        "Count field",
        "Field with the observed flows, in the counts table or else in the network.",
        layer="counts",
    )
    count_scale: float = _number(
        "analysis", 1.0, "Count scale", "Factor on the counts, such as the peak hour's share of a day.", positive=True
    )
    fit: str = _choice(
        "analysis",
        "none model totals matrix",
        "Fit to the counts",
        "model: find γ and the weights of the productions and attractions. totals: also adjust each zone's. "
        "matrix: OD matrix estimation. Each is pulled towards its starting values.",
    )
    holdout: float | None = _number(
        "analysis",
        None,
        "Share held out",
        "Keep this share of the counts from the fit, such as 0.3, and report the error on them too.",
        most=0.9,
    )

    # Gateways
    through_share: float | None = _number(
        "gateways",
        None,
        "Share passing through",
        "The share of external traffic that only passes through. If it is not set, the gravity model decides.",
        most=1,
    )
    outside_gamma: float | None = _number(
        "gateways",
        None,
        "γ of outside trips",
        "For trips that use an external station. It needs --through-share.",
        positive=True,
    )

    # Modes
    mode_sensitivity: float | None = _number(
        "modes",
        None,
        "Mode sensitivity θ",
        "How strongly a minute deters from a mode. It is at least γ, and by default twice γ.",
        positive=True,
        advanced=True,
    )
    occupancy: float = _number(
        "modes", 1.0, "People in a car", "With modes, trip ends and matrices count people.", least=1, most=20
    )
    keep_cars: bool | None = _declare(
        "flag",
        "modes",
        None,
        "The trips are cars: keep them",
        "Take trip ends and matrices as cars, and add the people of the other modes to those. If it is not set, "
        "that is done for a job that was fitted to counts without modes.",
    )

    # Making zones
    residents: float | None = _number(
        "zoning",
        None,
        "Residents",
        "The known population of the whole area. The zones are scaled to it.",
        positive=True,
    )
    zone_count: int | None = _declare(
        "integer",
        "zoning",
        None,
        "Number of zones",
        "By default 500, or fewer on a small network. With fewer zones, more traffic is on the wrong roads.",
        least=2,
        most=20_000,
    )
    population_field: str | None = _field(
        "zoning", "Population field", "Field with the residents.", layer="population", advanced=True
    )
    jobs_field: str | None = _field(
        "zoning",
        "Jobs field",
        "Field with the jobs, in their own layer or else in the population's.",
        advanced=True,
        layer="",
    )

    # Files
    driving_side: str = _choice(
        "files",
        "right left",
        "Driving side",
        "The side on which maps draw each direction, and whose turns are to the kerb side.",
    )
    encoding: str | None = _declare(
        "text",
        "files",
        None,
        "Text encoding",
        "Encoding, such as cp1251, of CSV files and shapefiles that are not Unicode and do not name theirs.",
        advanced=True,
    )
    decimal: str = _choice(
        "files",
        "auto point comma",
        "Decimal mark",
        "How to read a number such as 1,500 or 1.500 in text.",
        advanced=True,
    )

    @property
    def new_tolls(self) -> str:
        """The kind of toll that the run adds, as a value of `tolls`. A road's own new toll counts as a field's."""
        return "field" if self.tolls == "none" and self.link_toll and not self.toll_factor else self.tolls

    @property
    def has_turn_penalties(self) -> bool:
        """Whether turns are penalised by their angle."""
        return bool(self.far_turn_penalty or self.near_turn_penalty) or self.u_turn_penalty is not None

    def changed(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        return {name: value for name, value in vars(self).items() if value != OPTIONS[name].default}


OPTIONS: dict[str, Option] = {
    field.name: Option(name=field.name, default=field.default, **field.metadata)
    for field in dataclasses.fields(Options)
}
