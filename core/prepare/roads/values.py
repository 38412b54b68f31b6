"""The translated values, against what real roads have."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.fields.units import LENGTH, SPEED
from .translate.table import RoadTable
from .verify.capacities import MOST_PER_LANE
from .verify.geometry import median_ratio


def verify_values(table: RoadTable) -> None:
    """Warn of values that are valid but unlikely to be meant, and refuse powers that would overflow."""
    layer = table.layer
    too_steep = ((table.values["power"] > 30) & table.used).any(axis=0)
    layer.error(too_steep, "the BPR power is above 30", "Check --power-field.")
    on_roads = table.used & ~table.classes["connector"].to_numpy()
    if not on_roads.any():
        return
    values = {name: by_side[on_roads] for name, by_side in table.values.items()}
    doubts = [
        _doubt_speed(values["length"] * LENGTH.sizes.get(table.length_unit, np.nan), values["free_flow_time"]),
        _doubt_capacity(values["capacity"], table.lanes[on_roads]),
        "" if table.has_own_units else _doubt_curve(values["b"], values["power"]),
    ]
    for doubt in filter(None, doubts):
        layer.findings.warn(doubt, layer.role)


def _doubt_speed(kilometres: Array, minutes: Array) -> str:
    speed = 60 * median_ratio(kilometres, minutes)
    if not (speed < 3 or speed > 250):
        return ""
    suspect = "seconds taken for minutes" if speed < 3 else "hours taken for minutes"
    return (
        f"The typical free-flow speed is {speed:.3g} km/h, which is implausible. "
        f"Are the times {suspect}? See --time-unit and --speed-unit."
    )


def _doubt_capacity(capacity: Array, lanes: Array) -> str:
    typical = median_ratio(capacity, np.ones(len(capacity)))
    per_lane = median_ratio(capacity, lanes)
    if (typical <= 10 or typical >= 99_999) and len(capacity) > 5:
        return f"The typical capacity is {typical:g}, which looks like a dummy value. V/C ratios then mean nothing."
    if per_lane > MOST_PER_LANE:
        return (
            f"The typical lane has a capacity of {per_lane:,.0f}, more than a lane carries in an hour. If that is for "
            "a longer period, the trips must be too. Otherwise see --capacity-scale and --capacity-per."
        )
    return ""


def _doubt_curve(b: Array, power: Array) -> str:
    typical_b = np.median(b)
    typical_power = np.median(power)
    if typical_b >= 2 and 0 < typical_power < 1:
        return (
            f"BPR's b is typically {typical_b:g} and its power {typical_power:g}, where 0.15 and 4 are usual. "
            "Are they swapped? See --b-field and --power-field."
        )
    if typical_b > 20:
        return f"BPR's b is typically {typical_b:g}, where 0.15 is usual. Is it in the right field? See --b-field."
    return ""


def ranges_by_class(edges: pd.DataFrame, table: RoadTable) -> list[list[Any]]:
    """Return the rows of `Reading.classes`, with the fastest class first."""
    to_speed = 60 * LENGTH.sizes.get(table.length_unit, 1.0) / SPEED.sizes.get(table.speed_unit, 1.0)
    speed = to_speed * edges["length"] / edges["free_flow_time"].where(edges["free_flow_time"] > 0)
    groups = edges[["road_class", "capacity"]].assign(speed=speed).groupby("road_class")
    ranges = groups[["speed", "capacity"]].agg(["min", "median", "max"]).astype(float)
    ranges = ranges.sort_values(("speed", "median"), ascending=False, kind="stable")
    sizes = groups.size()
    return [
        [name, int(sizes[name]), *(round(value, 6) if np.isfinite(value) else None for value in row)]
        for name, row in zip(ranges.index, ranges.to_numpy().tolist())
    ]
