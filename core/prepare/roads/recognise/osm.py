"""OpenStreetMap: an extract as GDAL reads it, Geofabrik's shapefiles, or any layer with OpenStreetMap's tags.

Nobody can edit an extract, so its odd values fall back with a warning. In a layer of one's own they are errors.
"""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any, Callable

from ....spec.fields.names import lookup
from ....spec.messages.problems import listing
from .dialect import Closure, Clues, Dialect, Rules
from .osm_tags import ACCESS, SPEED_ZONES, VEHICLES, access, blocks_cars, count, implicit_speed, speed
from .vehicles import vehicle_of

if TYPE_CHECKING:
    from ....model.arrays import Array
    from ...inputs.layer import Layer
    from .fields import Fields

_SIDES = ("", ":forward", ":backward")
_TAGS = (
    *"oneway oneway:motor_vehicle oneway:motorcar junction area service lanes:both_ways psv".split(),
    *"barrier bollard locked".split(),
    *SPEED_ZONES,
    *(key + side for key in ("maxspeed", "lanes", "lanes:psv", "lanes:bus", *ACCESS, *VEHICLES) for side in _SIDES),
    *(f"{key}:conditional" for key in ("maxspeed", "oneway", *ACCESS)),
)
_IDS = "osm_id osmid osm_way_id other_tags osm_type full_id"
_OTHER_FEATURES = "waterway railway aerialway"
_DRIVABLE = ("track", "pedestrian", "cycleway", "busway")
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
_DIRECTIONS = "yes true 1 no false 0 -1 reverse alternating reversible b f t".split()


class Osm(Dialect):
    """Tags are looked up by their own names, as a shapefile may have cut them."""

    NAME = "osm"
    TITLE = "OpenStreetMap"

    def fits(self, clues: Clues) -> bool:
        return clues.format == "osm" or clues.any("highway") or clues.all("osm_id fclass")

    def unpack(self, roads: Layer) -> None:
        _unpack_tags(roads)
        tag = tags_of(roads)
        if tag["oneway:motorcar"] or tag["oneway:motor_vehicle"]:
            keys = [tag[key] for key in ("oneway:motorcar", "oneway:motor_vehicle", "oneway")]
            roads.put(tag["oneway"] or "oneway", roads.each(lambda *values: next(filter(None, values), None), *keys))
        if any(zones := [tag[key] for key in SPEED_ZONES]):
            limits = roads.each(
                lambda limit, *zones: limit or next(filter(None, map(implicit_speed, zones)), None),
                tag["maxspeed"],
                *zones,
            )
            roads.put(tag["maxspeed"] or "maxspeed", limits)

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        is_extract = self.is_extract(roads)
        is_limit = (fields.one("speed_field") or "").casefold().startswith("maxspeed")
        has_own_class = fields.one("class_field") == roads.named("highway", "fclass")
        return Rules(
            units={"speed_field": "km/h"} if is_limit else {},
            in_degrees=is_extract,
            is_unedited=roads.source.format == "osm",
            known_classes_only=is_extract and has_own_class,
            needs_class=has_own_class and bool(roads.named(*_OTHER_FEATURES.split(), "barrier")),
            lanes_are_total=True,
            zero_speed_is_empty=is_limit,
        )

    def is_extract(self, roads: Layer) -> bool:
        return roads.source.format == "osm" or "@id" in roads.fields or bool(roads.named(*_IDS.split()))

    def closures(self, roads: Layer, fields: Fields, rules: Rules) -> list[Closure]:
        tag = tags_of(roads)
        barred = [roads.where(lambda *values: access(values) == "no", *_hierarchy(tag, side)) for side in _SIDES[1:]]
        no_road = roads.where(
            lambda area, service: area == "yes" or service == "emergency_access", tag["area"], tag["service"]
        )
        for_car_pools = roads.where(
            lambda hov, *values: hov == "designated" and access(values) != "yes",
            *(tag[key] for key in ("hov", "motorcar", "motor_vehicle")),
        )
        return [
            Closure(barred[0], barred[1], "their access tags bar cars", is_by_vehicle=True),
            Closure(for_car_pools, for_car_pools, "they are for car pools", is_by_vehicle=True),
            Closure(no_road, no_road, "they are areas, or for emergencies"),
        ]

    def admitted(self, roads: Layer) -> Array:
        tag = tags_of(roads)
        keys = [roads.named("highway"), tag["motorcar"], tag["motor_vehicle"]]
        return roads.where(lambda kind, *values: kind in _DRIVABLE and access(values) == "yes", *keys)

    def admits(self, roads: Layer, mode: str) -> Array | None:
        """Mark the directions that the tags open to this mode, or return None if it is unknown.

        Only the vehicle's own tag opens a road that is closed to cars, and a busway is open to buses.
        """
        tag = tags_of(roads)
        vehicle = vehicle_of(mode)
        if vehicle not in VEHICLES:
            return None
        public_service = tag["psv"] if vehicle in ("bus", "taxi") else None

        def is_open(kind: str, *values: str) -> bool:
            verdict = access(values)
            return verdict == "yes" or (not verdict and vehicle == "bus" and kind in ("busway", "bus_guideway"))

        keys = [(roads.named("highway"), tag[vehicle + side], tag[vehicle], public_service) for side in _SIDES[1:]]
        return roads.by_direction(*(roads.where(is_open, *of_side) for of_side in keys))

    def tidy(self, roads: Layer, fields: Fields) -> None:
        tag = tags_of(roads)
        if timed := {key: field for key, field in tag.items() if key.endswith(":conditional") and field}:
            roads.warn(
                roads.where(lambda *values: any(values), *timed.values()),
                f"a rule holds only at some times ({listing(timed)})",
                "Those rules were left out. Where one holds in the modelled hour, change the road.",
            )
        keys = [tag[key] for key in ACCESS]
        odd = roads.where(lambda *values: any(value and not access([value]) for value in values), *keys)
        roads.warn(odd, "an access tag is not understood", "It was passed over.")
        roads.warn(
            roads.where(lambda *values: access(values) == "local", *keys),
            "the road is for local traffic only",
            "The model lets all traffic drive through. Close any that becomes a short cut.",
        )
        if (oneway := tag["oneway"]) and oneway == fields.one("direction_field"):
            self._rewrite(roads, oneway, lambda value: value if value in _DIRECTIONS else None, "was taken as unset")
            reversible = roads.texts(oneway) == "reversible"
            roads.warn(reversible, "the road is reversible", "It runs one way at a time, and was left out.")
            roads.put(oneway, roads.each(lambda value: "closed" if value == "reversible" else value or None, oneway))
        self._tidy_numbers(roads, fields, tag)

    def _tidy_numbers(self, roads: Layer, fields: Fields, tag: dict[str, str | None]) -> None:
        """Rewrite the speed limits and the lane counts as plain values."""
        for side in _SIDES:
            if (limit := tag["maxspeed" + side]) and limit in fields["speed_field"]:
                self._rewrite(roads, limit, speed, "gave way to the road class's")
            if (lanes := tag["lanes" + side]) and lanes in fields["lanes_field"]:
                self._rewrite(roads, lanes, _if_lane_count, "was passed over")
                _leave_out_other_lanes(roads, lanes, tag, side)

    def implied_one_way(self, roads: Layer, fields: Fields) -> Array:
        roundabouts = super().implied_one_way(roads, fields)
        direction = fields.one("direction_field")
        follows_tags = direction == roads.named("oneway") if direction else self.is_extract(roads)
        return roundabouts | ((roads.texts(roads.named("highway")) == "motorway") & follows_tags)

    def barriers(self, roads: Layer) -> Layer | None:
        points = roads.companion("points")
        if points is None:
            if roads.named("other_tags"):
                roads.findings.warn(
                    "Turn restrictions, and barriers such as bollards, are not in this layer. "
                    "Give the extract's file for them.",
                    roads.role,
                )
            return None
        _unpack_tags(points)
        tag = tags_of(points)
        return points.subset(points.where(blocks_cars, *(tag[key] for key in ("barrier", "locked", *ACCESS))))

    def _rewrite(self, roads: Layer, field: str, read: Callable[[str], str | None], outcome: str) -> None:
        """Replace each value with what `read` makes of it. It returns None for an odd one, and "" for no value."""
        odd = roads.where(lambda value: value and read(value) is None, field)
        if self.is_extract(roads):
            examples = listing((f"'{value}'" for value in roads.texts(field)[odd]), 3)
            roads.warn(odd, f"tag '{field}' is not one clear value ({examples})", f"It {outcome}.")
            roads.put(field, roads.each(lambda value: read(value) or None, field))
        else:
            roads.put(field, roads.each(lambda value: (value if read(value) is None else read(value)) or None, field))


def _if_lane_count(value: str) -> str | None:
    return None if count(value) is None else value


def tags_of(layer: Layer) -> dict[str, str | None]:
    """Return the field of each tag. A name that was cut short goes to the first tag that it fits."""
    free = list(layer.fields)
    tags = {}
    for key in _TAGS:
        tags[key] = lookup(free, key)
        free = [field for field in free if field != tags[key]]
    return tags


def _hierarchy(tag: dict[str, str | None], side: str) -> list[str | None]:
    """Return the fields that decide a car's access in one direction, from the most specific to the most general."""
    return [tag[key + suffix] for key in ACCESS for suffix in (side, "")]


def _unpack_tags(layer: Layer) -> None:
    """Give each packed tag that is needed a field of its own.

    GDAL packs the tags that it has no field for into one, and other tools into JSON.
    """
    wanted = set(_TAGS)
    columns = {}
    for row, cell in enumerate(layer.cells(layer.named("other_tags", "all_tags", "tags"))):
        for key, value in _pairs(cell) if cell else ():
            if key in wanted:
                if key not in columns:
                    columns[key] = layer.cells(key if key in layer.fields else None)
                columns[key][row] = columns[key][row] or value
    for key, values in columns.items():
        layer.put(key, values)


def _pairs(cell: Any) -> list[tuple[str, str]]:
    """Return the keys and values in a cell of packed tags."""
    if isinstance(cell, str) and cell.startswith("{"):
        try:
            cell = json.loads(cell)
        except (ValueError, RecursionError):
            return []
    return list(cell.items()) if isinstance(cell, dict) else _PAIR.findall(str(cell))


def _leave_out_other_lanes(roads: Layer, lanes: str, tag: dict[str, str | None], side: str) -> None:
    """Reduce the field `lanes` to the lanes that cars drive along.

    `lanes` also counts those for buses, and one in the middle that is only for turning.
    """
    others = [tag[key + suffix] for key in ("lanes:psv", "lanes:bus") for suffix in ([side] if side else _SIDES)]
    middle = None if side else tag["lanes:both_ways"]

    def for_cars(total: str, turning: str, *reserved: str) -> Any:
        all_lanes = count(total)
        if not all_lanes:
            return total or None
        numbers = [count(value) or 0 for value in reserved]
        if side:
            bus_lanes = max(numbers)
        else:
            # The same lanes may be tagged under both keys, in all or by direction.
            psv, psv_forward, psv_backward, bus, bus_forward, bus_backward = numbers
            bus_lanes = max(psv, bus, psv_forward + psv_backward, bus_forward + bus_backward)
        return max(all_lanes - bus_lanes - (count(turning) or 0), 1)

    if any(others) or middle:
        roads.put(lanes, roads.each(for_cars, lanes, middle, *others))
        roads.findings.note("Lanes: those for buses, and middle ones for turning, are not counted.")
