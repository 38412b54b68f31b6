"""The sections of a report that only some runs have."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ..spec.summary.columns import heading
from . import plots
from .report_html import frame_table, link_table, pictures
from .result import Result


def busiest_turns(result: Result, by_class: Sequence[str]) -> str:
    """List the largest flows from one road onto another, where there is a choice."""
    links = result.links.set_index("edge_id")
    turns = result.turns
    road = links["name"].where(links["name"].notna(), "road " + links["source_id"].astype(str))
    table = turns.assign(onto=turns["to_edge"].map(road), **{"from": turns["from_edge"].map(road)})
    is_choice = table["from_edge"].duplicated(keep=False) & (table["from"] != table["onto"])
    columns = ["from", "onto", "via_node", "flow", *by_class, "penalty"]
    header = ["From", "Onto", "Node", heading("flow"), *map(heading, by_class), "Penalty (min)"]
    return frame_table(table[is_choice].nlargest(15, "flow")[columns], *header)


def who_gains(result: Result) -> str:
    """Return the benefits by class, and the zones that gain most and least."""
    summary = result.summary
    labels = {"traveller_gain": "User benefit", "revenue_change": "Change in revenue", "net_benefit": "Net benefit"}
    zones = result.zones.sort_values("traveller_gain", ascending=False)[["zone_id", *labels]]
    in_money = {f"{key}_money": f"{label}, in money" for key, label in labels.items() if f"{key}_money" in summary}
    labels.update(in_money)
    all_classes = {**summary, "name": "All"}
    classes = pd.DataFrame([*summary.get("benefit_by_class", []), all_classes])[["name", *labels]]
    ends = zones if len(zones) <= 10 else pd.concat([zones.head(5), zones.tail(5)])
    # A solver that keeps no routes cannot say who pays the tolls.
    ends = ends.dropna(axis=1, how="all")
    by_zone = frame_table(ends, "Zone", *(labels[name] for name in ends.columns[1:]))
    by_class = frame_table(classes, "Class", *labels.values())
    return f"{by_class}<p>The trips from these zones gain most and least:</p>{by_zone}"


def capacity_ranks(result: Result, roads: pd.DataFrame) -> str:
    """Return the map of the value of capacity, and the best and worst roads."""
    shown = "edge_id capacity vc_ratio capacity_value"
    values = roads["capacity_value"]
    picture = pictures([plots.draw_capacity_values], result, (7.5, 7), "Map") if plots.has_map(result) else ""
    harmful = roads[values < -1e-3 * values.abs().max()].nsmallest(10, "capacity_value")
    harm = f"<p>Here more capacity would do harm:</p>{link_table(harmful, shown)}" if len(harmful) else ""
    caveat = "<p>Each value is a slope, and holds for small changes.</p>"
    return picture + caveat + link_table(roads.nlargest(15, "capacity_value"), shown) + harm
