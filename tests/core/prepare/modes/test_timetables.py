"""Journey times from GTFS feeds: closed forms, and a search of the timetable from every second of the hour."""

import shutil

import numpy as np
import pandas as pd
import pytest
from feeds import WEEK, WEEKDAYS, write_feed
from kit import TRUE_METRE, layer, points, refusal, said

import wardrop

EIGHT = 8 * 3600
PLACES = [(0, 0), (4000, 0), (8000, 0)]
STOPS = dict(zip("abc", PLACES))
TEN_MINUTES = {"t": [("a", 0), ("b", 600)]}


def every(headway, start="6:00:00", end="12:00:00", trips="t"):
    return [{"trip_id": trip, "start_time": start, "end_time": end, "headway_secs": headway} for trip in trips]


def run(feeds, places=PLACES, changes=None, **cells):
    roads = layer([[start, end] for start, end in zip(places, places[1:])], speed=40, capacity=900)
    modes = [{"name": "bus", "gtfs": str(feeds), "constant": 0, **cells}]
    return wardrop.solve(roads, points(places), modes=modes, mode_changes=changes and [{"mode": "bus", **changes}])


def minutes(*arguments, **cells):
    return run(*arguments, **cells).matrix("time_bus").to_numpy()


def test_the_mean_wait_is_half_the_headway_and_a_missing_pair_is_not_served(tmp_path):
    result = run(write_feed(tmp_path, STOPS, TEN_MINUTES, frequencies=every(900)))
    times = result.matrix("time_bus").to_numpy()
    assert times[0, 1] == pytest.approx(17.5)
    assert np.isfinite(times).sum() == 1
    assert (result.matrix("trips_bus").to_numpy() > 0).tolist() == np.isfinite(times).tolist()
    assert "from 08:00 on Tuesday 2026-01-06" in said(result)


@pytest.mark.parametrize(
    ("change", "expected"), [({"frequency": 2}, 13.75), ({"frequency": 0.5}, 25), ({"time_factor": 0.8}, 14)]
)
def test_a_change_to_the_timetable(tmp_path, change, expected):
    feed = write_feed(tmp_path, STOPS, TEN_MINUTES, frequencies=every(900))
    assert minutes(feed, changes=change)[0, 1] == pytest.approx(expected)


def test_a_new_feed_is_modelled_in_the_hour_of_the_base(tmp_path):
    noon = write_feed(tmp_path / "old", STOPS, TEN_MINUTES, frequencies=every(900, "12:00:00", "15:00:00"))
    new = write_feed(tmp_path / "new", STOPS, TEN_MINUTES, frequencies=every(3600) + every(300, "12:00:00", "15:00:00"))
    assert "busiest hour was taken, from 12:00" in said(run(noon))
    assert minutes(noon, changes={"gtfs": str(new)})[0, 1] == pytest.approx(12.5)


@pytest.mark.parametrize(("along", "expected"), [((None,) * 3, 10), ((0, 1, 4), 5)])
def test_a_stop_without_a_time_gets_one_by_its_distance(tmp_path, along, expected):
    calls = [(stop, second, {"shape_dist_traveled": km}) for stop, second, km in zip("abc", (0, None, 1200), along)]
    assert minutes(write_feed(tmp_path, STOPS, {"t": calls}, frequencies=every(600)))[0, 1] == pytest.approx(
        5 + expected
    )


def test_times_after_midnight_belong_to_the_day_before(tmp_path):
    feed = write_feed(tmp_path, STOPS, TEN_MINUTES, frequencies=every(1200, "24:00:00", "28:00:00"))
    # Friday's last buses run on Saturday, and none of Sunday's on Monday.
    assert minutes(feed, date="2026-01-10", time="01:00")[0, 1] == pytest.approx(20)
    assert "No vehicle runs" in refusal(run, feed, date="2026-01-12", time="01:00")


def test_exceptions_to_the_calendar_hold_and_a_typical_day_is_no_holiday(tmp_path):
    holiday = [
        {"service_id": service, "date": 20260106, "exception_type": kind}
        for service, kind in (("week", 2), ("rest", 1))
    ]
    trips = {**TEN_MINUTES, "u": [("a", 100), ("c", 900)], "h": TEN_MINUTES["t"]}
    services = {"service_id": ["week", "week", "rest"]}
    headways = every(600, trips="tu") + every(3600, trips="h")
    feed = write_feed(tmp_path, STOPS, trips, trip_fields=services, calendar_dates=holiday, frequencies=headways)
    assert minutes(feed)[0, 1] == pytest.approx(15)
    assert minutes(feed, date=20260106)[0, 1] == pytest.approx(40)


def test_a_feed_may_have_only_dates_and_be_zipped_in_a_folder(tmp_path):
    dates = [{"service_id": "week", "date": 20990105, "exception_type": 1}]
    write_feed(tmp_path / "feed", STOPS, TEN_MINUTES, calendar=None, calendar_dates=dates, frequencies=every(600))
    stops = tmp_path / "feed" / "stops.txt"
    stops.write_bytes(b"\xef\xbb\xbf" + stops.read_bytes().replace(b",", b", ").replace(b"\n", b"\r\n"))
    assert minutes(shutil.make_archive(tmp_path / "bus", "zip", tmp_path, "feed"))[0, 1] == pytest.approx(15)


@pytest.mark.parametrize(
    ("rule", "expected"), [(None, 35), ((1, ""), 25), ((2, 700), 45), ((3, ""), np.nan), ((0, 5000), 35)]
)
def test_a_station_s_rule_of_transfer_holds_for_its_platforms(tmp_path, rule, expected):
    # The second bus leaves as the first arrives, from a platform that is too far for a transfer by distance alone.
    stops = {**STOPS, "b2": (4000, 500), "station": (4000, 250)}
    trips = {**TEN_MINUTES, "u": [("b2", 0), ("c", 600)]}
    parents = {"parent_station": ["", "station", "", "station", ""]}
    ends = {"from_stop_id": "station", "to_stop_id": "station"}
    transfers = rule and [{**ends, "transfer_type": rule[0], "min_transfer_time": rule[1]}]
    feed = write_feed(tmp_path, stops, trips, parents, frequencies=every(600, trips="tu"), transfers=transfers)
    assert minutes(feed)[0, 2] == pytest.approx(expected, nan_ok=True)


def test_passengers_stay_on_a_vehicle_that_goes_on_as_another_trip(tmp_path):
    trips = {"t": [("a", EIGHT + 3600), ("b", EIGHT + 4200)], "u": [("b", EIGHT + 4200), ("c", EIGHT + 4800)]}
    trips["v"] = [("c", EIGHT), ("b", EIGHT + 60)]
    feed = write_feed(tmp_path, STOPS, trips, trip_fields={"block_id": ["x", "x", ""]})
    assert minutes(feed, time=8)[0, 2] == pytest.approx(50)
    assert np.isnan(minutes(write_feed(tmp_path, STOPS, trips), time=8)[0, 2])


def test_a_feed_that_cannot_be_used_says_why(tmp_path):
    def feed(stops=STOPS, trips=TEN_MINUTES, **tables):
        return write_feed(tmp_path / str(len(list(tmp_path.iterdir()))), stops, trips, frequencies=every(600), **tables)

    old = feed(calendar=[{**WEEKDAYS[0], "start_date": 20190101, "end_date": 20191231}])
    assert "expired on 2019-12-31" in run(old).summary["warnings"][0]
    assert "expired before 2026-03-17: it runs from 2019-01-01" in refusal(run, old, date="2026-03-17")
    assert "lies elsewhere" in refusal(run, feed({"a": (0, 90_000), "b": (0, 95_000)}))
    assert "no service from Monday" in refusal(
        run, feed(calendar=[{**WEEKDAYS[0], **dict.fromkeys(WEEK, 0), "sunday": 1}])
    )
    assert "'soon'" in refusal(run, feed(trips={"t": [("a", 0), ("b", 5, {"arrival_time": "soon"})]}))
    assert "run backwards" in said(run(feed(trips={**TEN_MINUTES, "u": [("a", EIGHT + 60), ("c", EIGHT)]})))
    unlisted = feed(trips={**TEN_MINUTES, "u": [("a", EIGHT), ("c", EIGHT + 60)]})
    pd.read_csv(unlisted / "trips.txt").head(1).to_csv(unlisted / "trips.txt", index=False)
    assert "the trips u have stop times, but are not in trips.txt" in said(run(unlisted))
    assert "is no GTFS feed" in refusal(run, feed(stop_times=None))
    assert "does not exist" in refusal(run, tmp_path / "none.zip")
    assert "no clear date" in refusal(run, old, date="03/04/2019")


def walk(start, end):
    return round(np.hypot(*np.subtract(start, end)) * TRUE_METRE * 1.3 * 3.6 / 4.8)


def searched(origin, destinations, stops, trips):
    """Return the mean minutes by riding every trip again and again, from the middle of each second of the hour."""
    leaving = EIGHT + 0.5 + np.arange(3600)
    ready = {stop: leaving + (walk(origin, at) if walk(origin, at) <= 1200 else np.inf) for stop, at in stops.items()}
    alighted = dict.fromkeys(stops, leaving + np.inf)
    for _ in range(len(stops)):
        for calls in trips.values():
            is_on_board = np.zeros(len(leaving), bool)
            for stop, second, cells in calls:
                if not cells["drop_off_type"]:
                    alighted[stop] = np.minimum(alighted[stop], np.where(is_on_board, second, np.inf))
                is_on_board |= (ready[stop] <= second) & (not cells["pickup_type"])
        for stop, at in stops.items():
            changes = [
                alighted[other] + max(walk(at, there), 60) for other, there in stops.items() if walk(at, there) <= 360
            ]
            ready[stop] = np.min([ready[stop], *changes], axis=0)
    arrivals = [
        np.min(
            [
                leaving + np.inf,
                *(alighted[stop] + walk(at, end) for stop, at in stops.items() if walk(at, end) <= 1200),
            ],
            axis=0,
        )
        for end in destinations
    ]
    return (np.array(arrivals) - leaving).mean(axis=1) / 60


@pytest.mark.parametrize("seed", range(6))
def test_two_random_feeds_give_the_times_of_a_plain_search(tmp_path, seed):
    random = np.random.default_rng(seed)
    places = [tuple(place) for place in random.uniform(0, 4000, (5, 2))]
    near = np.repeat(places, 2, axis=0) + random.uniform(-300, 300, (10, 2))
    stops = {f"s{number}": tuple(place) for number, place in enumerate([*near, *random.uniform(0, 4000, (4, 2))])}
    trips = {}
    for number in range(60):
        seconds = EIGHT - 900 + random.integers(8000) + np.cumsum(random.choice([0, 45, 200, 330], 4))
        trips[f"t{number}"] = [
            (stop, int(second), {name: int(random.random() < 0.15) for name in ("pickup_type", "drop_off_type")})
            for stop, second in zip(random.choice(list(stops), 4, replace=False), seconds)
        ]
    halves = [write_feed(tmp_path / str(half), stops, dict(list(trips.items())[half::2])) for half in (0, 1)]
    found = minutes(";".join(map(str, halves)), places, time="8:00")
    expected = np.array([searched(origin, places, stops, trips) for origin in places])
    expected[np.isinf(expected) | np.eye(len(places), dtype=bool)] = np.nan
    assert np.isfinite(expected).sum() >= 10
    pd.testing.assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected), atol=1e-6, rtol=0)
