"""An input as it was read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd


class DecimalMark(NamedTuple):
    """What is known of a table's decimal mark: the user has `chosen` it, the file has `shown` it, or it is `likely`."""

    mark: str = ""
    basis: str = ""


@dataclass
class Source:
    """A table or layer whose index holds its feature ids, with what else its file or folder holds.

    Attributes
    ----------
    name : how messages refer to it
    format : gmns, osm, tntp or visum for those files; matrix for a square frame labelled with zone ids;
        raster for one that is yet to be read, from the `path` in its header
    crs : for a plain table whose CRS is stated apart from it
    header : the entries above a TNTP table
    companions : the tables that come with it, such as its nodes, by their names in lower case
    has_header : False if the column names look like data
    warnings, notes : guesses and choices made in reading
    is_from_qgis : whether it is the plugin's copy of a layer
    """

    frame: pd.DataFrame
    name: str
    format: str = ""
    decimal: DecimalMark = field(default_factory=DecimalMark)
    crs: Any = None
    header: dict[str, str] = field(default_factory=dict)
    companions: dict[str, Source] = field(default_factory=dict)
    has_header: bool = True
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_from_qgis: bool = False
