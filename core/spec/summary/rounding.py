"""Numbers for a reader who is no modeller: in hours, and with no more digits than a model can bear."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..messages.words import tr

Summary = Mapping[str, Any]
_MINUTES_AN_HOUR = 60.0


def rounded(value: float, digits: int = 2, with_sign: bool = False) -> str:
    """Return a number to so many significant digits, such as 4,300 or 0.052."""
    if not value or not math.isfinite(value):
        return "0"
    short = float(f"{value:.{digits}g}")
    decimals = max(digits - 1 - math.floor(math.log10(abs(short))), 0)
    return f"{short:{'+' if with_sign else ''},.{decimals}f}"


def percent_change(before: float, now: float) -> str:
    """Return a change with its sign, such as +3.9%. A small one gets the decimals that it needs, as in -0.02%."""
    return f"{_with_needed_decimals(100 * (now / before - 1), 1)}%"


def points_change(before: float, now: float) -> str:
    """Return the change in a share, in percentage points."""
    return tr("{0} points").format(_with_needed_decimals(100 * (now - before), 2))


def _with_needed_decimals(change: float, least: int) -> str:
    """Return a change with its sign and its first digit. One that four decimals cannot show is 0."""
    for decimals in range(least, 5):
        if round(change, decimals):
            return f"{change:+,.{decimals}f}"
    return "0"


def scenario_rows(names: Sequence[str], figures: Iterable[Sequence[Any]]) -> list[list[str]]:
    """Return the table of scenarios as text, with a header. Each of `figures` is a label and then its values."""

    def shown(label: str, value: Any) -> str:
        if isinstance(value, (str, int)):
            return value if isinstance(value, str) else f"{value:,}"
        if value is None or math.isnan(value):
            return ""
        return (
            rounded(value, with_sign=True)
            if label.startswith("Net benefit")
            else rounded(value, 4 if value > 100 else 3)
        )

    return [["", *names], *([label, *(shown(label, value) for value in values)] for label, *values in figures)]


class Units(NamedTuple):
    """The words for a result's totals, and how many of its own units of time make one of them."""

    divisor: float
    vehicle_time: str
    benefit_time: str
    trip_time: str
    distance: str


def units_of(summary: Summary) -> Units:
    """Return hours where a result's times are minutes. Those of a TNTP file have no known unit, and stay so."""
    length = summary.get("length_unit")
    distance = {"km": tr("vehicle-km"), "mi": tr("vehicle-miles")}.get(str(length), tr("vehicle-{0}").format(length))
    if not length:
        distance = tr("units of length")
    if summary.get("time_unit") != "min":
        return Units(1.0, tr("units of time"), tr("units of time"), tr("units of time"), distance)
    benefit_time = tr("person-hours") if summary.get("modes") else tr("vehicle-hours")
    return Units(_MINUTES_AN_HOUR, tr("vehicle-hours"), benefit_time, tr("minutes"), distance)


def earlier_prefix(summary: Summary) -> str:
    """Return what starts the names of the figures before, in a comparison or a tolled run. Other runs have none."""
    return next((prefix for prefix in ("before_", "untolled_") if f"{prefix}total_travel_time" in summary), "")


def is_measurable(summary: Summary, before: float, now: float) -> bool:
    """Return whether a total has changed by more than the error that the solver leaves in it."""
    error = summary.get("net_benefit_bound") or 0.0
    share = max(error / (summary["total_travel_time"] or 1.0), 1e-6)
    return abs(now - before) > share * max(abs(before), abs(now))


def is_benefit_settled(summary: Summary) -> bool:
    """Return whether the sign of a net benefit is certain."""
    return bool(abs(summary["net_benefit"]) > (summary.get("net_benefit_bound") or 0.0))
