"""Gateways that were clicked on the map, and the places that the engine suggests for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from ...core.spec.summary import open_result
from ..common import point_coordinates, point_text
from ..snapshot import id_text
from .road_finder import in_crs

_COLUMNS = ["name", "inflow", "outflow", "wkt"]


class Gateway(NamedTuple):
    """A place in degrees. A flow that is no number stays as typed, and the run says what is wrong with it."""

    name: str
    inflow: Any
    outflow: Any
    x: float
    y: float

    @classmethod
    def from_cells(cls, cells: Mapping[str, Any]) -> Gateway:
        """Return the gateway of one row of its table, given by column."""
        x, y = point_coordinates(cells["wkt"])
        return cls(str(cells.get("name", "")), cells.get("inflow"), cells.get("outflow"), x, y)


def table_of(gateways: Sequence[Gateway]) -> dict[str, Any] | None:
    """Return the gateways as a job's table, or None if there are none."""
    rows = [[*gateway[:3], point_text(gateway.x, gateway.y)] for gateway in gateways]
    return {"columns": _COLUMNS, "rows": rows, "crs": "EPSG:4326"} if rows else None


def clicked_gateways(source: Any) -> list[Gateway]:
    """Return the gateways of such a table, and none for any other source."""
    is_ours = isinstance(source, dict) and (source.get("columns"), source.get("crs")) == (_COLUMNS, "EPSG:4326")
    if not is_ours or not all(str(row[3]).startswith("POINT (") for row in source["rows"]):
        return []
    return [Gateway.from_cells(dict(zip(_COLUMNS, row))) for row in source["rows"]]


def suggestions_in(path: Path) -> list[Gateway]:
    """Return the gateways that a prepared network suggests, with any flows that it has found for them."""
    with open_result(path) as database:
        if not database.execute("SELECT 1 FROM gpkg_contents WHERE table_name = 'suggested_gateways'").fetchone():
            return []
    layer = QgsVectorLayer(f"{path}|layername=suggested_gateways", "", "ogr")
    suggestions = []
    for feature in layer.getFeatures():
        place = in_crs(feature.geometry(), layer.crs(), QgsCoordinateReferenceSystem("EPSG:4326")).asPoint()
        inflow, outflow = (feature[name] if id_text(feature[name]) else None for name in ("inflow", "outflow"))
        suggestions.append(Gateway(id_text(feature["name"]), inflow, outflow, place.x(), place.y()))
    return suggestions
