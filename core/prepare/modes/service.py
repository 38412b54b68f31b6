"""What a feed's vehicles do around one day: where and when each trip calls, and how often it is run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import Findings, InputError, counted, listing
from .calendar import Calendar
from .feed import DAY, Feed

# A trip of an earlier service day may still be under way, and a late journey may go on into the next.
_SERVICE_DAYS = (-2, -1, 0, 1)
_NOT_AVAILABLE = "1"


class Service(NamedTuple):
    """A feed's trips around one day. Times are in seconds.

    Attributes
    ----------
    calls : a row for each stop of each trip, in order, with `trip`, `stop`, `can_board`, `can_alight`, and its
        `arrival` and `departure` after the trip's start
    runs : a row for each time that a `trip` is run, with its `start` from the day's midnight, and its `duration`,
        `line`, `pattern` of stops and `block`. The trips of a block are run by one vehicle, and -1 is none
    """

    calls: pd.DataFrame
    runs: pd.DataFrame


def read_service(
    feed: Feed, calendar: Calendar, day: np.datetime64, stops: pd.DataFrame, findings: Findings
) -> Service:
    """Return the service around a day. `stops` are the feed's, by their ids. Raises InputError."""
    trips = feed.tables["trips"]
    if (repeated := trips["trip_id"].duplicated()).any():
        raise InputError(f"{feed.name}: trips.txt repeats the trip_id {listing(trips['trip_id'][repeated], 3)}.")
    runs_on = {offset: calendar.trips_on(day + offset) for offset in _SERVICE_DAYS}
    calls = _calls(feed, np.any(list(runs_on.values()), axis=0), stops, findings)

    by_trip = calls.groupby("trip")
    of_trips = by_trip.agg(start=("departure", "first"), end=("arrival", "last"), first_stop=("stop", "first"))
    calls[["arrival", "departure"]] -= of_trips["start"].reindex(calls["trip"]).to_numpy()[:, None]
    details = trips.iloc[of_trips.index].set_axis(of_trips.index).assign(first_stop=of_trips["first_stop"])
    of_trips = of_trips.assign(
        duration=of_trips["end"] - of_trips["start"],
        line=details.groupby(["route_id", "direction_id", "first_stop"]).ngroup(),
        pattern=_patterns(calls),
        block=pd.factorize(details["block_id"].where(details["block_id"] != ""))[0],
    )
    runs = _with_headways(feed, of_trips.drop(columns=["end", "first_stop"]).reset_index())
    on_days = [runs[is_running[runs["trip"]]].assign(day=offset) for offset, is_running in runs_on.items()]
    runs = pd.concat(on_days, ignore_index=True)
    runs["start"] += DAY * runs.pop("day")
    return Service(calls[stops["is_near"].to_numpy()[calls["stop"]]], runs)


def _calls(feed: Feed, is_wanted: Array, stops: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Return the calls of the trips that are marked, with times from the service day's start."""
    table = feed.tables["stop_times"]
    trip_ids = feed.tables["trips"]["trip_id"]
    trip = pd.Index(trip_ids).get_indexer(table["trip_id"])
    if (is_unknown := trip < 0).any():
        names = listing(pd.unique(table["trip_id"][is_unknown]), 3)
        findings.warn(f"{feed.name}: the trips {names} have stop times, but are not in trips.txt.", "modes")
    # A row without a stop is of a service on demand.
    is_used = np.append(is_wanted, False)[trip] & (table["stop_id"] != "").to_numpy()
    table = table[is_used]
    arrival, departure = (feed.seconds("stop_times", table[name]) for name in ("arrival_time", "departure_time"))
    calls = pd.DataFrame(
        {
            "trip": trip[is_used],
            "order": feed.numbers("stop_times", table["stop_sequence"], is_required=True),
            "stop": stops.index.get_indexer(table["stop_id"]),
            "arrival": np.where(np.isnan(arrival), departure, arrival),
            "departure": np.where(np.isnan(departure), arrival, departure),
            "along": feed.numbers("stop_times", table["shape_dist_traveled"]),
            "can_board": (table["pickup_type"] != _NOT_AVAILABLE).to_numpy(),
            "can_alight": (table["drop_off_type"] != _NOT_AVAILABLE).to_numpy(),
        }
    )
    is_lost = np.isnan(np.append(stops["x"].to_numpy(), np.nan)[calls["stop"]])
    if is_lost.any():
        names = listing(pd.unique(table["stop_id"][is_lost]))
        findings.warn(f"{feed.name}: the stops {names} have no place in stops.txt. Vehicles pass them by.", "modes")
    calls = calls[~is_lost].sort_values(["trip", "order"], kind="stable").reset_index(drop=True)
    _carry_past_midnight(calls)
    _fill_times(calls, stops[["x", "y"]].to_numpy()[calls["stop"]])

    goes_back = calls["arrival"] < calls.groupby("trip")["departure"].shift()
    faulty = calls["trip"][goes_back | ~(calls["arrival"] <= calls["departure"])].unique()
    if len(faulty):
        findings.warn(
            f"{feed.name}: {counted(len(faulty), 'trip')} ({listing(trip_ids.iloc[faulty], 3)}) have times that run "
            "backwards, or none at their first or last stop. They were left out.",
            "modes",
        )
    return calls[~calls["trip"].isin(faulty)].drop(columns=["order", "along"]).reset_index(drop=True)


def _carry_past_midnight(calls: pd.DataFrame) -> None:
    """Add a day to the times that a feed has written as 00:10 after 23:50, where it should have written 24:10."""
    start = calls.groupby("trip")["arrival"].transform("first")
    for name in ("arrival", "departure"):
        calls[name] += DAY * (calls[name] < start - DAY / 2)


def _fill_times(calls: pd.DataFrame, places: Array) -> None:
    """Give each call without times its share of the time between the timed ones, by the distance along the trip."""
    is_timed = calls["arrival"].notna()
    if is_timed.all():
        return
    trip = calls["trip"]
    # A millimetre for each call keeps those at one place apart.
    straight = np.cumsum(np.append(0.0, np.hypot(*np.diff(places, axis=0).T)) + 1e-3)
    is_unmeasured = calls["along"].isna() | (calls.groupby("trip")["along"].diff() <= 0)
    along = calls["along"].where(~is_unmeasured.groupby(trip).transform("any"), straight)
    timed = calls[["arrival", "departure"]].assign(along=along).where(is_timed).groupby(trip)
    before = timed.ffill()
    after = timed.bfill()
    share = (along - before["along"]) / (after["along"] - before["along"])
    between = (before["departure"] + share * (after["arrival"] - before["departure"])).round()
    for name in ("arrival", "departure"):
        calls[name] = calls[name].fillna(between)


def _patterns(calls: pd.DataFrame) -> Array:
    """Return a number for each trip that is equal where trips call at the same stops."""
    firsts = np.flatnonzero(np.diff(calls["trip"], prepend=-1))
    stops_by_trip = np.split(calls["stop"].to_numpy(), firsts)[1:]
    return np.asarray(pd.factorize(np.array([stops.tobytes() for stops in stops_by_trip], object))[0])


def _with_headways(feed: Feed, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs of one service day. A trip in frequencies.txt is run at each headway, not at its own time."""
    table = feed.tables["frequencies"]
    first, end = (feed.seconds("frequencies", table[name], True) for name in ("start_time", "end_time"))
    headway = feed.numbers("frequencies", table["headway_secs"], is_required=True)
    if (headway < 1).any():
        raise InputError(f"{feed.name}: in frequencies.txt, headway_secs has {headway.min():g}. It must be 1 or more.")
    trip = pd.Index(feed.tables["trips"]["trip_id"]).get_indexer(table["trip_id"])
    end = np.where(end < first, end + DAY, end)
    starts = [np.arange(*period) for period in zip(first, end, headway)]
    by_headway = pd.DataFrame(
        {"trip": np.repeat(trip, [len(times) for times in starts]), "start": np.concatenate([[], *starts]).round()}
    )
    repeated = by_headway.merge(runs.drop(columns="start")).assign(block=-1)
    return pd.concat([runs[~runs["trip"].isin(trip)], repeated], ignore_index=True)


def with_frequency(service: Service, factor: float) -> Service:
    """Return the service with so many times the runs, at even steps between those that there are.

    More runs are put between those of a line, which keeps its branches in turn. Fewer are taken from each pattern of
    stops, so that no branch loses all of its own.
    """
    if factor == 1 or service.runs.empty:
        return service
    parts = []
    for _, runs in service.runs.sort_values("start", kind="stable").groupby("line" if factor > 1 else "pattern"):
        positions = np.arange(0, len(runs) - 1 + 1e-9, 1 / factor)
        copied = np.floor(positions + 1e-9).astype(int)
        starts = np.interp(positions, np.arange(len(runs)), runs["start"]).round()
        copies = runs.iloc[copied]
        parts.append(copies.assign(start=starts, block=copies["block"].where(starts == copies["start"], -1)))
    return service._replace(runs=pd.concat(parts, ignore_index=True))
