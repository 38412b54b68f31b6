"""Field names that can mean two things, against their values."""

from __future__ import annotations

import re

import numpy as np

from ....model.arrays import Array
from ....spec.fields.names import USUAL_NAMES, Sided, bare, is_cut, plain
from ....spec.fields.units import LENGTH, SPEED, TIME
from ....spec.options import Options
from ...inputs.layer import Layer
from ...inputs.ruler import Ruler
from ..recognise.columns import PERIODS
from ..recognise.fields import Fields


def is_no_coefficient(roads: Layer, fields: Sided) -> bool:
    """Return whether a field B, beside a field A, holds large whole numbers."""
    if fields.both is None or fields.both != roads.named("b") or not roads.named("a"):
        return False
    values = np.nan_to_num(roads.parse(fields.both).values)
    return bool((values % 1 == 0).all() and values.max() > 1)


def doubt_brackets(roads: Layer, fields: Fields, options: Options) -> None:
    """Warn of a unit in brackets that is not understood, and that no option overrides."""
    kinds = {"time": TIME, "speed": SPEED, "length": LENGTH}
    for quantity, units in kinds.items():
        field = fields.one(f"{quantity}_field") or ""
        remark = field[len(bare(field)) :]
        is_understood = units.in_name(f"x {remark}") and not re.search(r"\d", remark)
        is_no_unit = plain(remark) in ("", "ab", "ba", "hhmmss", *PERIODS)
        if not (is_understood or is_no_unit) and getattr(options, f"{quantity}_unit") == "auto":
            message = f"{roads.name}: the unit of field '{field}' is not understood. Give --{quantity}-unit."
            roads.findings.warn(message, roads.role)


def doubt_capacity_period(roads: Layer, field: str, capacity_scale: float) -> None:
    """Warn if the capacity field's name says that it is not for one hour, and it is not scaled."""
    if re.search(r"(?i)day|daily|24 ?h|/ ?(min|s\b|d\b)|000", field) and capacity_scale == 1:
        roads.findings.warn(
            f"{roads.name}: by its name, field '{field}' is not in vehicles per hour. "
            "The trips must be for the same time, or convert it with --capacity-scale.",
            roads.role,
        )


def settle_cut_names(roads: Layer, fields: Fields, ruler: Ruler) -> None:
    """Make a field time or speed, whichever it fits, if a shapefile has cut both names to the same."""
    time_fields = fields["time_field"].fields
    is_doubtful = time_fields and any(is_cut(time_fields[0], name) for name in USUAL_NAMES["speed_field"])
    if not is_doubtful or fields.chosen & {"time_field", "speed_field"}:
        return
    kilometres = ruler.lengths(roads.shapes) / 1000 if ruler.known else np.full(len(roads), np.nan)
    if (length := fields.one("length_field")) and not ruler.known and (unit := LENGTH.in_name(length)):
        kilometres = roads.parse(length, LENGTH, unit).values
    verdicts = {field: _time_or_speed(roads.parse(field, SPEED).values, kilometres) for field in time_fields}
    speeds = [field for field, verdict in verdicts.items() if verdict == "speed"]
    if speeds:
        times = [field for field in time_fields if field not in speeds]
        fields.found["speed_field"] = Sided(speeds[0]) if times else fields["time_field"]
        fields.found["time_field"] = Sided(*times)
        roads.findings.note(f"The name of {Sided(*speeds)} was cut short by a shapefile. Its values are speeds.")
    elif "" in verdicts.values():
        roads.findings.warn(
            f"{roads.name}: {fields['time_field']} was cut short by a shapefile, and taken as a time. "
            "Say what it is with --time-field or --speed-field.",
            roads.role,
        )


def _time_or_speed(values: Array, kilometres: Array) -> str:
    """Return time, speed, or nothing if the values could be either."""
    usable = (values > 0) & (kilometres > 0)
    if not usable.any():
        return ""
    values = values[usable]
    # The speeds that would follow if the values were minutes.
    as_time = 60 * kilometres[usable] / values
    fits_speed, fits_time = (10 <= np.median(speeds) <= 140 for speeds in (values, as_time))
    if not fits_speed:
        return "time"
    # Times follow the lengths, even in seconds, and speeds do not.
    follows_length = np.std(np.log(as_time)) < np.std(np.log(values)) / 2
    if follows_length:
        return "time"
    return "" if fits_time else "speed"
