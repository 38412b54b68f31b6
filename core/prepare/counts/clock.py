"""When each row was counted, from its fields of year, date and time."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...spec.field_names import plain
from ..inputs.layer import Layer
from ..roads.recognise.columns import PERIODS

_TIME = re.compile(r"(?<![\d:])(\d{1,2})[:h](\d\d)(?::\d\d(?:\.\d+)?)?\s*([ap]m)?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ANY_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}")
_WEEKEND = ("sat", "sun", "saturday", "sunday", "weekend")


def read_clock(layer: Layer) -> pd.DataFrame:
    """Return a row for each of the layer's. What it does not state is empty, or NaN.

    The columns are `year`, `day` as text, `is_weekend`, a named `period` such as am, the `minute` of the day at which
    the counting began, and for how many `minutes` it went on.
    """
    time_field = layer.field("count_time") or layer.field("count_date")
    times = pd.Series(layer.texts(time_field))
    dates = pd.Series(layer.texts(layer.field("count_date")))
    # A date may stand in the field of the time, and a time in that of the date.
    day = dates.map(_date_in).where(lambda found: found != "", times.map(_date_in))
    weekday = pd.Series(layer.texts(layer.named("weekday", "day_of_week", "day")))
    calendar_day = pd.to_datetime(day.where(day.str.fullmatch(_ISO_DATE)), format="%Y-%m-%d", errors="coerce")

    is_hour = "hour" in plain(time_field or "")
    start = times.map({text: _minute_of(text, is_hour) for text in set(times)}).astype(float)
    end_texts = times.map(_second_time).where(lambda found: found != "", layer.texts(layer.field("count_end")))
    end = end_texts.map({text: _minute_of(text, is_hour) for text in set(end_texts)}).astype(float)
    minutes = (end - start) % (24 * 60)

    year = pd.to_numeric(pd.Series(layer.id_texts(layer.field("count_year"))), errors="coerce")
    year_of_day = pd.to_numeric(day.str.extract(r"((?:19|20)\d\d)")[0])
    return pd.DataFrame(
        {
            "year": year.fillna(year_of_day),
            "day": day + weekday + pd.Series(layer.texts(layer.named("month"))),
            "is_weekend": (calendar_day.dt.day_of_week >= 5) | weekday.isin(_WEEKEND),
            "period": times.map(lambda text: next((word for word in text.split() if word in PERIODS), "")).where(
                start.isna(), ""
            ),
            "minute": start,
            "minutes": minutes.where(minutes > 0),
        }
    )


def _date_in(text: str) -> str:
    found = _ISO_DATE.search(text) or _ANY_DATE.search(text)
    return found.group() if found else ""


def _second_time(text: str) -> str:
    """Return the end of a span such as 08:00-08:15. After a date, what looks like one is a time zone."""
    times = list(_TIME.finditer(text))
    return times[1].group() if len(times) == 2 and not _date_in(text) else ""


def _minute_of(text: str, is_hour: bool) -> float:
    """Return the minute of the day that a text such as 08:15, 5:30 pm, 815 or a bare hour names."""
    if found := _TIME.search(text):
        hour, minute, half = found.groups()
        return (int(hour) % 12 + 12 * (half == "pm") if half else int(hour)) * 60 + int(minute)
    if text.isdigit() and len(text) <= 4:
        is_bare_hour = int(text) <= 24 and (is_hour or int(text) not in (0, 15))
        return int(text) * 60 if is_bare_hour else int(text) // 100 * 60 + int(text) % 100
    return np.nan
