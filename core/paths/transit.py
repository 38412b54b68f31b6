"""Mean journey times by public transport between all zones, over every moment of the modelled hour.

This is the profile form of the connection scan (Dibbelt, Pajor, Strasser and Wagner, 2018). It goes through the
connections from the last to the first, and finds for each the earliest arrival at a destination. Which connection can
follow which does not depend on the destination. So that is found once, and a scan serves many destinations together,
with vector instructions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array
from ..model.kernels import kernel
from ..model.timetable import HOUR, Connections, Timetable
from ..model.workers import Workers

_DESTINATIONS_AT_ONCE = 64
# Arrivals take two bytes, and this one stands for none.
_NEVER = 2**16 - 1


class _Boardings(NamedTuple):
    """The connections that can be boarded, by stop and then by time. Those of a stop begin at `first[stop]`."""

    connection: Array
    departure: Array
    first: Array


class _Lists(NamedTuple):
    """A list of connections for each of some items. That of an item begins at `first[item]`."""

    connection: Array
    first: Array


def journey_times(timetable: Timetable, workers: Workers) -> Array:
    """Return the mean minutes from door to door, as (zones, zones), for a start at a random moment of the hour.

    A journey has at least one ride. The time is infinite within a zone, and for a pair of zones between which one
    cannot travel from every moment of the hour.
    """
    connections, transfers, access, stops, zones = timetable
    boardings = _boardings(connections, stops)
    is_followed = np.diff(connections.from_stop[boardings.connection]) == 0
    later = np.full(len(connections.departure), -1)
    later[boardings.connection[:-1][is_followed]] = boardings.connection[1:][is_followed]

    first_transfer = np.searchsorted(transfers.start, np.arange(stops + 1))
    changes = _Lists(*_changes(connections, boardings, first_transfer, transfers.stop, transfers.seconds))
    starts, leaving = _starts(timetable, boardings)
    minutes = np.empty((zones, zones))

    def scan(first: int) -> None:
        walk_to_zone = np.full((stops, _DESTINATIONS_AT_ONCE), _NEVER, np.uint16)
        is_wanted = (access.start >= first) & (access.start < first + _DESTINATIONS_AT_ONCE)
        walk_to_zone[access.stop[is_wanted], access.start[is_wanted] - first] = access.seconds[is_wanted]
        arrivals = _earliest_arrivals(connections, later, changes, walk_to_zone)
        means = _mean_seconds(arrivals, starts, leaving) / 60
        minutes[:, first : first + _DESTINATIONS_AT_ONCE] = means[:, : zones - first]

    workers.map(scan, range(0, zones, _DESTINATIONS_AT_ONCE))
    np.fill_diagonal(minutes, np.inf)
    return minutes


def _boardings(connections: Connections, stops: int) -> _Boardings:
    boardable = np.flatnonzero(connections.can_board)
    by_stop = boardable[np.argsort(connections.from_stop[boardable], kind="stable")]
    first = np.searchsorted(connections.from_stop[by_stop], np.arange(stops + 1))
    return _Boardings(by_stop, connections.departure[by_stop], first)


def _starts(timetable: Timetable, boardings: _Boardings) -> tuple[_Lists, Array]:
    """Return the connections that a journey from each zone can start with, and the last moment to leave for each.

    Those of a zone are in the order of that moment, from the latest. Of those after the hour, each stop has one.
    """
    access = timetable.access
    span = _NEVER + HOUR
    keys = np.repeat(np.arange(timetable.stops), np.diff(boardings.first)) * span + boardings.departure
    earliest = np.searchsorted(keys, access.stop * span + access.seconds)
    after_the_hour = np.searchsorted(keys, access.stop * span + access.seconds + HOUR)
    counts = np.minimum(after_the_hour + 1, boardings.first[access.stop + 1]) - earliest
    walk = np.repeat(np.arange(len(counts)), counts)
    boarding = earliest[walk] + np.arange(len(walk)) - (np.cumsum(counts) - counts)[walk]

    leaving = np.minimum(boardings.departure[boarding] - access.seconds[walk], HOUR)
    zone = access.start[walk]
    order = np.argsort(zone * span - leaving)
    first = np.searchsorted(zone, np.arange(timetable.zones + 1))
    return _Lists(boardings.connection[boarding[order]], first), leaving[order]


@kernel
def _changes(
    connections: Connections, boardings: _Boardings, first_transfer: Array, transfer_stop: Array, seconds: Array
) -> tuple[Array, Array]:
    """List for each connection the first one that can be caught after it, at each stop within a transfer."""
    count = len(connections.arrival)
    room = 0
    for stop in connections.to_stop:
        room += first_transfer[stop + 1] - first_transfer[stop]
    caught = np.empty(room, np.int32)
    first = np.zeros(count + 1, np.int64)
    size = 0
    for connection in range(count):
        stop = connections.to_stop[connection]
        if connections.can_alight[connection]:
            for transfer in range(first_transfer[stop], first_transfer[stop + 1]):
                ready = connections.arrival[connection] + seconds[transfer]
                low = boardings.first[transfer_stop[transfer]]
                high = end = boardings.first[transfer_stop[transfer] + 1]
                # Bisect. A connection that leaves in the same second counts only if the scan has passed it already.
                while low < high:
                    middle = (low + high) // 2
                    if boardings.departure[middle] < ready or boardings.connection[middle] <= connection:
                        low = middle + 1
                    else:
                        high = middle
                if low < end:
                    caught[size] = boardings.connection[low]
                    size += 1
        first[connection + 1] = size
    return caught[:size], first


@kernel
def _earliest_arrivals(connections: Connections, later: Array, changes: _Lists, walk_to_zone: Array) -> Array:
    """Return, by connection and destination, the earliest arrival of a passenger who is at its stop in time for it.

    `later` is the next connection from the same stop, and `walk_to_zone` is by stop and destination.
    """
    count = len(later)
    width = walk_to_zone.shape[1]
    on_board = np.full((count, width), _NEVER, np.uint16)
    at_stop = np.full((count, width), _NEVER, np.uint16)
    best = np.empty(width, np.uint16)
    for connection in range(count - 1, -1, -1):
        # A passenger can stay on board, get off and walk to the destination, or get off and change.
        onward = connections.onward[connection]
        for zone in range(width):
            best[zone] = on_board[onward, zone] if onward >= 0 else _NEVER
        if connections.can_alight[connection]:
            stop = connections.to_stop[connection]
            arrival = connections.arrival[connection]
            for zone in range(width):
                best[zone] = min(best[zone], arrival + walk_to_zone[stop, zone])
        for change in range(changes.first[connection], changes.first[connection + 1]):
            caught = changes.connection[change]
            for zone in range(width):
                best[zone] = min(best[zone], at_stop[caught, zone])

        # At the stop, they can also let this vehicle go, and wait for the next.
        following = later[connection]
        for zone in range(width):
            on_board[connection, zone] = best[zone]
            at_stop[connection, zone] = min(best[zone], at_stop[following, zone]) if following >= 0 else best[zone]
    return at_stop


@kernel
def _mean_seconds(arrivals: Array, starts: _Lists, leaving: Array) -> Array:
    """Return the mean journey time by origin and destination. The arrival is a step function of when one leaves."""
    origins = len(starts.first) - 1
    width = arrivals.shape[1]
    means = np.zeros((origins, width))
    best = np.empty(width, np.uint16)
    for origin in range(origins):
        best[:] = _NEVER
        moment = HOUR
        last = starts.first[origin + 1]
        for start in range(starts.first[origin], last + 1):
            step = moment - (leaving[start] if start < last else 0)
            if step > 0:
                for zone in range(width):
                    means[origin, zone] += step * best[zone] if best[zone] < _NEVER else np.inf
                moment -= step
            if start < last:
                connection = starts.connection[start]
                for zone in range(width):
                    best[zone] = min(best[zone], arrivals[connection, zone])
    return means / HOUR - HOUR / 2
