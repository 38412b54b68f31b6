"""The look of results, shared by the stored QGIS styles, the plugin and the plots."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Callable

from .qml import Band, document, graduated

_HUGE = 1e300
MUTED = "#c8c8c8"
# Blue against yellow to red, from ColorBrewer's RdYlBu, which colour-blind readers can tell apart.
_LOAD_COLOURS = ("#9cc3de", "#4575b4", "#f2c03c", "#f46d43", "#a50026")
_WARM, _EARTH = ("#fecc5c", "#fd8d3c", "#e31a1c", "#800026"), ("#fbfaf5", "#eeeadc", "#ded8c3", "#ccc4a9", "#b8ae8f")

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
    "geh": "GEH", "vc_ratio_before": "Flow / capacity before", "vc_ratio_after": "Flow / capacity after",
}  # fmt: skip
_TIP_FIELDS = (
    "name zone_id source_id origin destination message status flow capacity vc_ratio time toll select_flow "
    "flow_before flow_after flow_change productions attractions mean_trip_time mean_trip_time_change trips observed "
    "modelled geh"
).split()

# The least and greatest value of each field of a layer. Text fields have (0, 0).
Extents = Mapping[str, "tuple[float, float]"]


def load_bands(slack: float = 0.0) -> list[Band]:
    """Return the fixed classes of flow over capacity.

    `slack` keeps a full Stable Dynamics link below the break at 1.
    """
    bounds = (0, 0.5, 0.75, 1 + slack, 1.25, _HUGE)
    labels = ("up to 0.5", "0.5 to 0.75", "0.75 to 1", "1 to 1.25 (over capacity)", "above 1.25")
    return [Band(*band) for band in zip(bounds, bounds[1:], _LOAD_COLOURS, labels)]


def capacity_slack(summary: Mapping[str, Any]) -> float:
    """Return by how much a flow may pass capacity and still count as at it."""
    options = summary.get("options", {})
    return min(float(options["gap"]), 0.01) if options.get("model") == "stable-dynamics" else 0.0


def round_up(value: float) -> float:
    """Return the next of 1, 2, 2.5, 5 or 10 times a power of ten."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 2.5, 5, 10, 20) if step * power >= value)


def change_bands(extent: tuple[float, float]) -> list[Band]:
    """Return classes of losses in blue and gains in orange."""
    top = round_up(max(-extent[0], extent[1], 1e-6))
    small, large = top / 50, top / 5
    return [
        Band(-_HUGE, -large, "#2166ac", f"falls by {large:g} or more"),
        Band(-large, -small, "#92c5de", f"falls by {small:g} to {large:g}"),
        Band(-small, small, "#d9d9d9", "about the same"),
        Band(small, large, "#fdb863", f"rises by {small:g} to {large:g}"),
        Band(large, _HUGE, "#d95f02", f"rises by more than {large:g}"),
    ]


def geh_bands() -> list[Band]:
    """Return classes of GEH with the sign of the error."""
    bounds = (-_HUGE, -10, -5, 5, 10, _HUGE)
    labels = (
        "too low, GEH above 10",
        "too low, GEH 5 to 10",
        "GEH up to 5",
        "too high, GEH 5 to 10",
        "too high, GEH above 10",
    )
    return [
        Band(*band) for band in zip(bounds, bounds[1:], ("#2166ac", "#92c5de", "#8c8c8c", "#fdb863", "#d95f02"), labels)
    ]


def _rising_bands(extent: tuple[float, float]) -> list[Band]:
    top = round_up(extent[1])
    bounds = (top / 100, top / 10, top / 4, top / 2, _HUGE)
    labels = [f"{low:g} to {min(high, top):g}" for low, high in zip(bounds, bounds[1:])]
    return [
        Band(-_HUGE, bounds[0], MUTED, f"up to {bounds[0]:g}"),
        *(Band(*band) for band in zip(bounds, bounds[1:], _WARM, labels)),
    ]


def _even_bands(extent: tuple[float, float]) -> list[Band]:
    step = round_up((extent[1] - extent[0]) / 5)
    first = math.floor(extent[0] / step)
    count = max(math.ceil(extent[1] / step) - first, 1)
    colours = (*_EARTH, "#a39876", "#8c815f")
    return [
        Band(
            (first + index) * step,
            (first + index + 1) * step,
            colours[index],
            f"{(first + index) * step:,g} to {(first + index + 1) * step:,g}",
        )
        for index in range(count)
    ]


# Each style's name, the field that it colours by, the field that sets a line's width, and its classes.
STYLES: dict[str, tuple[str, str, Callable[[tuple[float, float]], list[Band]]]] = {
    "Flow over capacity": ("vc_ratio", "flow", lambda _: load_bands()),
    "Without tolls": ("untolled_vc_ratio", "untolled_flow", lambda _: load_bands()),
    "Tolls": ("toll", "flow", _rising_bands),
    "Delay": ("delay", "flow", _rising_bands),
    "Traced flow": ("select_flow", "select_flow", _rising_bands),
    "Change in flow": ("flow_change", "flow_change", change_bands),
    "Change in time": ("time_change", "flow_after", change_bands),
    "Change in mean trip time": ("mean_trip_time_change", "", change_bands),
    "Mean trip time": ("mean_trip_time", "", _even_bands),
    "Accessibility": ("accessibility", "", _even_bands),
    "Trips": ("trips", "trips", _rising_bands),
    "Count errors": ("signed_geh", "", lambda _: geh_bands()),
    "Capacity": ("capacity", "", lambda _: _rising_bands((0, 5000))),
    "Problems": ("is_error", "", lambda _: [Band(-1, 0, "#f2c03c", "warning"), Band(0, 1, "#d7301f", "error")]),
}


def styles_for(extents: Extents, kind: str, side: str = "right", slack: float = 0.0) -> dict[str, str]:
    """Return, by name, the QML of every style that a layer's fields allow. The first is the default.

    `kind` is line, fill or marker. `side` is the driving side.
    """
    found = {}
    for name, (field, width_field, bands_for) in STYLES.items():
        if (
            field not in extents
            or (width_field and width_field not in extents)
            or (name == "Tolls" and not extents[field][1])
        ):
            continue
        bands = load_bands(slack) if field.endswith("vc_ratio") else bands_for(extents[field])
        expressions = (
            _line_expressions(extents, width_field, side)
            if kind == "line" and (width_field or "edge_id" in extents)
            else {}
        )
        order = f'abs("{field}")' if "connector" not in extents else f'if("connector", -1, abs("{field}"))'
        aliases = {field: alias for field, alias in ALIASES.items() if field in extents}
        found[name] = document(graduated(field, bands, kind, expressions, order), aliases, _map_tip(extents))
    return found


def _line_expressions(extents: Extents, field: str, side: str) -> dict[str, str]:
    width = "0.4"
    if field:
        # Runs with and without tolls share one scale.
        fields = [
            name
            for name in (("flow", "untolled_flow") if field in ("flow", "untolled_flow") else (field,))
            if name in extents
        ]
        top = float(f"{max(abs(bound) for name in fields for bound in extents[name]):.1g}") or 1.0
        width = f'0.12 + 2 * abs(coalesce("{field}", 0)) / {top:g}'
    expressions = {}
    if "connector" in extents:
        width = f'if("connector", 0.12, {width})'
        expressions = {
            "outlineColor": f"if(\"connector\", '{MUTED}', @value)",
            "outlineStyle": "if(\"connector\", 'dot', 'solid')",
        }
    return {**expressions, "outlineWidth": width, "offset": f"{'-' if side == 'left' else ''}(({width}) / 2 + 0.04)"}


def _map_tip(extents: Extents) -> str:
    rows = []
    for field in (name for name in _TIP_FIELDS if name in extents):
        is_text = field in _TIP_FIELDS[:7]
        value = (
            f"replace(replace(to_string(\"{field}\"), '&', '&amp;'), '<', '&lt;')"
            if is_text
            else f'format_number("{field}", 2)'
        )
        rows.append(f"<tr><td>{ALIASES.get(field, field.capitalize())}</td><td><b>[% {value} %]</b></td></tr>")
    return f"<table>{''.join(rows)}</table>"
