"""The inputs of a scenario. Each is a layer of the project, a path, or a job file's table."""

from __future__ import annotations

import functools
import json
import re
import zlib
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFields,
    QgsLayerTreeLayer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.prepare.roads.recognise.choose import guess_fields
from ...core.spec.fields.names import guess
from ...core.spec.job import split_source
from ...core.spec.job.sources import RASTER_SUFFIXES
from ...core.spec.messages.problems import InputError
from ...core.spec.options.road_classes import BUILT_IN
from ..common import OUTPUT, RESULT, tr

# The engine reads these better than GDAL does, or GDAL cannot read them at all.
FILE_SUFFIXES = tuple(
    ".tntp .omx .csv .tsv .txt .xlsx .xlsm .xls .ods .net .att .osm .pbf .mtx .fma .311 .231 .in .pen".split()
)
_EXTRACTS = (".osm", ".pbf")
# An expression that picks the roads for cars among an extract's lines.
CAR_ROADS = '"highway" IN ({})'.format(", ".join(f"'{name}'" for name, row in BUILT_IN.items() if row.use))
_RESULT_FIELDS = (
    {"edge_id", "source_direction", "vc_ratio"},
    {"edge_id", "source_direction", "status"},
    {"zone_id", "accessibility", "reachable"},
    {"zone_id", "accessibility_change"},
    {"count_id", "signed_geh"},
    {"problem", "is_error"},
)


def as_layer(source: str, project: QgsProject) -> QgsVectorLayer | str:
    """Return the project's layer for a source, added if need be, or the source if the engine should read it."""
    path, settings = split_source(source)
    name = settings.get("layername", Path(path).stem)
    uri = source
    if is_extract(source) and not settings:
        # Its lines are shown, so that there is something to click on. The engine still reads the file.
        name = Path(path).name
        uri = f"{path}|layername=lines"
        settings = {"layername": "lines"}
    elif Path(path).suffix.lower() in (*FILE_SUFFIXES, *RASTER_SUFFIXES) or Path(path).is_dir():
        return source
    for layer in project.mapLayers().values():
        other_path, other_settings = split_source(layer.source())
        if isinstance(layer, QgsVectorLayer) and Path(other_path) == Path(path) and other_settings == settings:
            return layer
    layer = QgsVectorLayer(uri, name, "ogr")
    if not layer.isValid() or (not settings and len(layer.dataProvider().subLayers()) > 1):
        return source
    if is_extract(source):
        _draw_only_roads(layer)
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer


def _draw_only_roads(layer: QgsVectorLayer) -> None:
    """Style an OpenStreetMap layer so that it shows only the roads for cars.

    Most of an extract's lines are paths, rails and fences. QGIS selects only what it draws.
    """
    renderer = QgsRuleBasedRenderer(QgsLineSymbol.createSimple({"line_color": "#8a8a8a"}))
    (rule,) = renderer.rootRule().children()
    rule.setFilterExpression(CAR_ROADS)
    rule.setLabel(tr("roads for cars"))
    layer.setRenderer(renderer)


def is_extract(source: Any) -> bool:
    """Return whether a source is the path of an OpenStreetMap extract."""
    return isinstance(source, str) and Path(split_source(source)[0]).suffix.lower() in _EXTRACTS


def for_engine(source: Any) -> Any:
    """Return the extract's file for an untouched layer of its lines, which lacks the barriers, and else the source."""
    if isinstance(source, QgsVectorLayer) and is_extract(source.source()) and _is_as_stored(source):
        path, settings = split_source(source.source())
        return path if settings.get("layername") == "lines" else source
    return source


def raster_file(layer: QgsRasterLayer) -> str:
    """Return the file of a raster layer, or the archive that holds it. Raises InputError for any other source."""
    source = split_source(layer.source())[0]
    archive = re.match(r"(?i)/vsizip/(.*\.zip)", source)
    path = Path(archive.group(1) if archive else source)
    if not path.is_file() or not (archive or path.suffix.lower() in RASTER_SUFFIXES):
        raise InputError(tr("Save the raster {0} as a GeoTIFF, and choose that.").format(layer.name()))
    return str(path)


def is_plain_file(layer: QgsVectorLayer) -> bool:
    """Return whether the engine would read from the layer's file just what QGIS shows."""
    path = Path(split_source(layer.source())[0])
    return path.is_file() and path.suffix.lower() not in FILE_SUFFIXES and _is_as_stored(layer)


def _is_as_stored(layer: QgsVectorLayer) -> bool:
    fields = layer.fields()
    own_fields = all(fields.fieldOrigin(index) == QgsFields.FieldOrigin.OriginProvider for index in range(len(fields)))
    is_changed = layer.isModified() or layer.subsetString() or layer.crs() != layer.dataProvider().crs()
    return layer.providerType() == "ogr" and own_fields and not is_changed


def opened(source: Any) -> QgsVectorLayer | None:
    """Return a layer as it is, and a file as a layer outside the project, or None if QGIS cannot read the source."""
    if isinstance(source, str) and Path(split_source(source)[0]).is_file():
        options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
        options.skipCrsValidation = True
        source = QgsVectorLayer(source, Path(source).name, "ogr", options)
    return source if isinstance(source, QgsVectorLayer) and source.isValid() else None


def field_names(source: Any) -> list[str]:
    """Return a layer's fields. Those of a file are the engine's to find."""
    return source.fields().names() if isinstance(source, QgsVectorLayer) else []


def source_key(source: Any) -> str:
    """Return a name for a source that lasts when the project is reopened or moved."""
    if isinstance(source, QgsVectorLayer):
        return str(source.id())
    return Path(source).name if isinstance(source, str) else "table"


def checksum(content: Any) -> str:
    """Return a short name for whatever JSON can hold."""
    return f"{zlib.crc32(json.dumps(content, sort_keys=True).encode()):08x}"


def file_checksum(source: str) -> str:
    """Return one of a file's content. A GMNS network is all the tables in its folder."""
    path = Path(split_source(source)[0])
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    if path.name.lower() == "link.csv":
        files = sorted(path.parent.glob("*.csv"))
    try:
        return checksum([_file_checksum(file, file.stat().st_mtime_ns) for file in files if not file.is_dir()])
    except OSError:
        return ""


@functools.lru_cache(256)
def _file_checksum(file: Path, _changed_at: int) -> int:
    value = 0
    with file.open("rb") as stream:
        while block := stream.read(1 << 20):
            value = zlib.crc32(block, value)
    return value


def input_layers(project: QgsProject) -> list[QgsVectorLayer]:
    """Return the layers that can be inputs, in the order of the Layers panel. Results and our own marks cannot."""
    nodes = [node for node in project.layerTreeRoot().findLayers() if _is_input(node.layer())]
    return list(dict.fromkeys(node.layer() for node in nodes if not _is_of_its_group(node)))


def _is_of_its_group(node: QgsLayerTreeLayer) -> bool:
    """Return whether a layer is a table of the result whose group it is in. The user may put others there."""
    result = node.parent().customProperty(RESULT)
    return bool(result) and Path(split_source(node.layer().source())[0]).name == Path(result).name


def _is_input(layer: QgsMapLayer | None) -> bool:
    if not isinstance(layer, QgsVectorLayer) or layer.customProperty(OUTPUT):
        return False
    # Processing's outputs, and results that were opened as plain layers, are known by their fields.
    return not any(marks <= set(field_names(layer)) for marks in _RESULT_FIELDS)


def suggest_sources(project: QgsProject) -> dict[str, QgsVectorLayer]:
    """Return the layers that look most like roads and zones."""
    layers = [layer for layer in input_layers(project) if layer.isSpatial()]
    lines = [layer for layer in layers if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry]
    # An extract's points and areas are shops and houses.
    others = [layer for layer in layers if layer not in lines and not is_extract(layer.source())]
    suggested = {}
    if lines:
        roles = {"capacity_field", "class_field", "speed_field", "time_field"}
        suggested["network"] = max(lines, key=lambda layer: len(roles & set(guess_fields(field_names(layer), {}))))
    if others:
        suggested["zones"] = max(
            others,
            key=lambda layer: (
                bool(guess(field_names(layer), "productions")),
                layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry,
            ),
        )
    return suggested
