"""Finding a scenario's roads in the layer as it is now. A road that cannot be told for sure is refused."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProject,
    QgsRectangle,
    QgsSpatialIndex,
    QgsVectorLayer,
)

from ...core.spec.fields.names import guess
from ...core.spec.messages.problems import InputError, listing
from ...core.spec.options import OPTIONS
from ..common import tr
from ..snapshot import id_text, road_id, road_id_field
from .road_changes import KINDS, TABLE_KINDS, VALUED_KINDS, RoadChange
from .sources import checksum, file_checksum, for_engine, is_extract, source_key


class RoadFinder:
    """Looks up the features of a layer of lines by place. It indexes only those around `lines`."""

    def __init__(self, layer: QgsVectorLayer, id_field: str | None, lines: Iterable[QgsGeometry]) -> None:
        self.layer = layer
        self.id_field = road_id_field(layer, id_field)
        # About five centimetres: more than saving in another format moves a line, and less than a lane.
        self.tolerance = 5e-7 if layer.crs().isGeographic() else 0.05
        area = QgsRectangle()
        area.setMinimal()
        for line in lines:
            area.combineExtentWith(line.boundingBox().buffered(self.tolerance))
        self._index = QgsSpatialIndex(layer.getFeatures(QgsFeatureRequest(area).setNoAttributes()))

    def near(self, line: QgsGeometry) -> list[QgsFeature]:
        """Return the features whose bounding boxes meet the line's."""
        ids = self._index.intersects(line.boundingBox().buffered(self.tolerance)) if not line.isNull() else []
        return list(self.layer.getFeatures(QgsFeatureRequest().setFilterFids(ids))) if ids else []

    def on(self, line: QgsGeometry) -> tuple[list[QgsFeature], list[QgsFeature]]:
        """Return the features that are this very line, and those that are it backwards."""
        same = [
            feature for feature in self.near(line) if 0 <= feature.geometry().hausdorffDistance(line) <= self.tolerance
        ]
        along = [
            feature for feature in same if feature.geometry().vertexAt(0).distance(line.vertexAt(0)) <= self.tolerance
        ]
        return along, [feature for feature in same if feature not in along]

    def under(self, piece: QgsGeometry) -> list[QgsFeature]:
        """Return the features that a piece of a line is part of."""
        return [feature for feature in self.near(piece) if feature.geometry().buffer(self.tolerance, 2).contains(piece)]

    def id_of(self, feature: QgsFeature) -> str:
        """Return the engine's id for a feature."""
        return road_id(feature, self.id_field)

    def change_for(self, feature: QgsFeature, change: RoadChange) -> RoadChange:
        """Return the change, tied to this feature."""
        name_field = guess(feature.fields().names(), "name")
        line = feature.geometry()
        return replace(
            change,
            road=self.id_of(feature),
            name=id_text(feature[name_field]) if name_field else "",
            shape=line.asWkt(),
            crs=crs_text(self.layer.crs()),
            network=source_key(self.layer),
            twin=_attributes(feature) if len(self.on(line)[0]) > 1 else "",
        )

    def feature_for(self, change: RoadChange, line: QgsGeometry) -> QgsFeature | None:
        """Return the feature that a change was chosen on: by its line, or if that was redrawn, by its id."""
        along, backwards = self.on(line)
        ids_hold = bool(self.id_field) and change.network == source_key(self.layer)
        named = [feature for feature in self.near(line) if ids_hold and self.id_of(feature) == change.road]
        if same := [feature for feature in along if feature in named]:
            return same[0]
        if change.twin:
            along = [feature for feature in along if _attributes(feature) == change.twin]
        if len(along) == 1:
            return along[0]
        # A line that was turned round has swapped its directions.
        return named[0] if len(named) == 1 and not (change.side and named[0] in backwards) else None


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """Return a CRS as text that another computer can read."""
    if crs.authid().startswith("EPSG"):
        return str(crs.authid())
    return f"WKT:{crs.toWkt()}" if crs.isValid() else ""


def in_crs(line: QgsGeometry, crs: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem) -> QgsGeometry:
    """Return a line in another CRS, or an empty one if it lies outside that."""
    moved = QgsGeometry(line)
    try:
        moved.transform(QgsCoordinateTransform(crs, target, QgsProject.instance()))
    except QgsCsException:
        return QgsGeometry()
    return moved


def file_identity(source: Any) -> str:
    """Return what must stay the same for the ids of a file's roads to hold. OpenStreetMap's always do."""
    if is_extract(source):
        return "osm"
    return file_checksum(source) if isinstance(source, str) else checksum(source)


def as_options(changes: Sequence[RoadChange], network: Any, id_field: str | None) -> dict[str, Any]:
    """Return the options that name these roads as the network has them now. Raises InputError."""
    options: dict[str, dict[str, Any]] = defaultdict(dict)
    changes = [change for change in changes if change.kind in KINDS]
    with_ids = zip(changes, ids_of(changes, network, id_field))
    # A change to one direction comes after that to the whole road, so that it has the last word.
    for change, road in sorted(with_ids, key=lambda pair: bool(pair[0].side)):
        options[change.kind][f"{road}:{change.side}" if change.side else road] = change.value
    return {kind: named if kind in VALUED_KINDS else list(named) for kind, named in options.items()}


def ids_of(changes: Sequence[RoadChange], network: Any, id_field: str | None) -> list[str]:
    """Return the id that each road has now. Raises InputError."""
    if not changes:
        return []
    network = for_engine(network)
    if isinstance(network, QgsVectorLayer):
        ids = _ids_in_layer(changes, network, id_field)
    else:
        ids = [change.road if change.network in ("", file_identity(network)) else None for change in changes]
    if lost := [f"{change.action()}: {change.label}" for change, road in zip(changes, ids) if road is None]:
        raise InputError(
            tr(
                "The roads have changed, and these can no longer be found for sure: {0}. "
                "Remove them on the Changes tab, and choose them again."
            ).format(listing(lost))
        )
    return [str(road) for road in ids]


def _ids_in_layer(changes: Sequence[RoadChange], layer: QgsVectorLayer, id_field: str | None) -> list[str | None]:
    lines = {change: in_crs(*change.line(), layer.crs()) for change in changes if change.shape}
    if not lines:
        return [change.road if change.network in ("", source_key(layer)) else None for change in changes]
    finder = RoadFinder(layer, id_field, lines.values())
    features = {change: finder.feature_for(change, line) for change, line in lines.items()}
    in_layer = {change: feature for change, feature in features.items() if feature is not None}
    changed = {change: feature for change, feature in in_layer.items() if change.kind in (*KINDS, *TABLE_KINDS)}
    _check_unshared(changed, finder)
    ids = {change: finder.id_of(feature) for change, feature in in_layer.items()}
    # A road without a line was named by a job, and keeps that id.
    return [ids.get(change) if change.shape else change.road for change in changes]


def _check_unshared(features: Mapping[RoadChange, QgsFeature], finder: RoadFinder) -> None:
    """Refuse changes to features whose id other features have too.

    The engine takes the features of one id for one road, so it would change those that are not marked too.
    """
    if finder.id_field is None:
        return
    chosen = {(change.kind, feature.id()) for change, feature in features.items()}
    sharing = _features_by_id(finder.layer, finder.id_field, {finder.id_of(feature) for feature in features.values()})
    for change, feature in features.items():
        if others := [fid for fid in sharing[finder.id_of(feature)] if (change.kind, fid) not in chosen]:
            raise InputError(
                tr(
                    "{0} shares its id with {1} more lines, which would change too. "
                    "Choose those as well, or choose another --id-field, or none."
                ).format(change.label, len(others))
            )


def _features_by_id(layer: QgsVectorLayer, field: str | None, ids: set[str]) -> dict[str, list[int]]:
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    fids = defaultdict(list)
    for feature in layer.getFeatures(request.setSubsetOfAttributes([field], layer.fields()) if field else request):
        if (road := road_id(feature, field)) in ids:
            fids[road].append(feature.id())
    return fids


def from_options(options: Mapping[str, Any], network: Any) -> list[RoadChange]:
    """Return the roads that a job's options name, tied to their lines where the network is a layer."""
    changes = list(_named_in(options))
    network = for_engine(network)
    if not changes or network is None:
        return changes
    if not isinstance(network, QgsVectorLayer) or not network.isSpatial():
        key = source_key(network) if isinstance(network, QgsVectorLayer) else file_identity(network)
        return [replace(change, network=key) for change in changes]
    id_field = options.get("id_field")
    fids = _features_by_id(network, road_id_field(network, id_field), {change.road for change in changes})
    features = {road: [network.getFeature(fid) for fid in its_fids] for road, its_fids in fids.items()}
    lines = (feature.geometry() for feature in chain.from_iterable(features.values()))
    finder = RoadFinder(network, id_field, lines)
    tied = []
    for change in changes:
        # A road that is not in the layer stays as it was named, so that the run can report it.
        tied += [finder.change_for(feature, change) for feature in features.get(change.road, [])] or [change]
    return tied


def _named_in(options: Mapping[str, Any]) -> Iterator[RoadChange]:
    """Yield a change for each road that the options name, as 12 or, for one direction, as 12:ab."""
    for kind in KINDS:
        named = OPTIONS[kind].read(options.get(kind)) or ()
        for name in named:
            value = named[name] if kind in VALUED_KINDS else None
            if name.lower().endswith((":ab", ":ba")):
                road, _, side = name.rpartition(":")
                yield RoadChange(kind, road, side.lower(), value)
            else:
                yield RoadChange(kind, name, "", value)


def _attributes(feature: QgsFeature) -> str:
    return checksum([str(value) for value in feature.attributes()])
