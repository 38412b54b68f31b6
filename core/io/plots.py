"""Maps and charts of a result, drawn with matplotlib and no display."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..model.arrays import TINY, Array
from ..spec.maps.bands import MUTED, Band, capacity_slack, change_bands, gain_bands, geh_bands, load_bands, loading_band
from ..spec.summary import FIGURES, RESIDUALS
from ..spec.system.atomic import replacing
from .result import Result, check_extension

_WIDEST = 4.5


def has_map(result: Result) -> bool:
    """Return whether the result's links can be drawn."""
    return isinstance(result.tables.get("links"), gpd.GeoDataFrame)


def draw_lines(
    axes: Axes,
    lines: gpd.GeoDataFrame,
    values: Array,
    widths: Array,
    bands: Sequence[Band],
    title: str,
    side: str = "right",
    frame: Sequence[float] | None = None,
) -> None:
    """Draw lines coloured by class, with `widths` in points, each beside its centre line on the driving side.

    The map shows all of them, or else the `frame`, which is west, south, east and north.
    """
    west, south, east, north = frame or lines.total_bounds
    # In degrees, a step north is longer on the ground than the same step east.
    stretch = 1 / np.cos(np.radians((south + north) / 2)) if lines.crs and lines.crs.is_geographic else 1.0
    inches = axes.get_position().size * axes.figure.get_size_inches()  # type: ignore[union-attr]
    if frame:
        # Widen the frame's shorter side to the shape of the picture.
        sides = np.array([east - west, north - south])
        shape = inches / (1, stretch)
        margin_x, margin_y = (shape * (sides / shape).max() - sides) / 2
        west, south, east, north = np.add(frame, (-margin_x, -margin_y, margin_x, margin_y))
    span = max(east - west, (north - south) * stretch) or 1.0
    is_connector = lines["connector"].to_numpy(bool) if "connector" in lines else np.zeros(len(lines), bool)
    colours = np.where(is_connector, MUTED, _colours(values, bands))
    widths = np.where(is_connector, 0.25, widths)

    # The largest values are drawn last, on top.
    order = np.argsort(np.where(is_connector, -1, np.abs(values)), kind="stable")
    parts, position = shapely.get_parts(lines.geometry.to_numpy()[order], return_index=True)
    owner = order[position]

    units_per_point = max((east - west) / inches[0], (north - south) * stretch / inches[1], TINY) / 72
    offsets = (widths[owner] / 2 + 0.1) * units_per_point * (1 if side == "right" else -1)
    segments = _moved_right(parts, offsets, stretch)
    axes.add_collection(
        LineCollection(segments, colors=list(colours[owner]), linewidths=widths[owner], capstyle="round")
    )
    axes.set(
        xlim=(west - span / 30, east + span / 30),
        ylim=(south - span / 30, north + span / 30),
        aspect=stretch,
        title=title,
    )
    axes.set_axis_off()
    handles = [Line2D([], [], color=band.colour, linewidth=3, label=band.label) for band in bands]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize=8)


def _colours(values: Array, bands: Sequence[Band]) -> Array:
    """Return the colour of the band that each value falls in."""
    band_index = np.searchsorted([band.upper for band in bands[:-1]], values)
    return np.array([band.colour for band in bands])[band_index]


def _moved_right(lines: Array, offsets: Array, stretch: float) -> list[Array]:
    """Return the coordinates of each line, moved to its right by its offset in units of x."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    is_same_line = line[1:] == line[:-1]
    step = _unit_vectors(np.diff(points, axis=0) * (1, stretch) * is_same_line[:, None])
    # At a bend, the line heads between the step before and the step after.
    heading = _unit_vectors(np.vstack([step, [0, 0]]) + np.vstack([[0, 0], step]))
    right = heading[:, ::-1] * (1, -1 / stretch)
    moved = points + offsets[line][:, None] * right
    return np.split(moved, np.flatnonzero(~is_same_line) + 1)


def _unit_vectors(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.hypot(*vectors.T), TINY)[:, None])


def draw_map(axes: Axes, result: Result, prefix: str = "", frame: Sequence[float] | None = None) -> None:
    """Draw the V/C ratios, from the columns with this prefix, or the change in flow of a comparison."""
    links = result.links
    side = result.summary.get("options", {}).get("driving_side", "right")
    roads = links[~links["connector"].astype(bool)]
    if "flow_change" in links:
        values = size = links["flow_change"].to_numpy()
        top = roads["flow_change"].abs().max()
        title = "Change in flow (vehicles an hour)"
        bands = change_bands((-top, top))
    else:
        values = links[f"{prefix}vc_ratio"].to_numpy()
        size = links[f"{prefix}flow"].to_numpy()
        top = roads.filter(regex="^(untolled_)?flow$").max().max()
        bands = load_bands(capacity_slack(result.summary))
        title = "V/C ratio"
        if "untolled_flow" in links:
            title += ", without tolls" if prefix else ", with tolls"
        if not prefix and "loading_overload" in links and links["loading_overload"].any():
            bands = [loading_band(), *bands]
            values = np.where(links["loading_overload"], bands[0].upper, values)
    if result.summary.get("sketch"):
        title += " (a sketch, not checked against counts)"
    if isinstance(result.zones, gpd.GeoDataFrame):
        areas = shapely.get_parts(result.zones.geometry.to_numpy())
        outlines = [shapely.get_coordinates(ring) for ring in shapely.get_exterior_ring(areas) if ring is not None]
        axes.add_collection(PolyCollection(outlines, facecolors="#f3f1ec", edgecolors="white", linewidths=0.6))
    draw_lines(axes, links, values, 0.2 + _WIDEST * np.abs(size) / (top or 1.0), bands, title, side, frame)
    closed = links[links["status"] == "closed"] if "status" in links else result.tables.get("closed_links")
    if isinstance(closed, gpd.GeoDataFrame) and len(closed):
        _draw_closed(axes, closed)


def _draw_closed(axes: Axes, closed: gpd.GeoDataFrame) -> None:
    lines = [shapely.get_coordinates(part) for part in shapely.get_parts(closed.geometry.to_numpy())]
    for colour, width, dashes in (("#1a1a1a", 3.0, "solid"), ("white", 1.8, (0, (1.2, 1.2)))):
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, linestyles=[dashes]), autolim=False)


def draw_convergence(axes: Axes, result: Result) -> None:
    """Draw each residual by iteration, through all the stages."""
    table = result.convergence
    steps = np.arange(1.0, len(table) + 1)
    starts = np.flatnonzero(table["iteration"] == 1)
    for name in RESIDUALS:
        values = table[name].to_numpy(float)
        if (values > 0).any():
            # A gap in the line parts the stages.
            x = np.insert(steps, starts, np.nan)
            y = np.insert(np.where(values > 0, values, np.nan), starts, np.nan)
            axes.semilogy(x, y, ".-" if len(table) < 80 else "-", label=FIGURES[name].label.lower())
    for start in starts if 1 < len(starts) <= 4 else ():
        place = {"transform": axes.get_xaxis_transform(), "rotation": 90, "va": "bottom"}
        axes.text(steps[start], 0.02, table["stage"].iloc[start], fontsize=8, **place)  # type: ignore[arg-type]
    if gap := result.summary["options"].get("gap"):
        axes.axhline(gap, color="grey", linestyle=":", label="target")
    axes.set(xlabel="Iteration", title="Convergence", yscale="log")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(frameon=False)


def draw_trip_times(axes: Axes, result: Result) -> None:
    """Draw the distribution of trips by time, or both distributions of a comparison."""
    table: pd.DataFrame = result.trip_times
    edges = np.append(table["time_from"], table["time_to"].iloc[-1])
    for name in table.columns[2:]:
        axes.stairs(
            table[name],
            edges,
            fill=name == "trips",
            linewidth=2,
            label=name.replace("trips_", ""),
            color="#d95f02" if name == "trips_after" else "#4575b4",
        )
    axes.set(xlabel="Trip time", ylabel="Trips", title="Trip-time distribution")
    if table.shape[1] > 3:
        axes.legend(frameon=False)


def draw_prices(axes: Axes, result: Result) -> None:
    """Draw the net benefit and the revenue against the one price."""
    table = result.toll_prices
    other = axes.twinx()
    column, unit = ("net_benefit_money", "money") if "net_benefit_money" in table else ("net_benefit", "time")
    (benefit,) = axes.plot(table["price"], table[column], ".-", color="#1a7837", label="net benefit")
    (revenue,) = other.plot(table["price"], table["revenue"], ".--", color="#4575b4", label="revenue")
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.axvline(result.summary["best_price"], color="grey", linestyle=":")
    axes.set(
        xlabel="Price", ylabel=f"Net benefit, in {unit}", title=f"Best price found: {result.summary['best_price']:.3g}"
    )
    other.set(ylabel="Revenue, in the price's unit", ylim=(0, None))
    other.set_box_aspect(axes.get_box_aspect())
    axes.legend(handles=[benefit, revenue], frameon=False, loc="lower center")


def draw_capacity_values(axes: Axes, result: Result) -> None:
    """Draw what more capacity would save. Roads where it does harm are wide whatever its size."""
    values = result.links["capacity_value"].to_numpy()
    bands = gain_bands((values.min(), values.max()))
    top = np.abs(values).max() or 1.0
    widths = np.maximum(0.3 + _WIDEST * np.abs(values) / top, 2.5 * (values <= bands[1].upper))
    side = result.summary["options"].get("driving_side", "right")
    draw_lines(axes, result.links, values, widths, bands, "Value of one more unit of capacity", side)


def draw_counts(axes: Axes, result: Result) -> None:
    """Draw modelled against observed flows."""
    counts = result.counts
    colours = _colours(counts["signed_geh"].to_numpy(), geh_bands())
    axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    is_held = counts["held_out"].to_numpy(bool) if "held_out" in counts else np.zeros(len(counts), bool)
    for rows, marker, label in ((~is_held, "o", "fitted"), (is_held, "^", "unseen")):
        if not rows.any():
            continue
        points = counts["observed"][rows], counts["modelled"][rows]
        axes.scatter(*points, c=colours[rows], s=18, marker=marker, label=label, edgecolors="#555555", linewidths=0.3)
    if "held_out" in counts:
        axes.legend(frameon=False)
    top = 1.05 * max(counts["observed"].max(), counts["modelled"].max(), 1)
    axes.set(xlabel="Count", ylabel="Modelled flow", title="Counts", xlim=(0, top), ylim=(0, top), aspect=1)


def draw_count_map(axes: Axes, result: Result) -> None:
    """Draw the counted roads by their error, over the network."""
    links = result.links
    counts = result.counts
    both = pd.concat([links[["geometry"]].assign(connector=True), counts[["geometry"]].assign(connector=False)])
    draw_lines(
        axes,
        both,
        np.append(np.zeros(len(links)), counts["signed_geh"]),
        np.full(len(both), 3.0),
        geh_bands(),
        "Count errors",
    )


def plot(result: Result, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write a PNG with the map, if the links have geometry, and the convergence and the counts, if there are any."""
    check_extension(Path(path), ".png")
    prefixes = ["untolled_", ""] if "untolled_flow" in result.links else [""]
    maps = prefixes if has_map(result) else []
    charts = [
        draw
        for name, draw in (("convergence", draw_convergence), ("counts", draw_counts), ("toll_prices", draw_prices))
        if name in result.tables
    ]
    charts = charts or [draw_trip_times]
    widths = [7.5] * len(maps) + [4.5] * len(charts)
    figure = Figure(figsize=(sum(widths), 7 if maps else 4.5), dpi=130, layout="constrained")
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    for axes, prefix in zip(panels, maps):
        draw_map(axes, result, prefix)
    for axes, draw in zip(panels[len(maps) :], charts):
        axes.set_box_aspect(1)
        draw(axes, result)
    with replacing(Path(path), overwrite) as partial:
        figure.savefig(partial)
