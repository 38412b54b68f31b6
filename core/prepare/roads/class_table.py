"""The user's changes to the road classes, from a file or a DataFrame."""

from __future__ import annotations

import difflib
from typing import Any

import numpy as np

from ...io.read import read_input
from ...spec.fields.names import guess, plain
from ...spec.fields.units import SPEED
from ...spec.messages.problems import Findings, InputError, listing
from ...spec.options import Options
from ...spec.options.road_classes import RoadClass
from ..inputs.layer import Layer


def read_road_classes(value: Any, findings: Findings | None = None) -> dict[str, dict[str, Any]]:
    """Return the table as the option holds it. Columns that are nothing like its own, such as remarks, are ignored."""
    findings = Findings() if findings is None else findings
    table = Layer(read_input(value, "road_classes", Options()), "road_classes", findings)
    key = guess(table.fields, "class_field") or table.fields[0]
    spellings = {name: [name] for name in RoadClass._fields} | {"speed": ["speed", "speed_kmh", "speed_mph"]}
    columns = {name: field for name, its_spellings in spellings.items() if (field := table.named(*its_spellings))}
    others = [field for field in table.fields if field not in (key, *columns.values())]
    is_misspelt = any(difflib.get_close_matches(plain(field), RoadClass._fields, cutoff=0.7) for field in others)
    if not columns or key in columns.values() or is_misspelt:
        raise InputError(
            f"{table.name} has the columns {listing(table.fields, 20)}. "
            f"A road-class table has class, and any of {', '.join(RoadClass._fields)}."
        )
    names = table.texts(key)
    table.error(names == "", f"field '{key}' is empty", "Name the class.")
    table.error((names != "") & table.frame[key].duplicated().to_numpy(), "the class is repeated", "Keep one row.")
    cells = {name: _column(table, name, field) for name, field in columns.items()}
    table.findings.raise_errors()
    return {
        road_class: {name: column[row] for name, column in cells.items() if column[row] is not None}
        for row, road_class in enumerate(names)
    }


def _column(table: Layer, name: str, field: str) -> list[Any]:
    if name in ("use", "connect"):
        return [text or None for text in table.texts(field)]
    numbers = table.numbers(field, True, SPEED, SPEED.in_name(field)) if name == "speed" else table.numbers(field)
    return [None if np.isnan(number) else float(number) for number in numbers]
