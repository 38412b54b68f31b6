"""The few figures that a report and a print layout lead with."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..messages.words import tr
from .rounding import (
    Summary,
    earlier_prefix,
    is_benefit_settled,
    is_measurable,
    percent_change,
    rounded,
    units_of,
)

MOST_KEY_FIGURES = 6


class KeyFigure(NamedTuple):
    """A figure in three short lines: what it is, its value or its change, and its unit or what it was before."""

    label: str
    value: str
    detail: str


def key_figures(summary: Summary) -> list[KeyFigure]:
    """Return at most six figures of a run, or of the change from one run to another, the most telling first."""
    prefix = earlier_prefix(summary)
    figures = _of_a_change(summary, prefix) if prefix else _of_one_run(summary)
    return list(figures)[:MOST_KEY_FIGURES]


def _of_one_run(summary: Summary) -> Iterator[KeyFigure]:
    units = units_of(summary)
    yield KeyFigure(tr("Trips"), rounded(summary["total_trips"], 3), tr("in the modelled hour"))
    if summary.get("share_car") is not None:
        yield KeyFigure(tr("Share of the car"), f"{summary['share_car']:.0%}", tr("of all trips"))
    yield KeyFigure(tr("Average trip by road"), f"{summary['mean_trip_time']:,.1f}", units.trip_time)
    hours = summary["total_travel_time"] / units.divisor
    yield KeyFigure(tr("Time on the roads"), rounded(hours, 3), units.vehicle_time)
    if summary.get("total_distance"):
        yield KeyFigure(tr("Distance driven"), rounded(summary["total_distance"], 3), units.distance)
    yield KeyFigure(tr("Links over capacity"), f"{summary['links_over_capacity']:,}", tr("V/C above 1"))
    if summary.get("revenue_money"):
        yield KeyFigure(tr("Toll revenue"), rounded(summary["revenue_money"]), tr("in money"))


def _of_a_change(summary: Summary, prefix: str) -> Iterator[KeyFigure]:
    units = units_of(summary)

    def total(label: str, name: str, unit: str, divisor: float = 1.0) -> Iterator[KeyFigure]:
        before = summary.get(prefix + name)
        now = summary.get(name)
        if before and now is not None and is_measurable(summary, before, now):
            change = rounded((now - before) / divisor, with_sign=True)
            yield KeyFigure(label, change, f"{unit} ({percent_change(before, now)})")
        elif before and now is not None:
            yield KeyFigure(label, "0", tr("no measurable change"))

    if summary.get("net_benefit") is not None:
        yield _net_benefit(summary)
    elif round(summary["total_trips"] / (summary[f"{prefix}total_trips"] or 1.0), 4) != 1:
        yield from total(tr("Trips"), "total_trips", tr("in the modelled hour"))
    yield from total(tr("Time on the roads"), "total_travel_time", units.vehicle_time, units.divisor)
    yield from total(tr("Distance driven"), "total_distance", units.distance)
    over_before = tr("{0:,} before").format(summary[f"{prefix}links_over_capacity"])
    yield KeyFigure(tr("Links over capacity"), f"{summary['links_over_capacity']:,}", over_before)
    if summary.get(f"{prefix}share_car") is not None and summary.get("share_car") is not None:
        share_before = tr("{0:.1%} before").format(summary[f"{prefix}share_car"])
        yield KeyFigure(tr("Share of the car"), f"{summary['share_car']:.1%}", share_before)
    if summary.get("revenue_money") or summary.get(f"{prefix}revenue_money"):
        earlier = summary.get(f"{prefix}revenue_money")
        detail = tr("in money; {0} before").format(rounded(earlier)) if earlier else tr("in money")
        yield KeyFigure(tr("Toll revenue"), rounded(summary.get("revenue_money") or 0.0), detail)
    time_before = tr("{0}; {1:,.1f} before").format(units.trip_time, summary[f"{prefix}mean_trip_time"])
    yield KeyFigure(tr("Average trip by road"), f"{summary['mean_trip_time']:,.1f}", time_before)


def _net_benefit(summary: Summary) -> KeyFigure:
    label = tr("Net benefit")
    if not is_benefit_settled(summary):
        return KeyFigure(label, "0", tr("too small to measure"))
    if summary.get("net_benefit_money") is not None:
        return KeyFigure(label, rounded(summary["net_benefit_money"], with_sign=True), tr("in money"))
    units = units_of(summary)
    return KeyFigure(label, rounded(summary["net_benefit"] / units.divisor, with_sign=True), units.benefit_time)
