"""OpenStreetMap's turn restrictions, as they hold for cars."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.problems import counted, listing
from ..inputs.layer import Layer
from .angles import turning_angles
from .movements import Movements

# From the most specific to the most general.
_KEYS = ("restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle", "restriction")
_CARS = {"motorcar", "motor_vehicle", "vehicle"}
_WITHOUT_MOTOR = ("restriction:bicycle", "restriction:foot")
_TIMES = ("day_on", "hour_on", "time")
_SAME_PLACE_IN_METRES = 0.05
_ANGLES = {"left": np.pi / 2, "right": -np.pi / 2, "straight": 0.0}


def apply_restrictions(table: Layer, movements: Movements) -> None:
    """Ban what a no_ restriction names, and all that an only_ restriction does not."""
    tags = table.cells("tags")
    kinds = np.array([_for_cars(each) for each in tags], object)
    is_rule = np.array([kind.startswith(("no_", "only_")) for kind in kinds], bool)
    has_via_way = np.array(list(map(bool, table.cells("via_ways"))), bool)
    _report_unsupported(table, kinds, is_rule, has_via_way)
    usable = np.flatnonzero(is_rule & ~has_via_way)

    roads = movements.roads
    way = np.append(roads.layer.frame.index.to_numpy(np.int64), 0)[roads.edges["row"].to_numpy(np.int64)]
    before, after = movements.of_edges(way)
    from_ways, to_ways = table.cells("from_ways"), table.cells("to_ways")
    starts = pd.DataFrame(
        [(row, each) for row in usable for each in from_ways[row]], columns=["rule", "way"], dtype=np.int64
    )
    start, movement = movements.matching(starts[["way"]], way=before)
    rule = starts["rule"].to_numpy()[start]
    is_there = movements.metres_from(movement, table.frame[["x", "y"]].to_numpy(float)[rule]) <= _SAME_PLACE_IN_METRES
    is_there &= ~movements.is_generated[movement]

    applied = np.zeros(len(table), bool)
    is_banned, is_prescribed, is_not_prescribed = np.zeros((3, len(movements.table)), bool)
    for row, found in pd.Series(movement[is_there]).groupby(rule[is_there]):
        options = found.to_numpy()
        is_named = np.isin(after[options], to_ways[row])
        # A way that goes on through the node is named twice: to turn round on it, and to carry on.
        on_itself = after[options] == before[options]
        is_named &= ~on_itself | (movements.is_u_turn[options] == kinds[row].endswith("u_turn"))
        named = _as_worded(options[is_named], kinds[row], movements)
        applied[row] = len(named) > 0
        if kinds[row].startswith("no_"):
            is_banned[named] = True
            continue
        is_prescribed[named] = True
        is_not_prescribed[options] |= np.isin(movements.from_edge[options], movements.from_edge[named])
        if kinds[row] == "only_u_turn":
            movements.rule(named[movements.is_u_turn[named]], 0.0)
    # Two only_ restrictions from one road allow both their turns, and not neither.
    movements.rule(np.flatnonzero(is_banned | (is_not_prescribed & ~is_prescribed)), np.inf)

    if applied.any():
        table.findings.note(
            f"Turns: {counted(int(applied.sum()), 'restriction')} of the extract (--ignore-network-turns)."
        )
    if unmatched := [table.ids[row] for row in usable if not applied[row]]:
        table.findings.note(
            f"Not used: {counted(len(unmatched), 'turn restriction')} whose ways for cars do not meet that way in the "
            f"extract (relation {listing(unmatched)})."
        )


def _as_worded(named: Array, kind: str, movements: Movements) -> Array:
    """Return the movements that a restriction means, among those between its ways.

    A way that is not split at the node can be driven in two directions, and only the restriction's word tells which.
    """
    wanted = next((angle for word, angle in _ANGLES.items() if word in kind), None)
    if len(named) < 2 or wanted is None:
        return named
    misfit = np.abs(turning_angles(movements, named) - wanted)
    is_near = misfit < np.pi / 2
    return np.asarray(named[is_near] if is_near.any() else named[misfit == misfit.min()])


def _for_cars(tags: Mapping[str, str]) -> str:
    """Return the restriction on cars; "?" for one that holds at times or on other motor vehicles; else nothing."""
    if _CARS & set(re.split(r"[;,\s]+", tags.get("except", "").lower())):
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


def _report_unsupported(table: Layer, kinds: np.ndarray, is_rule: np.ndarray, has_via_way: np.ndarray) -> None:
    reasons = {
        "pass along a way, and not through one node": is_rule & has_via_way,
        "hold only at some times, or only for other vehicles than cars": kinds == "?",
        "are of an unknown kind": ~is_rule & (kinds != "?") & (kinds != ""),
    }
    for reason, rows in reasons.items():
        if rows.any():
            table.findings.warn(
                f"{table.name}: those that {reason} are not supported, and {int(rows.sum()):,} were left out "
                f"(relation {listing(table.ids[rows])}). Where one matters, give it with --turns.",
                "network",
            )
