"""Which way each road may be driven."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..spec.field_names import plain
from ..spec.problems import counted, listing
from .layer import Layer

CLOSED, FORWARD, BACKWARD, BOTH = range(4)
_YES, _NO = ["1", "yes", "y", "true", "t"], ["0", "no", "n", "false", "f"]

_CODES = {
    "signed": {
        **dict.fromkeys([*_YES, "forward", "ab", "oneway", "one-way"], FORWARD),
        **dict.fromkeys(["-1", "reverse", "backward", "ba"], BACKWARD),
        **dict.fromkeys([*_NO, "both", "twoway", "two-way", "reversible", "alternating"], BOTH),
    },
    "letters": {"f": FORWARD, "ft": FORWARD, "t": BACKWARD, "tf": BACKWARD, "b": BOTH, "n": CLOSED},
    "two-way-flag": {**dict.fromkeys(_YES, BOTH), **dict.fromkeys(_NO, FORWARD)},
}
_MEANINGS = {
    "signed": "1 or yes is forward, -1 is backward, 0 or no is two-way",
    "letters": "F or FT is forward, T or TF is backward, B is two-way, N is closed",
    "two-way-flag": "1 or yes is two-way, 0 or no is forward",
}


def read_directions(roads: Layer, classes: Array, has_nodes: bool) -> Array:
    """Return FORWARD, BACKWARD, BOTH or CLOSED for each feature, and report the convention."""
    convention, note = roads.options.direction, roads.findings.note
    if convention in ("one-way", "two-way"):
        note(f"Direction: every line is {convention}, as chosen.")
        return np.full(len(roads), FORWARD if convention == "one-way" else BOTH)
    field = (
        roads.field("direction_field") if convention == "auto" else roads.required("direction_field", "the direction")
    )
    if field is None and has_nodes:
        note("Direction: there is no direction field, so each row is one edge from its from-node to its to-node.")
        return np.full(len(roads), FORWARD)

    values, ways = pd.Series(roads.texts(field)).str.replace(r"\.0+$", "", regex=True), np.full(len(roads), BOTH)
    empty = (values == "").to_numpy()
    if field is None:
        note("Direction: there is no direction field, so lines are two-way.")
    else:
        convention = _recognise(roads, field, set(values[~empty])) if convention == "auto" else convention
        if convention in _CODES:
            read = values.map(_CODES[convention])
            odd = read.isna().to_numpy() & ~empty
            problem = f"field '{field}' has a direction that is not understood ({listing(values[odd])})"
            roads.error(
                odd,
                problem,
                f"In the {convention} convention {_MEANINGS[convention]}. Recode the field, or choose --direction.",
            )
            ways = read.fillna(BOTH).to_numpy(int).copy()
            note(f"Direction: field '{field}', where {_MEANINGS[convention]}. Empty is two-way.")

    implied = np.isin(roads.texts(roads.field("junction")), ["roundabout", "circular", "yes", "true", "1"])
    if field and plain(field) == "oneway" and convention == "signed" and "highway" in roads.fields:
        implied |= classes == "motorway"
    if (implied := implied & empty).any():
        ways[implied] = FORWARD
        note(f"Direction: {counted(int(implied.sum()), 'line')} on roundabouts or motorways had none, and are one-way.")
    return ways


def _recognise(roads: Layer, field: str, values: set[str]) -> str:
    name = plain(field)
    if any(word in name for word in ("twoway", "bidir", "bothway")):
        return "two-way-flag"
    if values & {"b", "ft", "tf"}:
        return "letters"
    says_one_way = any(word in name for word in ("oneway", "dir"))
    unclear = values & {"t", "f"} or (not says_one_way and values <= {*_YES, *_NO})
    if values and unclear:
        choices = "; ".join(f"{convention} ({meaning})" for convention, meaning in _MEANINGS.items())
        roads.findings.error(
            f"{roads.name}: the values {listing(sorted(values))} in field '{field}' mean different directions in "
            f"different tools. Choose one with --direction: {choices}.",
            roads.role,
        )
        return ""
    return "signed"
