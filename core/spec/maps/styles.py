"""The look of results in QGIS, shared by the styles that a result stores and the plugin."""

from __future__ import annotations

import re
from collections.abc import Mapping
from html import escape
from typing import Callable, NamedTuple

from ..messages.words import tr
from ..summary.columns import COLUMNS, class_flow, class_names, mode_names, share_of
from . import qml
from .bands import (
    HUGE,
    MUTED,
    TOLL_COLOUR,
    Band,
    Extent,
    capacity_slack,
    change_bands,
    count_site_bands,
    density_bands,
    even_bands,
    gain_bands,
    geh_bands,
    load_bands,
    loading_band,
    rising_bands,
    round_up,
    share_bands,
    share_change_bands,
    toll_bands,
)
from .tips import map_tip

__all__ = [
    "MUTED", "STYLES", "capacity_slack", "change_bands", "flow_scale", "geh_bands", "load_bands",
    "rescaled", "round_up", "styles_for",
]  # fmt: skip

# In millimetres: the width of a line with no flow, and what the scale's top adds to it.
_THINNEST = 0.15
_WIDEST = 2.4
_LINE_WIDTHS = {"Count errors": 1.8, "Sites to their roads": 0.5}
_SCALE_SHARES = (0.2, 0.5, 1.0)
_FLOWS = ("flow", "untolled_flow")
_PRICES = ("capacity_value", "best_toll")

# The least and greatest value of each field of a layer. Text fields have (0, 0).
Extents = Mapping[str, Extent]


class Style(NamedTuple):
    """The field that gives the colour, the one that gives a line's width, the classes, and how each is captioned."""

    field: str
    width_field: str
    bands: Callable[[Extent], list[Band]]
    caption: str = "{0}"


def _problem_bands(_: Extent) -> list[Band]:
    return [Band(-1, 0, "#f2c03c", tr("warning")), Band(0, 1, "#d7301f", tr("error"))]


# Processing models store a style's position, so a new one goes at the end.
STYLES = {
    "Flow over capacity": Style("vc_ratio", "flow", lambda _: load_bands(), "V/C {0}"),
    "Without tolls": Style("untolled_vc_ratio", "untolled_flow", lambda _: load_bands(), "V/C {0}"),
    "Tolls": Style("toll", "flow", rising_bands, "toll {0} min"),
    "Delay": Style("delay", "flow", rising_bands, "delay {0} min"),
    "Traced flow": Style("select_flow", "select_flow", rising_bands),
    "Change in flow": Style("flow_change", "flow_change", change_bands),
    "Change in time": Style("time_change", "flow_after", change_bands),
    "Change in mean trip time": Style("mean_trip_time_change", "", change_bands),
    "Mean trip time": Style("mean_trip_time", "", even_bands, "{0} min"),
    "Accessibility": Style("accessibility", "", even_bands),
    "Trips": Style("trips", "trips", rising_bands),
    "Count errors": Style("signed_geh", "", lambda _: geh_bands()),
    "Capacity": Style("capacity", "", lambda _: rising_bands((0, 5000))),
    "Problems": Style("is_error", "", _problem_bands),
    "Closed roads": Style("status", "", lambda _: [Band(0.5, 1, "#1a1a1a", tr("closed"))]),
    "Capacity value": Style("capacity_value", "capacity_value", gain_bands, "{0} min"),
    "Best tolls": Style("best_toll", "best_toll", toll_bands),
    "Travellers' gain": Style("traveller_gain", "", gain_bands, "{0} min"),
    "Development's traffic": Style("development_flow", "development_flow", rising_bands, "{0} veh/h"),
    "Count sites": Style("doubt_level", "", lambda _: count_site_bands()),
    "Sites to their roads": Style("weight", "", lambda _: [Band(0, 1, "#1a1a1a", tr("counted edge"))]),
    "Residents and jobs": Style("density", "", density_bands, "{0} per km²"),
    "New tolls": Style("toll_change", "", lambda _: [Band(1e-9, HUGE, TOLL_COLOUR, tr("new or higher toll"))]),
}


def styles_for(
    extents: Extents, kind: str, side: str = "right", slack: float = 0.0, scale: float | None = None
) -> dict[str, str]:
    """Return, by name, the QML of every style that a layer's fields allow. The first is the default.

    `kind` is line, fill or marker. `side` is the driving side. `scale` is the flow that is drawn widest, if several
    layers are to share one.
    """
    aliases = {field: tr(column.heading) for field, column in COLUMNS.items() if field in extents}
    styles = {}
    suited = {name: style for name, style in STYLES.items() if _suits(name, extents, kind)}
    for name in class_names(extents):
        suited[class_style(name)] = Style(class_flow(name), class_flow(name), rising_bands, "{0} veh/h")
        aliases[class_flow(name)] = tr("Flow of {0} (veh/h)").format(name)
    suited.update(_mode_styles(extents))
    for name, style in suited.items():
        is_load = style.field in ("vc_ratio", "untolled_vc_ratio")
        bands = load_bands(slack) if is_load else style.bands(extents[style.field])
        bands = [band._replace(label=tr(style.caption).format(band.label)) for band in bands]
        if style.field == "vc_ratio" and extents.get("loading_overload", (0, 0))[1]:
            bands.append(loading_band())
        if name == "Closed roads":
            look = qml.graduated("\"status\" = 'closed'", bands, [qml.closed_line(0)], '"status"')
        elif name == "New tolls":
            look = qml.graduated(style.field, bands, [qml.toll_sign(0, TOLL_COLOUR)], f'"{style.field}"')
        elif name == "Count sites":
            symbols = [qml.diamond(index, band.colour) for index, band in enumerate(bands)]
            look = qml.graduated(style.field, bands, symbols, f'"{style.field}"')
        elif kind == "line" and name != "Sites to their roads" and (style.width_field or "edge_id" in extents):
            look = _links(style, bands, extents, side, scale)
        else:
            width = _LINE_WIDTHS.get(name, 1.2)
            symbols = [qml.symbol(kind, index, band.colour, width=width) for index, band in enumerate(bands)]
            look = qml.graduated(style.field, bands, symbols, f'abs("{style.field}")')
        styles[name] = qml.document(look, aliases, map_tip(extents))
    return styles


def _mode_styles(extents: Extents) -> dict[str, Style]:
    """Return the styles of each mode's share and accessibility by zone, or in a comparison of their changes."""
    styles = {}
    for mode in mode_names(extents):
        access = f"accessibility_{mode}"
        styles[share_style(mode)] = Style(share_of(mode), "", share_bands)
        styles[share_style(mode, is_change=True)] = Style(f"{share_of(mode)}_change", "", share_change_bands)
        styles[tr("Accessibility by {0}").format(mode)] = Style(access, "", even_bands)
        styles[tr("Change in accessibility by {0}").format(mode)] = Style(f"{access}_change", "", gain_bands)
    return {name: style for name, style in styles.items() if style.field in extents}


def share_style(mode: str, is_change: bool = False) -> str:
    """Return the name of the style of a mode's share, or of its change."""
    return (tr("Change in the share of {0}") if is_change else tr("Share of {0}")).format(mode)


def class_style(name: str) -> str:
    """Return the name of a user class's style."""
    return tr("Flow of {0}").format(name)


def flow_scale(extents: Extents) -> float:
    """Return a round flow to draw widest, for a layer on its own. Flows with and without tolls share it."""
    return _scale_of(extents, _FLOWS)


def rescaled(style: str, old: float, new: float) -> str:
    """Return a style's XML with another flow drawn widest, and with all else as the user has left it."""
    if not any(escape(_width(field, old)) in style for field in _FLOWS):
        return style
    swaps = {escape(_width(field, old)): escape(_width(field, new)) for field in _FLOWS}
    for share in _SCALE_SHARES:
        swaps[f'"{escape(_scale_label(share * old))}"'] = f'"{escape(_scale_label(share * new))}"'
    return re.sub("|".join(map(re.escape, swaps)), lambda match: swaps[match.group()], style)


def _suits(name: str, extents: Extents, kind: str) -> bool:
    """Return whether a layer has the fields and the kind of geometry that a style needs."""
    field, width_field, *_ = STYLES[name]
    if field not in extents or (width_field and width_field not in extents):
        return False
    if name == "Closed roads":
        return kind == "line" and "source_direction" in extents
    if name == "Count sites":
        return kind == "marker"
    if name == "Residents and jobs":
        return "pop_basis" in extents
    if name == "Sites to their roads":
        return "count_id" in extents
    return name not in ("Tolls", "New tolls") or extents[field][1] != 0


def _scale_of(extents: Extents, fields: tuple[str, ...]) -> float:
    """Return a round value near the largest that these fields have."""
    sizes = [abs(bound) for name in fields for bound in extents.get(name, ())]
    return round_up(0.9 * max(sizes, default=0))


def _width(field: str, scale: float) -> str:
    return f'{_THINNEST} + abs(coalesce("{field}", 0)) / {scale:g} * {_WIDEST}'


def _scale_label(flow: float) -> str:
    return tr("{0:,.10g} veh/h").format(flow)


def _links(style: Style, bands: list[Band], extents: Extents, side: str, scale: float | None) -> str:
    """Return the renderer and the labels of directed lines, each drawn beside its centre line."""
    field = style.width_field
    width = "0.4"
    legend_widths = {}
    if field:
        top = (scale or flow_scale(extents)) if field in _FLOWS else _scale_of(extents, (field,))
        # The largest change is that on a closed road, and far above those that it causes.
        top /= 2 if field == "flow_change" else 1
        width = _width(field, top)
        if field == "capacity_value":
            # Harm is rare and small beside the largest gain, and must still be seen.
            width = f'max({width}, if("{field}" < -{top / 100:g}, 1.2, 0))'
        if field not in _PRICES:
            legend_widths = {_scale_label(share * top): _THINNEST + share * _WIDEST for share in _SCALE_SHARES}
    overrides = {}
    order = f'abs("{style.field}")'
    if "connector" in extents:
        width = f'if("connector", {_THINNEST}, {width})'
        order = f'if("connector", -1, {order})'
        overrides = {
            "outlineColor": f"if(\"connector\", '{MUTED}', @value)",
            "outlineStyle": "if(\"connector\", 'dot', 'solid')",
        }
    if loading_band() in bands:
        otherwise = overrides.get("outlineColor", "@value")
        overrides["outlineColor"] = f"if(\"loading_overload\", '{loading_band().colour}', {otherwise})"
    overrides.update(outlineWidth=width, offset=f"{'-' if side == 'left' else ''}(({width}) / 2 + 0.04)")
    symbols = [qml.symbol("line", index, band.colour, overrides) for index, band in enumerate(bands)]
    # QGIS has no legend for a line's width. Classes that no value falls in stand for one.
    for label, millimetres in legend_widths.items():
        symbols.append(qml.symbol("line", len(symbols), "#8c8c8c", width=millimetres))
        bands = [*bands, Band(2 * HUGE, 3 * HUGE, "", label)]
    renderer = qml.graduated(style.field, bands, symbols, order)
    if not field or "edge_id" not in extents:
        return renderer
    return renderer + qml.labels_beside(_label_text(field, extents), side, f"{width} + 0.3")


def _label_text(field: str, extents: Extents) -> str:
    """Return the expression that labels a road with its value, unless that rounds to zero."""
    sign = f"if(\"{field}\" > 0, '+', '') || " if field == "flow_change" else ""
    is_road = ' AND NOT "connector"' if "connector" in extents else ""
    least, digits = (0.005, 2) if field in _PRICES else (0.5, 0)
    return f"""if(abs("{field}") >= {least}{is_road}, {sign}format_number("{field}", {digits}), NULL)"""
