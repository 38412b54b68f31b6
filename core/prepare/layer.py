"""Reading the fields of one input, and naming its features when something is wrong with them."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..io.source import Source
from ..model.arrays import Array
from ..spec import field_names
from ..spec.field_names import NO_FIELD, Sided
from ..spec.options import OPTIONS, Options
from ..spec.problems import Findings, counted, listing
from .ids import tidy_ids
from .numbers import parse_numbers


class Layer:
    """A source with the options that say how to read it. `ids` name its features in messages."""

    def __init__(self, source: Source, role: str, options: Options, findings: Findings) -> None:
        self.source, self.role, self.options, self.findings = source, role, options, findings
        self.frame, self.name = source.frame, source.name
        self.ids = self.frame.index.to_numpy()
        self.shapes: Array = np.full(len(self.frame), None)
        self.crs = source.defaults.get("crs")
        self.fields = [str(name) for name in self.frame.columns]
        if isinstance(self.frame, gpd.GeoDataFrame) and self.frame.active_geometry_name:
            self.fields.remove(self.frame.active_geometry_name)
            self.shapes, self.crs = self.frame.geometry.to_numpy().copy(), self.frame.crs
            self.shapes[shapely.is_empty(self.shapes)] = None
        self.decimal = source.decimal if options.decimal == "auto" else options.decimal
        for warning in source.warnings:
            if warning not in findings.messages("warning"):
                findings.warn(warning, role)

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def has_shapes(self) -> bool:
        """Whether any feature has a geometry."""
        return not shapely.is_missing(self.shapes).all()

    def subset(self, keep: Array) -> Layer:
        """Return the layer of the marked features."""
        part = copy.copy(self)
        part.frame, part.ids, part.shapes = self.frame[keep], self.ids[keep], self.shapes[keep]
        return part

    def field(self, role: str) -> str | None:
        """Return the field that the option `role` names, or else the one with a usual name."""
        chosen = getattr(self.options, role, None)
        if chosen is None:
            return field_names.guess(self.fields, role)
        found = field_names.lookup(self.fields, chosen)
        if found is None and chosen != NO_FIELD:
            self._lacks(role, chosen)
        return found

    def required(self, role: str, what: str) -> str | None:
        """Return the field for a role, and record an error if there is none."""
        found = self.field(role)
        if found is None and getattr(self.options, role, None) in (None, NO_FIELD):
            remedy = f"Name it with {OPTIONS[role].flag}, or call it" if role in OPTIONS else "Call it"
            usual = field_names.USUAL_NAMES[role][0]
            self.findings.error(
                f"{self.name} has no field for {what}. {remedy} '{usual}'. Its fields are {self._field_list}.",
                self.role,
            )
        return found

    def sided(self, role: str) -> Sided:
        """Return the fields of a quantity that can differ by direction."""
        chosen = getattr(self.options, role)
        found = field_names.guess_sided(self.fields, role) if chosen is None else field_names.sided(self.fields, chosen)
        if not found.fields and chosen not in (None, NO_FIELD):
            self._lacks(role, chosen)
        return found

    def texts(self, field: str | None) -> Array:
        """Return a field's values as trimmed text in lower case, and empty where they are NULL."""
        if field is None:
            return np.full(len(self), "", object)
        column = self.frame[field]
        if column.dtype == object:
            column = column.map(lambda cell: cell[0] if isinstance(cell, (list, np.ndarray)) and len(cell) else cell)
        codes, values = pd.factorize(column)
        texts = [
            str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip().casefold()
            for value in values
        ]
        return np.array([*texts, ""], object)[codes]

    def identifiers(self, field: str) -> Array | None:
        """Return a field's ids, or record an error and return None if any is empty."""
        empty = self.frame[field].isna().to_numpy()
        if not pd.api.types.is_numeric_dtype(self.frame[field]):
            empty = self.texts(field) == ""
        self.error(empty, f"field '{field}' is empty", "Give each an id.")
        return None if empty.any() else tidy_ids(self.frame[field].to_numpy())

    def numbers(
        self, field: str, needed: Any = True, units: Mapping[str, float] | None = None, unit: float = 1.0
    ) -> Array:
        """Return a field's numbers, with NaN for NULL. On the `needed` rows, bad values are errors and read as 1."""
        values, unreadable = parse_numbers(self.frame[field], self.decimal, units, unit)
        if (unreadable := unreadable & needed).any():
            examples = listing((f"'{cell}'" for cell in self.frame[field][unreadable]), 3)
            hint = (
                " If 1,500 or 1.500 is meant, say which mark is the decimal with --decimal."
                if any(mark in examples.replace("', '", "") for mark in ",.")
                else ""
            )
            self.error(
                unreadable, f"field '{field}' is not one clear number ({examples})", "Correct the values." + hint
            )
        invalid = ((values < 0) | np.isinf(values)) & needed
        self.error(invalid, f"field '{field}' is negative or infinite", "Values must be finite, and 0 or more.")
        return np.where(unreadable | invalid, 1.0, values)

    def error(self, rows: Any, problem: str, remedy: str) -> None:
        """Record an error about the marked features, if there are any."""
        if rows.any():
            self.findings.error(
                self._message(rows, problem, remedy), self.role, self.ids[rows].tolist(), self.shapes[rows]
            )

    def warn(self, rows: Any, problem: str, remedy: str) -> None:
        """Record a warning about the marked features, if there are any."""
        if rows.any():
            self.findings.warn(
                self._message(rows, problem, remedy), self.role, self.ids[rows].tolist(), self.shapes[rows]
            )

    def _message(self, rows: Array, problem: str, remedy: str) -> str:
        noun = "zone" if self.role in ("zones", "totals") else "feature" if self.has_shapes else "row"
        return (
            f"{self.name}: {problem} for {counted(int(rows.sum()), noun)} (id {listing(self.ids[rows].tolist())}). "
            f"{remedy}"
        )

    def _lacks(self, role: str, chosen: str) -> None:
        message = f"{self.name} has no field '{chosen}' ({OPTIONS[role].flag}). Its fields are {self._field_list}."
        if message not in self.findings.messages("error"):
            self.findings.error(message, self.role)

    @property
    def _field_list(self) -> str:
        return listing(self.fields, 25) or "none"
