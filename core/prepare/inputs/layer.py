"""Reading the fields of one input, and naming its features when something is wrong with them."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable
from typing import Any, Callable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...io.source import DecimalMark, Source
from ...io.tables.numbers import NO_VALUE, Parsed, parse_numbers
from ...model.arrays import Array
from ...spec.fields import names as field_names
from ...spec.fields.names import NO_FIELD
from ...spec.fields.units import NO_UNITS, Units
from ...spec.messages.problems import Findings, counted, listing
from ...spec.options import OPTIONS
from .ids import id_text, tidy_ids

_TRUE = ("1", "yes", "y", "true", "t", "x")
_FALSE = ("", "0", "no", "n", "false", "f")
_CHOSEN_MARKS = {"point": DecimalMark(".", "chosen"), "comma": DecimalMark(",", "chosen")}


class Layer:
    """A source in its role in a job. `ids` name its features in messages, and `decimal` is the option of that name."""

    def __init__(self, source: Source, role: str, findings: Findings, decimal: str = "auto") -> None:
        self.source = source
        self.role = role
        self.findings = findings
        self.frame = source.frame
        self.name = source.name
        self.crs = source.crs
        self.ids = self.frame.index.to_numpy()
        self.shapes: Array = np.full(len(self.frame), None)
        self.fields = [str(name) for name in self.frame.columns]
        if isinstance(self.frame, gpd.GeoDataFrame) and self.frame.active_geometry_name:
            self.fields.remove(self.frame.active_geometry_name)
            self.shapes = self.frame.geometry.to_numpy().copy()
            self.crs = self.frame.crs
            self.shapes[shapely.is_empty(self.shapes)] = None
        self._decimal_option = decimal
        self.decimal = _CHOSEN_MARKS.get(decimal, source.decimal)
        for warning in source.warnings:
            findings.warn(warning, role)
        for note in source.notes:
            findings.note(note)

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def has_shapes(self) -> bool:
        """Whether any feature has a geometry."""
        return not shapely.is_missing(self.shapes).all()

    def subset(self, rows: Array) -> Layer:
        """Return the layer of the features that a mask or their positions pick."""
        part = copy.copy(self)
        part.frame = self.frame.iloc[rows]
        part.ids = self.ids[rows]
        part.shapes = self.shapes[rows]
        return part

    def companion(self, name: str, role: str = "") -> Layer | None:
        """Return a table that came with this one."""
        source = self.source.companions.get(name)
        return Layer(source, role or self.role, self.findings, self._decimal_option) if source else None

    def put(self, field: str, values: Any) -> None:
        """Add or replace a field. The source stays as it is."""
        self.frame = self.frame.copy(deep=False)
        self.frame[field] = pd.Series(values, dtype=object).set_axis(self.frame.index)
        self.fields = list(dict.fromkeys([*self.fields, field]))

    def named(self, *names: str) -> str | None:
        """Return the first of these fields that the layer has."""
        return next(filter(None, (field_names.lookup(self.fields, name) for name in names)), None)

    def field(self, role: str, chosen: str | None = None) -> str | None:
        """Return the field that the user has chosen for a role, or else the one with a usual name."""
        name = field_names.usual_name(self.fields, role) if chosen is None else chosen
        if name is None:
            return None
        field_name = field_names.lookup(self.fields, name)
        if field_name is None and chosen != NO_FIELD:
            self.lacks(role, name)
        self.doubt_name(name)
        return field_name

    def doubt_name(self, name: str) -> None:
        """Warn if a name fits more than one field, such as those of two years."""
        if others := field_names.rivals(self.fields, name):
            self.findings.warn(
                f"{self.name}: '{name}' was taken as field '{field_names.lookup(self.fields, name)}', but it may as "
                f"well be {listing(map(repr, others))}. Name the field exactly as the layer spells it.",
                self.role,
            )

    def required(self, role: str, what: str, chosen: str | None = None) -> str | None:
        """Return the field for a role, and record an error if there is none."""
        field_name = self.field(role, chosen)
        if field_name is None and chosen in (None, NO_FIELD):
            self.needs(role, what)
        return field_name

    def needs(self, role: str, what: str) -> None:
        """Record that no field has this role."""
        remedy = f"Name it with {OPTIONS[role].flag}, or call it" if role in OPTIONS else "Call it"
        self._field_error(f"has no field for {what}. {remedy} '{field_names.USUAL_NAMES[role][0]}'")

    def lacks(self, role: str, chosen: str) -> None:
        """Record that the field which an option names does not exist."""
        self._field_error(f"has no field '{chosen}' ({OPTIONS[role].flag})")

    def cells(self, field: str | None) -> list[Any]:
        """Return a field's values as they are, and None where they are NULL."""
        if field is None:
            return [None] * len(self)
        return self.frame[field].to_numpy(object, copy=True, na_value=None).tolist()

    def texts(self, field: str | None, keep_case: bool = False) -> Array:
        """Return a field's values as trimmed text in lower case, and empty where they are NULL."""
        codes, texts = self._coded(field, keep_case)
        return texts[codes]

    def id_texts(self, field: str | None) -> list[str]:
        """Return a field of ids as text in which 7.0 is 7."""
        codes, texts = self._coded(field, keep_case=True)
        return np.array([re.sub(r"^(-?\d+)[.,]0*$", r"\1", text) for text in texts], object)[codes].tolist()

    def each(self, rule: Callable[..., Any], *fields: str | None) -> Array:
        """Return what a rule makes of each feature's `texts`. It is called once for each distinct combination."""
        columns = [self._coded(field) for field in fields]
        combination = np.zeros(len(self), np.int64)
        for codes, texts in columns:
            if len(texts) > 1:
                combination = pd.factorize(combination * len(texts) + codes % len(texts))[0]
        firsts = np.unique(combination, return_index=True)[1]
        outcomes = np.empty(len(firsts), object)
        for index, row in enumerate(firsts):
            outcomes[index] = rule(*(texts[codes[row]] for codes, texts in columns))
        return outcomes[combination]

    def where(self, rule: Callable[..., Any], *fields: str | None) -> Array:
        """Mark the features of whose `texts` a rule holds."""
        return self.each(rule, *fields).astype(bool)

    def mark(self, rows: Any) -> Array:
        """Mark the features at these positions. A position of -1, as a generated edge has, marks none."""
        return np.isin(np.arange(len(self)), rows)

    def mask(self, marks: Iterable[Any]) -> Array:
        """Return a mark for each feature as an array."""
        return np.fromiter(marks, bool, len(self))

    def by_direction(self, forward: Array, backward: Array) -> Array:
        """Return the features' values along their lines and against them as the two rows of one array."""
        return np.array([forward, backward])

    def _coded(self, field: str | None, keep_case: bool = False) -> tuple[Array, Array]:
        if field is None:
            return np.full(len(self), -1), np.array([""], object)
        column = self.frame[field]
        if column.dtype == object and pd.api.types.infer_dtype(column, skipna=True) not in ("string", "empty"):
            column = column.map(_first_value)
        codes, values = pd.factorize(column)
        texts = [id_text(value) if keep_case else id_text(value).casefold() for value in values]
        return codes, np.array([*texts, ""], object)

    def holds_nothing(self, field: str, zero_too: bool = False) -> bool:
        """Return whether a field is empty, or perhaps 0, on every feature."""
        column = self.frame[field].dropna()
        if pd.api.types.is_numeric_dtype(column):
            return column.empty or (zero_too and not column.any())
        texts = (str(cell).strip().casefold() for cell in column)
        return all(text in NO_VALUE or (zero_too and re.fullmatch(r"0[.,]?0*[ a-z/]*", text)) for text in texts)

    def identifiers(self, field: str) -> Array | None:
        """Return a field's ids, or record an error and return None if any is empty."""
        empty = self.frame[field].isna().to_numpy()
        if not pd.api.types.is_numeric_dtype(self.frame[field]):
            empty = self.texts(field) == ""
        self.error(empty, f"field '{field}' is empty", "Give each an id.")
        return None if empty.any() else tidy_ids(self.frame[field].to_numpy())

    def parse(self, field: str, units: Units = NO_UNITS, unit: str = "") -> Parsed:
        """Read a field's numbers, and record nothing."""
        return parse_numbers(self.frame[field], self.decimal, units, unit)

    def numbers(self, field: str, needed: Any = True, units: Units = NO_UNITS, unit: str = "") -> Array:
        """Return a field's numbers, with NaN for NULL. On the `needed` rows, bad values are errors and read as 1."""
        values, unreadable, doubt, _ = self.parse(field, units, unit)
        if doubt and np.any(needed):
            self.doubt(f"field '{field}'", doubt)
        if (unreadable := unreadable & needed).any():
            examples, remedy = unclear_numbers(self.frame[field][unreadable])
            self.error(unreadable, f"field '{field}' is not one clear number ({examples})", remedy)
        invalid = ((values < 0) | np.isinf(values)) & needed
        self.error(invalid, f"field '{field}' is negative or infinite", "Values must be finite, and 0 or more.")
        return np.where(unreadable | invalid, 1.0, values)

    def flags(self, field: str) -> Array:
        """Return a field of true and false, in which empty is false. Any other value is an error."""
        texts = np.array([re.sub(r"^(-?\d+)[.,]0*$", r"\1", text) for text in self.texts(field)], object)
        unclear = ~np.isin(texts, (*_TRUE, *_FALSE))
        examples = listing((f"'{text}'" for text in texts[unclear]), 3)
        self.error(unclear, f"field '{field}' is neither true nor false ({examples})", "Write 1 or 0, or yes or no.")
        return np.isin(texts, _TRUE)

    def doubt(self, where: str, reading: str) -> None:
        """Warn that a mark may separate thousands."""
        self.findings.warn(
            f"{self.name}: in {where}, {reading}. If its mark separates thousands, name the other with --decimal.",
            self.role,
        )

    def error(self, rows: Any, problem: str, remedy: str) -> None:
        """Record an error about the marked features, if there are any."""
        if rows.any():
            message = self._message(rows, problem, remedy)
            self.findings.error(message, self.role, self.ids[rows].tolist(), self.shapes[rows])

    def warn(self, rows: Any, problem: str, remedy: str) -> None:
        """Record a warning about the marked features, if there are any."""
        if rows.any():
            message = self._message(rows, problem, remedy)
            self.findings.warn(message, self.role, self.ids[rows].tolist(), self.shapes[rows])

    def _message(self, rows: Array, problem: str, remedy: str) -> str:
        noun = "zone" if self.role in ("zones", "totals") else "feature" if self.has_shapes else "row"
        features = f"{counted(int(rows.sum()), noun)} (id {listing(self.ids[rows].tolist())})"
        return f"{self.name}: {problem} for {features}. {remedy}"

    def _field_error(self, problem: str) -> None:
        hint = "" if self.source.has_header else " They look like data: is the header missing?"
        message = f"{self.name} {problem}. Its fields are {listing(self.fields, 25) or 'none'}.{hint}"
        self.findings.error(message, self.role)


def unclear_numbers(cells: pd.Series) -> tuple[str, str]:
    """Return the first few cells that are no clear numbers, and the remedy."""
    examples = listing((f"'{cell}'" for cell in cells), 3)
    if re.search(r"\d[.,]\d{3}\b", examples):
        return examples, "The mark can be the decimal or separate thousands. Say which is the decimal with --decimal."
    if re.search("'#|formula", examples):
        return examples, "That is an error value or a formula. Mend it in the spreadsheet, and save it again."
    return examples, "Correct the values."


def _first_value(cell: Any) -> Any:
    if isinstance(cell, (list, tuple, np.ndarray)):
        cell = cell[0] if len(cell) else None
    return str(cell) if isinstance(cell, (dict, list)) else cell
