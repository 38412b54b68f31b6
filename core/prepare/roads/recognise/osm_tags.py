"""What the values of OpenStreetMap's tags mean for a car. All are given in lower case."""

from __future__ import annotations

import re
from collections.abc import Iterable

# From the most specific to the most general.
ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")
# The tags that can bar a user class from a road for cars, or admit it to another.
VEHICLES = ("hgv", "goods", "bus", "coach", "taxi", "motorcycle", "hazmat", "hov")
SPEED_ZONES = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")

_ACCESS = {
    "yes": "yes permissive designated official public unknown discouraged toll",
    "local": "destination customers customer residents",
    "no": "no private agricultural forestry delivery emergency military permit psv bus taxi restricted official_only",
}
_IMPASSABLE = (
    "bollard block jersey_barrier chain rope bar fence wall hedge ditch guard_rail planter log debris tank_trap "
    "cycle_barrier motorcycle_barrier stile turnstile full-height_turnstile kissing_gate horse_stile bus_trap "
    "sump_buster barrier_board"
).split()
_NO_LIMIT = ("none", "signals", "variable", "unknown", "implicit", "national", "default", "no", "unposted")
# Legal limits in km/h by kind of road. Where a country is not listed, the road class gives the speed.
_URBAN = {"be-bru": 30, "ar": 40, "ph": 40, "by": 60, "kz": 60, "ru": 60, "za": 60, "gb": 48.28032, "uk": 48.28032}
_LIMITS = {
    "rural": {70: "be-vlg be-bru", 80: "ch dk fi fr nl no", 90: "be-wal bg by cz ee es hu it lt lv pl pt ro ru sk ua",
              100: "at de za"},
    "trunk": {100: "at ch nl ro"},
    "motorway": {110: "by no ru", 120: "be ch es fi pt", 130: "at cz dk fr hu it ro sk ua", 140: "bg pl"},
    "living_street": {7: "de", 20: "by lv ru ua"},
}  # fmt: skip
_BRITISH_MPH = {"nsl_restricted": 30, "nsl_single": 60, "nsl_dual": 70, "motorway": 70}


def access(values: Iterable[str]) -> str:
    """Return yes, local or no by the first value that is understood, or nothing. Of several in one, the best counts."""
    for value in values:
        parts = {part.strip() for part in value.split(";")}
        for verdict, words in _ACCESS.items():
            if parts & set(words.split()):
                return verdict
    return ""


def blocks_cars(barrier: str, locked: str, *access_values: str) -> bool:
    """Return whether a node stops cars. Its access tags decide, and without them a gate is open."""
    verdict = access(access_values)
    # access=yes on a bollard speaks of those who fit through it.
    if verdict == "no" or access(access_values[:2]):
        return verdict == "no"
    return barrier in _IMPASSABLE or (locked == "yes" and not verdict)


def speed(value: str) -> str | None:
    """Return a maxspeed as a number with any unit, "" if it names no speed, or None if it is odd."""
    parts = {part.strip() for part in re.split("[;|]", value)}
    value = parts.pop()
    if parts:
        return None
    if number := re.fullmatch(r"(\d{1,3}(?:[.,]\d\d?)?) ?(km/h|kmh|kph|mph|knots)?", value):
        return value if float(number.group(1).replace(",", ".")) <= 200 else None
    if value == "walk":
        return "7 km/h"
    if not value or value in _NO_LIMIT:
        return ""
    names_legal_zone = re.match(r"[a-z]{2}(-\w+)?:", value)
    return implicit_speed(value) if names_legal_zone else None


def implicit_speed(value: str) -> str:
    """Return the limit of a legal zone such as DE:urban or DE:zone30, or nothing if it is not known."""
    region, _, kind = value.partition(":")
    country = region.partition("-")[0]
    if zone := re.fullmatch(r"(?:zone:?)?(\d{1,3})( ?mph)?", kind):
        is_in_mph = zone.group(2) or country in ("gb", "uk", "us")
        return f"{zone.group(1)} {'mph' if is_in_mph else 'km/h'}"
    if country in ("gb", "uk") and kind in _BRITISH_MPH:
        return f"{_BRITISH_MPH[kind]} mph"
    if kind == "urban" and country != "us":
        return f"{_URBAN.get(region, 50)} km/h"
    limits = _LIMITS.get(kind, {})
    return next((f"{limit} km/h" for limit, regions in limits.items() if region in regions.split()), "")


def count(value: str) -> float | None:
    """Return a number of lanes, or None if it is not one clear number."""
    parts = {part.strip().replace(",", ".") for part in value.split(";")}
    number = parts.pop()
    return float(number) if not parts and re.fullmatch(r"1?\d(\.\d)?", number) else None
