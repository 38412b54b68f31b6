"""From a site's repeated rows, by year, day, quarter hour or lane, to its one value for the modelled hour."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...spec.fields.names import plain
from ...spec.messages.problems import counted, listing
from ...spec.options import Options
from ..inputs.layer import Layer
from ..roads.recognise.columns import PERIODS

# The rows of one count agree in these.
COUNT_KEYS = ["site", "place", "direction", "user_class"]
# The hours in which a peak may begin.
_PEAKS = {"am": (5, 10), "pm": (14, 19)}


def one_value_each(rows: pd.DataFrame, layer: Layer, options: Options) -> pd.DataFrame:
    """Return the first row of each count, with the count's `value`. That is NaN if it lacks the modelled hour.

    The `rows` have the `COUNT_KEYS`, the columns of `read_clock`, their `row` in the layer, a `value`, and the `part`
    of the traffic that they are of, such as a lane.
    """
    rows = _of_one_period(_of_weekdays(_of_latest_year(rows, layer), layer), layer, options)
    rows = rows.assign(count=rows.groupby(COUNT_KEYS, sort=False).ngroup(), minute=rows["minute"].fillna(-1))
    firsts = rows.drop_duplicates("count").set_index("count")
    _doubt_duplicates(rows, layer)

    by_part = rows.groupby(["count", "day", "minute", "part"])["value"].mean()
    by_day = by_part.groupby(["count", "day", "minute"]).sum()
    # A counter that saw nothing all day was out of order.
    has_counted = by_day.groupby(["count", "day"]).transform("sum") > 0
    by_day = by_day[has_counted | ~has_counted.groupby("count").transform("any")]
    if by_day.groupby(["count", "minute"]).size().max() > 1:
        layer.findings.note("Counts: where a site has more than one row by date, the mean of its days is taken.")

    intervals = by_day.groupby(["count", "minute"]).mean().reset_index()
    intervals["minutes"] = _lengths(intervals, intervals["count"].map(firsts["minutes"]))
    return firsts.assign(value=_for_the_hour(intervals, layer, options)).reset_index(drop=True)


def _of_latest_year(rows: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    year = rows["year"].where(rows["value"] > 0)
    latest = year.groupby(rows["site"]).transform("max")
    is_other_year = rows["year"].notna() & latest.notna() & (rows["year"] != latest)
    if is_other_year.any():
        layer.findings.note("Counts: where a site has more than one row by year, its latest year is taken.")
    if latest.max() - latest.min() > 1:
        layer.findings.warn(
            f"{layer.name}: the sites were last counted in different years, from {latest.min():.0f} to "
            f"{latest.max():.0f}. Keep only the rows that stand for the modelled year.",
            layer.role,
        )
    return rows[~is_other_year]


def _of_weekdays(rows: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    is_spare = rows["is_weekend"] & ~rows["is_weekend"].groupby(rows["site"]).transform("all")
    if is_spare.any():
        layer.findings.note("Counts: Saturdays and Sundays are left out where a site has other days.")
    return rows[~is_spare]


def _of_one_period(rows: pd.DataFrame, layer: Layer, options: Options) -> pd.DataFrame:
    """Keep the run's period, or else the first, of those that the rows name, such as AM and PM."""
    present = set(rows["period"]) - {""}
    wanted = plain(options.period or "")
    if len(present) < 2:
        return rows
    taken = next(name for name in (wanted, *PERIODS) if name in present)
    if taken != wanted:
        layer.findings.warn(
            f"{layer.name} has counts for the periods {listing(sorted(present))}, and those for {taken} were taken. "
            "For another, keep only its rows.",
            layer.role,
        )
    return rows[rows["period"].isin([taken, ""])]


def _doubt_duplicates(rows: pd.DataFrame, layer: Layer) -> None:
    """Warn of rows that differ in their value, and in nothing that was understood."""
    same = rows.groupby(["count", "day", "minute", "part"])
    repeated = rows[same["value"].transform("nunique") > 1]
    if repeated.empty:
        return
    cells = layer.frame[layer.fields].iloc[repeated["row"]].astype(str)
    differing = cells.groupby(repeated["count"].to_numpy()).nunique().max() > 1
    layer.warn(
        layer.mark(repeated["row"]),
        "there is more than one row for the same site, direction and time",
        f"Their mean is taken. They differ in {listing(differing.index[differing])}. If they are parts that add up, "
        "name that field direction, time, lane or vehicle_class.",
    )


def _lengths(intervals: pd.DataFrame, stated: pd.Series) -> pd.Series:
    """Return each interval's minutes: as stated, or the step between its count's rows, or that of the other counts."""
    is_timed = intervals["minute"] >= 0
    steps = intervals["minute"].where(is_timed).groupby(intervals["count"]).diff()
    own_step = steps.groupby(intervals["count"]).transform("min").clip(upper=60)
    usual_step = own_step.median() if own_step.notna().any() else 60.0
    return stated.fillna(own_step).fillna(usual_step).where(is_timed, 60.0)


def _for_the_hour(intervals: pd.DataFrame, layer: Layer, options: Options) -> pd.Series:
    """Return the value of each count that --count-scale is to multiply."""
    by_count = intervals.groupby("count")
    span = by_count["minute"].max() - by_count["minute"].min() + by_count["minutes"].max()
    is_long = intervals["count"].map(span > 60)
    if is_long.any() and options.count_scale < 1:
        hours = by_count["minutes"].sum()[span > 60] / 60
        covered = listing(f"{value:g}" for value in np.unique(hours))
        report = layer.findings.note if (hours >= 24).all() else layer.findings.warn
        report(f"Counts: a site's repeated rows add up to {covered} hours, and --count-scale is the share of that sum.")
        return by_count["value"].sum()

    if is_long.any():
        start = _peak_start(intervals[is_long], plain(options.period or ""))
        hour = f"{start // 60:02.0f}:{start % 60:02.0f}"
        layer.findings.warn(
            f"{layer.name} has repeated rows for more than an hour, and the peak hour from {hour} was taken. For "
            "another hour, keep only its rows. With a --count-scale below 1, all of a day's rows are added up.",
            layer.role,
        )
        intervals = intervals[~is_long | intervals["minute"].between(start, start + 60, inclusive="left")]

    shortest = intervals["minutes"].min()
    if shortest < 60 and math.isclose(options.count_scale, 60 / shortest):
        layer.findings.note(f"Counts: --count-scale turns the mean row of {shortest:g} minutes into an hour.")
        return intervals.groupby("count")["value"].mean()
    if shortest < 60:
        layer.findings.note(f"Counts: repeated rows of {counted(int(shortest), 'minute')} are added up to an hour.")
    sums = intervals.groupby("count")[["value", "minutes"]].sum()
    return sums["value"] * (60 / sums["minutes"]).clip(lower=1)


def _peak_start(intervals: pd.DataFrame, period: str) -> float:
    """Return the minute at which the busiest whole hour of all sites begins: in the morning, unless the run is pm."""
    rate = intervals["value"] / intervals["minutes"]
    profile = (rate / rate.groupby(intervals["count"]).transform("mean")).groupby(intervals["minute"]).mean()
    last_end = (intervals["minute"] + intervals["minutes"]).max()
    starts = [minute for minute in profile.index if minute + 60 <= last_end]
    earliest, latest = _PEAKS.get(period, _PEAKS["am"])
    in_peak = [minute for minute in starts if earliest * 60 <= minute <= latest * 60]
    return float(max(in_peak or starts, key=lambda minute: profile.loc[minute : minute + 59].mean()))
