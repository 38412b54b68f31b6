"""The columns of a table of modes, and of a table of changes to modes."""

from __future__ import annotations

import math
from typing import Any

from .option import Option

CAR = "car"
MODE_TABLES = ("modes", "mode_changes")
# A mode has exactly one of these.
SOURCES = ("costs", "speed", "gtfs")


def _by_name(*columns: tuple[str, str, str, str, dict[str, Any]]) -> dict[str, Option]:
    return {name: Option(name, kind, None, label, text, "modes", **more) for name, kind, label, text, more in columns}


_SOURCES = _by_name(
    ("gtfs", "text", "GTFS feeds", "Timetables, as ZIP files or folders. Part several by a semicolon.", {}),
    ("speed", "number", "Speed (km/h)", "For walking or cycling on the streets.", {"positive": True}),
    ("costs", "text", "Matrix of minutes", "A file. A pair of zones that it lacks is not served.", {}),
)
MODE_COLUMNS = {
    **_by_name(("name", "text", "Name", "It names the mode's columns in the result.", {})),
    **_SOURCES,
    **_by_name(
        ("share", "number", "Share today", "Of all trips between and within zones, as 0.1 or 10%.", {"most": 1}),
        ("constant", "number", "Constant (min)", "Added to every trip, in place of a share.", {"least": -math.inf}),
        ("date", "text", "Date", "The timetable's day, as 2026-03-17. By default, a typical weekday.", {}),
        ("time", "text", "Hour starts at", "Such as 07:30. By default, 08:00.", {}),
    ),
}
CHANGE_COLUMNS = {
    **_by_name(
        ("mode", "text", "Mode", "The name of the mode that is changed.", {}),
        (
            "frequency",
            "number",
            "Frequency factor",
            "2 runs a timetable's vehicles twice as often.",
            {"positive": True},
        ),
        ("time_factor", "number", "Time factor", "0.9 makes trips a tenth shorter, door to door.", {"positive": True}),
        ("minutes", "number", "Minutes added", "Below 0, it makes every trip cheaper.", {"least": -math.inf}),
    ),
    **_SOURCES,
    "date": MODE_COLUMNS["date"],
}
