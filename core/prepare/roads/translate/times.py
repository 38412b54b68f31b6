"""Free-flow times: as they are stated, or from lengths and speeds."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Array
from ....spec.fields.odd_rows import are_few
from ....spec.fields.units import SPEED, TIME
from ....spec.options import Options
from ...inputs.ruler import Ruler, looks_like_degrees
from ..verify.names import settle_cut_names
from ..verify.speeds import look_like_metres_per_second, look_like_mph, may_be_signed_in_mph
from .draft import Draft, record
from .lengths import Lengths

# Both are about the highest speed limits that there are.
_FASTEST_IN_METRES_PER_SECOND = 37
_FASTEST_IN_MPH = 85


def read_times(draft: Draft, ruler: Ruler, chosen_unit: str) -> Array:
    """Return the time field in minutes, and NaN where it has none."""
    settle_cut_names(draft.roads, draft.fields, ruler)
    fields = draft.fields["time_field"]
    if not fields.fields:
        return np.full(draft.used.shape, np.nan)
    stated = TIME.in_name(fields.fields[0]) or draft.rules.units.get("time_field")
    unit = chosen_unit.replace("auto", "") or stated or "minutes"
    record(draft.roads, "Time", fields, "as it is" if draft.rules.has_own_units and unit == "minutes" else f"in {unit}")
    return draft.read(fields, draft.used, TIME, unit)


def complete_times(draft: Draft, times: Array, lengths: Lengths, ruler: Ruler, options: Options) -> tuple[Array, str]:
    """Return the times with their gaps filled from length and speed, and the unit to show speeds in."""
    missing = draft.used & np.isnan(times)
    if not missing.any():
        return times, {"": "", "mi": "mph"}.get(lengths.unit, "km/h")
    unmeasured = missing & np.isnan(lengths.kilometres)
    _refuse_unmeasured(draft, unmeasured[0] | unmeasured[1], lengths)
    unit = _speed_unit(draft, lengths, ruler, options.speed_unit)
    speeds = _read_speeds(draft, missing & ~unmeasured, unit, options)
    return np.where(missing, 60 * lengths.kilometres / speeds, times), unit


def _refuse_unmeasured(draft: Draft, rows: Array, lengths: Lengths) -> None:
    roads = draft.roads
    fields = draft.fields["time_field"]
    if not lengths.unit and not np.isnan(lengths.values).all():
        reason = "the unit of length is unknown"
        remedy = "Give --length-unit"
    elif roads.has_shapes and not lengths.unit:
        likely = ", probably EPSG:4326" if looks_like_degrees(roads.shapes) else ""
        reason = "the layer has no CRS to measure lengths in"
        remedy = f"Assign the layer its CRS{likely}"
    else:
        reason = "no length"
        remedy = "Give a length"
    problem = f"{fields} is empty" if fields.fields else "there is no time field"
    roads.error(rows, f"{problem}, and {reason},", f"{remedy}, or give free-flow times with --time-field.")


def _speed_unit(draft: Draft, lengths: Lengths, ruler: Ruler, chosen: str) -> str:
    """Return the unit of the speed field's bare numbers: as it is stated, or else as the evidence suggests."""
    roads = draft.roads
    fields = draft.fields["speed_field"]
    if not fields.fields:
        return "km/h"
    parsed = roads.parse(fields.fields[0], SPEED)
    speeds = parsed.values[parsed.values > 0]
    stated = chosen.replace("auto", "") or SPEED.in_name(fields.fields[0]) or draft.rules.units.get("speed_field")

    def taken(unit: str, reason: str = "") -> str:
        record(roads, "Speed", fields, f"in {unit}, {reason}" if reason else f"in {unit}")
        return unit

    if stated:
        return taken(stated)
    if lengths.unit == "mi":
        return taken("mph", "as lengths are in miles")
    if parsed.unit:
        return taken("km/h", "unless a value names its unit")
    if roads.named("permlanes") and fields.both == roads.named("freespeed"):
        return taken("m/s", "as MATSim has it")
    if look_like_metres_per_second(speeds):
        return taken("m/s", "as its values are then round limits")
    return taken(_guess_unit(draft, speeds, lengths, ruler))


def _guess_unit(draft: Draft, speeds: Array, lengths: Lengths, ruler: Ruler) -> str:
    """Return km/h, or mph where the evidence is strong. Warn if anything leaves room for doubt."""
    could_be_mph = len(speeds) > 0 and are_few(int((speeds > _FASTEST_IN_MPH).sum()), len(speeds))
    are_mph_limits = could_be_mph and look_like_mph(speeds)
    is_in_feet = could_be_mph and (lengths.unit == "ft" or ruler.is_in_feet)
    # Lengths in feet that merely follow from the CRS say less than lengths that someone gave in feet.
    has_given_feet = lengths.unit == "ft" and not lengths.is_planar
    unit = "mph" if is_in_feet and (are_mph_limits or has_given_feet) else "km/h"

    doubts = {
        "the layer is in feet": is_in_feet,
        "its values look like limits in mph": are_mph_limits,
        "the roads may be where signs are in mph": could_be_mph and may_be_signed_in_mph(ruler.place),
        "its values are low enough for m/s": _could_be_metres_per_second(speeds),
    }
    if doubt := next((text for text, holds in doubts.items() if holds), ""):
        draft.roads.findings.warn(
            f"{draft.roads.name}: {draft.fields['speed_field']} was read in {unit}, but nothing states its unit, "
            f"and {doubt}. Confirm or change it with --speed-unit.",
            draft.roads.role,
        )
    return unit


def _could_be_metres_per_second(speeds: Array) -> bool:
    """Return whether all speeds are low, and not all are the multiples of 5 that signs show."""
    return len(speeds) > 0 and speeds.max() <= _FASTEST_IN_METRES_PER_SECOND and bool((speeds % 5).any())


def _read_speeds(draft: Draft, needed: Array, unit: str, options: Options) -> Array:
    """Return km/h: from the field, else the road class, else the default."""
    roads = draft.roads
    fields = draft.fields["speed_field"]
    speeds = draft.read(fields, needed, SPEED, unit)
    zero = ((speeds == 0) & needed).any(axis=0)
    if draft.rules.zero_speed_is_empty:
        speeds[speeds == 0] = np.nan
    elif options.default_speed:
        roads.warn(zero, f"{fields} is 0", "That was taken as no value, and not as closed.")
        speeds[speeds == 0] = np.nan
    else:
        roads.error(zero, f"{fields} is 0", "Give a speed, NULL for the road class's, or --default-speed.")
        speeds[speeds == 0] = 1.0
    roads.warn(((speeds > 250) & needed).any(axis=0), f"{fields} is above 250 km/h", "Check it, and --speed-unit.")

    on_connectors = np.where(draft.classes["connector"], options.connector_speed, np.nan)
    draft.fill(speeds, needed, on_connectors, "Speed", "--connector-speed")
    draft.fill(speeds, needed, draft.classes["speed"].to_numpy(float), "Speed", "the road class's")
    if options.default_speed:
        draft.fill(speeds, needed, options.default_speed, "Speed", f"the default of {options.default_speed:g} km/h")
    draft.refuse_gaps(speeds, needed, "speed")
    if not np.isnan(speeds[needed]).any():
        draft.doubt_defaults("speed_field", "--speed-field or --time-field")
    return speeds
