"""What stands out in a result: the streets and zones to name, and the part of the map to show."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .result import Result
from .streets import rank_streets

_NAMED = 3
_LABELLED = 8
# A change in flow is worth naming from this many vehicles an hour on, and from this share of the largest.
_LEAST_FLOW = 1.0
_LEAST_SHARE = 0.02
# The map is framed on the links whose change is at least this share of the largest on an open road.
_FRAMED_SHARE = 0.3
# The frame is at least this share of the network across, so that the reader can tell where it is.
_SMALLEST_FRAME = 0.08
# Tolls on more than this share of the links would cover the map with their marks.
_FEW_TOLLS = 0.15


def highlights(result: Result) -> dict[str, Any]:
    """Return the summary's `highlights` for a result of solve, assign or compare.

    They are the streets that are fullest or that gain and lose most traffic, the zones that gain and lose most, the
    `street_names` to label, and the `frame` of what has changed as west, south, east and north.
    """
    links = result.links
    if (change := flow_change(links)) is None:
        fullest = rank_streets(links, real_vc_ratio(links), _LABELLED)
        return {"fullest_streets": _named(fullest, links["vc_ratio"]), "street_names": _names(fullest)}

    gaining, losing = changed_streets(links, change, _LABELLED)
    altered = links[_is_altered(links)]
    return {
        "gaining_streets": _named(gaining, change),
        "losing_streets": _named(losing, change),
        "street_names": _names(pd.concat([altered.head(200), gaining, losing])),
        "marks_tolls": bool(has_new_toll(links).any()),
        "frame": _frame(links, change, [*gaining.index[:_NAMED], *losing.index[:_NAMED]]),
        **_zones(result),
    }


def flow_change(links: pd.DataFrame) -> pd.Series | None:
    """Return the change in flow of a comparison or of a tolled run. Any other run has none."""
    if "untolled_flow" in links:
        return links["flow"] - links["untolled_flow"]
    return links["flow_change"] if "status" in links else None


def real_vc_ratio(links: pd.DataFrame) -> pd.Series:
    """Return a run's V/C ratios, with 0 where only one zone's loading takes a link over its capacity."""
    return links["vc_ratio"] * (1 - links.get("loading_overload", 0))


def changed_streets(links: pd.DataFrame, change: pd.Series, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rankings of the streets that gain traffic, and of those that lose it."""
    largest = change[~links["connector"].astype(bool)].abs().max()
    notable = change.where(change.abs() >= max(_LEAST_FLOW, _LEAST_SHARE * largest), 0.0)
    return rank_streets(links, notable, count), rank_streets(links, -notable, count)


def has_new_toll(links: pd.DataFrame) -> pd.Series:
    """Mark the links that a comparison's scheme makes dearer, or a tolled run charges, if they are few."""
    toll = links["toll"] if "untolled_flow" in links else links.get("toll_change", 0.0 * links["connector"])
    is_dearer = toll > 1e-9
    return is_dearer & (is_dearer.mean() <= _FEW_TOLLS)


def zone_labels(zones: pd.DataFrame) -> pd.Series:
    """Return each zone's name, or else its id."""
    is_gateway = zones["gateway"].fillna(False).astype(bool) if "gateway" in zones else False
    by_id = np.where(is_gateway, "external station ", "zone ") + zones["zone_id"].astype(str)
    return zones["name"].where(zones["name"].notna() & (zones["name"] != ""), by_id) if "name" in zones else by_id


def _is_altered(links: pd.DataFrame) -> pd.Series:
    """Mark the roads that a scheme adds or closes."""
    return (links.get("status", "kept") != "kept") & ~links["connector"].astype(bool)


def _named(streets: pd.DataFrame, values: pd.Series) -> list[list[Any]]:
    return [[label, float(values[row])] for row, label in streets["street"].head(_NAMED).items()]


def _names(links: pd.DataFrame) -> list[str]:
    return [str(name) for name in links["name"].dropna().unique() if name]


def _frame(links: pd.DataFrame, change: pd.Series, named: list[int]) -> list[float] | None:
    """Return the box around the scheme, its larger effects, and the links that the answer has `named`."""
    if not isinstance(links, gpd.GeoDataFrame):
        return None
    is_altered = _is_altered(links)
    size = change.abs().where(~links["connector"].astype(bool) & ~is_altered, 0.0)
    is_shown = is_altered | has_new_toll(links) | (size >= max(_LEAST_FLOW, _FRAMED_SHARE * size.max()))
    is_shown[named] = True
    bounds = links[is_shown].total_bounds.reshape(2, 2) if is_shown.any() else np.full((2, 2), np.nan)
    if np.isnan(bounds).any():
        return None
    whole = links.total_bounds.reshape(2, 2)
    half_sides = np.maximum(0.6 * (bounds[1] - bounds[0]), _SMALLEST_FRAME / 2 * (whole[1] - whole[0]).max())
    centre = bounds.mean(axis=0)
    return [float(bound) for bound in (*(centre - half_sides), *(centre + half_sides))]


def _zones(result: Result) -> dict[str, list[Any]]:
    """Return how many zones gain and lose by more than the solver's error, each with the names of the first."""
    zones = result.zones
    if "traveller_gain" not in zones:
        return {}
    gain = zones["traveller_gain"]
    least = max((result.summary.get("net_benefit_bound") or 0.0) / len(zones), 0.01 * gain.abs().max(), 1e-9)
    counted_and_named = {}
    for key, amount in (("gaining_zones", gain), ("losing_zones", -gain)):
        if (is_counted := amount > least).any():
            first = amount[is_counted].nlargest(_NAMED).index
            counted_and_named[key] = [int(is_counted.sum()), zone_labels(zones)[first].tolist()]
    return counted_and_named
