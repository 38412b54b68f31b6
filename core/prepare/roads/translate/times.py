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

_FASTEST_IN_METRES_PER_SECOND = 37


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
    roads = draft.roads
    fields = draft.fields["speed_field"]
    if not fields.fields:
        return "km/h"
    parsed = roads.parse(fields.fields[0], SPEED)
    stated = chosen.replace("auto", "") or SPEED.in_name(fields.fields[0]) or draft.rules.units.get("speed_field")
    if stated or lengths.unit == "mi":
        unit = stated or "mph"
        record(roads, "Speed", fields, f"in {unit}" + ("" if stated else ", as lengths are in miles"))
        return unit
    speeds = parsed.values[parsed.values > 0]
    is_from_matsim = bool(roads.named("permlanes")) and fields.both == roads.named("freespeed")
    if not parsed.unit and (is_from_matsim or look_like_metres_per_second(speeds)):
        reason = "as MATSim has it" if is_from_matsim else "as its values are then round limits"
        record(roads, "Speed", fields, f"in m/s, {reason}")
        return "m/s"
    could_be_mph = not parsed.unit and len(speeds) > 0 and are_few(int((speeds > 85).sum()), len(speeds))
    is_mph = could_be_mph and look_like_mph(speeds)
    in_feet = could_be_mph and (lengths.unit == "ft" or ruler.is_in_feet)
    unit = "mph" if in_feet and (is_mph or (lengths.unit == "ft" and not lengths.is_planar)) else "km/h"
    clues = {
        "the layer is in feet": in_feet,
        "its values look like limits in mph": is_mph,
        "the roads may be where signs are in mph": could_be_mph and may_be_signed_in_mph(ruler.place),
    }
    if clue := next((text for text, holds in clues.items() if holds), ""):
        roads.findings.warn(
            f"{roads.name}: {fields} was read in {unit}, but nothing states its unit, and {clue}. "
            "Confirm or change it with --speed-unit.",
            roads.role,
        )
    elif not parsed.unit and len(speeds) and speeds.max() <= _FASTEST_IN_METRES_PER_SECOND and (speeds % 5).any():
        roads.findings.warn(
            f"{roads.name}: {fields} was read in km/h, but nothing states its unit, and its values are low enough "
            "for m/s. Confirm or change it with --speed-unit.",
            roads.role,
        )
    record(roads, "Speed", fields, f"in {unit}" + (", unless a value names its unit" if parsed.unit else ""))
    return unit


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
