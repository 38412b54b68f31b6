"""Time, capacity, BPR parameters and toll of each road. Arrays have a row for forward and a row for backward."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..spec.field_names import Sided, plain
from ..spec.problems import counted, listing
from .layer import Layer
from .lengths import Lengths
from .numbers import KM_PER_HOUR, MINUTES

CONNECTOR_CAPACITY = 1e6

# OpenStreetMap's speed limits that are words or legal zones, not numbers.
_NO_SPEED = r"(?i)^(signals|walk|variable|unknown|implicit|[a-z]{2}(-[a-z]+)?:[a-z_:\d]+)$"


class Attributes:
    """Reads the directions marked in `used`. `classes` has each feature's `name` and its road class's defaults."""

    def __init__(self, roads: Layer, used: Array, classes: pd.DataFrame, lengths: Lengths) -> None:
        self.roads, self.options, self.used, self.classes, self.lengths = roads, roads.options, used, classes, lengths
        self.connector = classes["connector"].to_numpy()

    def free_flow_time(self) -> Array:
        """Return minutes: from the time field, or else from length and speed."""
        roads, fields = self.roads, self.roads.sided("time_field")
        unit = self._unit("time_unit", fields, {"seconds": r"_s$|sec", "hours": r"_h$|hour"}, "minutes")
        time = self._read(fields, self.used, MINUTES, MINUTES[unit])
        if not np.isnan(time).all():
            roads.findings.note(
                f"Time: {_named(fields)}, {'as it is' if roads.source.format == 'tntp' else f'in {unit}'}."
            )
        missing = self.used & np.isnan(time)
        if not missing.any():
            roads.sided("speed_field")
            return time
        kilometres = self.lengths.kilometres
        unmeasured = missing.any(axis=0) & np.isnan(kilometres)
        if not self.lengths.unit and not np.isnan(self.lengths.values).all():
            reason = "the unit of length is unknown", "Give --length-unit"
        elif roads.has_shapes and not self.lengths.unit:
            reason = "the layer has no CRS to measure lengths in", "Assign the layer its CRS"
        else:
            reason = "no length", "Give a length"
        problem = f"{_named(fields)} is empty" if fields.fields else "there is no time field"
        roads.error(unmeasured, f"{problem}, and {reason[0]},", f"{reason[1]}, or free-flow times with --time-field.")
        return np.where(missing, 60 * kilometres / self._speed(missing & ~unmeasured), time)

    def _speed(self, needed: Array) -> Array:
        roads, fields = self.roads, self.roads.sided("speed_field")
        for field in fields.fields:
            if not pd.api.types.is_numeric_dtype(roads.frame[field]):
                worded = roads.frame[field].astype(str).str.match(_NO_SPEED).fillna(False)
                roads.frame = roads.frame.assign(**{field: roads.frame[field].mask(worded)})
        unit = self._unit("speed_unit", fields, {"mph": "mph"}, "km/h")
        speed = self._read(fields, needed, KM_PER_HOUR, KM_PER_HOUR[unit])
        if fields.fields:
            roads.findings.note(f"Speed: {_named(fields)}, in {unit}.")
        if "maxspeed" in map(plain, fields.fields):
            speed[speed == 0] = np.nan  # extracts of OpenStreetMap write 0 for "not mapped"
        roads.error(
            ((speed == 0) & needed).any(axis=0), f"{_named(fields)} is 0", "Give a speed, or NULL for the road class's."
        )
        speed[speed == 0] = 1.0
        self._fill(
            speed, needed, np.where(self.connector, self.options.connector_speed, np.nan), "Speed", "--connector-speed"
        )
        return self._complete(speed, needed, self.classes["speed"].to_numpy(float), "speed", fields)

    def capacity(self) -> Array:
        """Return vehicles per hour: from the capacity field, or else from lanes. Zero is a closed direction."""
        roads, fields = self.roads, self.roads.sided("capacity_field")
        capacity = self._read(fields, self.used)
        per_lane = roads.source.format == "gmns"
        lanes = self._lanes(self.used & (per_lane | np.isnan(capacity)))
        if fields.fields:
            roads.findings.note(
                f"Capacity: {_named(fields)}, per {'lane, as GMNS defines it' if per_lane else 'direction'}."
            )
        if per_lane:
            capacity *= np.nan_to_num(lanes, nan=1.0)
        if self.options.zero_capacity == "refuse":
            zero = (capacity == 0) & self.used
            roads.error(
                zero.any(axis=0),
                f"{_named(fields)} is 0",
                "Give a capacity, or say that 0 means closed with --zero-capacity closed.",
            )
        self._fill(
            capacity,
            self.used,
            np.where(self.connector, CONNECTOR_CAPACITY, np.nan),
            "Capacity",
            "no limit, as connectors",
        )
        lane_capacity = self.classes["lane_capacity"].to_numpy(float)
        self._fill(
            capacity, self.used, lanes * lane_capacity, "Capacity", "their lanes times the road class's lane capacity"
        )
        self._fill(
            capacity,
            self.used,
            lanes * self.options.lane_capacity,
            "Capacity",
            f"their lanes times {self.options.lane_capacity:g} (--lane-capacity)",
        )
        return self._complete(
            capacity, self.used, self.classes["lanes"].fillna(1).to_numpy(float) * lane_capacity, "capacity", fields
        )

    def _lanes(self, needed: Array) -> Array:
        fields = self.roads.sided("lanes_field")
        lanes = self._read(fields._replace(both=None), needed)
        shared = self._read(Sided(fields.both), needed & np.isnan(lanes))
        if fields.fields and needed.any():
            count = self.options.lanes_count
            total = count == "total" or (count == "auto" and "highway" in self.roads.fields)
            if total:
                shared = np.where(self.used.all(axis=0) & (shared > 0), np.maximum(shared / 2, 1), shared)
            meaning = "both directions together" if total and fields.both else "each direction"
            self.roads.findings.note(f"Lanes: {_named(fields)}, counting {meaning}. 0 lanes is read as unknown.")
        lanes = np.where(np.isnan(lanes), shared, lanes)
        return np.where(lanes > 0, lanes, np.nan)

    def parameter(self, role: str, default: float, label: str) -> Array:
        """Return a BPR parameter, with the default where the layer has none."""
        fields = self.roads.sided(role)
        values = self._read(fields, self.used)
        self.roads.findings.note(f"{label}: {_named(fields) if fields.fields else f'{default:g} on every road'}.")
        if fields.fields:
            self._fill(values, self.used, default, label, f"{default:g}")
        return np.nan_to_num(values, nan=default)

    def toll(self) -> Array:
        """Return the toll field's values if the run charges them, and else zeros."""
        roads = self.roads
        if self.options.tolls != "field" and not self.options.toll_factor:
            if self.options.toll_field:
                roads.findings.warn("The toll field is not charged. Add --tolls field, or --toll-factor.")
            return np.zeros(self.used.shape)
        fields = roads.sided("toll_field")
        if not fields.fields and self.options.toll_field is None:
            roads.required("toll_field", "tolls")
        roads.findings.note(f"Tolls: {_named(fields)}. Empty is free.")
        return np.nan_to_num(self._read(fields, self.used))

    def _read(self, fields: Sided, needed: Array, units: Mapping[str, float] | None = None, unit: float = 1.0) -> Array:
        values = np.full(needed.shape, np.nan)
        for side, field in enumerate((fields.forward, fields.backward)):
            if field:
                values[side] = self.roads.numbers(field, needed[side], units, unit)
        if fields.both:
            shared = self.roads.numbers(fields.both, (needed & np.isnan(values)).any(axis=0), units, unit)
            values = np.where(np.isnan(values), shared, values)
        return values

    def _unit(self, option: str, fields: Sided, patterns: dict[str, str], usual: str) -> str:
        chosen: str = getattr(self.options, option)
        if chosen != "auto":
            return chosen
        name = re.sub("_(ab|ba)$", "", "".join(fields.fields[:1]).lower())
        named = next((unit for unit, pattern in patterns.items() if re.search(pattern, name)), usual)
        return str(self.roads.source.defaults.get(option, named))

    def _fill(self, values: Array, needed: Array, filler: Array | float, label: str, origin: str) -> None:
        gaps = needed & np.isnan(values) & ~np.isnan(filler)
        if gaps.any():
            np.copyto(values, filler, where=gaps)
            self.roads.findings.note(
                f"{label}: {counted(int(gaps.sum()), 'road direction')} had none, and got {origin}."
            )

    def _complete(self, values: Array, needed: Array, by_class: Array, quantity: str, fields: Sided) -> Array:
        """Fill the gaps from the road classes, then from the stated default, and refuse what is left."""
        self._fill(values, needed, by_class, quantity.capitalize(), "the road class's")
        if (default := getattr(self.options, f"default_{quantity}")) is not None:
            self._fill(values, needed, default, quantity.capitalize(), f"the default of {default:g}")
        left = (needed & np.isnan(values)).any(axis=0)
        unknown = [name for name in self.classes["name"][left].unique() if name]
        problem = f"{_named(fields)} is empty" if fields.fields else f"there is no {quantity} field, and no default,"
        remedy = f"Give --{quantity}-field or --default-{quantity}, or "
        self.roads.error(
            left,
            problem,
            remedy
            + (
                f"add the classes {listing(unknown)} to the road-class table."
                if unknown
                else "a road class with --class-field."
            ),
        )
        return values


def _named(fields: Sided) -> str:
    return "field " + " / ".join(f"'{name}'" for name in fields.fields)
