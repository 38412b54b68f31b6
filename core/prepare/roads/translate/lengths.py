"""Road lengths and their unit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ....model.arrays import Array
from ....spec.fields.names import SHAPEFILE_WIDTH, Sided
from ....spec.fields.units import LENGTH
from ....spec.options import Options
from ...inputs.ruler import Ruler
from ..verify.geometry import fit_length_unit, median_ratio
from .draft import Draft, record

# No road of a model is typically this many miles or kilometres long, and none this few metres.
_SMALL_LENGTH = 50


class Lengths(NamedTuple):
    """Each direction's length, NaN where unknown. The unit may be unknown (""), and `is_planar` means map units."""

    values: Array
    unit: str
    is_planar: bool = False

    @property
    def kilometres(self) -> Array:
        """The lengths in km, or NaN if the unit is unknown."""
        return self.values * LENGTH.sizes.get(self.unit, np.nan)


def read_lengths(draft: Draft, ruler: Ruler, options: Options, are_needed: bool) -> Lengths:
    """Return the length field in its own unit, or else true lengths in km. `are_needed` means that times need them."""
    roads = draft.roads
    fields = draft.fields["length_field"]
    measured = ruler.lengths(roads.shapes) / 1000 if ruler.known else np.full(len(roads), np.nan)
    if draft.rules.has_own_units and options.length_unit == "auto":
        lengths = Lengths(draft.read(fields, draft.used), "")
        record(roads, "Length", fields, "as it is" if fields.fields else "there is none")
    else:
        stated = _stated(draft, measured, options, are_needed) if fields.fields else None
        lengths = stated or Lengths(np.array([measured] * 2), "" if np.isnan(measured).all() else "km")
        if lengths.unit and not stated:
            record(roads, "Length", Sided(), "measured on the ellipsoid, in km")
    if options.distance_factor:
        unknown = (np.isnan(lengths.values) & draft.used).any(axis=0)
        roads.error(unknown, "there is no length", "--distance-factor needs one. Give --length-field, or a CRS.")
    return lengths


def _stated(draft: Draft, measured: Array, options: Options, are_needed: bool) -> Lengths | None:
    """Return the field's lengths, or None if the geometry is to be believed instead."""
    roads = draft.roads
    fields = draft.fields["length_field"]
    by_format = draft.rules.units.get("length_field", "")
    field = fields.fields[0]
    own = options.length_unit.replace("auto", "") or roads.parse(field, LENGTH).unit
    if len(field) == SHAPEFILE_WIDTH:
        # distance_m may be all that a shapefile has left of distance_miles.
        by_format = LENGTH.in_name(field) or by_format
    else:
        own = own or LENGTH.in_name(field)
    unit = own or by_format
    basis = ""
    values = draft.read(fields, draft.used, LENGTH, unit) / LENGTH.sizes.get(unit, 1.0)
    along = np.where(draft.used[0], values[0], values[1])
    if np.isnan(along).all():
        return None

    is_chosen = "length_field" in draft.fields.chosen or options.length_unit != "auto"
    fit = fit_length_unit(along, measured)
    # A field that was calculated on the map's plane has the map's distortion: Web Mercator doubles it at 60°.
    is_planar = abs(median_ratio(along, shapely.length(roads.shapes)) - 1) < 1e-3
    is_distorted = is_planar and not np.isnan(measured).all() and fit.error > 0.01
    excess = median_ratio(along, measured) * LENGTH.sizes.get(unit, np.nan)
    is_far_off = excess > 3 or excess < 1 / 3
    if unit and not own and fit.unit not in ("", unit) and fit.share >= 0.7 and (is_far_off or fit.error < 0.02):
        roads.findings.warn(
            f"{roads.name}: lengths are said to be in {unit}, but {fields} fits the geometry in {fit.unit}, "
            "which was taken. --length-unit overrides this.",
            roads.role,
        )
        unit = fit.unit
        basis = ", by the geometry"
    elif not unit and fit.unit:
        unit = fit.unit
        basis = ", by the geometry"
    elif is_far_off and are_needed and not is_distorted:
        roads.findings.warn(
            f"{roads.name}: in {unit}, {fields} is typically {excess:.3g} times the length of the lines. "
            "Check --length-unit, and the layer's CRS.",
            roads.role,
        )

    is_wanted = unit or is_chosen or np.isnan(measured).all() or options.distance_factor
    if (is_distorted and not is_chosen) or not is_wanted:
        message = (
            f"{roads.name}: {fields} does not agree with the true lengths in any unit, and was not used. "
            "Check the layer's CRS, or give --length-unit."
        )
        roads.findings.warn(message, roads.role) if are_needed and not is_distorted else roads.findings.note(message)
        return None
    if not unit and are_needed:
        unit = _customary(draft, along)
        basis = ", as assumed"
    elif are_needed and fit.unit == unit:
        _doubt_outliers(draft, along * LENGTH.sizes[unit], measured)
    record(roads, "Length", fields, f"in {unit}{basis}" if unit else "in an unknown unit")
    draft.fill(values, draft.used, measured / LENGTH.sizes.get(unit, np.nan), "Length", "that of their line")
    return Lengths(values, unit, is_planar)


def _customary(draft: Draft, values: Array) -> str:
    is_small = np.nanmedian(values) < _SMALL_LENGTH
    usual = draft.rules.customary_lengths
    unit = next((unit for unit in usual if (LENGTH.sizes[unit] >= 1) == is_small or usual == ("m",)), "")
    if unit:
        draft.roads.findings.warn(
            f"{draft.roads.name}: nothing gives the unit of length, so {unit} was assumed, as is usual for its tool. "
            "Confirm or change it with --length-unit.",
            draft.roads.role,
        )
    return unit


def _doubt_outliers(draft: Draft, stated: Array, measured: Array) -> None:
    short = (stated < measured / 3) & (measured - stated > 0.1) & ~draft.classes["connector"].to_numpy()
    draft.roads.warn(
        short,
        f"{draft.fields['length_field']} is under a third of the line's length",
        "It was used, and makes them short cuts. Correct it, or measure all lines with --length-field none.",
    )
