"""When each row was counted, from its fields of year, date and time."""

from __future__ import annotations

import re
from typing import Any, Callable

import numpy as np
import pandas as pd

from ...spec.fields.names import plain
from ..inputs.layer import Layer
from ..roads.recognise.columns import PERIODS

# Such as 8:15, 08h15, 08:15:30 and 5:30 pm.
_TIME = re.compile(r"(?<![\d:])(\d{1,2})[:h](\d\d)(?::\d\d(?:\.\d+)?)?\s*([ap]m)?")
# Such as 2024-05-07, 7 May 24, may 7, 2024, a spreadsheet's number of the day, and 20240507.
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}(?![\d:])|[a-z]{3,9} \d\d?,? \d{4}|^\d{5}$|^\d{8}$")
# With spaces for their punctuation.
_DATE_FORMATS = [
    *(f"{order} {year}" for year in ("%Y", "%y") for order in ("%d %m", "%m %d", "%d %b", "%d %B", "%b %d", "%B %d")),
    "%Y %m %d",
    "%Y%m%d",
]
_WEEKEND = ("sat", "sun", "saturday", "sunday", "weekend")


def read_clock(layer: Layer) -> pd.DataFrame:
    """Return a row for each of the layer's. What it does not state is empty, or NaN.

    The columns are `year`, `day` as text, `is_weekend`, a named `period` such as am, the `minute` of the day at which
    the counting began, and for how many `minutes` it went on.
    """
    time_field = layer.field("count_time") or layer.field("count_date")
    times = pd.Series(layer.texts(time_field))
    dates = pd.Series(layer.texts(layer.field("count_date")))
    # A date may stand in the field of the time, and a time in that of the date. A bare number is no date there.
    day = _each(dates, _date_in).where(lambda text: text != "", _each(times.mask(times.str.isdigit(), ""), _date_in))
    weekday = pd.Series(layer.texts(layer.named("weekday", "day_of_week", "day")))
    calendar_day = _calendar_days(day, layer)

    is_hour = "hour" in plain(time_field or "")
    start = _each(times, lambda text: _minute_of(text, is_hour)).astype(float)
    end_texts = _each(times, _second_time).where(lambda text: text != "", layer.texts(layer.field("count_end")))
    end = _each(end_texts, lambda text: _minute_of(text, is_hour)).astype(float)
    minutes = (end - start) % (24 * 60)

    year = pd.to_numeric(pd.Series(layer.id_texts(layer.field("count_year"))), errors="coerce")
    year_of_day = calendar_day.dt.year.fillna(pd.to_numeric(day.str.extract(r"\b((?:19|20)\d\d)\b")[0]))
    return pd.DataFrame(
        {
            "year": year.fillna(year_of_day),
            "day": day + weekday + pd.Series(layer.texts(layer.named("month"))),
            "is_weekend": (calendar_day.dt.day_of_week >= 5) | weekday.isin(_WEEKEND),
            "period": _each(times, _period_in).where(start.isna(), ""),
            "minute": start,
            "minutes": minutes.where(minutes > 0),
        }
    )


def _each(texts: pd.Series, read: Callable[[str], Any]) -> pd.Series:
    """Read each distinct text once."""
    return texts.map({text: read(text) for text in texts.unique()})


def _period_in(text: str) -> str:
    return next((word for word in text.split() if word in PERIODS), "")


def _calendar_days(days: pd.Series, layer: Layer) -> pd.Series:
    """Return the dates in the one format that fits them all, or NaT. Warn if that leaves their weekdays unknown."""
    texts = pd.Series(days[days != ""].unique())
    spaced = texts.str.replace(r"[-/., ]+", " ", regex=True) if len(texts) else texts
    readings = [pd.to_datetime(spaced, format=form, errors="coerce") for form in _DATE_FORMATS if len(texts)]
    if len(texts) and texts.str.fullmatch(r"\d{5}").all():
        # A spreadsheet's number of the day.
        readings = [pd.to_datetime(texts.astype(int), unit="D", origin="1899-12-30")]
    readings = [dates for dates in readings if dates.notna().all() and dates.dt.year.between(1950, 2100).all()]
    # Dates with full stops have the day first.
    readings = readings[:1] if len(texts) and texts.str.contains(".", regex=False).all() else readings
    if len({tuple(dates.dt.day_of_week >= 5) for dates in readings}) == 1:
        return pd.to_datetime(days.map(dict(zip(texts, readings[0]))))
    if len(texts) > 1:
        layer.findings.warn(
            f"{layer.name}: it is not clear which of the dates, such as {texts[0]}, are weekends, so none is left out. "
            "Write them as 2024-05-07.",
            layer.role,
        )
    return pd.to_datetime(pd.Series(pd.NaT, days.index))


def _date_in(text: str) -> str:
    match = _DATE.search(text)
    return match.group() if match else ""


def _second_time(text: str) -> str:
    """Return the end of a span such as 08:00-08:15. After a date, what looks like one is a time zone."""
    times = list(_TIME.finditer(text))
    return times[1].group() if len(times) == 2 and not _date_in(text) else ""


def _minute_of(text: str, is_hour: bool) -> float:
    """Return the minute of the day that a text such as 08:15, 5:30 pm, 815 or a bare hour names."""
    if match := _TIME.search(text):
        hour, minute, half = match.groups()
        return (int(hour) % 12 + 12 * (half == "pm") if half else int(hour)) * 60 + int(minute)
    if text.isdigit() and len(text) <= 4:
        is_bare_hour = int(text) <= 24 and (is_hour or int(text) not in (0, 15))
        return int(text) * 60 if is_bare_hour else int(text) // 100 * 60 + int(text) % 100
    return np.nan
