"""A long or square table as a matrix over the zones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..io.tables import SUM_LABELS
from ..model.arrays import Array
from ..spec.field_names import lookup, plain
from ..spec.limits import check_size
from ..spec.problems import InputError, counted, listing
from .ids import AMBIGUOUS, UNKNOWN, id_text, match_ids, tidy_ids, without_zero_decimals
from .layer import Layer
from .numbers import parse_numbers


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
        names = ", ".join(
            f"{id_text(self.labels[self.origin[row]])} → {id_text(self.labels[self.destination[row]])}" for row in first
        )
        return f"{counted(int(rows.sum()), 'pair')} ({names}{', …' if rows.sum() > 5 else ''})"


def read_cells(layer: Layer) -> Cells:
    """Read a table with origin and destination columns, or else a square one with ids along its top and side."""
    origin, destination = (
        (None, None) if layer.source.format == "matrix" else (layer.field("origin"), layer.field("destination"))
    )
    if origin and destination:
        field = _value_field(layer, {origin, destination})
        ends = [layer.frame[origin].to_numpy(), layer.frame[destination].to_numpy()]
        codes, labels = pd.factorize(np.concatenate(ends))
        layer.error(
            (codes.reshape(2, -1) < 0).any(axis=0),
            "the origin or destination is empty",
            "Fill it in, or remove the row.",
        )
        if (codes < 0).any():
            raise InputError(layer.findings)
        cells, column, what = (
            Cells(layer, np.asarray(labels), codes[: len(layer)], codes[len(layer) :], np.empty(0)),
            layer.frame[field],
            f"field '{field}'",
        )
    else:
        square = _square(layer)
        rows, columns = square.shape
        labels = np.concatenate([square.index.to_numpy(object), square.columns.to_numpy(object)])
        cells = Cells(
            layer, labels, np.repeat(np.arange(rows), columns), np.tile(rows + np.arange(columns), rows), np.empty(0)
        )
        column, what = pd.Series(square.to_numpy().ravel()), "the value"
    values, unreadable = parse_numbers(column, layer.decimal)
    is_cost = layer.role == "costs"
    if unreadable.any():
        examples = listing((f"'{cell}'" for cell in column[unreadable]), 3)
        layer.findings.error(
            f"{layer.name}: {what} is not one clear number ({examples}) for {cells.pair_names(unreadable)}. "
            "Correct the values, or give --decimal.",
            layer.role,
        )
    # A blank cell in a square table means no trips. In a long table or in binary data it is a fault.
    blank_allowed = is_cost or not ((origin and destination) or layer.source.format == "matrix")
    invalid = (values < 0) | (np.isinf(values) & (not is_cost)) | (np.isnan(values) & ~unreadable & (not blank_allowed))
    if invalid.any():
        layer.findings.error(
            f"{layer.name}: {what} is negative, infinite or empty for {cells.pair_names(invalid)}. "
            "Values must be finite, and 0 or more.",
            layer.role,
        )
    return cells._replace(values=np.where(invalid | np.isnan(values), np.inf if is_cost else 0.0, values))


def to_matrix(cells: Cells, zones: Layer) -> Array:
    """Return the values in the order of the zones. A pair that is not listed has no trips, or no route."""
    layer, count = cells.layer, len(zones)
    position = match_ids(cells.labels, zones.ids)
    for code, problem in (
        (UNKNOWN, f"are unknown in {zones.name}. Add them there, or check --zone-id"),
        (AMBIGUOUS, "fit more than one zone. Spell them as the zones do"),
    ):
        if (position == code).any():
            ids = list(dict.fromkeys(map(id_text, cells.labels[position == code])))
            layer.findings.error(f"{layer.name}: the zone ids {listing(ids)} {problem}.", layer.role, ids)
    origin, destination = position[cells.origin], position[cells.destination]
    known = (origin >= 0) & (destination >= 0)
    pair = (origin * count + destination)[known]
    listed = np.bincount(pair, minlength=count * count)
    matrix = np.bincount(pair, cells.values[known], count * count).astype(float)
    if listed.max() > 1:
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
        matrix[listed == 0] = np.inf
    return matrix.reshape(count, count)


def _value_field(layer: Layer, ends: set[str]) -> str:
    others, chosen = [field for field in layer.fields if field not in ends], layer.options.matrix_name
    field = (
        lookup(others, chosen)
        if chosen and layer.source.format != "tntp"
        else layer.field("cost" if layer.role == "costs" else "trips")
    )
    if field is None and (chosen or len(others) != 1):
        problem = f"has no column '{chosen}'" if chosen else "has no column that clearly holds the values"
        raise InputError(f"{layer.name} {problem}. Choose among {listing(others, 20) or 'none'} with --matrix-name.")
    return field or others[0]


def _square(layer: Layer) -> pd.DataFrame:
    frame = layer.frame if layer.source.format == "matrix" else layer.frame.set_index(layer.fields[0])[layer.fields[1:]]
    rows, columns = (np.array([plain(label) not in SUM_LABELS for label in axis], bool) for axis in frame.axes)
    if not (rows.all() and columns.all()):
        layer.findings.note(f"{layer.name}: the row or column of totals was left out.")
    frame = frame.loc[rows, columns]
    row_ids = pd.unique(tidy_ids(frame.index.dropna().to_numpy(object)))
    if (
        frame.index.hasnans
        or (
            not (match_ids(frame.columns.to_numpy(object), row_ids) != UNKNOWN).any()
            and not all(id_text(label).isdigit() for label in frame.columns)
        )
        or frame.empty
    ):
        raise InputError(
            f"{layer.name} is not a matrix. It needs the columns origin, destination and trips, or zone ids along its "
            f"first row and first column. Its columns are {listing(layer.fields, 10)}."
        )
    check_size(layer.name, max(frame.shape))
    return frame
