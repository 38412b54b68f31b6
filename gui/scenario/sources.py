"""What the project and the map's selection suggest for the dialog."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer, QgsWkbTypes

from ..core.prepare.roads.recognise.choose import guess_fields
from ..core.spec.field_names import guess
from .snapshot import id_text, road_ids


def suggest_sources(project: QgsProject) -> dict[str, QgsVectorLayer]:
    """Return the layers that look most like roads and zones. Results are passed over."""
    layers = [
        node.layer()
        for node in project.layerTreeRoot().findLayers()
        if not node.parent().customProperty("wardrop/result")
    ]
    layers = [layer for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isSpatial()]
    lines = [layer for layer in layers if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry]
    others = [layer for layer in layers if layer not in lines]
    found = {}
    if lines:
        roles = {"capacity_field", "class_field", "speed_field", "time_field"}
        found["network"] = max(lines, key=lambda layer: len(roles & set(guess_fields(layer.fields().names(), {}))))
    if others:
        found["zones"] = max(
            others,
            key=lambda layer: (
                bool(guess(layer.fields().names(), "productions")),
                layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry,
            ),
        )
    return found


def selected_ids(active: Any, network: Any, id_field: str | None, edges: bool) -> list[str]:
    """Return the ids of the selected roads, or with `edges` their edge ids.

    A result's links count while that layer is active.
    """
    network = network if isinstance(network, QgsVectorLayer) else None
    is_result = (
        isinstance(active, QgsVectorLayer)
        and {"edge_id", "source_direction"} <= set(active.fields().names())
        and active.selectedFeatureCount()
    )
    if edges:
        return (
            sorted((id_text(feature["edge_id"]) for feature in active.getSelectedFeatures()), key=len)
            if is_result
            else []
        )
    layer = active if is_result else network
    return road_ids(layer.getSelectedFeatures(), network, id_field) if layer is not None else []
