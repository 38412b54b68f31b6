"""Capacities: as they are stated for a direction or a lane, or from lanes and the road class."""

from __future__ import annotations

import re

import numpy as np

from ....model.arrays import Array
from ....spec.fields.names import Sided, is_cut, plain
from ....spec.fields.units import FLOW
from ....spec.options import Options
from ..verify.capacities import cover_all_lanes, cover_one_lane
from .draft import Draft, record

CONNECTOR_CAPACITY = 1e6


def read_capacities(draft: Draft, options: Options, are_needed: bool) -> tuple[Array, Array, Array]:
    """Return each direction's vehicles per hour, where zero is closed; its lanes; and the capacity of one lane.

    The last two are NaN where they are unknown.
    """
    roads = draft.roads
    fields = draft.fields["capacity_field"]
    used = draft.used
    needed = used & are_needed
    capacity = draft.read(fields, needed, FLOW)
    is_per_lane = _is_per_lane(draft, capacity, options)
    lanes_needed = needed & (is_per_lane | np.isnan(capacity))
    lanes = _read_lanes(draft, lanes_needed, options.lanes_count)
    of_one_lane = _of_one_lane(draft, capacity, lanes, is_per_lane, options)
    if is_per_lane:
        by_class = draft.classes["lanes"].to_numpy(float)
        multiplier = np.where(np.isnan(lanes), np.where(draft.classes["changed"], by_class, np.nan), lanes)
        draft.fill(multiplier, needed & ~np.isnan(capacity), 1.0, "Lanes", "1")
        capacity *= np.nan_to_num(multiplier, nan=1.0)
    if not are_needed:
        return np.where((capacity == 0) & (options.zero_capacity == "refuse"), np.nan, capacity), lanes, of_one_lane

    if options.zero_capacity == "refuse":
        remedy = "Give a capacity, or say that 0 means closed with --zero-capacity closed."
        roads.error(((capacity == 0) & used).any(axis=0), f"{fields} is 0", remedy)
    lane_capacity = draft.classes["lane_capacity"].to_numpy(float)
    fillers = [
        (np.where(draft.classes["connector"], CONNECTOR_CAPACITY, np.nan), "no limit, as connectors"),
        (lanes * lane_capacity, "their lanes times the road class's lane capacity"),
        (lanes * options.lane_capacity, f"their lanes times {options.lane_capacity:g} (--lane-capacity)"),
        (draft.classes["lanes"].fillna(1).to_numpy() * lane_capacity, "the road class's"),
        (options.default_capacity or np.nan, f"the default of {options.default_capacity or 0:g}"),
    ]
    for filler, origin in fillers:
        draft.fill(capacity, used, filler, "Capacity", origin)
    draft.refuse_gaps(capacity, used, "capacity")
    if not np.isnan(capacity[used]).any():
        draft.doubt_defaults("capacity_field", "--capacity-field")
    return capacity, lanes, of_one_lane


def _of_one_lane(draft: Draft, stated: Array, lanes: Array, is_per_lane: bool, options: Options) -> Array:
    """Return the capacity that one more lane would add. It is NaN for a stated capacity of unknown lanes."""
    by_class = draft.classes["lane_capacity"].fillna(options.lane_capacity).to_numpy(float)
    return np.where(np.isnan(stated), by_class, stated if is_per_lane else stated / lanes)


def _is_per_lane(draft: Draft, capacity: Array, options: Options) -> bool:
    """Return whether the capacity field is for one lane. Warn if its values say otherwise."""
    roads = draft.roads
    fields = draft.fields["capacity_field"]
    if not fields.fields:
        return False
    if options.capacity_per != "auto":
        record(roads, "Capacity", fields, f"per {options.capacity_per}, as chosen")
        return options.capacity_per == "lane"
    named_per_lane = bool(re.search("lane|phpl", plain(fields.fields[0])))
    is_per_lane = draft.rules.capacity_per_lane or (named_per_lane and "capacity_field" not in draft.fields.chosen)
    may_be_per_lane = named_per_lane or is_cut(fields.fields[0], "capacity_per_lane")
    rows = draft.used[0] & ~draft.classes["connector"].to_numpy()
    lanes = draft.read(draft.fields["lanes_field"], np.zeros_like(draft.used))[0]
    sample = capacity[0, rows], lanes[rows], draft.classes["name"].to_numpy(object)[rows]
    if is_per_lane and cover_all_lanes(*sample):
        is_per_lane = False
        roads.findings.warn(
            f"{roads.name}: {fields} should be per lane, but its values are those of all lanes, and were taken so. "
            "--capacity-per overrides this.",
            roads.role,
        )
    elif not is_per_lane and (may_be_per_lane or cover_one_lane(*sample)) and (sample[1] > 1).any():
        roads.findings.warn(
            f"{roads.name}: {fields} was taken for a whole direction, but looks like that of one lane. "
            "Say which with --capacity-per.",
            roads.role,
        )
    record(roads, "Capacity", fields, "in veh/h per lane, times the lanes" if is_per_lane else "in veh/h per direction")
    return is_per_lane


def _read_lanes(draft: Draft, needed: Array, counted_as: str) -> Array:
    """Return the lanes of each direction, or NaN. `counted_as` says what a field for both directions counts."""
    fields = draft.fields["lanes_field"]
    lanes = draft.read(fields._replace(both=None), needed)
    shared = draft.read(Sided(fields.both), needed & np.isnan(lanes))
    is_total = counted_as == "total" or (counted_as == "auto" and draft.rules.lanes_are_total)
    if is_total:
        # What the other direction leaves, where that is known, and else half of a two-way street.
        opposite = lanes[::-1]
        even_share = np.where(draft.two_way, shared / 2, shared)
        rest = np.where(np.isnan(opposite), even_share, shared - opposite)
        shared = np.where(shared > 0, np.maximum(rest, 1), shared)
    if fields.fields and needed.any():
        meaning = "both directions together" if is_total and fields.both else "each direction"
        record(draft.roads, "Lanes", fields, f"counting {meaning}")
    lanes = np.where(np.isnan(lanes), shared, lanes)
    return np.where(lanes > 0, lanes, np.nan)
