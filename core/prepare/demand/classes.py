"""The table of user classes."""

from __future__ import annotations

import dataclasses
import difflib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...spec.field_names import plain
from ...spec.options import OPTIONS, Options, conflicts
from ...spec.problems import InputError, listing
from ...spec.user_classes import COLUMNS, find_columns
from ..inputs.layer import Layer

# A comparison has columns that such a class's would be taken for.
_RESERVED = ("before", "after", "change")
_SUMS = ("total", "totals", "grand total", "sum")


@dataclass(frozen=True)
class ClassRow:
    """One class as the user gave it. A run without classes has one, with no name.

    Attributes
    ----------
    options : the run's, with the class's own cells in their place. Its share is in `demand_scale`
    has_own_totals : whether it names its own fields of the zones
    matrix : its own trips, and `options.matrix_name` is then theirs
    cells : as they were read, but for `trips`
    """

    options: Options
    name: str = ""
    pce: float = 1.0
    barred: str | None = None
    mode: str | None = None
    has_own_totals: bool = False
    matrix: Layer | None = None
    cells: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def group(self) -> str:
        """Whose totals it takes: its own name, or none for the run's."""
        return self.name if self.has_own_totals else ""

    @property
    def takes_the_runs_demand(self) -> bool:
        """Whether it has neither totals nor a matrix of its own."""
        return not self.has_own_totals and self.matrix is None


def read_classes(table: Layer | None, options: Options) -> list[ClassRow]:
    """Return the classes. Raises InputError with every fault."""
    if table is None:
        return [ClassRow(options)]
    fields = _known_columns(table)
    cells = {name: _cells(table, name, field) for name, field in fields.items() if name != "trips"}
    names = np.array([unicodedata.normalize("NFC", name or "") for name in cells["name"]], object)
    cells["name"] = names.tolist()
    table.error(names == "", "the name is empty", "Name each class.")
    folded = [name.casefold() for name in names]
    table.error(
        (names != "") & np.array([folded.count(name) > 1 for name in folded]), "the name is repeated", "Keep one row."
    )
    table.error(np.isin(folded, _RESERVED), f"the name is {listing(_RESERVED)}, which results use", "Choose another.")
    is_sum = np.isin(folded, _SUMS) & (len(names) > 1)
    table.error(is_sum, "the row seems to be the sum of the others", "Remove it, or give the class another name.")
    # The name goes into columns, QGIS's expressions and the names of OMX matrices.
    is_odd = np.array(
        [any(unicodedata.category(sign)[0] not in "LMN" and sign not in " _.+()-" for sign in name) for name in names]
    )
    table.error(is_odd, "the name has a sign that a column's cannot", "Use letters, digits, spaces and hyphens.")
    table.findings.raise_errors()
    classes = [
        _row(table, row, {name: column[row] for name, column in cells.items()}, options) for row in range(len(table))
    ]
    shares = [each.options.demand_scale / options.demand_scale for each in classes if each.takes_the_runs_demand]
    # Shares above 1 in all may be meant, as for trucks on top of the cars. Beside an empty one, they seldom are.
    is_empty = [cell is None for cell in cells.get("share", [])]
    if len(shares) > 1 and sum(shares) > (1.001 if any(is_empty) else 1.5):
        table.findings.warn(
            f"{table.name}: the shares of the classes that take the run's trips add up to {sum(shares):g}. "
            "An empty share is 1, and half is 0.5.",
            table.role,
        )
    table.findings.raise_errors()
    return classes


def _known_columns(table: Layer) -> dict[str, str]:
    """A column that is nothing like ours, such as remarks, is passed over. One that is misspelt must not be."""
    found = find_columns(table.fields)
    others = [field for field in table.fields if field not in found.values() and plain(field) not in ("fid", "id")]
    misspelt = [field for field in others if difflib.get_close_matches(plain(field), map(plain, COLUMNS), cutoff=0.75)]
    if misspelt or "name" not in found:
        problem = f"has the unknown column '{misspelt[0]}'" if misspelt else "has no column 'name'"
        raise InputError(f"{table.name} {problem}. A table of classes has {', '.join(COLUMNS)}.")
    if others:
        table.findings.warn(f"{table.name}: the columns {listing(others)} were not used.", table.role)
    return found


def _cells(table: Layer, name: str, field: str) -> list[Any]:
    if COLUMNS[name].kind != "number":
        return [text or None for text in table.texts(field, keep_case=True)]
    return [None if np.isnan(number) else float(number) for number in table.numbers(field)]


def _row(table: Layer, row: int, cells: dict[str, Any], options: Options) -> ClassRow:
    def refuse(reason: str) -> None:
        table.findings.error(f"{table.name}, class '{cells['name']}': {reason}", table.role)

    values = {}
    for name, cell in cells.items():
        try:
            values[name] = None if cell is None else COLUMNS[name].read(cell)
        except ValueError as error:
            refuse(f"{name} {error}.")
    own = {name: value for name, value in values.items() if name in OPTIONS and value is not None}
    matrix, has_totals = table.companion(str(row), "trips"), bool({"productions", "attractions"} & set(own))
    if matrix and (has_totals or "mean_trip_time" in own):
        refuse(
            "it has a given matrix, so it takes no totals and no mean trip time. Empty those cells, or that of trips."
        )
    if matrix:
        own["matrix_name"] = matrix.source.header["matrix_name"] or options.matrix_name
    if "gamma" in own or matrix:
        own.setdefault("mean_trip_time", None)
    own_options = replace(options, **own, demand_scale=options.demand_scale * (values.get("share") or 1.0))
    for reason in conflicts(own_options):
        refuse(reason)
    return ClassRow(
        own_options,
        cells["name"],
        values.get("pce") or 1.0,
        values.get("barred"),
        values.get("mode"),
        has_totals,
        matrix,
        values,
    )
