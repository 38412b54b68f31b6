"""The classes and colours of every map, shared by the QGIS styles and the plots."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..messages.words import tr

HUGE = 1e300
MUTED = "#c8c8c8"
TOLL_COLOUR = "#7b2d9e"
# Blue against yellow to red, from ColorBrewer's RdYlBu, which colour-blind readers can tell apart.
_LOAD_COLOURS = ("#74add1", "#34599f", "#f2b722", "#f46d43", "#a50026")
_WARM = ("#fecc5c", "#fd8d3c", "#e31a1c", "#800026")
# Zones lie under the links, so they go from white to a grey green that no link has.
_PALEST = (246, 246, 232)
_DARKEST = (122, 152, 120)

Extent = tuple[float, float]


class Band(NamedTuple):
    """A class of values above `lower`, up to and including `upper`."""

    lower: float
    upper: float
    colour: str
    label: str


def load_bands(slack: float = 0.0) -> list[Band]:
    """Return the fixed classes of flow over capacity.

    `slack` keeps a full Stable Dynamics link below the break at 1.
    """
    bounds = (0, 0.5, 0.75, 1 + slack, 1.25, HUGE)
    labels = (_up_to(0.5), _between(0.5, 0.75), _between(0.75, 1), _between(1, 1.25), tr("above {0}").format(1.25))
    return [Band(*band) for band in zip(bounds, bounds[1:], _LOAD_COLOURS, labels)]


def loading_band() -> Band:
    """Return the class of the roads that are over capacity only by a zone's loading. No ratio falls into it."""
    return Band(-2, -1, "#b58fd0", tr("over capacity by a zone's loading"))


def capacity_slack(summary: Mapping[str, Any]) -> float:
    """Return by how much a flow may pass capacity and still count as at it."""
    options = summary.get("options", {})
    return min(float(options["gap"]), 0.01) if options.get("model") == "stable-dynamics" else 0.0


def round_up(value: float) -> float:
    """Return the next of 1, 2, 2.5, 5 or 10 times a power of ten."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 2.5, 5, 10, 20) if step * power >= value)


def change_bands(extent: Extent) -> list[Band]:
    """Return classes of losses in blue and gains in orange."""
    top = round_up(max(-extent[0], extent[1], 1e-6))
    small = top / 50
    large = top / 5
    return [
        Band(-HUGE, -large, "#2166ac", tr("falls by {0:g} or more").format(large)),
        Band(-large, -small, "#92c5de", tr("falls by {0:g} to {1:g}").format(small, large)),
        Band(-small, small, "#d9d9d9", tr("about the same")),
        Band(small, large, "#fdb863", tr("rises by {0:g} to {1:g}").format(small, large)),
        Band(large, HUGE, "#d95f02", tr("rises by more than {0:g}").format(large)),
    ]


def density_bands(_: Extent) -> list[Band]:
    """Return classes of residents and jobs per km², from the countryside to a city's centre."""
    bounds = (0, 100, 1000, 4000, 10_000, HUGE)
    labels = [_up_to(100), *map(_between, bounds[1:4], bounds[2:5]), tr("above {0}").format("10,000")]
    colours = ("#f6f6e8", "#dfe6cb", "#bdcfa8", "#94b088", "#688b68")
    return [Band(*band) for band in zip(bounds, bounds[1:], colours, labels)]


def gain_bands(extent: Extent) -> list[Band]:
    """Return classes of gains in green, and of losses in a colour that stands out from them."""
    top = round_up(max(-extent[0], extent[1], 1e-9))
    small = top / 100
    large = top / 10
    return [
        Band(-HUGE, -large, "#8e0152", tr("loses at least {0:,g}").format(large)),
        Band(-large, -small, "#e377c2", tr("loses {0:,g} to {1:,g}").format(small, large)),
        Band(-small, small, MUTED, tr("about 0")),
        Band(small, large, "#7fbc41", tr("gains {0:,g} to {1:,g}").format(small, large)),
        Band(large, HUGE, "#1a7837", tr("gains more than {0:,g}").format(large)),
    ]


def geh_bands() -> list[Band]:
    """Return classes of GEH with the sign of the error, in purples and greens, which no map of congestion has."""
    return [
        Band(-HUGE, -10, "#762a83", tr("too low, GEH above 10")),
        Band(-10, -5, "#c994e8", tr("too low, GEH 5 to 10")),
        Band(-5, 5, "#3c3c3c", tr("GEH up to 5")),
        Band(5, 10, "#7fd68a", tr("too high, GEH 5 to 10")),
        Band(10, HUGE, "#0b7a3b", tr("too high, GEH above 10")),
    ]


def count_site_bands() -> list[Band]:
    """Return the classes of a count site's `doubt_level`."""
    return [
        Band(-1, 0, "#ffffff", tr("placed")),
        Band(0, 1, "#e377c2", tr("doubtful")),
        Band(1, 2, "#1a1a1a", tr("left out")),
    ]


def rising_bands(extent: Extent) -> list[Band]:
    """Return classes from next to nothing, in grey, to the most."""
    top = round_up(extent[1])
    bounds = (top / 100, top / 10, top / 4, top / 2, HUGE)
    labels = [_between(low, min(high, top)) for low, high in zip(bounds, bounds[1:])]
    return [
        Band(-HUGE, bounds[0], MUTED, _up_to(bounds[0])),
        *(Band(*band) for band in zip(bounds, bounds[1:], _WARM, labels)),
    ]


def toll_bands(extent: Extent) -> list[Band]:
    """Return classes in purples, which no flow has. A road without a toll is in none."""
    top = round_up(extent[1])
    bounds = (top * 1e-6, top / 4, top / 2, top)
    colours = ("#c994e8", "#9a3fd0", "#54108a")
    return [
        Band(low, high, colour, _between(round(low, 4), high)) for low, high, colour in zip(bounds, bounds[1:], colours)
    ]


def even_bands(extent: Extent) -> list[Band]:
    """Return about five classes of equal width, whose shades span the whole range however few they are."""
    step = round_up((extent[1] - extent[0]) / 5)
    first = math.floor(extent[0] / step)
    count = max(math.ceil(extent[1] / step) - first, 1)
    bands = []
    for index in range(count):
        share = index / max(count - 1, 2)
        low = (first + index) * step
        shade = "".join(f"{round(pale + share * (dark - pale)):02x}" for pale, dark in zip(_PALEST, _DARKEST))
        bands.append(Band(low, low + step, f"#{shade}", _between(low, low + step)))
    return bands


def share_bands(extent: Extent) -> list[Band]:
    """Return `even_bands` of a share, labelled in per cent."""
    bands = even_bands(extent)
    return [band._replace(label=f"{_between(100 * band.lower, 100 * band.upper)}%") for band in bands]


def share_change_bands(extent: Extent) -> list[Band]:
    """Return `change_bands` of a share, labelled in percentage points."""
    falls, fall, same, *rises = change_bands((100 * extent[0], 100 * extent[1]))
    falls, fall, *rises = (band._replace(label=tr("{0} (points)").format(band.label)) for band in (falls, fall, *rises))
    return [band._replace(lower=band.lower / 100, upper=band.upper / 100) for band in (falls, fall, same, *rises)]


def _up_to(high: float) -> str:
    return tr("up to {0:,g}").format(high)


def _between(low: float, high: float) -> str:
    return tr("{0:,g} to {1:,g}").format(low, high)
