"""Overture Maps' transportation segments, whose speeds and access are lists of rules. The last that applies wins."""

from __future__ import annotations

import ast
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from ....spec.messages.problems import counted
from .dialect import MIDDLE, Closure, Clues, Dialect, Rules
from .vehicles import vehicle_of

if TYPE_CHECKING:
    from ....model.arrays import Array
    from ...inputs.layer import Layer
    from .fields import Fields

Rule = dict[str, Any]
_HEADINGS = ("forward", "backward")
CARS = {"car", "motor_vehicle", "vehicle"}
# The modes whose rules hold for each vehicle that a user class can be.
_MODES_OF = {
    "hov": {"hov", *CARS},
    "hgv": {"hgv", "truck", "motor_vehicle", "vehicle"},
    "bus": {"bus", "motor_vehicle", "vehicle"},
    "motorcycle": {"motorcycle", "motor_vehicle", "vehicle"},
}
MOTOR_VEHICLES = set().union(*_MODES_OF.values())
_UNFIT = {"is_under_construction", "is_abandoned"}
_SCOPED = ("access_restrictions", "speed_limits", "road_flags")
_SPEED_RULES = "wardrop_limit_rules"
_WITH_LINKS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_UNREADABLE = (ValueError, SyntaxError, RecursionError)


class Overture(Dialect):
    """Segments meet at connectors, which are vertices of both. A rule may hold `between` two shares of a segment."""

    NAME = "overture"
    TITLE = "Overture"
    IS_FROM_OSM = True
    NAMES: ClassVar = {"class_field": "class", "speed_field": "speed_limits", "name": "names.primary"}
    # A segment may be cut, and a length or a time would be that of the whole.
    ONLY_OWN_NAMES = ("length_field", "time_field")

    def fits(self, clues: Clues) -> bool:
        return clues.any("class") and (clues.any("access_restrictions speed_limits") or clues.all("subtype connectors"))

    def only_roads(self, layer: Layer) -> Layer:
        """Return the layer without the connectors, which the transportation theme holds as points."""
        is_connector = layer.texts(layer.named("type")) == "connector"
        if not is_connector.any() or is_connector.all():
            return layer
        layer.findings.note(f"Passed over: {counted(int(is_connector.sum()), 'connector')}. Segments join at vertices.")
        return layer.subset(~is_connector)

    def breaks(self, roads: Layer) -> dict[int, list[float]]:
        by_row: dict[int, set[float]] = {}
        for name in _SCOPED:
            for row, rules in enumerate(read_rules(roads, name)):
                shares = {float(share) for rule in rules for share in rule.get("between", ()) if 0 < share < 1}
                if shares:
                    by_row.setdefault(row, set()).update(shares)
        return {row: sorted(shares) for row, shares in by_row.items()}

    def unpack(self, roads: Layer) -> None:
        limits = list(_rules_here(roads, "speed_limits"))
        for heading in _HEADINGS:
            roads.put(f"speed_limits:{heading}", [_speed(rules, heading) for rules in limits])
        # The two new fields stand for it, and it must get no role of its own.
        roads.put(_SPEED_RULES, roads.cells(roads.named("speed_limits")))
        roads.fields = [field for field in roads.fields if field != roads.named("speed_limits")]
        if (names := roads.named("names")) and not roads.named("names.primary"):
            roads.put("names.primary", [_primary_name(cell) for cell in roads.cells(names)])
        if classes := roads.named("class"):
            roads.put(classes, roads.each(_road_class, classes, roads.named("subclass")))

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        return Rules(units={"speed_field": "km/h"}, in_degrees=True, known_classes_only=True)

    def closures(self, roads: Layer, fields: Fields, rules: Rules) -> list[Closure]:
        no_road = roads.where(lambda subtype: subtype not in ("", "road"), roads.named("subtype"))
        flags = _rules_here(roads, "road_flags")
        unfit = roads.mask(any(_UNFIT & set(rule.get("values", ())) for rule in rules) for rules in flags)
        access = list(_rules_here(roads, "access_restrictions"))
        forward, backward = (roads.mask(_is_barred(rules, heading, CARS) for rules in access) for heading in _HEADINGS)
        return [
            Closure(no_road, no_road, "they are railways or waterways"),
            Closure(unfit, unfit, "they are abandoned or being built"),
            Closure(forward, backward, "field 'access_restrictions' bars cars", is_by_vehicle=True),
        ]

    def admits(self, roads: Layer, mode: str) -> Array | None:
        modes = _MODES_OF.get(vehicle_of(mode))
        if modes is None:
            return None
        access = list(_rules_here(roads, "access_restrictions"))
        is_barred = (roads.mask(_is_barred(rules, heading, modes) for rules in access) for heading in _HEADINGS)
        return ~roads.by_direction(*is_barred)

    def tidy(self, roads: Layer, fields: Fields) -> None:
        is_timed = roads.mask(_timed(roads, "access_restrictions")) | roads.mask(_timed(roads, _SPEED_RULES))
        remedy = "Those rules were left out. Where one holds in the modelled hour, change the road."
        roads.warn(is_timed, "access or a speed limit depends on the time", remedy)


def _plain(cell: Any) -> Any:
    """Return a nested value as lists and dicts without nulls. Files hold it as JSON, or as Python prints it."""
    if isinstance(cell, str) and cell[:1] in ("[", "{"):
        try:
            cell = json.loads(cell)
        except ValueError:
            cell = ast.literal_eval(cell)
    if isinstance(cell, dict):
        return {key: _plain(value) for key, value in cell.items() if value is not None}
    return [_plain(item) for item in cell] if hasattr(cell, "__iter__") and not isinstance(cell, str) else cell


def nested(cell: Any) -> Any:
    """Return a nested value as lists and dicts, or None if it cannot be read."""
    try:
        return _plain(cell)
    except _UNREADABLE:
        return None


def _primary_name(cell: Any) -> Any:
    names = nested(cell)
    return names.get("primary") if isinstance(names, dict) else names


def read_rules(roads: Layer, name: str) -> list[list[Rule]]:
    """Return each feature's list of rules in the field of this name, and record an error for any that is broken."""
    field = roads.named(name)
    by_segment = []
    broken = []
    for cell in roads.cells(field):
        try:
            rules = _plain(cell) or []
        except _UNREADABLE:
            rules = None
        is_sound = isinstance(rules, list) and all(isinstance(rule, dict) for rule in rules)
        broken.append(not is_sound)
        by_segment.append(rules if rules and is_sound else [])
    remedy = "A shapefile cuts long text short, so use a GeoPackage or GeoJSON."
    roads.error(roads.mask(broken), f"field '{field}' is not a list of rules", remedy)
    return by_segment


def _rules_here(roads: Layer, name: str) -> Iterator[list[Rule]]:
    """Yield the rules that cover each stretch."""
    for rules, middle in zip(read_rules(roads, name), roads.cells(roads.named(MIDDLE))):
        spans = (rule.get("between") or (0, 1) for rule in rules)
        yield [rule for rule, (start, end) in zip(rules, spans) if start <= (middle or 0.5) <= end]


def _concerns(when: Rule, heading: str, modes: set[str]) -> bool:
    """Return whether a rule's conditions hold at all times, for one of these modes in this heading."""
    is_general = not (when.get("during") or when.get("vehicle"))
    has_heading = when.get("heading", heading) == heading
    has_mode = not modes.isdisjoint(when.get("mode") or modes)
    return is_general and has_heading and has_mode


def _timed(roads: Layer, name: str) -> Iterator[bool]:
    """Yield whether each stretch has a rule for cars that holds only at some times."""
    for rules in _rules_here(roads, name):
        conditions = (rule.get("when", {}) for rule in rules)
        yield any(when.get("during") and CARS & set(when.get("mode") or CARS) for when in conditions)


def _speed(rules: list[Rule], heading: str) -> str | None:
    for rule in reversed(rules):
        when = rule.get("when", {})
        limit = rule.get("max_speed", {})
        if limit.get("value") and _concerns(when, heading, CARS) and not (when.get("using") or when.get("recognized")):
            return f"{limit['value']} {limit.get('unit', 'km/h')}"
    return None


def _is_barred(rules: list[Rule], heading: str, modes: set[str]) -> bool:
    """Return whether a segment's access rules bar these modes in this heading.

    Rules with a heading make a road one-way, which no rule about who may use it undoes.
    """
    is_barred_by_heading = False
    is_barred_by_user = False
    for rule in rules:
        when = rule.get("when", {})
        is_denied = rule.get("access_type") == "denied"
        only_for = {*when.get("using", ()), *when.get("recognized", ())}
        if not _concerns(when, heading, modes) or (is_denied and only_for):
            continue
        is_private = bool(only_for) and not only_for & {"at_destination", "as_customer"}
        if "heading" in when:
            is_barred_by_heading = is_denied or is_private
        else:
            is_barred_by_user = is_denied or is_private
    return is_barred_by_heading or is_barred_by_user


def _road_class(name: str, subclass: str) -> str:
    """Return a segment's class as OpenStreetMap names it."""
    if name == "unknown":
        return "road"
    return f"{name}_link" if subclass == "link" and name in _WITH_LINKS else name
