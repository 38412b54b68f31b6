"""The fields of results in words: their aliases, and map tips."""

from __future__ import annotations

from collections.abc import Collection
from html import escape

from .words import tr

ALIASES = {
    "edge_id": "Edge", "source_id": "Road id", "source_direction": "Direction", "from_node": "From node",
    "to_node": "To node", "flow": "Flow (veh/h)", "capacity": "Capacity (veh/h)", "vc_ratio": "Flow / capacity",
    "free_flow_time": "Free-flow time (min)", "time": "Time (min)", "delay": "Delay (min)",
    "queue_delay": "Queue delay (min)", "toll": "Toll (min)", "toll_money": "Toll (money)", "cost": "Cost (min)",
    "untolled_flow": "Flow without tolls", "untolled_vc_ratio": "Flow / capacity without tolls",
    "select_flow": "Traced flow (veh/h)", "flow_before": "Flow before", "flow_after": "Flow after",
    "flow_change": "Change in flow (veh/h)", "time_change": "Change in time (min)", "zone_id": "Zone",
    "productions": "Productions", "attractions": "Attractions", "mean_trip_time": "Mean trip time (min)",
    "mean_trip_time_change": "Change in mean trip time (min)", "accessibility": "Accessibility",
    "reachable": "Attractions within reach", "trips": "Trips", "observed": "Count", "modelled": "Modelled flow",
    "capacity_value": "Value of capacity (min)", "best_toll": "Best toll", "traveller_gain": "Travellers' gain (min)",
    "geh": "GEH", "vc_ratio_before": "Flow / capacity before", "vc_ratio_after": "Flow / capacity after",
    "development_flow": "Development's traffic (veh/h)",
    "count_id": "Count site", "doubt": "Doubt",
    "name": "Name", "origin": "Origin", "destination": "Destination", "message": "Message", "status": "Status",
}  # fmt: skip
_TEXTS = "count_id name zone_id source_id origin destination message status doubt".split()
_NUMBERS = (
    "flow capacity vc_ratio time toll select_flow development_flow flow_before flow_after flow_change productions "
    "attractions mean_trip_time mean_trip_time_change trips observed modelled geh"
).split()
_WHOLE = "flow capacity select_flow development_flow flow_before flow_after flow_change observed modelled".split()

# The link between the same nodes the other way; of several, that of the same road. The search is by place, which
# the file's index answers at once.
_BACK = (
    "with_variable('all', array_filter(overlay_intersects(@layer, $currentfeature), "
    """attribute(@element, 'from_node') = "to_node" AND attribute(@element, 'to_node') = "from_node"), """
    """array_first(array_cat(array_filter(@all, attribute(@element, 'source_id') = "source_id"), @all)))"""
)
_HEADING = (
    "array('↑', '↗', '→', '↘', '↓', '↙', '←', '↖')"
    "[(round(coalesce(degrees(azimuth(start_point($geometry), end_point($geometry))), 0) / 45) + {turn}) % 8]"
)


def class_names(fields: Collection[str]) -> list[str]:
    """Return the user classes of which a run's links have the flows."""
    return [name[5:] for name in fields if name.startswith("flow_")] if "vc_ratio" in fields else []


def map_tip(fields: Collection[str]) -> str:
    """Return a map tip's HTML. A link's has a column for each direction."""
    has_sides = {"from_node", "to_node", "source_id"} <= set(fields)
    rows = [
        f'<td>{_label(field)}</td><td colspan="2"><b>{_text(field)}</b></td>' for field in _TEXTS if field in fields
    ]
    by_class = {f"flow_{name}": name for name in class_names(fields)}
    numbers = [field for field in (_NUMBERS[0], *by_class, *_NUMBERS[1:]) if field in fields]
    if has_sides and numbers:
        forward, backward = (_HEADING.format(turn=turn) for turn in (0, 4))
        one_way = tr("one-way").replace("'", "''")
        rows.append(f"<td></td><th>[% {forward} %]</th><th>[% if({_BACK} IS NULL, '{one_way}', {backward}) %]</th>")
    for field in numbers:
        literal = field.replace("'", "''")
        values = [
            f'"{field}"',
            *[f"with_variable('back', {_BACK}, if(@back IS NULL, NULL, attribute(@back, '{literal}')))"] * has_sides,
        ]
        digits = 0 if field in _WHOLE or field in by_class else 2
        cells = [f'<td align="right"><b>[% format_number({value}, {digits}) %]</b></td>' for value in values]
        rows.append(f"<td>{escape(by_class[field]) if field in by_class else _label(field)}</td>{''.join(cells)}")
    return '<table cellspacing="4">' + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _label(field: str) -> str:
    return escape(tr(ALIASES[field]))


def _text(field: str) -> str:
    return f"[% replace(replace(to_string(\"{field}\"), '&', '&amp;'), '<', '&lt;') %]"
