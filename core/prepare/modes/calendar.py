"""On which days a feed's services run, and which day is a typical weekday."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import InputError
from .feed import Feed

_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_ADDED = "1"
# A calendar may run for a century. Its first weeks show what it is like.
_DAYS_LOOKED_AT = 120
# A day with a smaller share of the busiest day's trips is a holiday, or comes after most services have ended.
_FULL_SERVICE = 0.7


class Calendar:
    """A feed's weekly patterns and their exceptions, from its `first` day to its `last`. Raises InputError."""

    def __init__(self, feed: Feed) -> None:
        self._name = feed.name
        weekly = feed.tables["calendar"]
        exceptions = feed.tables["calendar_dates"]
        self._service_of_trip, services = pd.factorize(feed.tables["trips"]["service_id"])
        self._count = len(services)
        weekly = weekly[weekly["service_id"].isin(services) & (weekly[_WEEKDAYS] == "1").any(axis=1)]
        exceptions = exceptions[exceptions["service_id"].isin(services)]

        self._weekly_service = services.get_indexer(weekly["service_id"])
        self._start = feed.days("calendar", weekly["start_date"])
        self._end = feed.days("calendar", weekly["end_date"])
        self._runs_on_weekday = (weekly[_WEEKDAYS] == "1").to_numpy(bool)
        self._excepted_service = services.get_indexer(exceptions["service_id"])
        self._excepted_day = feed.days("calendar_dates", exceptions["date"])
        self._is_added = (exceptions["exception_type"] == _ADDED).to_numpy(bool)

        days = np.concatenate([self._start, self._end, self._excepted_day[self._is_added]])
        if not len(days):
            raise InputError(f"{feed.name}: neither calendar.txt nor calendar_dates.txt gives any of its trips a day.")
        self.first = days.min()
        self.last = days.max()

    def trips_on(self, day: np.datetime64) -> Array:
        """Mark the rows of trips.txt that run on a service day."""
        return np.asarray(self._services_on(day)[self._service_of_trip])

    def typical_weekday(self) -> np.datetime64:
        """Return the first day with the commonest full service, from Tuesday to Thursday if those have any."""
        after_starts = (np.unique(self._start)[:, None] + np.arange(_DAYS_LOOKED_AT)).ravel()
        days = np.union1d(after_starts, self._excepted_day[self._is_added])
        trips_by_service = np.bincount(self._service_of_trip, minlength=self._count)
        for weekdays in ("Tue Wed Thu", "Mon Fri"):
            candidates = days[np.is_busday(days, weekmask=weekdays)]
            trips = np.array([trips_by_service[self._services_on(day)].sum() for day in candidates])
            if trips.any():
                sizes, how_often = np.unique(trips[trips >= _FULL_SERVICE * trips.max()], return_counts=True)
                usual = sizes[how_often == how_often.max()].max()
                return np.datetime64(candidates[trips == usual][0], "D")
        raise InputError(f"{self._name} has no service from Monday to Friday. Give the mode a date.")

    def _services_on(self, day: np.datetime64) -> Array:
        is_running = np.zeros(self._count, bool)
        is_in_force = (self._start <= day) & (day <= self._end) & self._runs_on_weekday[:, pd.Timestamp(day).weekday()]
        is_running[self._weekly_service[is_in_force]] = True
        is_today = self._excepted_day == day
        is_running[self._excepted_service[is_today]] = self._is_added[is_today]
        return is_running
