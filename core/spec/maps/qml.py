"""QGIS layer styles (QML), written without QGIS so that every result can carry its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape

from .bands import Band

# A label shows from this map scale on, and on a line that is at least this many millimetres long.
_LABEL_SCALE = 40_000
_LABEL_LENGTH = 11


def _tag(tag: str, body: str = "", /, **attributes: object) -> str:
    """Return an XML element. A trailing underscore is dropped from an attribute's name, as in `class_`."""
    listed = "".join(f' {name.rstrip("_")}="{escape(str(value))}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{body}</{tag}>"


def _options(values: Mapping[str, object], **attributes: str) -> str:
    """Return QGIS's XML for a mapping, whose values may be mappings in turn."""
    entries = []
    for name, value in values.items():
        if isinstance(value, Mapping):
            entries.append(_options(value, name=name))
        else:
            kind = {bool: "bool", int: "int"}.get(type(value), "QString")
            entries.append(_tag("Option", name=name, type=kind, value="true" if value is True else value))
    return _tag("Option", "".join(entries), type="Map", **attributes)


def _overrides(tag: str, expressions: Mapping[str, str]) -> str:
    """Return data-defined properties, each of which is given by an expression."""
    defined = {key: {"active": True, "expression": text, "type": 3} for key, text in expressions.items()}
    return _tag(tag, _options({"name": "", "properties": defined, "type": "collection"}))


def _layer(kind: str, properties: Mapping[str, object], more: str = "") -> str:
    return _tag("layer", _options(properties) + more, class_=kind, enabled=1)


def symbol(kind: str, name: int, colour: str, expressions: Mapping[str, str] | None = None, width: float = 1.2) -> str:
    """Return a plain line, fill or marker. `expressions` override its properties, feature by feature."""
    red, green, blue = bytes.fromhex(colour[1:])
    opacity = 190 if kind == "fill" else 255
    rgba = f"{red},{green},{blue},{opacity}"
    layers: dict[str, tuple[str, dict[str, object]]] = {
        "line": ("SimpleLine", {"line_color": rgba, "line_width": width, "capstyle": "round", "joinstyle": "round"}),
        "fill": ("SimpleFill", {"color": rgba, "outline_color": "255,255,255,255", "outline_width": "0.3"}),
        "marker": ("SimpleMarker", {"color": rgba, "name": "circle", "size": "3.4", "outline_color": "60,60,60,255"}),
    }
    body = _layer(*layers[kind], _overrides("data_defined_properties", expressions or {}))
    return _tag("symbol", body, type=kind, name=name, alpha=1)


def diamond(name: int, colour: str) -> str:
    """Return a small marker that cannot be taken for a zone's."""
    look = {"color": colour, "name": "diamond", "size": "3", "outline_color": "26,26,26,255", "outline_width": "0.3"}
    return _tag("symbol", _layer("SimpleMarker", look), type="marker", name=name, alpha=1)


def closed_line(name: int) -> str:
    """Return a line that is barred black and white, with a cross on its middle."""
    black = "26,26,26,255"
    white = "255,255,255,255"
    line = {"line_color": black, "line_width": 1.3, "capstyle": "flat"}
    bars = {**line, "line_color": white, "line_width": 0.8, "use_custom_dash": "1", "customdash": "1;1"}
    disc = {"name": "circle", "size": 3.2, "color": white, "outline_color": black, "outline_width": 0.3}
    signs = _layer("SimpleMarker", disc) + _layer("SimpleMarker", {**disc, "name": "cross2", "size": 1.8})
    sign = _tag("symbol", signs, type="marker", name=f"@{name}@2", alpha=1)
    layers = _layer("SimpleLine", line) + _layer("SimpleLine", bars)
    layers += _layer("MarkerLine", {"placement": "centralpoint", "rotate": "0"}, sign)
    return _tag("symbol", layers, type="line", name=name, alpha=1)


def toll_sign(name: int, colour: str) -> str:
    """Return a disc on the middle of a line."""
    disc = {"name": "circle", "size": 2.4, "color": colour, "outline_color": "255,255,255,255", "outline_width": 0.3}
    sign = _tag("symbol", _layer("SimpleMarker", disc), type="marker", name=f"@{name}@0", alpha=1)
    marker = _layer("MarkerLine", {"placement": "centralpoint", "rotate": "0"}, sign)
    return _tag("symbol", marker, type="line", name=name, alpha=1)


def graduated(field: str, bands: Sequence[Band], symbols: Sequence[str], order: str) -> str:
    """Return a renderer with a symbol for each class of a field. Features are drawn in rising order of `order`."""
    ranges = "".join(
        _tag("range", lower=band.lower, upper=band.upper, symbol=index, label=band.label, render="true")
        for index, band in enumerate(bands)
    )
    body = (
        _tag("ranges", ranges)
        + _tag("symbols", "".join(symbols))
        + _tag("orderby", _tag("orderByClause", escape(order), asc=1, nullsFirst=1))
    )
    return _tag(
        "renderer-v2", body, type="graduatedSymbol", attr=field, graduatedMethod="GraduatedColor", enableorderby=1
    )


def labels_beside(text: str, side: str, distance: str) -> str:
    """Return labels on one side of each line, with an arrow along it. `text` and `distance` are expressions."""
    halo = _tag(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.6,
        bufferSizeUnits="MM",
        bufferColor="255,255,255,255",
        bufferOpacity=1,
    )
    parts = [
        _tag(
            "text-style",
            halo,
            fieldName=text,
            isExpression=1,
            fontSize=8,
            fontWeight=50,
            namedStyle="Regular",
            fontSizeUnit="Point",
            textColor="26,26,26,255",
            textOpacity=1,
        ),
        _tag("text-format", addDirectionSymbol=1, leftDirectionSymbol="← ", rightDirectionSymbol=" →"),
        # Parallel to the line, on its own left (2) or right (4).
        _tag(
            "placement",
            placement=2,
            placementFlags=2 if side == "left" else 4,
            dist=1,
            distUnits="MM",
            layerType="LineGeometry",
        ),
        _tag(
            "rendering",
            drawLabels=1,
            obstacle=0,
            scaleVisibility=1,
            scaleMin=0,
            scaleMax=_LABEL_SCALE,
            minFeatureSize=_LABEL_LENGTH,
        ),
        _overrides("dd_properties", {"LabelDistance": distance}),
    ]
    return _tag("labeling", _tag("settings", "".join(parts)), type="simple")


def document(look: str, aliases: Mapping[str, str], tip: str) -> str:
    """Return a whole style: the renderer with any labels, field aliases and a map tip."""
    named = "".join(
        _tag("alias", field=field, index=index, name=alias) for index, (field, alias) in enumerate(aliases.items())
    )
    body = look + _tag("aliases", named) + _tag("mapTip", escape(tip), enabled=1)
    parts = {"styleCategories": "Symbology|Labeling|Fields|MapTips", "labelsEnabled": int("<labeling" in look)}
    return "<!DOCTYPE qgis>" + _tag("qgis", body, version="3.22.0", **parts)
