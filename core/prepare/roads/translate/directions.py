"""Which way each road may be driven."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ....model.arrays import Array
from ....spec.fields.names import Sided, plain
from ....spec.fields.units import SPEED, TIME
from ....spec.messages.problems import counted, listing
from ....spec.options import Options
from ...inputs.layer import Layer
from ..recognise.dialect import YES, Rules
from ..recognise.fields import Fields
from ..topology import Topology
from ..verify.mirrors import find_twins, one_row_each_way
from ..verify.one_way import doubt_all_one_way, doubt_missing_field
from .draft import record

CLOSED, FORWARD, BACKWARD, BOTH = range(4)
_NO = ("0", "no", "n", "false", "f")
_UNKNOWN = ("unknown", "inconnu")
_PROHIBITIVE_COST = 1e6

# As the national road layers of France, Great Britain and Canada have them.
_PHRASES = {
    **dict.fromkeys(["sens direct", "in direction", "indirection", "same direction"], FORWARD),
    **dict.fromkeys(["sens inverse", "in opposite direction", "inoppositedirection", "opposite direction"], BACKWARD),
    **dict.fromkeys(["double sens", "both directions", "bothdirections"], BOTH),
    "sans objet": CLOSED,
}
_CODES = {
    "signed": {
        **_PHRASES,
        **dict.fromkeys([*YES, "forward", "ab", "oneway", "one-way"], FORWARD),
        **dict.fromkeys(["-1", "reverse", "reversed", "backward", "ba"], BACKWARD),
        **dict.fromkeys([*_NO, "both", "twoway", "two-way", "reversible", "alternating"], BOTH),
        "closed": CLOSED,
    },
    "letters": {"f": FORWARD, "ft": FORWARD, "t": BACKWARD, "tf": BACKWARD, "b": BOTH, "n": CLOSED},
    "two-way-flag": {**dict.fromkeys(YES, BOTH), **dict.fromkeys(_NO, FORWARD)},
}
_MEANINGS = {
    "signed": "1 or yes is forward, -1 is backward, 0 or no is two-way",
    "letters": "F or FT is forward, T or TF is backward, B is two-way, N is closed",
    "two-way-flag": "1 or yes is two-way, 0 or no is forward",
}


def read_directions(
    roads: Layer, fields: Fields, rules: Rules, implied: Array, topology: Topology | None, options: Options
) -> tuple[Array, Array]:
    """Return the directions that each feature holds, and whether its street is two-way. Report the convention."""
    convention = options.direction
    is_chosen = convention != "auto" or "direction_field" in fields.chosen
    if not is_chosen and not fields.one("direction_field"):
        fields.found["direction_field"] = Sided(_field_of_phrases(roads, fields))
    field = fields.one("direction_field")
    if convention in ("one-way", "two-way"):
        ways = np.full(len(roads), FORWARD if convention == "one-way" else BOTH)
        meaning = f"every line is {convention}, as chosen"
    elif field:
        ways, meaning = _by_field(roads, field, convention, rules, implied, topology, is_chosen)
    else:
        if convention != "auto" and options.direction_field in (None, "none"):
            roads.needs("direction_field", "the direction")
        ways, meaning = _without_field(roads, fields, rules, implied, has_nodes=topology is not None)

    two_way = ways == BOTH
    single = one_row_each_way(roads, topology, two_way, rules.rows, may_overrule=not is_chosen)
    if single.any():
        ways[single] = FORWARD
        rows = (
            "each row is one direction" if (ways != BOTH).all() else f"{counted(int(single.sum()), 'row')} are one-way"
        )
        meaning = f"{'overruled: ' if field else ''}{rows}, because two-way roads have a row for each"
    record(roads, "Direction", Sided(field), meaning)
    used = np.array([ways & FORWARD, ways & BACKWARD]) > 0
    if not is_chosen and not rules.has_own_units:
        doubt_all_one_way(roads, fields, topology, used)
    return used, two_way


def _by_field(
    roads: Layer, field: str, convention: str, rules: Rules, implied: Array, topology: Topology | None, is_chosen: bool
) -> tuple[Array, str]:
    values = pd.Series(roads.each(lambda text: "" if text in _UNKNOWN else re.sub(r"[.,]0+$", "", text), field))
    empty = (values == "").to_numpy()
    distinct = set(values[~empty].unique())
    convention = _recognise(roads, field, distinct) if convention == "auto" else convention
    if convention not in _CODES:
        return np.full(len(roads), BOTH), "not understood"
    read = values.map(_CODES[convention])
    odd = read.isna().to_numpy() & ~empty
    if odd.any() and not is_chosen:
        # Two rows that mirror each other are a road's two directions, whatever their code means, such as Cube's 2.
        is_mirrored = find_twins(roads, topology, odd)
        is_settled = odd & (is_mirrored | (is_mirrored.any() and rules.rows == "directed"))
        read[is_settled] = BOTH
        odd &= ~is_settled
    roads.error(
        odd,
        f"field '{field}' has a direction that is not understood ({listing(values[odd])})",
        f"In the {convention} convention {_MEANINGS[convention]}. Recode the field, or choose --direction.",
    )
    ways = read.fillna(FORWARD if rules.empty_direction_is_forward else BOTH).to_numpy(int).copy()
    _imply_one_way(roads, ways, implied & empty)
    if rules.empty_direction_is_forward and (ways == BOTH).any():
        roads.warn(empty, f"field '{field}' is empty", "They were taken as one-way.")
    if distinct and distinct <= set(_PHRASES):
        return ways, "by its phrases, such as " + listing((f"'{value}'" for value in values[~empty]), 3)
    if not empty.any():
        return ways, f"where {_MEANINGS[convention]}"
    return (
        ways,
        f"where {_MEANINGS[convention]}, and empty is {'forward' if rules.empty_direction_is_forward else 'two-way'}",
    )


def _without_field(roads: Layer, fields: Fields, rules: Rules, implied: Array, has_nodes: bool) -> tuple[Array, str]:
    if "direction_field" not in fields.chosen:
        if has_nodes and (reverse_cost := roads.named("reverse_cost")):
            ways = _by_costs(roads, roads.named("cost"), reverse_cost)
            return ways, f"a row is two-way, unless its cost or '{reverse_cost}' is below 0 or huge"
        # Visum's and Emme's rows say the direction themselves.
        if not rules.rows or roads.named("oneway", "twoway"):
            doubt_missing_field(roads, fields)
    ways = np.full(len(roads), BOTH)
    if rules.rows == "two-way":
        return ways, "a row holds both directions"
    if not has_nodes:
        _imply_one_way(roads, ways, implied)
        return ways, "there is no direction field, so lines are two-way"
    has_reverse = np.zeros(len(roads), bool)
    for role, units in (
        ("capacity_field", SPEED),
        ("lanes_field", SPEED),
        ("speed_field", SPEED),
        ("time_field", TIME),
    ):
        if (reverse := fields[role].backward) and "direction_field" not in fields.chosen and not rules.rows:
            has_reverse = roads.parse(reverse, units).values > 0
            if has_reverse.any():
                return np.where(has_reverse, BOTH, FORWARD), f"a row is two-way where '{reverse}' is above 0"
    ways[:] = FORWARD
    return ways, "there is no direction field, so each row is one edge from its from-node to its to-node"


def _field_of_phrases(roads: Layer, fields: Fields) -> str | None:
    """Return a field without a role whose values are phrases such as "Double sens", which can only be directions."""
    for field in roads.fields:
        if field in fields.taken or roads.frame[field].dtype.kind in "iufb":
            continue
        first = str(next(iter(roads.frame[field].dropna()), "")).strip().casefold()
        if first in _PHRASES and set(roads.texts(field)) <= {*_PHRASES, "", *_UNKNOWN}:
            return field
    return None


def _by_costs(roads: Layer, cost: str | None, reverse_cost: str) -> Array:
    """Return the directions of a pgRouting table, in which a cost below 0, or a huge one, closes its direction."""
    ways = np.full(len(roads), BOTH)
    for field, direction in ((cost, FORWARD), (reverse_cost, BACKWARD)):
        if field:
            values = roads.parse(field).values
            ways[(values < 0) | (values >= _PROHIBITIVE_COST)] &= ~direction
    return ways


def _imply_one_way(roads: Layer, ways: Array, implied: Array) -> None:
    if implied.any():
        ways[implied] = FORWARD
        lines = counted(int(implied.sum()), "line")
        roads.findings.note(f"Direction: {lines} on roundabouts or motorways had none, and are one-way.")


def _recognise(roads: Layer, field: str, values: set[str]) -> str:
    name = plain(field)
    if any(word in name for word in ("twoway", "bidir", "bothway")):
        return "two-way-flag"
    if values & {"b", "ft", "tf"}:
        return "letters"
    says_one_way = any(word in name for word in ("oneway", "dir"))
    unclear = values & {"t", "f"} or (not says_one_way and values <= {*YES, *_NO})
    if values and unclear:
        choices = "; ".join(f"{convention} ({meaning})" for convention, meaning in _MEANINGS.items())
        roads.findings.error(
            f"{roads.name}: the values {listing(sorted(values))} in field '{field}' mean different directions in "
            f"different tools. Choose one with --direction: {choices}.",
            roads.role,
        )
        return ""
    return "signed"
