"""The columns of a table of changes. None may be passed over silently, as the change would then not be made."""

from __future__ import annotations

import difflib
from collections.abc import Mapping

import numpy as np
import pyproj
import shapely

from ...model.arrays import Array
from ...spec.fields.names import plain
from ...spec.fields.units import NO_UNITS, SPEED, Units
from ...spec.messages.problems import InputError, listing
from ..inputs.layer import Layer
from ..inputs.ruler import Ruler, looks_like_degrees, reproject
from ..roads.edges import Roads

SPEED_NAMES = "speed speed_kmh speed_kph speed_mph maxspeed max_speed speed_limit free_speed free_flow_speed"
# Columns that any layer may have, and that say nothing about a change.
REMARKS = ("fid", "id", "objectid", "name", "note", "notes", "comment", "remark", "description")


class Columns:
    """Reads a table's columns by what they mean. A column that the table lacks reads as empty.

    `spellings` has, for each meaning, the names that its column may have, parted by spaces.
    """

    def __init__(self, table: Layer, spellings: Mapping[str, str]) -> None:
        self.table = table
        self.fields = {meaning: table.named(*names.split()) for meaning, names in spellings.items()}
        others = [field for field in table.fields if field not in self.fields.values() and plain(field) not in REMARKS]
        lacking = [meaning for meaning, field in self.fields.items() if field is None]
        for field in others:
            if close := difflib.get_close_matches(plain(field), lacking, n=1, cutoff=0.75):
                raise InputError(f"{table.name} has the unknown column '{field}'. Did you mean '{close[0]}'?")
        if filled := [field for field in others if not table.holds_nothing(field)]:
            table.findings.warn(
                f"{table.name}: the columns {listing(filled, 10)} were not used. It can have {', '.join(spellings)}.",
                table.role,
            )

    def texts(self, meaning: str) -> Array:
        """Return a column as text, which is empty where a cell is."""
        return np.array(self.table.id_texts(self.fields[meaning]), object)

    def flags(self, meaning: str) -> Array:
        """Return a column of yes and no, in which empty is no."""
        field = self.fields[meaning]
        return self.table.flags(field) if field else np.zeros(len(self.table), bool)

    def numbers(self, meaning: str, units: Units = NO_UNITS, may_be_zero: bool = False) -> Array:
        """Return a column's numbers, with NaN where a cell is empty. A cell or the column's name may state a unit."""
        field = self.fields[meaning]
        if field is None:
            return np.full(len(self.table), np.nan)
        values = self.table.numbers(field, True, units, units.in_name(field))
        if not may_be_zero:
            self.table.error(values == 0, f"field '{field}' is 0", "Give a value above 0, or leave it empty.")
            values[values == 0] = 1.0
        return values

    def speeds(self) -> Array:
        """Return the column of speeds in km/h. Beside roads in mph, one without a unit gets a warning."""
        field = self.fields["speed"]
        speeds = self.numbers("speed", SPEED)
        reading = self.table.findings.reading
        if field and reading and reading.speed_unit == "mph" and not SPEED.in_name(field):
            has_no_unit = ~np.isnan(self.table.parse(field).values)
            remedy = 'It was taken as km/h, although the roads are in mph. Write it as "45 mph" or "70 km/h".'
            self.table.warn(has_no_unit, f"field '{field}' has no unit", remedy)
        return speeds


def place_on_roads(table: Layer, roads: Roads) -> Ruler:
    """Bring a table's shapes into the CRS of the roads, and return a ruler for both. Raises InputError."""
    if np.isnan(roads.node_points).all():
        raise InputError(
            f"{table.name} has shapes, and {roads.layer.name} has no geometry to place them on. Give --nodes, "
            "or name what is to change by id."
        )
    nodes = shapely.points(roads.node_points[~np.isnan(roads.node_points[:, 0])])
    ruler = roads.ruler
    if not ruler.known and table.crs is not None:
        crs = pyproj.CRS.from_epsg(4326) if looks_like_degrees(nodes) else table.crs
        table.findings.note(f"{roads.layer.name} has no CRS. To place the changes, it was taken to be {crs.name}.")
        ruler = Ruler(crs, nodes, roads.layer.name)
    table.shapes = reproject(shapely.force_2d(table.shapes), table.crs, ruler.crs)
    is_lost = ~shapely.is_missing(table.shapes) & ~np.isfinite(shapely.bounds(table.shapes)).all(axis=1)
    if is_lost.any():
        raise InputError(f"{table.name} has coordinates that do not fit its CRS. Assign the layer its true CRS.")
    return ruler


def stop_at_errors(table: Layer) -> None:
    """Raise InputError if this table has errors. Those of other inputs do not keep it from being checked."""
    if any(finding.severity == "error" and finding.layer == table.role for finding in table.findings):
        table.findings.raise_errors()
