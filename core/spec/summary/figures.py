"""Every entry of a result's summary, declared once with its type, label and unit.

The panel, the report, Processing's outputs, comparisons and sweeps all take their figures from here.
"""

from __future__ import annotations

from typing import NamedTuple

# Units. The result's own units of time and length take the place of the braces.
PER_HOUR = "per hour"
TIME = "{time}"
VEHICLE_TIME = "veh·{time}"
VEHICLE_DISTANCE = "veh·{length}"
PER_TIME = "per {time}"
PERSON_TIME = "person·{time}"
UNITS = (PER_HOUR, VEHICLE_TIME, PERSON_TIME, VEHICLE_DISTANCE, PER_TIME)


class Figure(NamedTuple):
    """One entry of the summary. Its value is None where a run does not know it.

    Attributes
    ----------
    kind : the type of its value
    headline_format : if it is among the headlines, the format of its number there
    is_compared : whether a comparison has it for both runs
    """

    kind: type
    label: str
    unit: str = ""
    headline_format: str = ""
    is_compared: bool = False


# The headlines come first, in the order in which they are shown.
FIGURES = {
    "total_trips": Figure(float, "Trips", PER_HOUR, ",.1f", is_compared=True),
    "vehicle_trips": Figure(float, "Vehicle trips", PER_HOUR, ",.1f", is_compared=True),
    "left_the_car": Figure(float, "People who left the car", PER_HOUR, ",.1f"),
    "share_car": Figure(float, "Share of the car", "", ".2%", is_compared=True),
    "total_travel_time": Figure(float, "Total travel time", VEHICLE_TIME, ",.2f", is_compared=True),
    "mean_trip_time": Figure(float, "Mean trip time", TIME, ",.3f", is_compared=True),
    "total_distance": Figure(float, "Total distance", VEHICLE_DISTANCE, ",.1f", is_compared=True),
    "links_over_capacity": Figure(int, "Links over capacity", "", ",.0f", is_compared=True),
    "worst_vc_ratio": Figure(float, "Highest V/C ratio", "", ",.3f", is_compared=True),
    "loading_overloads": Figure(int, "Links over capacity by a zone's loading", "", ",.0f", is_compared=True),
    "worst_real_vc_ratio": Figure(float, "Highest V/C ratio, without those", "", ",.3f", is_compared=True),
    "revenue": Figure(float, "Toll revenue, in time", VEHICLE_TIME, ",.2f", is_compared=True),
    "revenue_money": Figure(float, "Toll revenue, in money", "", ",.2f", is_compared=True),
    "gamma": Figure(float, "γ", PER_TIME, ".6g", is_compared=True),
    "best_price": Figure(float, "Best price found", "", ",.4g"),
    "net_benefit": Figure(float, "Net benefit", VEHICLE_TIME, ",.1f"),
    "net_benefit_bound": Figure(float, "Net benefit is exact to within", VEHICLE_TIME, ",.1f"),
    "traveller_gain": Figure(float, "User benefit, after tolls", VEHICLE_TIME, ",.1f"),
    "net_benefit_money": Figure(float, "Net benefit, in money", "", ",.2f"),
    "traveller_gain_money": Figure(float, "User benefit, in money", "", ",.2f"),
    "marginal_net_benefit": Figure(float, "Net benefit of marginal tolls", VEHICLE_TIME, ",.1f"),
    "marginal_net_benefit_money": Figure(float, "Net benefit of marginal tolls, in money", "", ",.2f"),
    "selected_trips": Figure(float, "Trips on the selected links", PER_HOUR, ",.1f"),
    "development_trips": Figure(float, "Trips to or from the developments", PER_HOUR, ",.1f"),
    "counts": Figure(int, "Counts", "", ",.0f"),
    "geh_mean": Figure(float, "Mean GEH", "", ".2f"),
    "geh_below_5_percent": Figure(float, "GEH below 5 (%)", "", ".1f"),
    "rmse_percent": Figure(float, "RMSE on all counts (%)", "", ".1f"),
    "fit_rmse_percent": Figure(float, "RMSE on fitted counts (%)", "", ".1f"),
    "holdout_rmse_percent": Figure(float, "RMSE on unseen counts (%)", "", ".1f"),
    "start_rmse_percent": Figure(float, "RMSE before the fit (%)", "", ".1f"),
    "r_squared": Figure(float, "R²", "", ".4f"),
    "totals_moved_percent": Figure(float, "Trip ends moved by the fit (%)", "", ".1f"),
    "cells_moved_percent": Figure(float, "Cells moved by the fit (%)", "", ".1f"),
    "start_mean_trip_time": Figure(float, "Mean trip time before the fit", TIME, ",.3f"),
    "population": Figure(float, "Residents", "", ",.0f"),
    "jobs": Figure(float, "Jobs", "", ",.0f"),
    "population_outside": Figure(float, "Residents outside, in no zone", "", ",.0f"),
    "jobs_outside": Figure(float, "Jobs outside, in no zone", "", ",.0f"),
    "suggested_gateways": Figure(int, "Suggested external stations", "", ",.0f"),
    "zones": Figure(int, "Zones", "", ",.0f", is_compared=True),
    "edges": Figure(int, "Directed edges", "", ",.0f", is_compared=True),
    # How the solver fared.
    "converged": Figure(bool, "Converged"),
    "stop_reason": Figure(str, "Why the run stopped"),
    "iterations": Figure(int, "Iterations"),
    "route_gap": Figure(float, "Relative gap"),
    "trip_gap": Figure(float, "Trip gap"),
    "capacity_gap": Figure(float, "Capacity gap"),
    "queue_gap": Figure(float, "Queue gap"),
    "duality_gap": Figure(float, "Duality gap"),
    "solve_seconds": Figure(float, "Seconds spent solving"),
    "objective": Figure(float, "Objective, without the entropy term", VEHICLE_TIME),
    # More of the equilibrium, and of its benefit.
    "total_free_flow_time": Figure(float, "Total free-flow time", VEHICLE_TIME),
    "social_cost": Figure(float, "Social cost", VEHICLE_TIME),
    "user_classes": Figure(list, "Figures of each user class"),
    "modes": Figure(list, "Figures of each other mode"),
    "people_by_car": Figure(float, "People who have a choice, and go by car", PER_HOUR),
    "untolled_total_travel_time": Figure(float, "Total travel time without tolls", VEHICLE_TIME),
    "revenue_change": Figure(float, "Change in toll revenue, in time", VEHICLE_TIME),
    "revenue_change_money": Figure(float, "Change in toll revenue, in money"),
    "benefit_by_class": Figure(list, "Benefit of each user class"),
    "no_benefit_because": Figure(str, "Why a net benefit has no meaning"),
    "gap_needed": Figure(float, "Gap that would settle the net benefit"),
    # Of a fit to counts.
    "holdout_counts": Figure(int, "Unseen counts"),
    "fitted": Figure(dict, "What the fit changes in the job"),
    "fit_seconds": Figure(float, "Seconds spent fitting"),
    # Of a comparison.
    "differences": Figure(list, "What differs"),
    "scheme": Figure(list, "The changes alone"),
    "bases_differ": Figure(bool, "The runs differ in their assumptions"),
    "base_errors": Figure(dict, "The base against its counts"),
    "both_converged": Figure(bool, "Both runs converged"),
    "before_mean_trip_time": Figure(float, "Mean trip time before", TIME),
    "total_travel_time_change": Figure(float, "Change in total travel time", VEHICLE_TIME),
    "mean_trip_time_change": Figure(float, "Change in mean trip time", TIME),
    "links_added": Figure(int, "Links added"),
    "links_closed": Figure(int, "Links closed"),
    # What was run, and how its inputs were read.
    "format_version": Figure(int, "Format version"),
    "wardrop_version": Figure(str, "Version of Wardrop"),
    "command": Figure(str, "Command"),
    "options": Figure(dict, "Options"),
    "inputs": Figure(dict, "Inputs"),
    "input_files": Figure(list, "Files that were read"),
    "highlights": Figure(dict, "Streets and zones that stand out"),
    "sketch": Figure(list, "What to add first"),
    "base": Figure(dict, "Assumptions of the base"),
    "changes": Figure(list, "Changes to the base"),
    "scale_factors": Figure(dict, "Factors on the inputs"),
    "dialect": Figure(str, "Network format"),
    "reading": Figure(dict, "How the roads were read"),
    "time_unit": Figure(str, "Unit of time"),
    "length_unit": Figure(str, "Unit of length"),
    "has_road_ids": Figure(bool, "The roads have ids"),
    "has_node_ids": Figure(bool, "The nodes have ids"),
    "errors": Figure(list, "Errors"),
    "warnings": Figure(list, "Warnings"),
    "notes": Figure(list, "Notes"),
    # Processing counts the messages itself.
    "error_count": Figure(int, "Errors"),
    "warning_count": Figure(int, "Warnings"),
}
HEADLINES = tuple(name for name, figure in FIGURES.items() if figure.headline_format)
COMPARED = tuple(name for name, figure in FIGURES.items() if figure.is_compared)
# The labels and units that differ in a result with a choice of mode, which counts people.
WITH_MODES = {
    "total_trips": ("Trips by all modes", PER_HOUR),
    "mean_trip_time": ("Mean trip time by road", TIME),
    **{
        name: (FIGURES[name].label, PERSON_TIME)
        for name in ("revenue", "net_benefit", "net_benefit_bound", "traveller_gain", "marginal_net_benefit")
    },
}
RESIDUALS = ("route_gap", "trip_gap", "capacity_gap", "queue_gap", "duality_gap")
# A figure's name after one of these is its value in another run: without the new tolls, before a fit, or compared.
OTHER_RUNS = ("untolled_", "start_", "before_")

# The labels of the entries of `scale_factors`, and of the options that weigh the parts of a cost.
SCALE_FACTORS = {
    "demand": "Demand scaled by",
    "productions": "Productions scaled by",
    "attractions": "Attractions scaled by",
    "capacity": "Capacity scaled by",
    "tolls": "Tolls scaled by",
    "counts": "Counts scaled by",
}
COST_WEIGHTS = {"distance_factor": "Distance factor", "toll_factor": "Toll factor", "value_of_time": "Value of time"}
