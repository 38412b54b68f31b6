"""Visum's links, in English or German: a shapefile, a list, or a .net or .att file."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ....spec.fields.units import LENGTH, TIME
from .dialect import Clues, DeclaredZones, Dialect, Member, Rules

if TYPE_CHECKING:
    from ...inputs.layer import Layer
    from .fields import Fields

CAR_CODES = ("car", "pkw", "c", "p", "vl", "v")


class Visum(Dialect):
    """Every link has two directions: two rows, or one whose R_ fields hold the second.

    A direction is closed by leaving cars out of its transport systems. Values may name their unit, as 50km/h does.
    """

    NAME = "visum"
    TITLE = "Visum"
    NODES = "node"
    NAMES: ClassVar = {
        "from_field": "fromnodeno vonknotnr",
        "to_field": "tonodeno nachknotnr",
        "class_field": "typeno typnr",
        "length_field": "length laenge",
        "speed_field": "v0prt v0iv",
        "capacity_field": "capprt kapiv",
        "lanes_field": "numlanes anzfahrstreifen",
        "modes": "tsysset vsysset",
    }
    ONLY_OWN_NAMES = ("direction_field",)

    def fits(self, clues: Clues) -> bool:
        has_ends = clues.all("fromnodeno tonodeno") or clues.all("vonknotnr nachknotnr")
        return clues.format == "visum" or has_ends or clues.all("v0prt capprt")

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        version = roads.companion("version")
        system = version.texts(version.named("unit"))[0] if version else ""
        units = {"km": ("km", "km/h"), "mi": ("mi", "mph")}.get(system, ())
        has_reverse = any(name.casefold().startswith("r_") for name in roads.fields)
        return Rules(
            units=dict(zip(("length_field", "speed_field"), units)),
            customary_lengths=("km", "m"),
            rows="two-way" if has_reverse else "directed",
            modes="words",
            car_codes=CAR_CODES,
            empty_modes_are_closed=True,
            zones=_connectors(roads, units[0] if units else "km"),
        )


def _connectors(roads: Layer, length_unit: str) -> DeclaredZones | None:
    """Return the zones that the table of connectors declares, if there is one.

    A connector is one direction: O or Q from the zone, D or Z to it. Its time is in seconds.
    """
    table = roads.companion("connector")
    if not table:
        return None
    systems = table.named("tsysset", "vsysset")
    listed = {code for codes in table.texts(systems) for code in codes.split(",")}
    car = next((code for code in CAR_CODES if code in listed), None)
    if car:
        table = table.subset(table.where(lambda codes: car in codes.split(","), systems))
    names = [f"{prefix}({code})" for code in ([car] if car else CAR_CODES) for prefix in ("t0_tsys", "t0-vsys")]
    time = table.named(*names)
    if time is None:
        roads.findings.warn(f"{table.name} has no times for cars, so the connectors take none.", roads.role)
    minutes = table.numbers(time, True, TIME, "seconds").tolist() if time else [0.0] * len(table)
    zones = table.id_texts(table.named("zoneno", "beznr"))
    nodes = table.id_texts(table.named("nodeno", "knotnr"))
    length = table.named("length", "laenge")
    kilometres = table.numbers(length, True, LENGTH, length_unit).tolist() if length else [0.0] * len(table)
    ways = table.texts(table.named("direction", "richtung"))
    members = [
        Member(zone, node, _or_zero(time), way not in ("d", "z"), way not in ("o", "q"), _or_zero(distance))
        for zone, node, time, way, distance in zip(zones, nodes, minutes, ways, kilometres)
    ]
    return DeclaredZones(members, are_apart=True)


def _or_zero(value: float) -> float:
    return value if value > 0 else 0.0
