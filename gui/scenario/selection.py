"""The roads that are selected on the map, in the road layer or among a result's links."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsExpression, QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer

from ...core.prepare.roads.recognise.choose import guess_fields
from ...core.spec.job import split_source
from ...core.spec.messages.problems import InputError
from ...core.spec.options.road_classes import RoadClass, class_key, class_table
from ...core.spec.summary import read_summary
from ..common import DRAWN_FROM, tr
from ..snapshot import id_text
from .drawn import NEW_ROAD
from .road_changes import TABLE_KINDS, RoadChange
from .road_finder import RoadFinder, crs_text, file_identity, in_crs
from .scenario import Scenario
from .sources import field_names, for_engine, is_extract
from .turn_bans import TurnBan, place_text


def selected_layer(scenario: Scenario, layers: Sequence[object]) -> QgsVectorLayer:
    """Return the first of these layers, and then the road layer, that has roads selected. Raises InputError."""
    network = scenario.network()
    for layer in (*layers, network):
        if (
            (layer is network or _is_links(layer))
            and isinstance(layer, QgsVectorLayer)
            and layer.selectedFeatureCount()
        ):
            return layer
    raise InputError(tr("No roads are selected. Press Select, and click or drag over roads on the map."))


def changes_for(layer: QgsVectorLayer, scenario: Scenario, change: RoadChange, one_way: bool) -> list[RoadChange]:
    """Return the change for each road that is selected in the layer: in both directions, unless `one_way`."""
    selected = [feature for feature in layer.getSelectedFeatures() if feature.hasGeometry()]
    is_links = layer is not scenario.network()
    selected = [link for link in selected if id_text(link["source_id"])] if is_links else _for_cars(selected, scenario)
    if not selected:
        raise InputError(tr("The selection has no road for cars, only connectors or paths."))
    if not one_way:
        # Some networks have a row for each direction, and a click selects only one of them.
        twins = RoadFinder(layer, None, (feature.geometry() for feature in selected))
        selected += [twin for feature in selected for twin in twins.on(feature.geometry())[1]]
    sided = []
    for feature in selected:
        direction = feature["source_direction"] if is_links else "ab"
        sided.append((feature, replace(change, side=direction if one_way else "")))
    return _tied(sided, layer, scenario)


def ban_for(
    before: QgsFeature, after: QgsFeature, place: QgsPointXY, links: QgsVectorLayer, scenario: Scenario
) -> TurnBan:
    """Return the ban on going from one of a result's links into another. Raises InputError."""
    sided = [(link, RoadChange("turn", "", link["source_direction"])) for link in (before, after)]
    first, second = _tied(sided, links, scenario)
    return TurnBan(first, second, place_text(place), crs_text(links.crs()))


def like_road(feature: QgsFeature, layer: QgsVectorLayer, scenario: Scenario) -> RoadChange:
    """Return the road of a feature of the road layer, or of a result's link, for a new road to be like."""
    return _tied([(feature, RoadChange("like", ""))], layer, scenario)[0]


def _tied(sided: list[tuple[QgsFeature, RoadChange]], layer: QgsVectorLayer, scenario: Scenario) -> list[RoadChange]:
    """Return each change, tied to the road that its feature of this layer is, or is part of. Raises InputError."""
    is_new = [layer is not scenario.network() and _is_new_road(feature, scenario) for feature, _ in sided]
    existing = [pair for pair, new in zip(sided, is_new) if not new]
    tied = iter(_tied_to_existing(existing, layer, scenario) if existing else ())
    return [_of_new_road(*pair) if new else next(tied) for pair, new in zip(sided, is_new)]


def _is_new_road(link: QgsFeature, scenario: Scenario) -> bool:
    """Return whether a result's link is one of the scenario's new roads, which have negative ids."""
    is_drawn = any(change.kind == NEW_ROAD and change.name == link["name"] for change in scenario.drawn)
    return id_text(link["source_id"]).startswith("-") and (is_drawn or "new_roads" in scenario.sources)


def _of_new_road(link: QgsFeature, change: RoadChange) -> RoadChange:
    """Return the change as one to a new road.

    A new road goes by its name, as its id depends on which others there are.
    """
    if change.kind in TABLE_KINDS:
        raise InputError(tr("{0} is a new road. Edit it in the list of changes.").format(link["name"]))
    return replace(change, road=link["name"], name=link["name"])


def _tied_to_existing(
    sided: list[tuple[QgsFeature, RoadChange]], layer: QgsVectorLayer, scenario: Scenario
) -> list[RoadChange]:
    source = for_engine(scenario.network())
    is_links = layer is not scenario.network()
    if not isinstance(source, QgsVectorLayer) or not source.isSpatial():
        if is_links:
            return _of_file(sided, layer, source)
        return [_of_extract(feature, change, layer) for feature, change in sided]
    lines = [in_crs(feature.geometry(), layer.crs(), source.crs()) for feature, _ in sided]
    finder = RoadFinder(source, scenario.options.get("id_field"), lines)
    return [
        finder.change_for(_road_under(feature, line, finder) if is_links else feature, change)
        for (feature, change), line in zip(sided, lines)
    ]


def _is_links(layer: object) -> bool:
    return {"edge_id", "source_id", "source_direction"} <= set(field_names(layer))


def _for_cars(features: list[QgsFeature], scenario: Scenario) -> list[QgsFeature]:
    """Leave out the footways and the like that a dragged box has caught. The engine would refuse them."""
    layer = scenario.network()
    options = scenario.options
    field = options.get("class_field") or guess_fields(field_names(layer), options).get("class_field")
    if field not in field_names(layer):
        return features
    unknown = RoadClass(use=not is_extract(layer.source()))
    table = class_table(options.get("road_classes"))
    return [feature for feature in features if table.get(class_key(id_text(feature[field])), unknown).use]


def _road_under(link: QgsFeature, line: QgsGeometry, finder: RoadFinder) -> QgsFeature:
    """Return the feature of the road layer that a result's link was made from.

    A result's ids are those that the roads had when it was made, so the link's place has the last word.
    """
    roads = finder.under(line)
    roads = [road for road in roads if finder.id_of(road) == id_text(link["source_id"])] or roads
    if len(roads) != 1:
        raise InputError(tr("The roads have changed since this result. Select in the road layer, or run again."))
    return roads[0]


def _of_extract(feature: QgsFeature, change: RoadChange, layer: QgsVectorLayer) -> RoadChange:
    change = replace(change, road=id_text(feature["osm_id"]), name=id_text(feature["name"]))
    return replace(
        change, shape=feature.geometry().asWkt(), crs=crs_text(layer.crs()), network=file_identity(layer.source())
    )


def _of_file(sided: list[tuple[QgsFeature, RoadChange]], links: QgsVectorLayer, source: object) -> list[RoadChange]:
    """Return the changes for a network that only the engine can draw. A road's line is that of all its links."""
    if isinstance(source, str):
        _check_made_from(Path(links.customProperty(DRAWN_FROM) or split_source(links.source())[0]), source)
    identity = source.id() if isinstance(source, QgsVectorLayer) else file_identity(source)
    changes = []
    for link, change in sided:
        pieces = list(links.getFeatures(QgsExpression.createFieldEqualityExpression("source_id", link["source_id"])))
        side = min(piece["source_direction"] for piece in pieces)
        lines = [piece.geometry() for piece in pieces if piece["source_direction"] == side]
        line = QgsGeometry.collectGeometry([reversed_line(line) if side == "ba" else line for line in lines])
        change = replace(change, road=id_text(link["source_id"]), name=id_text(link["name"]), network=identity)
        changes.append(replace(change, shape=line.asWkt(), crs=crs_text(links.crs())))
    return changes


def _check_made_from(result: Path, source: str) -> None:
    made_from = split_source(read_summary(result)["inputs"].get("network", ""))[0]
    file = split_source(source)[0]
    is_newer = not is_extract(source) and os.path.exists(file) and os.path.getmtime(file) > result.stat().st_mtime
    if Path(made_from).name != Path(file).name or is_newer:
        raise InputError(tr("This result was not made from the roads as they are now. Run again, and select there."))


def reversed_line(line: QgsGeometry) -> QgsGeometry:
    """Return a line, or each of its parts, backwards."""
    return QgsGeometry.collectGeometry([QgsGeometry(part.reversed()) for part in line.constParts()])
