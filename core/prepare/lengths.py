"""Road lengths and their unit."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import shapely

from ..model.arrays import Array
from .layer import Layer
from .numbers import KILOMETRES
from .ruler import Ruler


class Lengths(NamedTuple):
    """Each feature's length, NaN where unknown, in a unit of KILOMETRES or in an unknown one ("")."""

    values: Array
    unit: str

    @property
    def kilometres(self) -> Array:
        """The lengths in km, or NaN if the unit is unknown."""
        return self.values * KILOMETRES.get(self.unit, np.nan)


def read_lengths(roads: Layer, ruler: Ruler) -> Lengths:
    """Return the length field in its own unit, or else true lengths in km."""
    field, note = roads.field("length_field"), roads.findings.note
    if roads.source.format == "tntp" and roads.options.length_unit == "auto":
        return Lengths(roads.numbers(field) if field else np.full(len(roads), np.nan), "")
    measured = ruler.lengths(roads.shapes) / 1000 if ruler.known else np.full(len(roads), np.nan)
    unit = (
        roads.options.length_unit
        if roads.options.length_unit != "auto"
        else roads.source.defaults.get("length_unit", "")
    )
    if field and roads.frame[field].notna().any():
        named = re.search(r"(?:^|[_ (])(km|mi|ft|m)(?:les)?\)?$", field.lower())
        unit = unit or (named.group(1) if named else "")
        values = roads.numbers(
            field, True, {name: size / KILOMETRES[unit] for name, size in KILOMETRES.items()} if unit else None
        )
        chosen = roads.options.length_field is not None or roads.options.length_unit != "auto"
        # A field that was calculated on the map's plane has the map's distortion: Web Mercator doubles it at 60°.
        planar = ruler.known and not chosen and abs(_ratio(values, shapely.length(roads.shapes)) - 1) < 1e-3
        distorted = planar and not any(abs(_ratio(measured, values) / size - 1) < 0.01 for size in KILOMETRES.values())
        unit = unit or next(
            (name for name, size in KILOMETRES.items() if 0.79 < _ratio(measured, values) / size < 1.27), ""
        )
        if not distorted and (unit or chosen or np.isnan(measured).all() or roads.options.distance_factor):
            note(f"Length: field '{field}', in {unit or 'an unknown unit'}.")
            return Lengths(np.where(np.isnan(values), measured / KILOMETRES.get(unit, np.nan), values), unit)
        note(
            f"Length: field '{field}' does not agree with the true lengths in any unit, and was not used. "
            "--length-unit overrides this."
        )
    if np.isnan(measured).all():
        return Lengths(measured, "")
    note("Length: measured on the ellipsoid, in km.")
    return Lengths(measured, "km")


def _ratio(top: Array, bottom: Array) -> float:
    usable = (top > 0) & (bottom > 0)
    return float(np.median(top[usable] / bottom[usable])) if usable.any() else np.nan
