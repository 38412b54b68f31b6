"""From a mode's GTFS feeds to its timetable for the modelled hour."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.timetable import HORIZON, HOUR, Connections, Timetable
from ...spec.messages.problems import Findings, InputError, counted
from ..inputs.ruler import Ruler
from .calendar import Calendar
from .feed import DAY, Feed
from .service import Service, read_service, with_frequency
from .stops import LEAST_TO_CHANGE, find_access, find_transfers, read_stops, transfer_rules

_MORNING_PEAK = 8 * HOUR
# The morning peak is modelled unless it has less than this share of the busiest hour's service.
_SOME_SERVICE = 0.25


class Transit:
    """The stops and the service of some feeds on one day. Raises InputError.

    Parameters
    ----------
    date : the day, or None for a typical weekday of each feed
    centres : of the zones, in the CRS of the `ruler`
    """

    def __init__(
        self, feeds: Sequence[Feed], date: np.datetime64 | None, ruler: Ruler, centres: Array, findings: Findings
    ) -> None:
        self._feeds = feeds
        self._findings = findings
        self._centres = ruler.flatten(centres)
        self._stops = [read_stops(feed, ruler, self._centres) for feed in feeds]
        calendars = [Calendar(feed) for feed in feeds]
        self._days = [_day_of(feed, calendar, date, findings) for feed, calendar in zip(feeds, calendars)]
        if max(calendar.first for calendar in calendars) > min(calendar.last for calendar in calendars):
            findings.warn("The feeds have no day in common, so their vehicles may not meet as they really do.", "modes")
        self._services = [read_service(*parts, findings) for parts in zip(feeds, calendars, self._days, self._stops)]

    def usual_start(self) -> int:
        """Return the second at which the modelled hour starts: 08:00, or if little runs then, the busiest hour."""
        calls_by_hour = np.zeros(DAY // HOUR)
        for calls, runs in self._services:
            hour = ((runs["start"] + runs["duration"] / 2) // HOUR).to_numpy(int)
            sizes = calls["trip"].value_counts().reindex(runs["trip"], fill_value=0).to_numpy()
            is_today = (hour >= 0) & (hour < len(calls_by_hour))
            calls_by_hour += np.bincount(hour[is_today], sizes[is_today], len(calls_by_hour))
        if calls_by_hour[_MORNING_PEAK // HOUR] >= _SOME_SERVICE * calls_by_hour.max():
            return _MORNING_PEAK
        start = int(calls_by_hour.argmax()) * HOUR
        self._findings.warn(
            f"Little public transport runs at {clock(_MORNING_PEAK)}, so its busiest hour was taken, from "
            f"{clock(start)}. To choose another, give the mode a time.",
            "modes",
        )
        return start

    def timetable(self, start: int, frequency: float = 1.0) -> Timetable:
        """Return the timetable from a second of the day on, with `frequency` times the runs. Raises InputError."""
        rides = []
        rules = []
        first_stop = 0
        first_ride = 0
        for feed, day, stops, service in zip(self._feeds, self._days, self._stops, self._services):
            own = _rides(with_frequency(service, frequency), start)
            self._report(feed, day, start, own.loc[own["departure"] < HOUR, "run"].nunique())
            own[["from_stop", "to_stop"]] += first_stop
            own["onward"] += first_ride * (own["onward"] >= 0)
            rides.append(own)
            rules.append(transfer_rules(feed, stops, self._findings) + np.array([first_stop, first_stop, 0]))
            first_stop += len(stops)
            first_ride += len(own)
        connections = _in_order(pd.concat(rides, ignore_index=True))
        if not (connections.departure < HOUR).any():
            raise InputError(f"No vehicle runs in the hour from {clock(start)}. Give the mode another time or date.")
        places = np.concatenate([stops[["x", "y"]].to_numpy() for stops in self._stops])
        served = np.union1d(connections.from_stop, connections.to_stop)
        transfers = find_transfers(places, served, pd.concat(rules))
        access = find_access(self._centres, places, served)
        return Timetable(connections, transfers, access, len(places), len(self._centres))

    def _report(self, feed: Feed, day: np.datetime64, start: int, runs: int) -> None:
        when = f"in the hour from {clock(start)} on {day.item():%A} {day}"
        if runs:
            self._findings.note(f"{feed.name}: {counted(runs, 'trip')} run {when}.")
        else:
            self._findings.warn(f"{feed.name}: nothing runs {when}.", "modes")


def clock(second: int) -> str:
    """Return a second of the day as hours and minutes."""
    return f"{second // HOUR:02}:{second % HOUR // 60:02}"


def _day_of(feed: Feed, calendar: Calendar, date: np.datetime64 | None, findings: Findings) -> np.datetime64:
    """Return the day that a feed is modelled on. Raises InputError."""
    if date is None:
        day = calendar.typical_weekday()
        if calendar.last < np.datetime64("today"):
            findings.warn(
                f"{feed.name} expired on {calendar.last}, and the service may have changed. Its {day} was used.",
                "modes",
            )
        return day
    if not calendar.first <= date <= calendar.last:
        problem = "expired before" if date > calendar.last else "starts after"
        raise InputError(
            f"{feed.name} {problem} {date}: it runs from {calendar.first} to {calendar.last}. "
            "Give the mode a date within those, or none for a typical weekday."
        )
    return date


def _rides(service: Service, start: int) -> pd.DataFrame:
    """Return the connections from a second of the day up to the horizon, run by run, with the number of their `run`."""
    runs = service.runs.assign(start=service.runs["start"] - start)
    runs = runs[(runs["start"] <= HORIZON) & (runs["start"] + runs["duration"] >= 0)]
    # The runs of one vehicle follow each other.
    runs = runs.sort_values(["block", "start"], kind="stable").assign(run=np.arange(len(runs)))
    calls = runs[["run", "trip", "start", "block"]].merge(service.calls.assign(call=np.arange(len(service.calls))))
    calls = calls.sort_values(["run", "call"]).reset_index(drop=True)
    here = calls.iloc[:-1].reset_index(drop=True)
    there = calls.iloc[1:].reset_index(drop=True)
    rides = here[["run", "block", "can_board"]].assign(
        departure=here["start"] + here["departure"],
        arrival=there["start"] + there["arrival"],
        from_stop=here["stop"],
        to_stop=there["stop"],
        can_alight=there["can_alight"],
    )
    is_in_time = rides["departure"].between(0, HORIZON) & (rides["arrival"] <= 2 * HORIZON)
    rides = rides[(here["run"] == there["run"]) & is_in_time].reset_index(drop=True)

    # Passengers stay on board where a vehicle starts its next trip too soon for a change.
    following = rides[["run", "block", "from_stop", "departure"]].shift(-1)
    is_same_vehicle = (rides["block"] >= 0) & (following["block"] == rides["block"])
    leaves_at_once = (following["departure"] - rides["arrival"]).between(0, LEAST_TO_CHANGE)
    goes_on = (following["run"] == rides["run"]) | (is_same_vehicle & leaves_at_once)
    goes_on &= following["from_stop"] == rides["to_stop"]
    return rides.assign(onward=np.where(goes_on, rides.index + 1, -1))


def _in_order(rides: pd.DataFrame) -> Connections:
    order = np.lexsort((rides["arrival"], rides["departure"]))
    position = np.append(np.argsort(order), -1)
    rides = rides.assign(onward=position[rides["onward"].to_numpy(np.int64)]).iloc[order]
    kinds = {name: bool if name.startswith("can_") else np.int64 for name in Connections._fields}
    return Connections(*(rides[name].to_numpy(kind, copy=True) for name, kind in kinds.items()))
