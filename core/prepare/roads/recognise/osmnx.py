"""OSMnx's edges: OpenStreetMap's tags on a graph, with a list wherever simplifying has merged ways that differ.

A directed graph has a row for each direction between `u` and `v`. An undirected one has `from` and `to` as well.
"""

from __future__ import annotations

import re
from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING, Any, Callable

from ....spec.fields.units import SPEED
from ....spec.options.road_classes import BUILT_IN
from .dialect import Clues, Rules
from .osm import Osm, tags_of
from .osm_tags import ACCESS, access, count, speed

if TYPE_CHECKING:
    from ...inputs.layer import Layer
    from .fields import Fields

Merge = Callable[[list[str]], Any]


class Osmnx(Osm):
    """A merged edge is as narrow, as minor and as closed as its worst part, and has the mean of their speeds."""

    NAME = "osmnx"
    TITLE = "OSMnx"

    def fits(self, clues: Clues) -> bool:
        has_ends = clues.all("u v") or clues.all("from to")
        return has_ends and clues.any("highway") and (clues.any("osmid key") or clues.all("from to oneway"))

    def unpack(self, roads: Layer) -> None:
        tag = tags_of(roads)
        by_key: dict[str, Merge] = {"maxspeed": _mean_speed, "lanes": _fewest, "junction": min}
        by_key.update(dict.fromkeys(ACCESS, _least_access))
        # A key such as lanes:forward is merged as lanes is.
        main_keys = {field: key.partition(":")[0] for key, field in tag.items()}
        merges = {field: by_key[key] for field, key in main_keys.items() if key in by_key}
        merges.update({roads.named("highway"): _least_class, roads.named("name"): ", ".join})
        for field, merge in merges.items():
            lists = [_items(cell) for cell in roads.cells(field)]
            if field and any(lists):
                roads.put(field, [merge(items) if items else cell for items, cell in zip(lists, roads.cells(field))])
                roads.findings.note("Merged ways have their fewest lanes, least class and mean speed limit.")
        _turn_sides(roads, tag)
        super().unpack(roads)

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        rules = super().rules(roads, fields, nodes)
        if roads.named("osmid", "key"):
            # OSMnx's own fields have these units.
            for role, name, unit in (("length_field", "length", "m"), ("time_field", "travel_time", "seconds")):
                if fields.one(role) == roads.named(name):
                    rules.units[role] = unit
        return replace(rules, rows="" if roads.named("from") else "directed")

    def is_extract(self, roads: Layer) -> bool:
        return bool(roads.named("key")) or super().is_extract(roads)


def _items(cell: Any) -> list[str]:
    """Return the values of a list, which a file holds as text, or none for a single value."""
    if not isinstance(cell, str):
        return [str(item) for item in cell] if hasattr(cell, "__iter__") else []
    if not cell.startswith("["):
        return []
    # A comma within a name is not followed by a quote or a digit.
    items = re.split(r",(?= ?['\"\d])", cell[1:-1])
    return [item.strip("'\" ") for item in items]


def _least_class(classes: list[str]) -> str:
    order = list(BUILT_IN)
    return max(sorted(classes), key=lambda name: order.index(name) if name in order else len(order))


def _least_access(values: list[str]) -> str:
    return max(values, key=lambda value: ["", "yes", "local", "no"].index(access([value])))


def _fewest(values: list[str]) -> float | None:
    return min(filter(None, map(count, values)), default=None)


def _mean_speed(values: list[str]) -> str | None:
    limits = (re.fullmatch(r"([\d.]+) ?(.*)", speed(value.casefold()) or "") for value in values)
    known = [float(limit[1]) * SPEED.sizes.get(SPEED.named(limit[2]), 1.0) for limit in limits if limit]
    return f"{fmean(known):.2f}" if known else None


def _turn_sides(roads: Layer, tag: dict[str, str | None]) -> None:
    """Swap the forward and backward tags of reversed rows.

    A row that runs against its way keeps the way's tags, in which forward then means backward.
    """
    is_turned = roads.texts(roads.named("reversed")) == "true"
    for key in (key for key in tag if key.endswith(":forward")):
        other = key.replace(":forward", ":backward")
        if is_turned.any() and (tag[key] or tag[other]):
            rows = list(zip(is_turned, roads.cells(tag[key]), roads.cells(tag[other])))
            roads.put(tag[key] or key, [backward if turned else forward for turned, forward, backward in rows])
            roads.put(tag[other] or other, [forward if turned else backward for turned, forward, backward in rows])
