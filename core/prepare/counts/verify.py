"""Holding counts against the roads that they were placed on, and saying which are left out or in doubt."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import InputError, counted, listing
from ...spec.options import Options
from ..inputs.layer import Layer
from .road_map import Placement, RoadMap

# No road carries so many times its capacity in an hour.
_IMPOSSIBLE_LOAD = 3.0


def with_verdicts(counts: pd.DataFrame, road_map: RoadMap) -> pd.DataFrame:
    """Return the counts with whether each is `left_out`, and why it is that or in `doubt`."""
    loads = _loads(counts, road_map)
    # If most counts are too high, it is their period that is wrong.
    is_too_high = (loads > _IMPOSSIBLE_LOAD) & (loads > 4 * _typical(loads))

    def verdict(placement: Placement, value: float, too_high: bool) -> tuple[bool, str]:
        if np.isnan(value):
            return True, "it was not counted in the hour that was taken"
        if value == 0:
            return True, "a count of 0 is taken as not counted"
        if not len(placement.edges):
            return True, placement.doubt
        if road_map.is_closed[placement.edges].any():
            return True, "no open road matches"
        if too_high and not placement.doubt:
            return False, f"it is over {_IMPOSSIBLE_LOAD:g} times its road's capacity"
        return False, placement.doubt

    left_out, doubts = zip(*map(verdict, counts["placement"], counts["value"], is_too_high))
    return counts.assign(left_out=left_out, doubt=doubts)


def report(counts: pd.DataFrame, layer: Layer) -> None:
    """Warn of each kind of doubt, with its sites. Raise InputError if no count is left."""
    for (doubt, left_out), rows in counts[counts["doubt"] != ""].groupby(["doubt", "left_out"], sort=False):
        sites = rows.drop_duplicates("label")
        named = f"{counted(len(sites), 'site' if layer.has_shapes else 'row')} (id {listing(sites['label'], 10)})"
        if left_out:
            message = f"{layer.name}: {doubt} for {named}. Those counts are left out."
        else:
            message = f"{layer.name}: {named} may be wrong, as {doubt}. Those counts are used. See count_sites."
        layer.findings.warn(message, layer.role, sites["label"], layer.shapes[sites["row"]])
    if counts["left_out"].all():
        reasons = listing(counts["doubt"], 3)
        layer.findings.error(
            f"{layer.name}: no count matches a road ({reasons}). Check its ids or its CRS.", layer.role
        )
        raise InputError(layer.findings)


def check_period(counts: pd.DataFrame, is_daily: bool, layer: Layer, road_map: RoadMap, options: Options) -> None:
    """Warn if the counts, as they are scaled, seem to be for more than the modelled hour."""
    load = _typical(_loads(counts, road_map))
    remedy = "Give --count-scale, such as 0.09 for the peak hour's share of a day."
    if is_daily and options.count_scale == 1 and options.capacity_scale == 1:
        layer.findings.warn(f"{layer.name} has a day's traffic, and the model is of one hour. {remedy}", layer.role)
    elif load > _IMPOSSIBLE_LOAD:
        layer.findings.warn(
            f"{layer.name}: the typical count is {load:.2g} times its road's capacity, so they may be for more than "
            f"the modelled hour. {remedy}",
            layer.role,
        )


def _loads(counts: pd.DataFrame, road_map: RoadMap) -> Array:
    """Return each count over the capacity of its cross-section, or NaN."""
    capacity = road_map.edges["capacity"].to_numpy(float)
    of_count = np.array([np.sum(capacity[placement.edges] * placement.weights) for placement in counts["placement"]])
    return np.asarray(counts["value"].to_numpy(float) / np.where(of_count > 0, of_count, np.nan))


def _typical(loads: Array) -> float:
    """Return the median of the loads that are known, or NaN if none is."""
    known = loads[~np.isnan(loads)]
    return float(np.median(known)) if len(known) else np.nan
