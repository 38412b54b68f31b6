"""Results as styled layers of the project."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayerTreeGroup,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ..core.spec.styles import capacity_slack, styles_for
from ..core.spec.summary import open_result, read_summary
from .common import tr


def open_table(path: Path, table: str, name: str = "") -> QgsVectorLayer | None:
    """Return one table of a result as a layer, or None if the result has no such table."""
    with open_result(path) as database:
        present = database.execute("SELECT 1 FROM gpkg_contents WHERE table_name = ?", (table,)).fetchone()
    return QgsVectorLayer(f"{path}|layername={table}", name or table, "ogr") if present else None


def apply_styles(layer: QgsVectorLayer, summary: Mapping[str, Any], first: str = "") -> list[str]:
    """Give a layer every style that its fields allow, as named styles, and show `first` or else the default.

    Returns their names, which are none for a layer that is no result.
    """
    kinds = {
        QgsWkbTypes.GeometryType.PointGeometry: "marker",
        QgsWkbTypes.GeometryType.LineGeometry: "line",
        QgsWkbTypes.GeometryType.PolygonGeometry: "fill",
    }
    if layer.geometryType() not in kinds:
        return []
    extents = {}
    for index, field in enumerate(layer.fields()):
        bounds = (layer.minimumValue(index), layer.maximumValue(index)) if field.isNumeric() else (0, 0)
        extents[field.name()] = bounds if all(isinstance(bound, (int, float)) for bound in bounds) else (0, 0)
    side = summary.get("options", {}).get("driving_side", "right")
    styles = styles_for(extents, kinds[layer.geometryType()], side, capacity_slack(summary))
    manager = layer.styleManager()
    for position, (name, qml) in enumerate(styles.items()):
        if position == 0 and len(manager.styles()) == 1:
            manager.renameStyle(manager.currentStyle(), tr(name))
        manager.addStyleFromLayer(tr(name))
        manager.setCurrentStyle(tr(name))
        document = QDomDocument()
        document.setContent(qml)
        layer.importNamedStyle(document)
    if styles:
        manager.setCurrentStyle(tr(first if first in styles else next(iter(styles))))
        layer.triggerRepaint()
    return list(styles)


def load_result(path: Path, project: QgsProject) -> QgsLayerTreeGroup:
    """Add a result's layers to the top of the project, as a group."""
    summary = read_summary(path)
    traced, compares = "selected_trips" in summary, summary["command"] == "compare"
    # Table, layer name, style, and whether it shows at first.
    wanted = [
        ("problems", tr("Problems"), "", True),
        ("problem_lines", tr("Problem roads"), "", True),
        ("problem_areas", tr("Problem zones"), "", True),
        ("counts", tr("Count errors"), "", True),
        ("select_od", tr("Zone pairs on the traced links"), "", False),
        ("desire_lines", tr("Desire lines"), "", False),
        *([("links", tr("Traced flow"), "Traced flow", True)] if traced else []),
        ("links", tr("Change in flow") if compares else tr("Links"), "", not traced),
        *(
            [("links", tr("Links without tolls"), "Without tolls", False)]
            if "untolled_total_travel_time" in summary
            else []
        ),
        ("zones", tr("Change in trip time by zone") if compares else tr("Mean trip time by zone"), "", not compares),
        ("od", tr("Trips and costs between zones"), "", False),
    ]
    group = project.layerTreeRoot().insertGroup(0, path.stem)
    group.setCustomProperty("wardrop/result", str(path))
    for table, name, style, visible in wanted:
        if layer := open_table(path, table, name):
            apply_styles(layer, summary, style)
            layer.setReadOnly(True)
            project.addMapLayer(layer, False)
            node = group.addLayer(layer)
            node.setItemVisibilityChecked(visible)
            node.setExpanded(visible)
    group.setExpanded(False)
    group.setExpanded(True)
    return group


def hide_other_results(shown: QgsLayerTreeGroup, project: QgsProject) -> None:
    """Switch off and fold the groups of earlier results, which would show through the new one."""
    for group in project.layerTreeRoot().findGroups():
        if group.customProperty("wardrop/result") and group is not shown:
            group.setItemVisibilityChecked(False)
            group.setExpanded(False)


def zoom_to(canvas: Any, extent: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> None:
    """Show an extent that is given in any CRS."""
    transform = QgsCoordinateTransform(crs, canvas.mapSettings().destinationCrs(), QgsProject.instance())
    with contextlib.suppress(QgsCsException):
        canvas.setExtent(transform.transformBoundingBox(extent))
        canvas.refresh()
