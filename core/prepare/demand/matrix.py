"""A long or square table as a matrix over the zones."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...io.tables.margins import find_sums
from ...io.tables.numbers import parse_numbers
from ...model.arrays import Array
from ...spec.fields.names import lookup, plain
from ...spec.messages.problems import InputError, counted, listing
from ...spec.options import Options
from ...spec.system.limits import check_size
from ..inputs.ids import AMBIGUOUS, UNKNOWN, id_text, match_ids, tidy_ids, without_zero_decimals
from ..inputs.layer import Layer, unclear_numbers
from .sums import doubt_unit

# The words by which the names of a long table's two ends differ, as in FROMNO and TONO, or zone_o and zone_d.
_END_WORDS = [
    pair.split("/")
    for pair in (
        "origin/destination origin/dest orig/dest org/dst from/to start/end source/target source/destination "
        "production/attraction home/work von/nach quelle/ziel quell/ziel origine/destination origen/destino "
        "origem/destino origine/destinazione herkomst/bestemming o/d"
    ).split()
]
# A table with more columns is a square one.
_MOST_COLUMNS = 60


class Cells(NamedTuple):
    """Values by pair. `origin` and `destination` index `labels`, the ids as the table spells them."""

    layer: Layer
    labels: Array
    origin: Array
    destination: Array
    values: Array

    def zone_ids(self) -> Array:
        """Return the distinct ids, sorted."""
        ids = np.unique(without_zero_decimals(tidy_ids(self.labels)))
        check_size(self.layer.name, len(ids))
        return ids

    def pair_names(self, rows: Array) -> str:
        """Return the first few of the marked pairs as text."""
        first = np.flatnonzero(rows)[:5]
        origins = map(id_text, self.labels[self.origin[first]])
        destinations = map(id_text, self.labels[self.destination[first]])
        names = ", ".join(f"{origin} → {destination}" for origin, destination in zip(origins, destinations))
        return f"{counted(int(rows.sum()), 'pair')} ({names}{', …' if rows.sum() > 5 else ''})"


def read_cells(layer: Layer, options: Options) -> Cells:
    """Read a table with origin and destination columns, or else a square one with ids along its top and side."""
    origin, destination = _end_fields(layer)
    if origin and destination and layer.source.format != "matrix" and not _has_row_of_ids(layer):
        field = _value_field(layer, {origin, destination}, options.matrix_name)
        doubt_unit(layer, field, options.demand_scale)
        return _with_values(_pairs(layer, origin, destination), layer.frame[field], f"field '{field}'", False)
    square = _square(layer)
    rows, columns = square.shape
    labels = np.concatenate([square.index.to_numpy(object), square.columns.to_numpy(object)])
    origins = np.repeat(np.arange(rows), columns)
    destinations = np.tile(rows + np.arange(columns), rows)
    cells = Cells(layer, labels, origins, destinations, np.empty(0))
    column = pd.Series(square.to_numpy().ravel())
    # A blank cell in a square table means no trips. In a long table or in binary data it is a fault.
    return _with_values(cells, column, "the value", blank_is_zero=layer.source.format != "matrix")


def _end_fields(layer: Layer) -> tuple[str | None, str | None]:
    """Return the fields of origins and destinations: by their usual names, or as two that differ in such a word."""
    origin = layer.field("origin")
    destination = layer.field("destination")
    if (origin and destination) or len(layer.fields) > _MOST_COLUMNS:
        return origin, destination
    by_name = {plain(field): field for field in layer.fields}
    for start, end in _END_WORDS:
        for name, field in by_name.items():
            if name.startswith(start) and (partner := by_name.get(end + name.removeprefix(start))):
                return field, partner
            if name.endswith(start) and (partner := by_name.get(name.removesuffix(start) + end)):
                return field, partner
    # Columns called i and j are the two ends, unless they are two of a square's zones.
    has_i_and_j = "i" in by_name and "j" in by_name
    if has_i_and_j and set(layer.texts(layer.fields[0])).isdisjoint(("i", "j")):
        return by_name["i"], by_name["j"]
    return None, None


def _has_row_of_ids(layer: Layer) -> bool:
    """Return whether the header repeats the first column, as for zones that are called O and D."""
    top_of_first_column = layer.frame.iloc[:, 0].head(len(layer.fields))
    return len(layer.fields) > 2 and set(layer.fields[1:]) == set(top_of_first_column)


def _pairs(layer: Layer, origin: str, destination: str) -> Cells:
    """Return a long table's pairs, as yet without values."""
    rows, starts = _coded(layer.frame[origin].to_numpy())
    columns, ends = _coded(layer.frame[destination].to_numpy())
    # The origins come first among all labels, so they keep their numbers.
    codes, labels = _coded(np.concatenate([starts, ends]))
    empty = (rows < 0) | (columns < 0)
    layer.error(empty, "the origin or destination is empty", "Fill it in, or remove the row.")
    if empty.any():
        raise InputError(layer.findings)
    return Cells(layer, labels, rows, codes[len(starts) :][columns], np.empty(0))


def _coded(values: Array) -> tuple[Array, Array]:
    """Return each value's number, or -1 if it is missing, and the distinct values. There are few of them."""
    codes, distinct = pd.factorize(values, size_hint=1000)
    return codes.astype(np.int32), np.asarray(distinct)


def _with_values(cells: Cells, column: pd.Series, what: str, blank_is_zero: bool) -> Cells:
    layer = cells.layer
    is_cost = cells.layer.role == "costs"
    values, unreadable, doubt, _ = parse_numbers(column, layer.decimal)
    if doubt:
        layer.doubt("the matrix", doubt)
    if unreadable.any():
        examples, remedy = unclear_numbers(column[unreadable])
        problem = f"{what} is not one clear number ({examples}) for {cells.pair_names(unreadable)}"
        layer.findings.error(f"{layer.name}: {problem}. {remedy}", layer.role)
    blank = np.isnan(values) & ~unreadable
    invalid = values < 0
    # A cost may be infinite or blank, which means that there is no route.
    if not is_cost:
        invalid |= np.isinf(values)
        if not blank_is_zero:
            invalid |= blank
    if invalid.any():
        layer.findings.error(
            f"{layer.name}: {what} is negative, infinite or empty for {cells.pair_names(invalid)}. "
            "Values must be finite, and 0 or more.",
            layer.role,
        )
    elif blank.any() and not is_cost:
        if (worded := blank & column.notna().to_numpy()).any():
            problem = f"{what} is '{column[worded].iloc[0]}' for {cells.pair_names(worded)}"
            layer.findings.warn(f"{layer.name}: {problem}. That was read as no trips.", layer.role)
        if (blank := blank & ~worded).any():
            layer.findings.note(f"{layer.name} is blank for {cells.pair_names(blank)}, read as no trips.")
    return cells._replace(values=np.where(invalid | np.isnan(values), np.inf if is_cost else 0.0, values))


def to_matrix(cells: Cells, zones: Layer) -> Array:
    """Return the values in the order of the zones. A pair that is not listed has no trips, or no route."""
    layer = cells.layer
    count = len(zones)
    position = match_ids(cells.labels, zones.ids)
    if layer.role != "costs" and (position == UNKNOWN).any():
        busy = cells.values > 0
        is_idle = (position == UNKNOWN) & ~np.isin(
            np.arange(len(position)), [cells.origin[busy], cells.destination[busy]]
        )
        if is_idle.any():
            ids = listing(map(id_text, cells.labels[is_idle]))
            layer.findings.note(f"{layer.name}: the zones {ids} are not in {zones.name}, and have no trips.")
            # Another negative code leaves them out without an error.
            position[is_idle] = min(UNKNOWN, AMBIGUOUS) - 1
    for code, problem in (
        (UNKNOWN, f"are unknown in {zones.name}. Add them there, or check --zone-id"),
        (AMBIGUOUS, "fit more than one zone. Spell them as the zones do"),
    ):
        if (position == code).any():
            names = list(dict.fromkeys(map(id_text, cells.labels[position == code])))
            layer.findings.error(f"{layer.name}: the zone ids {listing(names)} {problem}.", layer.role, names)
    origin, destination = (position.astype(np.int32)[end] for end in (cells.origin, cells.destination))
    known = (origin >= 0) & (destination >= 0)
    pair = origin.astype(np.int64) * count + destination
    values = cells.values
    del origin, destination
    if not known.all():
        pair = pair[known]
        values = values[known]
    matrix = np.bincount(pair, values, count * count).astype(float, copy=False)
    listed = np.zeros(count * count, bool)
    listed[pair] = True
    if listed.sum() < len(pair):
        repeats = known.copy()
        repeats[known] = pd.Index(pair).duplicated()
        if layer.role == "costs":
            layer.findings.error(
                f"{layer.name} repeats {cells.pair_names(repeats)}. Give each pair one cost.", layer.role
            )
        else:
            layer.findings.warn(
                f"{layer.name} repeats {cells.pair_names(repeats)}. Repeated pairs were added up.", layer.role
            )
    if layer.role == "costs":
        matrix[~listed] = np.inf
    return matrix.reshape(count, count)


def _value_field(layer: Layer, ends: set[str], chosen: str | None) -> str:
    others = [field for field in layer.fields if field not in ends]
    field = (
        lookup(others, chosen)
        if chosen and layer.source.format != "tntp"
        else layer.field("cost" if layer.role == "costs" else "trips")
    )
    if field is None and not chosen and len(others) > 1:
        # A column of remarks is no rival.
        others = [name for name in others if not np.isnan(layer.parse(name).values).all()] or others
    if field is None and (chosen or len(others) != 1):
        problem = f"has no column '{chosen}'" if chosen else "has no column that clearly holds the values"
        raise InputError(f"{layer.name} {problem}. Choose among {listing(others, 20) or 'none'} with --matrix-name.")
    return field or others[0]


def _square(layer: Layer) -> pd.DataFrame:
    """Return a square table with zone ids as its index and columns, and without any totals. Raises InputError."""
    frame = layer.frame
    if layer.source.format != "matrix":
        id_field, *zone_fields = layer.fields
        frame = frame.set_index(id_field)[zone_fields]
    rows = ~_are_sums(frame, layer)
    columns = ~_are_sums(frame.T, layer)
    if not (rows.all() and columns.all()):
        layer.findings.note(f"{layer.name}: the row or column of totals was left out.")
    frame = frame.loc[rows, columns]
    row_ids = pd.unique(tidy_ids(frame.index.dropna().to_numpy(object)))
    in_rows = match_ids(frame.columns.to_numpy(object), row_ids) != UNKNOWN
    if frame.index.hasnans or frame.empty or not (in_rows.any() or all(id_text(label).isdigit() for label in frame)):
        raise InputError(
            f"{layer.name} is not a matrix. It needs the columns origin, destination and trips, or zone ids along its "
            f"first row and first column. Its columns are {listing(layer.fields, 10)}."
        )
    check_size(layer.name, max(frame.shape))
    _doubt_shape(layer, frame, in_rows)
    return frame


def _are_sums(square: pd.DataFrame, layer: Layer) -> Array:
    # A few columns are enough to tell, and the rest would only cost time.
    sample = square.iloc[:, :20]
    sample = sample.set_axis(range(sample.shape[1]), axis=1).rename_axis("id").reset_index()
    return find_sums(sample, layer.decimal)[0]


def _doubt_shape(layer: Layer, square: pd.DataFrame, in_rows: Array) -> None:
    """Report a square matrix whose rows and columns do not agree.

    `in_rows` marks the columns whose zone also has a row.
    """
    corner = layer.fields[0]
    is_corner_data = layer.source.format != "matrix" and re.fullmatch(r"[\d.,]+", corner)
    if is_corner_data and (not in_rows.all() or square.index.has_duplicates):
        raise InputError(
            f"{layer.name} seems to have no header: its first row is {listing(layer.fields, 6)}. Add one with origin, "
            "destination and trips, or zone ids along the first row and the first column."
        )
    if unnamed := [label for label in square.columns[~in_rows] if re.fullmatch(r"column \d+", str(label))]:
        raise InputError(f"{layer.name} has no zone id at the top of {listing(unnamed)}. Fill it in.")
    if not in_rows.all() and in_rows[: len(square)].all():
        missing = listing(map(id_text, square.columns[~in_rows]))
        layer.findings.warn(
            f"{layer.name} has columns but no rows for the zones {missing}. Is it cut short?", layer.role
        )
