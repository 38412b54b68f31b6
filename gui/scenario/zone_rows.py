"""The zones that totals are typed for."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from qgis.core import QgsVectorLayer

from ...core.spec.fields.names import FEATURE_ID, guess, lookup
from ...core.spec.fields.sums import is_sum, morning_peak, read_sum
from ...core.spec.messages.problems import InputError
from ..expressions import Calculator, expressions_in
from ..snapshot import id_text
from .sources import checksum, field_names, opened
from .totals import parse_number

_ENDS = ("productions", "attractions")


class Zone(NamedTuple):
    """`name` is the engine's id for it. `key` is the same, or its shape's checksum where it has only a feature id."""

    name: str
    key: str
    productions: float = 0.0
    attractions: float = 0.0
    is_used: bool = True


def zone_id_field(layer: Any, options: Mapping[str, Any]) -> str | None:
    """Return the field that the engine takes the zones' ids from."""
    fields = field_names(layer)
    if options.get("zone_id"):
        return lookup(fields, options["zone_id"]) or lookup(fields, FEATURE_ID)
    field_name = guess(fields, "zone_id") or _field(fields, "zone_node", options) or guess(fields, "name")
    return field_name or lookup(fields, FEATURE_ID)


def zones_of(layer: QgsVectorLayer, options: Mapping[str, Any], selected_only: bool) -> list[Zone]:
    """Return all of a layer's zones, with the totals in their fields."""
    id_field = zone_id_field(layer, options)
    selected = set(layer.selectedFeatureIds())
    fields = field_names(layer)
    texts = [options.get(end) or guess(fields, end) or morning_peak(fields, end) or "" for end in _ENDS]
    calculator = Calculator(layer, expressions_in(texts, fields))
    known = [*fields, *calculator.expressions]
    sums = [read_sum(text, known) if is_sum(text, known) else {} for text in texts]
    zones = []
    seen = Counter[str]()
    for feature in layer.getFeatures():
        name = id_text(feature[id_field] if id_field else feature.id())
        key = name
        if not id_field:
            mark = checksum(feature.geometry().asWkt() if feature.hasGeometry() else str(feature.attributes()))
            seen[mark] += 1
            key = f"@{mark}-{seen[mark]}"
        is_used = not selected_only or feature.id() in selected
        cells = dict(zip(fields, feature.attributes()))
        with contextlib.suppress(InputError):
            cells.update(zip(calculator.expressions, calculator.values(feature)))
        totals = [
            sum((weight * _number(cells.get(field)) for field, weight in weights.items()), 0.0) for weights in sums
        ]
        zones.append(Zone(name, key, totals[0], totals[1], is_used))
    return zones


def zones_in_file(source: Any, options: Mapping[str, Any]) -> list[Zone]:
    """Return the zones of a file that the engine reads itself, or none if QGIS cannot find their ids in it."""
    layer = opened(source)
    if layer is None or not zone_id_field(layer, options):
        return []
    # A zone of several nodes may have a row for each, with its totals in the first.
    by_name: dict[str, Zone] = {}
    for zone in zones_of(layer, options, selected_only=False):
        name = zone.name.strip()
        by_name.setdefault(name, zone._replace(name=name, key=name))
    return [zone for name, zone in by_name.items() if name]


def _field(fields: list[str], role: str, options: Mapping[str, Any]) -> str | None:
    return lookup(fields, options[role]) if options.get(role) else guess(fields, role)


def _number(value: Any) -> float:
    try:
        return float(value) if isinstance(value, (int, float)) else parse_number(id_text(value), ".")
    except InputError:
        return 0.0
