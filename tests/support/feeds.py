"""Small GTFS feeds, with places in metres from the tests' local origin."""

import pandas as pd
import shapely
from kit import layer

WEEK = dict(zip("monday tuesday wednesday thursday friday saturday sunday".split(), "1111100"))
WEEKDAYS = [{"service_id": "week", **WEEK, "start_date": 20260105, "end_date": 20991231}]


def clock(second):
    return "" if second is None else f"{second // 3600}:{second % 3600 // 60:02}:{second % 60:02}"


def write_feed(folder, stops, trips, stop_fields=None, trip_fields=None, **tables):
    """Write a feed. `stops` has a place for each id, and `trips` for each id its calls as (stop, second, cells)."""
    places = layer(list(shapely.points(list(stops.values())))).to_crs(4326).geometry
    calls = [
        {"trip_id": trip, "stop_id": stop, "stop_sequence": 10 * order}
        | {"arrival_time": clock(second), "departure_time": clock(second), **dict(*cells)}
        for trip, of_trip in trips.items()
        for order, (stop, second, *cells) in enumerate(of_trip)
    ]
    tables = {
        "stops": {"stop_id": list(stops), "stop_lon": places.x, "stop_lat": places.y, **(stop_fields or {})},
        "trips": {"trip_id": list(trips), "route_id": "1", "service_id": "week", **(trip_fields or {})},
        "stop_times": calls[::-1],
        "calendar": WEEKDAYS,
        **tables,
    }
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        if rows:
            pd.DataFrame(rows).to_csv(folder / f"{name}.txt", index=False)
    return folder
