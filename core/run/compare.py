"""The compare command: two results, link by link and zone by zone."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..io.result import Result
from ..model.arrays import Array
from ..prepare.inputs.ids import id_text
from ..spec.problems import Findings, InputError, listing
from ..spec.summary import FIGURES
from .tables import trip_time_table, with_shapes

_TOTALS = (*list(FIGURES)[:9], "zones", "edges")


def compare_results(before: Result, after: Result, findings: Findings) -> Result:
    """Return the changes from one equilibrium to another. Geometry is in the CRS of `after`."""
    runs = {"before": before, "after": after}
    for name, result in runs.items():
        if result.summary["command"] not in ("solve", "assign"):
            raise InputError(
                f"The '{name}' result is one of {result.summary['command']}. Compare results of solve or assign."
            )
        if not result.converged:
            findings.warn(f"The '{name}' run did not converge, so small changes may be noise.")
    old, new = (result.summary["options"] for result in (before, after))
    for name in new:
        # An earlier release lacks the newer options, and stored an unset flag as false.
        if name in old and old[name] != new[name] and {old[name] is False, new[name] is None} != {True}:
            findings.note(f"Option {name}: {_shown(old.get(name))} before, {_shown(new[name])} after.")

    links = _compare_links(before, after, findings)
    summary = {
        **{key: after.summary.get(key) for key in _TOTALS},
        **{f"before_{key}": before.summary.get(key) for key in _TOTALS},
        "total_travel_time_change": after.summary["total_travel_time"] - before.summary["total_travel_time"],
        "mean_trip_time_change": after.summary["mean_trip_time"] - before.summary["mean_trip_time"],
        "links_added": int((links["status"] == "added").sum()),
        "links_closed": int((links["status"] == "closed").sum()),
        "length_unit": after.summary["length_unit"],
        "time_unit": after.summary.get("time_unit"),
    }
    if before.summary["length_unit"] != after.summary["length_unit"]:
        summary["before_total_distance"] = None
    series = {f"trips_{name}": (run.od["time"].to_numpy(), run.od["trips"].to_numpy()) for name, run in runs.items()}
    histories = [
        run.convergence.assign(stage=(f"{name}, " + run.convergence["stage"]).str.removesuffix(", equilibrium"))
        for name, run in runs.items()
    ]
    return Result(
        {
            "links": links,
            "zones": _compare_zones(before.zones, after.zones, findings),
            "trip_times": trip_time_table(series),
            "convergence": pd.concat(histories, ignore_index=True),
        },
        summary,
    )


def _shown(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{key}={each}" for key, each in value.items()]
    if value in (None, []):
        return "none"
    return listing(value) if isinstance(value, list) else str(value)


def _shapes(table: pd.DataFrame, crs: object) -> Array:
    if not isinstance(table, gpd.GeoDataFrame):
        return np.full(len(table), None)
    return np.asarray((table.to_crs(crs) if table.crs and crs else table).geometry.to_numpy())


def _by_source(links: pd.DataFrame) -> pd.DataFrame:
    """Key each edge by its road and direction. A generated connector is named after its zone."""
    road = links["source_id"].astype(object).map(id_text, na_action="ignore").fillna(links["name"].astype(object))
    return pd.DataFrame(
        {
            "key": (road.astype(str) + ":" + links["source_direction"].astype(str)).to_numpy(object),
            "position": links["source_position"].to_numpy(),
        }
    )


def _ends(links: pd.DataFrame, shapes: Array, by_nodes: bool) -> pd.Series:
    if by_nodes:
        return pd.Series([f"{tail}>{head}" for tail, head in zip(links["from_node"], links["to_node"])])
    return pd.Series(shapely.to_wkt(shapely.boundary(shapes), rounding_precision=6)).fillna("")


def _compare_links(before: Result, after: Result, findings: Findings) -> pd.DataFrame:
    sides, crs = (before.links, after.links), getattr(after.links, "crs", None)
    shapes, keys = [_shapes(links, crs) for links in sides], [_by_source(links) for links in sides]
    if not (before.summary["has_road_ids"] and after.summary["has_road_ids"]):
        # Row numbers and a shapefile's feature ids shift when a road is deleted. The ends of the edges show that.
        by_nodes = before.summary["has_node_ids"] and after.summary["has_node_ids"]
        ends = [_ends(links, lines, by_nodes) for links, lines in zip(sides, shapes)]
        same = keys[0].assign(ends=ends[0]).merge(keys[1].assign(ends=ends[1]), on=["key", "position"])
        moved = same["ends_x"].isin(ends[1]) | same["ends_y"].isin(ends[0])
        if ((same["ends_x"] != same["ends_y"]) & moved).any():
            keys = [
                pd.DataFrame(
                    {"key": (end + "#" + end.groupby(end).cumcount().astype(str)).to_numpy(object), "position": 0.0}
                )
                for end in ends
            ]
            findings.warn(
                "The roads have no id field and were renumbered, so links were matched by their ends. "
                "An id field (--id-field) is safer."
            )

    # A road may be cut into other pieces in each run. Every cut of either run starts a row.
    pieces = pd.concat(keys[::-1]).drop_duplicates().reset_index(drop=True).astype({"key": object})
    ordered = pieces.reset_index().sort_values("position")
    rows = []
    for key in keys:
        found = pd.merge_asof(
            ordered,
            key.astype({"key": object}).assign(row=np.arange(len(key))).sort_values("position"),
            on="position",
            by="key",
        )
        rows.append(found.sort_values("index")["row"].fillna(-1).to_numpy(int))
    in_before, in_after = rows[0] >= 0, rows[1] >= 0
    if not (in_before & in_after).any():
        raise InputError(
            "The two results have no road in common. Were they made from the same layer, with the same --id-field?"
        )

    def column(side: int, name: str, absent: float = np.nan) -> Array:
        return np.append(sides[side][name].to_numpy(float), absent)[rows[side]]

    lengths = [np.append(np.nan_to_num(shapely.length(lines)), np.inf)[row] for lines, row in zip(shapes, rows)]
    shown = np.where(in_after & (lengths[1] <= lengths[0] * (1 + 1e-9)), len(sides[0]) + rows[1], rows[0])
    names = ["source_id", "source_direction", "name", "from_node", "to_node", "connector"]
    table = pd.concat([pd.DataFrame(links[names]) for links in sides]).iloc[shown].reset_index(drop=True)
    table.insert(0, "edge_id", pd.array(column(1, "edge_id"), "Int64"))
    table["edge_id_before"] = pd.array(column(0, "edge_id"), "Int64")
    table["status"] = np.where(in_before & in_after, "kept", np.where(in_after, "added", "closed"))
    for name, absent in (("flow", 0.0), ("time", np.nan), ("vc_ratio", np.nan)):
        old, new = column(0, name, absent), column(1, name, absent)
        if name == "time":
            with np.errstate(invalid="ignore", divide="ignore"):
                shortest = np.minimum(*lengths)
                old, new = (
                    value * np.where(length > 0, shortest / length, 1.0) for value, length in zip((old, new), lengths)
                )
        table = table.assign(**{f"{name}_before": old, f"{name}_after": new, f"{name}_change": new - old})
    return with_shapes(table, np.concatenate(shapes)[shown], crs or getattr(before.links, "crs", None))


def _compare_zones(before: pd.DataFrame, after: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    crs = getattr(after, "crs", None)
    sides = [
        pd.DataFrame(zones).assign(geometry=_shapes(zones, crs)).set_index(zones["zone_id"].map(id_text).rename(None))
        for zones in (before, after)
    ]
    only_before = sides[0].index.difference(sides[1].index)
    if len(unmatched := sides[0].index.symmetric_difference(sides[1].index)):
        findings.warn(f"The zones {listing(unmatched)} are in only one of the results.")
    both = pd.concat([sides[1], sides[0].loc[only_before]])
    table = both[[name for name in ("zone_id", "name") if name in both]].copy()
    for name in ("mean_trip_time", "accessibility", "reachable", "productions", "attractions"):
        old, new = (side[name].reindex(both.index) for side in sides)
        table = table.assign(**{f"{name}_before": old, f"{name}_after": new, f"{name}_change": new - old})
    return with_shapes(table.reset_index(drop=True), both["geometry"].to_numpy(), crs)
