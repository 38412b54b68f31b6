"""A result's tables as styled layers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayerStyle, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtXml import QDomDocument

from ...core.spec.maps.bands import Extent, capacity_slack
from ...core.spec.maps.styles import flow_scale, rescaled, styles_for
from ...core.spec.summary import open_result
from ..common import tr


def open_table(path: Path, table: str, name: str = "", rows: str = "") -> QgsVectorLayer | None:
    """Return one table of a result as a layer, or None if the result has no such table. `rows` is a filter in SQL."""
    with open_result(path) as database:
        present = database.execute("SELECT 1 FROM gpkg_contents WHERE table_name = ?", (table,)).fetchone()
    if not present:
        return None
    # The plugin gives a layer its styles itself.
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(table_source(path, table, rows), name or table, "ogr", options)
    # Older GDAL takes the GeoPackage's word for "no CRS" as a CRS, and QGIS then fails to transform it.
    if layer.crs().description().startswith("Undefined"):
        layer.setCrs(QgsCoordinateReferenceSystem())
    return layer


def table_source(path: Path, table: str, rows: str = "") -> str:
    """Return the source of a layer with a filter.

    To filter an open layer, QGIS 3.22 reopens its file for writing, and the file's other layers then fail.
    """
    return f"{path}|layername={table}" + (f"|subset={rows}" if rows else "")


def needed_scale(path: Path, summary: Mapping[str, Any]) -> float:
    """Return the flow that a result's own map would draw widest, or 0 if it has no flows."""
    if summary["command"] not in ("solve", "assign"):
        return 0.0
    flow = "max(flow, untolled_flow)" if "untolled_total_travel_time" in summary else "flow"
    with open_result(path) as database:
        (most,) = database.execute(f"SELECT max({flow}) FROM links WHERE NOT connector").fetchone()  # nosec B608
    return flow_scale({"flow": (0.0, most or 0.0)})


def apply_styles(layer: QgsVectorLayer, summary: Mapping[str, Any], first: str = "", scale: float = 0.0) -> list[str]:
    """Give a layer every style that its fields allow, as named styles, and show `first` or else the default.

    Returns their names, which are none for a layer that is no result. `scale` is the flow to draw widest.
    """
    kinds = {
        QgsWkbTypes.GeometryType.PointGeometry: "marker",
        QgsWkbTypes.GeometryType.LineGeometry: "line",
        QgsWkbTypes.GeometryType.PolygonGeometry: "fill",
    }
    if layer.geometryType() not in kinds:
        return []
    side = summary.get("options", {}).get("driving_side", "right")
    styles = styles_for(_Extents(layer), kinds[layer.geometryType()], side, capacity_slack(summary), scale)
    if not styles:
        return []
    manager = layer.styleManager()
    shown = first if first in styles else next(iter(styles))
    document = QDomDocument()
    if len(manager.styles()) == 1:
        manager.renameStyle(manager.currentStyle(), tr(shown))
    if manager.currentStyle() != tr(shown):
        manager.addStyleFromLayer(tr(shown))
        manager.setCurrentStyle(tr(shown))
    document.setContent(styles[shown])
    layer.importNamedStyle(document)
    for name in styles.keys() - {shown}:
        manager.removeStyle(tr(name))
        manager.addStyle(tr(name), QgsMapLayerStyle(styles[name]))
    layer.triggerRepaint()
    return list(styles)


class _Extents(Mapping[str, Extent]):
    """A field's least and greatest value take a pass over the layer, so they are found only when asked for."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._layer = layer
        self._index = {name: index for index, name in enumerate(layer.fields().names())}

    def __getitem__(self, name: str) -> Extent:
        index = self._index[name]
        least, most = self._layer.minimumAndMaximumValue(index) if self._layer.fields()[index].isNumeric() else (0, 0)
        return (least, most) if all(isinstance(bound, (int, float)) for bound in (least, most)) else (0, 0)

    def __contains__(self, name: object) -> bool:
        return name in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)


def rescale(layer: QgsVectorLayer, old: float, new: float) -> None:
    """Draw another flow widest in each of a layer's styles."""
    manager = layer.styleManager()
    current = manager.currentStyle()
    for name in manager.styles():
        before = manager.style(name).xmlData()
        after = QgsMapLayerStyle(rescaled(before, old, new))
        if after.xmlData() == before:
            continue
        if name == current:
            after.writeToLayer(layer)
        else:
            manager.removeStyle(name)
            manager.addStyle(name, after)
    layer.triggerRepaint()
