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
from ..verify.geometry import UnitFit, fit_length_unit, median_ratio
from .draft import Draft, record

# No road of a model is typically this many miles or kilometres long, and none this few metres.
_SMALL_LENGTH = 50
# Bends and simplified lines do not explain lengths that are off by more than this factor.
_FAR_OFF = 3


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
    """Return the field's lengths, or None if the geometry is to be believed instead.

    `measured` holds each line's true length in km, or NaN.
    """
    roads = draft.roads
    fields = draft.fields["length_field"]
    unit, is_explicit = _claimed_unit(draft, options)
    values = draft.read(fields, draft.used, LENGTH, unit) / LENGTH.sizes.get(unit, 1.0)
    by_road = np.where(draft.used[0], values[0], values[1])
    if np.isnan(by_road).all():
        return None

    # Hold the field against the geometry.
    can_measure = not np.isnan(measured).all()
    fit = fit_length_unit(by_road, measured)
    # A field that was calculated on the map's plane has the map's distortion: Web Mercator doubles it at 60°.
    is_planar = abs(median_ratio(by_road, shapely.length(roads.shapes)) - 1) < 1e-3
    is_distorted = is_planar and can_measure and fit.error > 0.01
    should_warn = are_needed and not is_distorted
    basis = ""
    if fit.unit and (not unit or (not is_explicit and _contradicts(fit, unit, by_road, measured))):
        _warn_of_other_unit(draft, unit, fit.unit)
        unit = fit.unit
        basis = ", by the geometry"
    elif should_warn:
        _doubt_scale(draft, unit, by_road, measured)

    # A field that the user chose is always used. Any other must be undistorted, and have a unit or no alternative.
    is_chosen = "length_field" in draft.fields.chosen or options.length_unit != "auto"
    is_usable = unit or not can_measure or options.distance_factor
    if not is_chosen and (is_distorted or not is_usable):
        _report_unused(draft, should_warn)
        return None

    if are_needed and not unit:
        unit = _customary(draft, by_road)
        basis = ", as assumed"
    elif are_needed and fit.unit == unit:
        _doubt_outliers(draft, by_road * LENGTH.sizes[unit], measured)
    record(roads, "Length", fields, f"in {unit}{basis}" if unit else "in an unknown unit")
    draft.fill(values, draft.used, measured / LENGTH.sizes.get(unit, np.nan), "Length", "that of their line")
    return Lengths(values, unit, is_planar)


def _claimed_unit(draft: Draft, options: Options) -> tuple[str, bool]:
    """Return the unit that the length field is said to have, or "", and whether that is explicit.

    The option, the cells and the field's name are explicit. The network format's custom is not.
    """
    field = draft.fields["length_field"].fields[0]
    in_name = LENGTH.in_name(field)
    # distance_m may be all that a shapefile has left of distance_miles.
    may_be_cut = len(field) == SHAPEFILE_WIDTH
    explicit = options.length_unit.replace("auto", "") or draft.roads.parse(field, LENGTH).unit
    if explicit or (in_name and not may_be_cut):
        return explicit or in_name, True
    return in_name or draft.rules.units.get("length_field", ""), False


def _scale(unit: str, stated: Array, measured: Array) -> float:
    """Return how many times their true length the stated lengths typically are. It is NaN without a unit."""
    return median_ratio(stated, measured) * LENGTH.sizes.get(unit, np.nan)


def _is_far_off(scale: float) -> bool:
    return scale > _FAR_OFF or scale < 1 / _FAR_OFF


def _contradicts(fit: UnitFit, unit: str, stated: Array, measured: Array) -> bool:
    """Return whether the geometry shows clearly that the lengths are not in this unit."""
    if fit.unit == unit or fit.share < 0.7:
        return False
    return fit.error < 0.02 or _is_far_off(_scale(unit, stated, measured))


def _warn_of_other_unit(draft: Draft, claimed: str, fitting: str) -> None:
    if claimed:
        draft.roads.findings.warn(
            f"{draft.roads.name}: lengths are said to be in {claimed}, but {draft.fields['length_field']} fits the "
            f"geometry in {fitting}, which was taken. --length-unit overrides this.",
            draft.roads.role,
        )


def _doubt_scale(draft: Draft, unit: str, stated: Array, measured: Array) -> None:
    scale = _scale(unit, stated, measured)
    if _is_far_off(scale):
        draft.roads.findings.warn(
            f"{draft.roads.name}: in {unit}, {draft.fields['length_field']} is typically {scale:.3g} times the length "
            "of the lines. Check --length-unit, and the layer's CRS.",
            draft.roads.role,
        )


def _report_unused(draft: Draft, as_warning: bool) -> None:
    roads = draft.roads
    message = (
        f"{roads.name}: {draft.fields['length_field']} does not agree with the true lengths in any unit, "
        "and was not used. Check the layer's CRS, or give --length-unit."
    )
    if as_warning:
        roads.findings.warn(message, roads.role)
    else:
        roads.findings.note(message)


def _customary(draft: Draft, values: Array) -> str:
    """Return the unit that is usual for the network's format and suits the size of these lengths, or ""."""
    are_small = np.nanmedian(values) < _SMALL_LENGTH
    usual = draft.rules.customary_lengths
    # Small numbers are miles or kilometres, and large ones metres or feet.
    suitable = [unit for unit in usual if (LENGTH.sizes[unit] >= 1) == are_small or usual == ("m",)]
    if not suitable:
        return ""
    draft.roads.findings.warn(
        f"{draft.roads.name}: nothing gives the unit of length, so {suitable[0]} was assumed, as is usual for its "
        "tool. Confirm or change it with --length-unit.",
        draft.roads.role,
    )
    return suitable[0]


def _doubt_outliers(draft: Draft, stated: Array, measured: Array) -> None:
    """Warn of roads that are stated to be far shorter than they are drawn. Both are in km."""
    short = (stated < measured / 3) & (measured - stated > 0.1) & ~draft.classes["connector"].to_numpy()
    draft.roads.warn(
        short,
        f"{draft.fields['length_field']} is under a third of the line's length",
        "It was used, and makes them short cuts. Correct it, or measure all lines with --length-field none.",
    )
