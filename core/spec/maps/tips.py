"""Map tips, which show a feature's main columns when the mouse rests on it."""

from __future__ import annotations

from collections.abc import Collection
from html import escape

from ..messages.words import tr
from ..summary.columns import class_flow, class_names, heading

_TEXTS = "count_id name zone_id source_id origin destination message status doubt".split()
_NUMBERS = (
    "flow capacity vc_ratio time toll select_flow development_flow flow_before flow_after flow_change productions "
    "attractions population jobs mean_trip_time mean_trip_time_change trips observed modelled geh"
).split()
_WHOLE = "flow capacity select_flow development_flow flow_before flow_after flow_change observed modelled".split()
_WHOLE += ["population", "jobs"]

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


def map_tip(fields: Collection[str]) -> str:
    """Return a map tip's HTML. A link's has a column for each direction."""
    has_sides = {"from_node", "to_node", "source_id"} <= set(fields)
    rows = [
        f'<td>{_label(field)}</td><td colspan="2"><b>{_text(field)}</b></td>' for field in _TEXTS if field in fields
    ]
    by_class = {class_flow(name): name for name in class_names(fields)}
    numbers = [field for field in (_NUMBERS[0], *by_class, *_NUMBERS[1:]) if field in fields]
    if has_sides and numbers:
        forward, backward = (_HEADING.format(turn=turn) for turn in (0, 4))
        one_way = tr("one-way").replace("'", "''")
        rows.append(f"<td></td><th>[% {forward} %]</th><th>[% if({_BACK} IS NULL, '{one_way}', {backward}) %]</th>")
    for field in numbers:
        values = [f'"{field}"']
        if has_sides:
            literal = field.replace("'", "''")
            values.append(f"with_variable('back', {_BACK}, if(@back IS NULL, NULL, attribute(@back, '{literal}')))")
        digits = 0 if field in _WHOLE or field in by_class else 2
        cells = [f'<td align="right"><b>[% format_number({value}, {digits}) %]</b></td>' for value in values]
        rows.append(f"<td>{escape(by_class[field]) if field in by_class else _label(field)}</td>{''.join(cells)}")
    return '<table cellspacing="4">' + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _label(field: str) -> str:
    return escape(tr(heading(field)))


def _text(field: str) -> str:
    return f"[% replace(replace(to_string(\"{field}\"), '&', '&amp;'), '<', '&lt;') %]"
