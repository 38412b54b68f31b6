"""The stops of feeds, and the walks between them and to the zones."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyproj
import scipy
import shapely

from ...model.arrays import Array
from ...model.timetable import Walks
from ...spec.messages.problems import Findings, InputError, counted
from ..inputs.ruler import Ruler, reproject
from .feed import Feed

# People walk at 4.8 km/h, and 1.3 times as far as the straight line.
_SECONDS_PER_METRE = 1.3 * 3.6 / 4.8
# In seconds: the longest walks to a stop and between two, and the least time to change vehicles.
_LONGEST_ACCESS = 1200
_LONGEST_TRANSFER = 360
LEAST_TO_CHANGE = 60
# In metres. No journey between two zones calls at a stop that is further from all of them.
_OUT_OF_THE_WAY = 20_000.0
# GTFS's kinds of transfer: the second vehicle waits, the feed states the time, and there is no way.
_TIMED = "1"
_STATED = "2"
_IMPOSSIBLE = "3"
_OF_SOME_TRIPS = ["from_route_id", "to_route_id", "from_trip_id", "to_trip_id"]


def read_stops(feed: Feed, ruler: Ruler, centres: Array) -> pd.DataFrame:
    """Return a feed's stops by their ids, with `x` and `y` in flat metres, their `station`, and `is_near` the zones.

    `centres` are those of the zones, in flat metres. Raises InputError if the feed lies elsewhere.
    """
    table = feed.tables["stops"].drop_duplicates("stop_id")
    degrees = pd.DataFrame({name: feed.numbers("stops", table[name]) for name in ("stop_lon", "stop_lat")})
    degrees.index = pd.Index(table["stop_id"])
    # Some feeds write 0, 0 for a platform that has only its station's place.
    degrees[(degrees == 0).all(axis=1)] = np.nan
    of_station = degrees.reindex(table["parent_station"]).to_numpy()
    points = shapely.points(np.where(degrees.isna(), of_station, degrees))
    points = reproject(points, pyproj.CRS.from_epsg(4326), ruler.crs)
    places = ruler.flatten(np.column_stack([shapely.get_x(points), shapely.get_y(points)]))

    is_placed = np.isfinite(places.sum(axis=1))
    metres = np.full(len(places), np.inf)
    metres[is_placed] = scipy.spatial.KDTree(centres[np.isfinite(centres).all(axis=1)]).query(places[is_placed])[0]
    if not (metres * _SECONDS_PER_METRE <= _LONGEST_ACCESS).any():
        nearest = f"The nearest is {metres.min() / 1000:,.1f} km from one. " if is_placed.any() else ""
        raise InputError(
            f"{feed.name} lies elsewhere: none of its stops is within a walk of a zone. {nearest}"
            "Check that it is this area's feed, and that the roads have their true CRS."
        )
    x, y = np.where(is_placed[:, None], places, np.nan).T
    columns = {"x": x, "y": y, "station": table["parent_station"].to_numpy(), "is_near": metres <= _OUT_OF_THE_WAY}
    return pd.DataFrame(columns, degrees.index)


def transfer_rules(feed: Feed, stops: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Return the transfers that a feed decides itself: `start`, `stop`, and `seconds`, infinite if there is no way.

    Those are between the platforms of one station, and those of transfers.txt. A later row overrules an earlier one.
    """
    numbered = pd.DataFrame({"stop_id": stops.index, "station": stops["station"].to_numpy(), "stop": range(len(stops))})
    platforms = numbered[(numbered["station"] != "") & stops["is_near"].to_numpy()]
    within = platforms.rename(columns={"stop": "start"}).merge(platforms, on="station")
    places = stops[["x", "y"]].to_numpy()
    within["seconds"] = _seconds_to_change(places[within["start"]], places[within["stop"]])

    table = feed.tables["transfers"]
    table = table[table["transfer_type"].isin([_TIMED, _STATED, _IMPOSSIBLE])]
    is_general = (table[_OF_SOME_TRIPS] == "").all(axis=1)
    if left_out := int((~is_general).sum()):
        findings.note(
            f"{feed.name}: {counted(left_out, 'rule')} on transfers between certain trips or routes had no use."
        )
    table = table[is_general]
    kind = table["transfer_type"]
    stated = feed.numbers("transfers", table["min_transfer_time"])
    rules = table.assign(seconds=np.select([kind == _TIMED, kind == _STATED], [0.0, stated], np.inf))

    # A rule about a station holds for all its platforms, unless one has a rule of its own.
    of_stations = platforms.assign(stop_id=platforms["station"], exactness=0)
    named = pd.concat([of_stations, numbered.assign(exactness=1)])[["stop_id", "stop", "exactness"]]
    rules = rules[rules["seconds"] >= 0].merge(named.add_prefix("from_")).merge(named.add_prefix("to_"))
    rules = rules.iloc[np.argsort((rules["from_exactness"] + rules["to_exactness"]).to_numpy(), kind="stable")]
    rules = rules.rename(columns={"from_stop": "start", "to_stop": "stop"})
    columns = ["start", "stop", "seconds"]
    return pd.DataFrame(np.concatenate([part[columns].to_numpy(float) for part in (within, rules)]), columns=columns)


def find_transfers(places: Array, served: Array, rules: pd.DataFrame) -> Walks:
    """Return the transfers between the stops with the numbers `served`. `rules` overrule those by distance."""
    near = _pairs_within(places[served], places[served], _LONGEST_TRANSFER)
    start, stop = served[near]
    by_distance = pd.DataFrame(
        {"start": start, "stop": stop, "seconds": _seconds_to_change(places[start], places[stop])}
    )
    transfers = pd.concat([by_distance.astype(float), rules]).drop_duplicates(["start", "stop"], keep="last")
    is_possible = np.isfinite(transfers["seconds"]) & transfers["stop"].isin(served)
    return _walks(*transfers[is_possible].to_numpy().T)


def find_access(centres: Array, places: Array, served: Array) -> Walks:
    """Return the walks between the zones' centres and the stops with the numbers `served`."""
    placed = np.flatnonzero(np.isfinite(centres).all(axis=1))
    zone, stop = _pairs_within(centres[placed], places[served], _LONGEST_ACCESS)
    return _walks(placed[zone], served[stop], _seconds_on_foot(centres[placed[zone]], places[served[stop]]))


def _pairs_within(starts: Array, ends: Array, seconds: float) -> Array:
    """Return the positions of the starts and the ends that are within a walk of each other, as two rows."""
    # Walks are rounded to whole seconds.
    metres = (seconds + 0.5) / _SECONDS_PER_METRE
    start_tree = scipy.spatial.KDTree(starts)
    pairs = start_tree.sparse_distance_matrix(scipy.spatial.KDTree(ends), metres, output_type="ndarray")
    return np.array([pairs["i"], pairs["j"]], np.int64)


def _seconds_on_foot(starts: Array, ends: Array) -> Array:
    return np.asarray(np.rint(np.hypot(*(starts - ends).T) * _SECONDS_PER_METRE))


def _seconds_to_change(starts: Array, ends: Array) -> Array:
    return np.asarray(np.maximum(_seconds_on_foot(starts, ends), LEAST_TO_CHANGE))


def _walks(start: Array, stop: Array, seconds: Array) -> Walks:
    order = np.argsort(start, kind="stable")
    return Walks(*(values[order].astype(np.int64) for values in (start, stop, seconds)))
