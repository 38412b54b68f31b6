"""Turns that were banned on the map, and the job's table of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from ..common import point_text, tr
from .road_changes import RoadChange
from .road_finder import from_options, ids_of, in_crs

_COLUMNS = ["from_road", "to_road", "banned", "wkt"]


@dataclass(frozen=True)
class TurnBan:
    """From one direction of a road into one of another, at a junction. `place` is its point in `crs`, as text."""

    before: RoadChange
    after: RoadChange
    place: str
    crs: str

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> TurnBan:
        """Return the ban that `dataclasses.asdict` has described."""
        return cls(RoadChange(**content["before"]), RoadChange(**content["after"]), content["place"], content["crs"])

    @property
    def key(self) -> str:
        """What tells it from all other bans."""
        point = QgsGeometry.fromWkt(self.place).vertexAt(0)
        return f"{self.before.key}/{self.after.key}/{point.x():.8g} {point.y():.8g}"

    @property
    def label(self) -> str:
        """The turn in words."""
        return " → ".join(road.name or tr("Road {0}").format(road.road) for road in (self.before, self.after))

    def point(self, crs: QgsCoordinateReferenceSystem) -> QgsGeometry:
        """Return the junction's place in a CRS."""
        return in_crs(QgsGeometry.fromWkt(self.place), QgsCoordinateReferenceSystem(self.crs), crs)


def place_text(point: QgsPointXY) -> str:
    """Return a ban's `place`."""
    return point_text(point.x(), point.y())


def as_table(bans: Sequence[TurnBan], network: Any, id_field: str | None) -> dict[str, Any]:
    """Return the table that names these turns as the network has them now. Raises InputError."""
    roads = [road for ban in bans for road in (ban.before, ban.after)]
    names = [f"{name}:{road.side}" for road, name in zip(roads, ids_of(roads, network, id_field))]
    crs = bans[0].crs
    places = [ban.place if ban.crs == crs else ban.point(QgsCoordinateReferenceSystem(crs)).asWkt() for ban in bans]
    rows = [[before, after, True, place] for before, after, place in zip(names[::2], names[1::2], places)]
    return {"columns": _COLUMNS, "rows": rows, **({"crs": crs.removeprefix("WKT:")} if crs else {})}


def is_table_of_bans(table: Any) -> bool:
    """Return whether a job's input is a table such as `as_table` makes."""
    if not isinstance(table, dict) or table.get("columns") != _COLUMNS:
        return False
    for before, after, banned, place in table["rows"]:
        has_directions = all(str(road).endswith((":ab", ":ba")) for road in (before, after))
        if banned is not True or not has_directions or not str(place).startswith("POINT"):
            return False
    return True


def from_table(table: Mapping[str, Any], network: Any, id_field: str | None) -> list[TurnBan]:
    """Return such a table's bans, tied to their roads' lines where the network is a layer."""
    names = sorted({name for row in table["rows"] for name in row[:2]})
    roads = from_options({"close_links": names, "id_field": id_field}, network)
    by_name = {f"{road.road}:{road.side}": replace(road, kind="turn") for road in roads}
    crs = str(table.get("crs", ""))
    crs = f"WKT:{crs}" if "[" in crs else crs
    return [TurnBan(by_name[before], by_name[after], place, crs) for before, after, _, place in table["rows"]]
