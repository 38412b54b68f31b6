"""The columns of a table of user classes."""

from __future__ import annotations

from collections.abc import Iterable

from ..fields.names import lookup
from .declarations import OPTIONS
from .option import Option

_OTHER_SPELLINGS = {
    "name": "user_class class",
    "share": "share_pct share_percent percent pct",
    "pce": "pcu car_units",
    "gamma": "γ",
    "value_of_time": "vot",
}


def _column(name: str, kind: str, label: str, text: str, default: float | None = None) -> Option:
    return Option(name, kind, default, label, text, "user_classes", positive=kind == "number")


# Those that are options too take the run's value where a cell is empty.
COLUMNS = {
    option.name: option
    for option in (
        _column("name", "text", "Name", "It names the class's columns in the result."),
        Option("share", "number", 1.0, "Share", "A factor on the trip ends or the matrix.", "user_classes"),
        _column("pce", "number", "PCE", "Passenger car equivalent: how many cars one vehicle counts as.", 1.0),
        *(OPTIONS[name] for name in ("gamma", "mean_trip_time", "productions", "attractions")),
        _column("trips", "text", "Matrix", "Its own matrix: a file, or the name of one in the run's file of trips."),
        *(OPTIONS[name] for name in ("value_of_time", "distance_factor", "toll_factor")),
        _column("barred", "field", "Barred where", "A field of the roads that is true where it may not drive."),
        _column(
            "mode", "text", "Mode", "Its word among the roads' modes or uses, or an OpenStreetMap tag such as hgv."
        ),
        _column(
            "other_modes", "text", "May change to", "The modes that it may use besides the car: all, none, or names."
        ),
    )
}


def find_columns(fields: Iterable[str]) -> dict[str, str]:
    """Return the field of each column that a table has."""
    fields = list(fields)
    columns = {}
    for name in COLUMNS:
        spellings = (name, *_OTHER_SPELLINGS.get(name, "").split())
        if field := next(filter(None, (lookup(fields, spelling) for spelling in spellings)), None):
            columns[name] = field
    return columns
