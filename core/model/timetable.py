"""The public transport of a few hours, as the search for journeys takes it. All times are in whole seconds."""

from __future__ import annotations

from typing import NamedTuple

from .arrays import Array

# Journeys start within the modelled hour, and may board their last vehicle until the horizon.
HOUR = 3600
HORIZON = 3 * HOUR


class Connections(NamedTuple):
    """The rides of vehicles from one stop to the next, in the order of their departure.

    Attributes
    ----------
    departure, arrival : counted from the start of the modelled hour
    from_stop, to_stop : numbered from 0
    can_board, can_alight : whether passengers may get on at the first stop, and off at the second
    onward : the same vehicle's next connection, or -1
    """

    departure: Array
    arrival: Array
    from_stop: Array
    to_stop: Array
    can_board: Array
    can_alight: Array
    onward: Array


class Walks(NamedTuple):
    """Walks to stops, in the order of their `start`, which is a stop or a zone."""

    start: Array
    stop: Array
    seconds: Array


class Timetable(NamedTuple):
    """Connections, with the walks between them.

    Attributes
    ----------
    transfers : from the stop where a passenger gets off to each stop where they may get on again, also the same one
    access : between each zone and the stops near it, in either direction
    stops, zones : how many there are
    """

    connections: Connections
    transfers: Walks
    access: Walks
    stops: int
    zones: int
