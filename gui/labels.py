"""Inputs and choices in words, as the panel and Processing both show them."""

from __future__ import annotations

from ..core.prepare.roads.recognise.choose import DIALECTS
from ..core.spec.options.option import Option
from .common import tr


def input_label(role: str) -> str:
    """Return an input's label, or nothing for one that is no layer."""
    return {
        "network": tr("Roads"),
        "nodes": tr("Node coordinates"),
        "zones": tr("Zones"),
        "boundary": tr("Boundary"),
        "population": tr("Population"),
        "jobs": tr("Jobs"),
        "rates": tr("Own rates"),
        "totals": tr("Trip ends in another table"),
        "totals_from": tr("Trip ends from a matrix"),
        "trips": tr("Trip matrix"),
        "matrix": tr("Matrix"),
        "observed": tr("Observed matrix"),
        "counts": tr("Traffic counts"),
        "costs": tr("Cost matrix"),
        "gateways": tr("External stations"),
        "cordon": tr("Cordon to toll (polygons)"),
        "new_roads": tr("New roads (lines)"),
        "road_changes": tr("Changes to roads"),
        "zone_changes": tr("Developments"),
        "zone_factors": tr("Fitted zone factors"),
        "user_classes": tr("User classes"),
        "modes": tr("Other modes"),
        "mode_changes": tr("Changes to modes"),
        "turns": tr("Table of turn rules"),
    }.get(role, "")


def mode_labels(name: str) -> dict[str, str]:
    """Return the choices of `zone_mode` or `demand_mode`."""
    if name == "zone_mode":
        return {
            "layer": tr("All features of a layer"),
            "selected": tr("A layer's selected features"),
            "points": tr("Points clicked on the map"),
        }
    return {
        "fields": tr("Trip ends in fields"),
        "table": tr("Trip ends typed or pasted here"),
        "totals_from": tr("Trip ends from a matrix's sums"),
        "trips": tr("A given OD matrix (assignment only)"),
    }


def choice_label(option: Option, choice: str) -> str:
    """Return one of an option's choices. Units and proper names stand as they are."""
    labels = {
        "auto": tr("Automatic"), "none": tr("None"), "beckmann": tr("Beckmann (time rises with flow)"),
        "stable-dynamics": tr("Stable Dynamics (hard capacities, queues)"), "bush": tr("Bush (fast and exact)"),
        "ustm": "USTM", "ugm": "UGM", "frank-wolfe": "Frank-Wolfe", "sinkhorn": "Sinkhorn", "aam": "AAM",
        "dijkstra": "Dijkstra", "dijkstra++": "Dijkstra++", "t-swsf": "T-SWSF", "tradeoff": tr("Trade-off"),
        "residuals": tr("The residuals"), "duality-gap": tr("The duality gap"),
        "marginal": tr("Marginal (the delay caused to others)"), "fixed": tr("Fixed at the system optimum's level"),
        "field": tr("From a field"), "nearest": tr("Half the cost to the nearest zone"),
        "exclude": tr("There are none"), "loop": tr("On self-loop links"),
        "signed": tr("Field: 1 / yes forward, -1 backward, 0 / no both"), "letters": tr("Field: F or FT, T or TF, B"),
        "two-way-flag": tr("Field: 1 / yes two-way, 0 / no forward"), "one-way": tr("All lines are one-way"),
        "two-way": tr("All lines are two-way"), "nodes": tr("By their node fields"),
        "vertices": tr("At shared vertices"), "ends": tr("Only at their ends"),
        "minutes": tr("Minutes"), "seconds": tr("Seconds"), "hours": tr("Hours"),
        "each-way": tr("For each direction"), "total": tr("For both directions together"),
        "direction": tr("Direction"), "lane": tr("Lane"), "refuse": tr("Is an error"), "closed": tr("Closes the road"),
        "productions": tr("Productions"), "attractions": tr("Attractions"), "mean": tr("Their mean"),
        "right": tr("Right"), "left": tr("Left"), "point": tr("Point"), "comma": tr("Comma"),
        "model": tr("γ and the weights"), "totals": tr("Also each zone's trip ends"),
        "matrix": tr("The matrix (OD matrix estimation)"),
        "best": tr("The best for the chosen roads"), "one": tr("One for all"), "each": tr("One for each road"),
        "table": tr("A table in the result"), "omx": tr("An OMX file beside it"),
        "bpr": tr("BPR"), "conical": tr("Conical"), "akcelik": tr("Akçelik"),
        "dtalite": tr("DTALite or Path4GMNS"), "osm2gmns": "osm2gmns", "plain": tr("No particular tool"),
    }  # fmt: skip
    return labels.get(choice) or (tr(DIALECTS[choice].TITLE) if option.name == "dialect" else choice)
