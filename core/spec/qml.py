"""QGIS layer styles (QML), written without QGIS so that every result can carry its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple


class Band(NamedTuple):
    """A class of values above `lower`, up to and including `upper`."""

    lower: float
    upper: float
    colour: str
    label: str


def _tag(tag: str, body: str = "", /, **attributes: object) -> str:
    listed = "".join(f' {name.rstrip("_")}="{escape(str(value))}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{body}</{tag}>"


def _options(values: Mapping[str, object], **attributes: str) -> str:
    kinds = {bool: "bool", int: "int"}
    entries = [
        _options(value, name=name)
        if isinstance(value, Mapping)
        else _tag(
            "Option",
            name=name,
            type=kinds.get(type(value), "QString"),
            value=str(value).lower() if value is True else value,
        )
        for name, value in values.items()
    ]
    return _tag("Option", "".join(entries), type="Map", **attributes)


def symbol(kind: str, name: int, colour: str, expressions: Mapping[str, str]) -> str:
    """Return a plain line, fill or marker. `expressions` override its properties, feature by feature."""
    rgba = ",".join(str(int(colour[at : at + 2], 16)) for at in (1, 3, 5)) + (",150" if kind == "fill" else ",255")
    layer, properties = {
        "line": ("SimpleLine", {"line_color": rgba, "line_width": "1.2", "capstyle": "round", "joinstyle": "round"}),
        "fill": ("SimpleFill", {"color": rgba, "outline_color": "255,255,255,255", "outline_width": "0.3"}),
        "marker": ("SimpleMarker", {"color": rgba, "name": "circle", "size": "3.4", "outline_color": "60,60,60,255"}),
    }[kind]
    defined = {key: {"active": True, "expression": text, "type": 3} for key, text in expressions.items()}
    overrides = _tag("data_defined_properties", _options({"name": "", "properties": defined, "type": "collection"}))
    return _tag(
        "symbol",
        _tag("layer", _options(properties) + overrides, class_=layer, enabled=1),
        type=kind,
        name=name,
        alpha=1,
    )


def graduated(
    field: str, bands: Sequence[Band], kind: str, expressions: Mapping[str, str] | None = None, order: str = ""
) -> str:
    """Return a renderer that colours by classes of a field. Features are drawn in rising order of `order`."""
    ranges = "".join(
        _tag("range", lower=band.lower, upper=band.upper, symbol=index, label=band.label, render="true")
        for index, band in enumerate(bands)
    )
    symbols = "".join(symbol(kind, index, band.colour, expressions or {}) for index, band in enumerate(bands))
    body = (
        _tag("ranges", ranges)
        + _tag("symbols", symbols)
        + _tag("orderby", _tag("orderByClause", escape(order or f'"{field}"'), asc=1, nullsFirst=1))
    )
    return _tag(
        "renderer-v2", body, type="graduatedSymbol", attr=field, graduatedMethod="GraduatedColor", enableorderby=1
    )


def document(renderer: str, aliases: Mapping[str, str], tip: str) -> str:
    """Return a whole style, with field aliases and a map tip."""
    named = "".join(
        _tag("alias", field=field, index=index, name=alias) for index, (field, alias) in enumerate(aliases.items())
    )
    body = renderer + _tag("aliases", named) + _tag("mapTip", escape(tip), enabled=1)
    return "<!DOCTYPE qgis>" + _tag("qgis", body, version="3.22.0", styleCategories="Symbology|Fields|MapTips")
