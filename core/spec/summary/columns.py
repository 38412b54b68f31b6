"""Every column of a result's tables, declared once with its type, label and unit.

A name means the same in every table. QGIS's field aliases, map tips and the report take their labels from here.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

FLOW = "veh/h"
MINUTES = "min"


class Column(NamedTuple):
    """One column. Its `kind` is the type of its values, or `object` for an id, which is as the user gave it."""

    kind: type
    label: str
    unit: str = ""

    @property
    def heading(self) -> str:
        """The label with the unit in brackets."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


COLUMNS = {
    # Of links.
    "edge_id": Column(int, "Edge"),
    "source_id": Column(object, "Road id"),
    "source_direction": Column(str, "Direction"),
    "source_position": Column(float, "Position along the road"),
    "name": Column(str, "Name"),
    "from_node": Column(object, "From node"),
    "to_node": Column(object, "To node"),
    "road_class": Column(str, "Road class"),
    "connector": Column(bool, "Connector"),
    "length": Column(float, "Length"),
    "b": Column(float, "BPR b"),
    "power": Column(float, "BPR power"),
    "capacity": Column(float, "Capacity", FLOW),
    "preload": Column(float, "Preload", "PCU/h"),
    "flow": Column(float, "Flow", FLOW),
    "vc_ratio": Column(float, "V/C ratio"),
    "loading_overload": Column(int, "Over capacity by a zone's loading"),
    "free_flow_time": Column(float, "Free-flow time", MINUTES),
    "time": Column(float, "Time", MINUTES),
    "delay": Column(float, "Delay", MINUTES),
    "queue_delay": Column(float, "Queue delay", MINUTES),
    "toll": Column(float, "Toll", MINUTES),
    "toll_money": Column(float, "Toll", "money"),
    "cost": Column(float, "Generalised cost", MINUTES),
    "untolled_flow": Column(float, "Flow without tolls"),
    "untolled_vc_ratio": Column(float, "V/C ratio without tolls"),
    "untolled_time": Column(float, "Time without tolls", MINUTES),
    "best_toll": Column(float, "Best toll"),
    "capacity_value": Column(float, "Value of capacity", MINUTES),
    "select_flow": Column(float, "Select link flow", FLOW),
    "selected": Column(bool, "Selected link"),
    "development_flow": Column(float, "Development's traffic", FLOW),
    # Of zones, and of pairs of zones.
    "zone_id": Column(object, "Zone"),
    "node_id": Column(object, "Node"),
    "gateway": Column(bool, "External station"),
    "productions": Column(float, "Productions"),
    "attractions": Column(float, "Attractions"),
    "intrazonal_trips": Column(float, "Trips within the zone"),
    "mean_trip_time": Column(float, "Mean trip time", MINUTES),
    "accessibility": Column(float, "Accessibility"),
    "reachable": Column(float, "Attractions within reach"),
    "revenue": Column(float, "Toll revenue", MINUTES),
    "traveller_gain": Column(float, "User benefit", MINUTES),
    "traveller_gain_money": Column(float, "User benefit", "money"),
    "net_benefit": Column(float, "Net benefit", MINUTES),
    "net_benefit_money": Column(float, "Net benefit", "money"),
    "origin": Column(object, "Origin"),
    "destination": Column(object, "Destination"),
    "user_class": Column(str, "User class"),
    "trips": Column(float, "Trips"),
    "all_trips": Column(float, "All trips of the pair"),
    "distance": Column(float, "Distance"),
    "time_from": Column(float, "From", MINUTES),
    "time_to": Column(float, "To", MINUTES),
    # Of turns.
    "from_edge": Column(int, "From edge"),
    "to_edge": Column(int, "To edge"),
    "via_node": Column(object, "At node"),
    "via_edges": Column(str, "By way of the edges"),
    "penalty": Column(float, "Turn penalty", MINUTES),
    # Of the solver's iterations.
    "stage": Column(str, "Stage"),
    "iteration": Column(int, "Iteration"),
    "seconds": Column(float, "Seconds"),
    "route_gap": Column(float, "Relative gap"),
    "trip_gap": Column(float, "Trip gap"),
    "capacity_gap": Column(float, "Capacity gap"),
    "queue_gap": Column(float, "Queue gap"),
    "duality_gap": Column(float, "Duality gap"),
    # Of counts.
    "count_id": Column(object, "Count site"),
    "observed": Column(float, "Count"),
    "modelled": Column(float, "Modelled flow"),
    "geh": Column(float, "GEH"),
    "signed_geh": Column(float, "GEH, negative where the model is low"),
    "error": Column(float, "Modelled less counted", FLOW),
    "direction": Column(str, "Direction"),
    "doubt": Column(str, "Doubt"),
    "doubt_level": Column(int, "Level of doubt"),
    "placement": Column(str, "Placement"),
    "weight": Column(float, "Weight of the edge's flow"),
    "contradicts": Column(bool, "Contradicts other counts"),
    "held_out": Column(bool, "Unseen by the fit"),
    "distrusted": Column(bool, "Taken to be wrong"),
    # Of the validation against counts.
    "sample": Column(str, "Sample"),
    "by": Column(str, "By"),
    "kind": Column(str, "Kind"),
    "counts": Column(int, "Counts"),
    "mean_count": Column(float, "Mean count"),
    "bias_percent": Column(float, "Bias", "%"),
    "rmse_percent": Column(float, "RMSE", "%"),
    "geh_below_5_percent": Column(float, "GEH below 5", "%"),
    "screenline": Column(str, "Screenline"),
    "error_percent": Column(float, "Error", "%"),
    "source": Column(str, "Source"),
    "criterion": Column(str, "Criterion"),
    "cases": Column(int, "Cases"),
    "percent": Column(float, "Result", "%"),
    "limit": Column(float, "Limit", "%"),
    "passed": Column(bool, "Passed"),
    # Of a fit.
    "value": Column(str, "Value"),
    "start": Column(float, "Start"),
    "fitted": Column(float, "Fitted"),
    "low": Column(float, "Low"),
    "high": Column(float, "High"),
    "settled": Column(bool, "Settled"),
    "trial": Column(int, "Trial"),
    "fit_rmse_percent": Column(float, "RMSE on fitted counts", "%"),
    "holdout_rmse_percent": Column(float, "RMSE on unseen counts", "%"),
    "start_productions": Column(float, "Productions before the fit"),
    "start_attractions": Column(float, "Attractions before the fit"),
    # Of the search for one best toll.
    "price": Column(float, "Price"),
    # With a choice of mode. Each mode also has the columns that `BY_MODE` names, with an underscore and its name.
    "share": Column(float, "Share"),
    "composite_cost": Column(float, "Composite cost of all modes", MINUTES),
    # Of suggested gateways.
    "inflow": Column(float, "Inflow", FLOW),
    "outflow": Column(float, "Outflow", FLOW),
    "rank": Column(int, "Rank"),
    "basis": Column(str, "Basis"),
    # Of zones that Wardrop has made, and of the rates that they were made with.
    "population": Column(float, "Residents"),
    "jobs": Column(float, "Jobs"),
    "density": Column(float, "Residents and jobs", "per km²"),
    "load_lon": Column(float, "Longitude of the loading point"),
    "load_lat": Column(float, "Latitude of the loading point"),
    "pop_basis": Column(str, "Basis of the residents"),
    "jobs_basis": Column(str, "Basis of the jobs"),
    "feature": Column(str, "Feature"),
    "quantity": Column(str, "Quantity"),
    "rate": Column(float, "Rate"),
    "unit": Column(str, "Unit"),
    # Of a comparison. It also has other columns with one of the `COMPARED` endings.
    "status": Column(str, "Status"),
    "flow_before": Column(float, "Flow before"),
    "flow_after": Column(float, "Flow after"),
    "flow_change": Column(float, "Change in flow", FLOW),
    "time_change": Column(float, "Change in time", MINUTES),
    "vc_ratio_before": Column(float, "V/C ratio before"),
    "vc_ratio_after": Column(float, "V/C ratio after"),
    "mean_trip_time_change": Column(float, "Change in mean trip time", MINUTES),
    # Of problems.
    "problem": Column(int, "Problem"),
    "severity": Column(str, "Severity"),
    "layer": Column(str, "Input"),
    "feature_id": Column(str, "Feature"),
    "message": Column(str, "Message"),
    "is_error": Column(int, "Is an error"),
}
COMPARED = ("_before", "_after", "_change")
BY_MODE = ("trips", "time", "share", "accessibility")
_CLASS_FLOW = "flow_"


def class_flow(name: str) -> str:
    """Return the name of the column that has the flow of one user class."""
    return _CLASS_FLOW + name


def share_of(mode: str) -> str:
    """Return the name of a mode's share, as a figure and as a column of the zones."""
    return f"share_{mode}"


def mode_names(columns: Collection[str]) -> list[str]:
    """Return the modes, with the car, whose shares are among these columns of a run's zones or of a comparison's."""
    shares = [column.removeprefix(share_of("")) for column in columns if column.startswith(share_of(""))]
    if "car_change" in shares:
        return [name.removesuffix("_change") for name in shares if name.endswith("_change")]
    return shares if "car" in shares else []


def class_names(columns: Collection[str]) -> list[str]:
    """Return the user classes whose flows are among these columns of a run's links. A comparison's give none."""
    if "vc_ratio" not in columns:
        return []
    return [column.removeprefix(_CLASS_FLOW) for column in columns if column.startswith(_CLASS_FLOW)]


def heading(column: str) -> str:
    """Return a column's heading in English. One that is not declared is named after its name."""
    if column in COLUMNS:
        return COLUMNS[column].heading
    if column.startswith(_CLASS_FLOW):
        return f"Flow of {column.removeprefix(_CLASS_FLOW)}"
    return column.capitalize()
