"""The map that a report leads with: framed on what has changed, with street names and a north arrow."""

from __future__ import annotations

import textwrap

import geopandas as gpd
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from ..spec.maps.bands import TOLL_COLOUR
from .highlights import flow_change, has_new_toll, real_vc_ratio
from .plots import draw_map
from .result import Result

_HALO = [withStroke(linewidth=2.5, foreground="white")]


def draw_overview(axes: Axes, result: Result) -> None:
    """Draw the change in flow of a comparison or a tolled run, or the V/C ratios of any other run."""
    links = result.links
    highlights = result.summary["highlights"]
    change = flow_change(links)
    shown = links if change is None else links.assign(flow_change=change)
    draw_map(axes, Result({**result.tables, "links": shown}, result.summary), frame=highlights.get("frame"))
    if change is not None and (is_tolled := has_new_toll(links)).any():
        _mark_tolls(axes, links[is_tolled])
    _name_streets(
        axes, links.assign(rank=real_vc_ratio(links) if change is None else change.abs()), highlights["street_names"]
    )
    if links.crs is not None:
        arrow = {"arrowstyle": "-|>", "color": "#1a1a1a"}
        axes.annotate(
            "N", (0.97, 0.98), (0.97, 0.89), "axes fraction", arrowprops=arrow, ha="center", path_effects=_HALO
        )


def _mark_tolls(axes: Axes, links: gpd.GeoDataFrame) -> None:
    middles = shapely.line_interpolate_point(links.geometry.to_numpy(), 0.5, normalized=True)
    x, y = shapely.get_coordinates(middles).T
    marks = axes.scatter(x, y, s=22, color=TOLL_COLOUR, edgecolors="white", zorder=3, label="new toll")
    legend = axes.get_legend()
    handles = [*(legend.legend_handles if legend else []), marks]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize=8)  # type: ignore[arg-type]


def _name_streets(axes: Axes, links: gpd.GeoDataFrame, names: list[str]) -> None:
    """Label each street once, on its link of highest `rank` where the label is in the frame and covers no other."""
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    # The labels' boxes are known only once the figure is laid out.
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    frame = axes.get_window_extent()
    in_view = links[links["name"].isin(names)].cx[west:east, south:north]  # type: ignore[misc]
    taken: list[Bbox] = []
    for name in names:
        candidates = in_view[in_view["name"] == name].nlargest(8, "rank").geometry.to_numpy()
        for x, y in shapely.get_coordinates(shapely.line_interpolate_point(candidates, 0.5, normalized=True)):
            text = textwrap.fill(name, 28, max_lines=2, placeholder="…")
            label = axes.annotate(text, (x, y), (5, 5), textcoords="offset points", fontsize=7.5, path_effects=_HALO)
            label.set(parse_math=False, in_layout=False)
            box = label.get_window_extent()
            if frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1) and not box.count_overlaps(taken):
                taken.append(box.padded(3))
                break
            label.remove()
