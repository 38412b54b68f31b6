"""The table of user classes."""

from __future__ import annotations

import dataclasses
import difflib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...spec.fields.names import plain
from ...spec.messages.problems import InputError, listing
from ...spec.options import OPTIONS, Options, conflicts
from ...spec.options.user_classes import COLUMNS, find_columns
from ..inputs.layer import Layer
from ..inputs.shares import read_shares

# A comparison has columns that such a class's would be taken for.
_RESERVED = ("before", "after", "change")
_SUMS = ("total", "totals", "grand total", "sum")
# A class's name goes into columns, and so into QGIS's expressions and map tips.
_BREAKS_AN_EXPRESSION = re.compile(r'["\\\x00-\x1f]|\[%|%\]')


@dataclass(frozen=True)
class ClassRow:
    """One class as the user gave it. A run without classes has one, with no name.

    Attributes
    ----------
    options : the run's, with the class's own cells in their place. Its share is in `demand_scale`
    has_own_totals : whether it names its own fields of the zones
    matrix : its own trips, and `options.matrix_name` is then theirs
    cells : as they were read, but for `trips`
    other_modes : the names of the modes that it may use besides the car
    """

    options: Options
    name: str = ""
    pce: float = 1.0
    barred: str | None = None
    mode: str | None = None
    has_own_totals: bool = False
    matrix: Layer | None = None
    cells: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    other_modes: tuple[str, ...] = ()

    @property
    def share(self) -> float:
        """The factor on its totals or its matrix."""
        share = self.cells.get("share")
        return 1.0 if share is None else float(share)

    @property
    def group(self) -> str:
        """Whose totals it takes: its own name, or none for the run's."""
        return self.name if self.has_own_totals else ""

    @property
    def takes_the_runs_demand(self) -> bool:
        """Whether it has neither totals nor a matrix of its own."""
        return not self.has_own_totals and self.matrix is None


def read_classes(table: Layer | None, options: Options) -> list[ClassRow]:
    """Return a class for each row, also for one whose share is 0. Raises InputError with every fault."""
    if table is None:
        return [ClassRow(options)]
    fields = _known_columns(table)
    cells = {name: _cells(table, name, field) for name, field in fields.items() if name != "trips"}
    names = np.array([unicodedata.normalize("NFC", name or "") for name in cells["name"]], object)
    cells["name"] = names.tolist()
    check_names(table, names, "class")
    table.findings.raise_errors()
    if "share" in cells:
        cells["share"] = as_fractions(table, cells["share"])
    classes = [
        _row(table, row, {name: column[row] for name, column in cells.items()}, options) for row in range(len(table))
    ]
    _doubt_shares(table, classes)
    table.findings.raise_errors()

    if not any(row.share > 0 for row in classes):
        raise InputError(f"{table.name}: every class has a share of 0, so there are no trips.")
    if absent := [row.name for row in classes if row.share == 0]:
        table.findings.note(f"Left out, as their share is 0: the classes {listing(absent)}.")
    return classes


def check_names(table: Layer, names: Array, noun: str) -> None:
    """Record an error for each name that a result's columns cannot have. `noun` says what a row is."""
    folded = [name.casefold() for name in names]
    has_word = table.mask(re.search(r"\w", name) for name in names)
    table.error(~has_word, "the name is empty, or has no letter or digit,", f"Name each {noun}.")
    is_repeated = table.mask(name and folded.count(name) > 1 for name in folded)
    table.error(is_repeated, "the name is repeated", "Keep one row.")
    table.error(np.isin(folded, _RESERVED), f"the name is {listing(_RESERVED)}, which results use", "Choose another.")
    is_sum = np.isin(folded, _SUMS) & (len(names) > 1)
    table.error(is_sum, "the row seems to be the sum of the others", f"Remove it, or give the {noun} another name.")
    table.error(
        table.mask(_BREAKS_AN_EXPRESSION.search(name) for name in names),
        "the name has a sign that a column's cannot",
        "Leave out double quotes, backslashes and line breaks, and a % beside a square bracket.",
    )


def as_fractions(table: Layer, shares: list[float | None]) -> list[float | None]:
    """Return the shares as fractions. Those that add up to 100 are in per cent, even if nothing says so."""
    given = [share for share in shares if share is not None]
    if len(given) < 2 or abs(sum(given) - 100) > 0.5:
        return shares
    table.findings.warn(f"{table.name}: the shares add up to 100, and were taken as per cent.", table.role)
    return [None if share is None else share / 100 for share in shares]


def _doubt_shares(table: Layer, classes: list[ClassRow]) -> None:
    """Warn of shares that add up to more than is likely to be meant.

    Shares above 1 in all may be meant, as for trucks on top of the cars. Beside an empty one, they seldom are.
    """
    sharing = [row for row in classes if row.takes_the_runs_demand]
    total = sum(row.share for row in sharing)
    has_empty_share = any("share" in row.cells and row.cells["share"] is None for row in sharing)
    if len(sharing) > 1 and total > (1.001 if has_empty_share else 1.5):
        table.findings.warn(
            f"{table.name}: the shares of the classes that take the run's trips add up to {total:g}. "
            "An empty share is 1, and half is 0.5 or 50%.",
            table.role,
        )


def _known_columns(table: Layer) -> dict[str, str]:
    """Return the table's field for each column that a class can have.

    A column that is nothing like ours, such as remarks, is passed over. One that is misspelt must not be.
    """
    columns = find_columns(table.fields)
    others = [field for field in table.fields if field not in columns.values() and plain(field) not in ("fid", "id")]
    misspelt = [field for field in others if difflib.get_close_matches(plain(field), map(plain, COLUMNS), cutoff=0.75)]
    if misspelt or "name" not in columns:
        problem = f"has the unknown column '{misspelt[0]}'" if misspelt else "has no column 'name'"
        raise InputError(f"{table.name} {problem}. A table of classes has {', '.join(COLUMNS)}.")
    if others:
        table.findings.warn(f"{table.name}: the columns {listing(others)} were not used.", table.role)
    return columns


def _cells(table: Layer, name: str, field: str) -> list[Any]:
    if COLUMNS[name].kind != "number":
        return [text or None for text in table.texts(field, keep_case=True)]
    numbers = read_shares(table, field) if name == "share" else table.numbers(field)
    return [None if np.isnan(number) else float(number) for number in numbers]


def _row(table: Layer, row: int, cells: dict[str, Any], options: Options) -> ClassRow:
    def refuse(reason: str) -> None:
        table.findings.error(f"{table.name}, class '{cells['name']}': {reason}", table.role)

    values = {}
    for name, cell in cells.items():
        try:
            values[name] = None if cell is None else COLUMNS[name].read(cell)
        except ValueError as error:
            refuse(f"{name} {error}.")
    class_options = {name: value for name, value in values.items() if name in OPTIONS and value is not None}
    matrix = table.companion(str(row), "trips")
    has_totals = bool({"productions", "attractions"} & set(class_options))
    if matrix and (has_totals or "mean_trip_time" in class_options):
        refuse(
            "it has a given matrix, so it takes no trip ends and no mean trip time. Empty those cells, "
            "or that of trips."
        )
    if matrix:
        class_options["matrix_name"] = matrix.source.header["matrix_name"] or options.matrix_name
    if "gamma" in class_options or matrix:
        class_options.setdefault("mean_trip_time", None)
    own_options = replace(options, **class_options, demand_scale=options.demand_scale * (values.get("share") or 1.0))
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
