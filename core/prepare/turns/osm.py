"""OpenStreetMap's turn restrictions, as they hold for cars."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping

import numpy as np

from ...model.arrays import Array
from ...spec.messages.problems import counted, listing
from ..inputs.layer import Layer
from ..roads.recognise.vehicles import vehicle_of
from .angles import turning_angles
from .movements import Movements, Path
from .paths import PathFinder, departures

# From the most specific to the most general.
_KEYS = ("restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle", "restriction")
_CARS = {"motorcar", "motor_vehicle", "vehicle"}
_WITHOUT_MOTOR = ("restriction:bicycle", "restriction:foot")
_TIMES = ("day_on", "hour_on", "time")
_ANGLES = {"left": np.pi / 2, "right": -np.pi / 2, "straight": 0.0, "u_turn": np.pi}


def apply_restrictions(table: Layer, movements: Movements) -> None:
    """Ban what a no_ restriction names, and all that an only_ restriction does not."""
    kinds = np.array([_for_cars(tags) for tags in table.cells("tags")], object)
    is_rule = np.array([kind.startswith(("no_", "only_")) for kind in kinds], bool)

    roads = movements.roads
    # A generated edge has the row -1, and so the way 0, which no extract has.
    way = np.append(roads.layer.frame.index.to_numpy(np.int64), 0)[roads.edges["row"].to_numpy(np.int64)]
    finder = PathFinder(movements, way)
    is_reserved = roads.are_reserved(roads.edges)
    via_places = roads.ruler.flatten(table.frame[["x", "y"]].to_numpy(float))
    from_ways, via_ways, to_ways = map(table.cells, ("from_ways", "via_ways", "to_ways"))

    banned: list[Path] = []
    prescribed: list[Path] = []
    excepts_a_class = table.mask(_excepts(tags, roads.access.admits) for tags in table.cells("tags"))
    with_exceptions: set[int] = set()
    is_applied = np.zeros(len(table), bool)
    is_lost = np.zeros(len(table), bool)
    for row in np.flatnonzero(is_rule):
        kind = kinds[row]
        paths = _between_ways(finder, from_ways[row], via_ways[row], to_ways[row], via_places[row])
        paths = _as_worded(paths, kind, way, movements)
        if kind.startswith("only_"):
            paths = [path for path in paths if not _strands_cars(path, is_reserved, movements)]
        is_applied[row] = bool(paths)
        if excepts_a_class[row]:
            with_exceptions.update(int(movements.from_edge[path[0]]) for path in paths)
        if kind.startswith("no_"):
            banned += paths
            continue
        prescribed += paths
        is_lost[row] = not paths and any(map(finder.has_road, from_ways[row]))
        if kind == "only_u_turn":
            u_turns = [path[0] for path in paths if movements.is_u_turn[path[0]]]
            movements.rule(np.array(u_turns, int), 0.0)

    def is_excepted(path: Path) -> bool:
        # The way onto a road for buses or car pools is often an exception for them to a rule for all.
        return movements.from_edge[path[0]] in with_exceptions and bool(movements.is_reserved[list(path)].any())

    banned += departures(movements, prescribed)
    movements.ban(path for path in banned if not is_excepted(path))
    if is_applied.any():
        applied = counted(int(is_applied.sum()), "restriction")
        table.findings.note(f"Turns: {applied} of the extract (--ignore-network-turns).")
    if (is_idle := is_rule & ~is_applied & ~is_lost).any():
        table.findings.note(
            f"Without effect: {counted(int(is_idle.sum()), 'turn restriction')} whose ways for cars do not meet that "
            f"way in the extract (relation {listing(table.ids[is_idle])})."
        )
    table.warn(
        is_applied & excepts_a_class,
        "the restriction has an exception for the mode of a user class",
        "On roads for cars, turn rules hold for all classes.",
    )
    _warn_of_left_out(table, kinds == "?", "hold only at some times, or only for other vehicles than cars")
    _warn_of_left_out(table, ~is_rule & (kinds != "?") & (kinds != ""), "are of an unknown kind")
    _warn_of_left_out(table, is_lost, "prescribe a turn that cars cannot make in the extract")


def _between_ways(
    finder: PathFinder, from_ways: list[int], via_ways: list[int], to_ways: list[int], via_place: Array
) -> list[Path]:
    """Return the paths from any of the first ways to any of the last, along the via ways or through the via node."""
    if not via_ways and np.isnan(via_place).any():
        return []
    junctions = np.full((len(via_ways) + 1, 2), np.nan) if via_ways else via_place[None]
    ends = itertools.product(from_ways, to_ways)
    return [path for first, last in ends for path in finder.along([first, *via_ways, last], junctions)]


def _as_worded(paths: list[Path], kind: str, way: Array, movements: Movements) -> list[Path]:
    """Return the paths that a restriction means, among those between its ways. `way` is that of each edge.

    A way that is not split at the junction can be driven both ways, and only the restriction's word tells which.
    """

    def is_meant(movement: int) -> bool:
        """Return whether the restriction applies to this movement.

        A way that goes on through a node is named twice: to turn round on it, and to carry on.
        """
        stays_on_way = way[movements.from_edge[movement]] == way[movements.to_edge[movement]]
        return bool(not stays_on_way or movements.is_u_turn[movement] == kind.endswith("u_turn"))

    paths = [path for path in paths if len(path) > 1 or is_meant(path[0])]
    wanted = next((angle for word, angle in _ANGLES.items() if word in kind), None)
    if len(paths) < 2 or wanted is None:
        return paths
    turned = np.array([turning_angles(movements, np.array(path)).sum() for path in paths])
    misfit = np.abs((turned - wanted + np.pi) % (2 * np.pi) - np.pi)
    is_near = misfit < np.pi / 2
    return list(itertools.compress(paths, is_near if is_near.any() else misfit == misfit.min()))


def _strands_cars(path: Path, is_reserved: Array, movements: Movements) -> bool:
    """Return whether a path leads from a road for cars onto one that is closed to them. `is_reserved` is by edge."""
    return bool(not is_reserved[movements.from_edge[path[0]]] and is_reserved[movements.to_edge[list(path)]].any())


def _excepted(tags: Mapping[str, str]) -> set[str]:
    return set(re.split(r"[;,\s]+", tags.get("except", "").lower()))


def _excepts(tags: Mapping[str, str], modes: Iterable[str]) -> bool:
    """Return whether a restriction does not hold for one of these modes."""
    vehicles = _excepted(tags)
    if "psv" in vehicles:
        vehicles |= {"bus", "taxi"}
    return any(vehicle_of(mode) in vehicles for mode in modes)


def _for_cars(tags: Mapping[str, str]) -> str:
    """Return the restriction on cars; "?" for one that holds at times or on other motor vehicles; else nothing."""
    if _CARS & _excepted(tags):
        return ""
    whom = tags.get("type", "").partition(":")[2]
    values = [tags[key].strip().lower() for key in _KEYS if key in tags and (not whom or whom in _CARS)]
    # Such a turn only has to wait for green.
    if values and values[0].endswith("_on_red"):
        return ""
    if values and not any(key in tags for key in _TIMES):
        return values[0]
    is_motor = any(key.startswith("restriction") and not key.startswith(_WITHOUT_MOTOR) for key in tags)
    return "?" if is_motor and whom not in ("bicycle", "foot") else ""


def _warn_of_left_out(table: Layer, rows: Array, reason: str) -> None:
    if rows.any():
        table.findings.warn(
            f"{table.name}: those that {reason} were left out, {int(rows.sum()):,} in all "
            f"(relation {listing(table.ids[rows])}). Where one matters, give it with --turns.",
            "network",
        )
