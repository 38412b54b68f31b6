"""A layer as the user sees it, with filters, joins, selection and unsaved edits, copied for the engine."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsCoordinateTransformContext,
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ..core.spec.fields.names import FEATURE_ID, guess, lookup
from ..core.spec.fields.odd_rows import few_lack_ids, stand_in_id
from ..core.spec.messages.problems import InputError
from .common import CanceledError, tr
from .expressions import Calculator

# Qt's numbers for the types QVariantMap, QVariantList and QStringList, which Qt 5 and Qt 6 name differently.
_NESTED_TYPES = (8, 9, 11)


class Snapshot:
    """Make it on the thread that owns the layer or the Processing source. It can then be written on any.

    Each of the `expressions` becomes a field of that name.
    """

    def __init__(self, source: Any, selected_only: bool = False, expressions: Iterable[str] = ()) -> None:
        self.name = source.sourceName()
        self.fields = QgsFields(source.fields())
        self.crs = source.sourceCrs()
        self.has_geometry = source.wkbType() != QgsWkbTypes.Type.NoGeometry
        self._request = QgsFeatureRequest()
        if selected_only:
            self._request.setFilterFids(source.selectedFeatureIds())
        self._source = QgsVectorLayerFeatureSource(source) if isinstance(source, QgsVectorLayer) else source
        self._calculator = Calculator(source, expressions)
        self.checksum = ""

    def features(self) -> Iterator[QgsFeature]:
        """Yield the features. After the last, `checksum` stands for all that the engine would see of them."""
        value = zlib.crc32(str([self.fields.names(), self.crs.authid() or self.crs.toProj()]).encode())
        for feature in features_of(self._source, self._request):
            value = zlib.crc32(str(feature.attributes()).encode(errors="replace"), value)
            value = zlib.crc32(feature.geometry().asWkb().data(), value)
            yield feature
        self.checksum = f"{value:08x}"

    def write(self, path: Path, canceled: Callable[[], bool] = bool) -> str:
        """Write a GeoPackage that keeps the feature ids, and return its path."""
        has_id_field = self.fields.lookupField(FEATURE_ID) >= 0
        nested = [index for index, field in enumerate(self.fields) if _is_nested(field)]
        fields = self._written_fields(has_id_field)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = "GPKG"
        # Messages name the layer. GeoPackage reserves some names and first characters.
        is_allowed_name = self.name[:1].isalnum() and not self.name.lower().startswith(("gpkg", "sqlite"))
        options.layerName = self.name if is_allowed_name else "layer"
        options.layerOptions = ["FID=wardrop_row", "GEOMETRY_NAME=wardrop_geometry", "SPATIAL_INDEX=NO"]
        shape = QgsWkbTypes.Type.Unknown if self.has_geometry else QgsWkbTypes.Type.NoGeometry
        writer = QgsVectorFileWriter.create(
            str(path), fields, shape, self.crs, QgsCoordinateTransformContext(), options
        )
        try:
            written = writer.hasError() == QgsVectorFileWriter.WriterError.NoError
            for feature in self.features() if written else ():
                if canceled():
                    raise CanceledError
                computed = self._calculator.values(feature) if self._calculator.expressions else []
                cells = _cells(feature)
                for index in nested:
                    cells[index] = _as_json(cells[index])
                ids = [] if has_id_field else [feature.id()]
                feature.setAttributes([*cells, *computed, *ids])
                written = written and writer.addFeature(feature)
            if not written:
                raise InputError(
                    tr("Could not copy the layer {0} for the solver: {1}").format(self.name, writer.errorMessage())
                )
        finally:
            del writer
        return str(path)

    def _written_fields(self, has_id_field: bool) -> QgsFields:
        """Return the layer's fields, then one for each expression, and last one for the feature ids."""
        has_meta_types = Qgis.QGIS_VERSION_INT >= 33800
        types = QMetaType.Type if has_meta_types else QVariant
        text_type = types.QString if has_meta_types else types.String
        fields = QgsFields()
        for field in self.fields:
            # Older QGIS cannot write lists and maps to a GeoPackage, so they go as JSON text.
            fields.append(QgsField(field.name(), text_type) if _is_nested(field) else field)
        for name in self._calculator.expressions:
            fields.append(QgsField(name, types.Double))
        if not has_id_field:
            fields.append(QgsField(FEATURE_ID, types.LongLong))
        return fields


def _is_nested(field: QgsField) -> bool:
    """Return whether a field holds lists or maps, as the JSON fields of GeoJSON and Parquet files do."""
    return int(field.type()) in _NESTED_TYPES


def _as_json(cell: Any) -> str | None:
    """Return a list or a map as JSON text, and NULL as None."""
    if cell is None or isinstance(cell, QVariant):
        return None
    if isinstance(cell, str):
        return cell
    return json.dumps(cell, default=lambda value: None if isinstance(value, QVariant) else str(value))


def _cells(feature: QgsFeature) -> list[Any]:
    """Return a feature's attributes, with NULL for any that the database has yet to give it."""
    cells = feature.attributes()
    if feature.id() >= 0:
        return list(cells)
    return [None if _is_pending(cell, field) else cell for cell, field in zip(cells, feature.fields())]


def _is_pending(cell: Any, field: QgsField) -> bool:
    """Return whether a cell only stands in for a value that is yet to be assigned.

    Until a new feature is saved, its key holds a word such as Autogenerate, or in later QGIS a mark for that.
    """
    if type(cell).__name__ == "QgsUnsetAttributeValue":
        return True
    return field.isNumeric() and isinstance(cell, str) and not re.fullmatch(r"[-+\d.eE ]+", cell)


def features_of(source: Any, request: QgsFeatureRequest | None = None) -> Iterable[QgsFeature]:
    """Return a source's features, with any invalid geometry: the engine reports that better than Processing does."""
    request = request or QgsFeatureRequest()
    if isinstance(source, QgsProcessingFeatureSource):
        return source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    return source.getFeatures(request)


def id_text(value: Any) -> str:
    """Return an attribute as the text of an id, and NULL as nothing."""
    if value is None or isinstance(value, QVariant):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def road_id_field(network: Any, chosen: str | None) -> str | None:
    """Return the field that the engine takes the roads' ids from, or None if it takes the feature ids."""
    names = network.fields().names() if network is not None else []
    field = lookup(names, chosen) if chosen else guess(names, "id_field")
    if field is None:
        return lookup(names, FEATURE_ID)
    if all(map(id_text, network.uniqueValues(names.index(field)))):
        return field
    without_id = QgsFeatureRequest().setFilterExpression(
        f"coalesce(trim({QgsExpression.quotedColumnRef(field)}), '') = ''"
    )
    count = sum(1 for _ in features_of(network, without_id))
    return field if few_lack_ids(count, network.featureCount()) else lookup(names, FEATURE_ID)


def road_id(feature: QgsFeature, field: str | None) -> str:
    """Return how the engine names a feature of the network."""
    index = feature.fields().lookupField(field) if field else -1
    if index < 0:
        return str(feature.id())
    return id_text(_cells(feature)[index]).strip() or str(stand_in_id(feature.id()))


def road_ids(features: Iterable[QgsFeature], network: Any, id_field: str | None) -> list[str]:
    """Return how the engine names these roads. They are features of the network, or links of a result."""
    field = road_id_field(network, id_field)
    is_prepared = network is not None and "source_direction" in network.fields().names()
    ids = []
    for feature in features:
        if is_prepared or "source_direction" not in feature.fields().names():
            ids.append(road_id(feature, field))
        elif road := id_text(feature["source_id"]):
            ids.append(f"{road}:{feature['source_direction']}")
    return list(dict.fromkeys(ids))
