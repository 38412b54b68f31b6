"""What a development needs to know of a scenario: the zone at a place, and the fields that its trips are made from."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsVectorLayer

from ...core.spec.fields.names import guess
from ...core.spec.fields.sums import is_sum, morning_peak, read_sum
from ...core.spec.messages.problems import InputError
from ..common import tr
from ..snapshot import id_text
from .road_finder import in_crs
from .scenario import Scenario
from .sources import field_names, opened
from .zone_rows import Zone

_ENDS = ("productions", "attractions")


def amount_fields(scenario: Scenario) -> list[str]:
    """Return the zones' fields that a development can add to, or where no field decides, the trips themselves.

    Raises InputError if the trips are a given matrix.
    """
    own_totals = [row for row in scenario.user_classes if row.keys() & set(_ENDS)]
    if scenario.demand_mode == "trips" and not own_totals:
        raise InputError(
            tr("A given matrix does not say where new trips would go. On the Inputs tab, use its sums as trip ends.")
        )
    source = scenario.inputs().get("totals", scenario.sources.get("zones"))
    fields = source.get("columns", []) if isinstance(source, dict) else field_names(opened(source))
    shares_totals = not scenario.user_classes or any(
        not row.keys() & {*_ENDS, "trips"} for row in scenario.user_classes
    )
    amounts: list[str] = []
    if shares_totals and scenario.demand_mode != "fields":
        amounts += _ENDS
    elif shares_totals:
        own_totals.insert(0, {})
    for row in own_totals:
        for end in _ENDS:
            text = row.get(end) or scenario.options.get(end) or guess(fields, end) or morning_peak(fields, end) or ""
            amounts += read_sum(text, fields) if is_sum(text, fields) else [end]
    return list(dict.fromkeys(amounts))


def zone_at(
    place: QgsPointXY, crs: QgsCoordinateReferenceSystem, scenario: Scenario, result_zones: QgsVectorLayer | None
) -> tuple[Zone, QgsGeometry]:
    """Return the zone that a place is in or nearest to, and a point within it, both in `crs`. Raises InputError.

    Zones that only the engine can place are sought among the `result_zones`.
    """
    candidates = _placed_zones(scenario, crs) or _zones_of_result(result_zones, scenario, crs)
    if not candidates:
        raise InputError(tr("These zones are not on the map. Run the base, and click one of its zones."))
    point = QgsGeometry.fromPointXY(place)
    zone, shape = min(candidates, key=lambda candidate: candidate[1].distance(point))
    return zone, point if shape.contains(point) else shape.pointOnSurface()


def _placed_zones(scenario: Scenario, crs: QgsCoordinateReferenceSystem) -> list[tuple[Zone, QgsGeometry]]:
    layer = scenario.sources.get("zones")
    if scenario.zone_mode == "points":
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        shapes = [in_crs(QgsGeometry.fromPointXY(QgsPointXY(x, y)), degrees, crs) for _, x, y in scenario.points]
    elif isinstance(layer, QgsVectorLayer) and layer.isSpatial():
        shapes = [in_crs(feature.geometry(), layer.crs(), crs) for feature in layer.getFeatures()]
    else:
        return []
    return [(zone, shape) for zone, shape in zip(scenario.zones(), shapes) if zone.is_used and not shape.isEmpty()]


def _zones_of_result(
    layer: QgsVectorLayer | None, scenario: Scenario, crs: QgsCoordinateReferenceSystem
) -> list[tuple[Zone, QgsGeometry]]:
    """Return the scenario's zones with their shapes in a result, without its gateways and new zones."""
    zone_names = {zone.name for zone in scenario.zones()}
    zones = []
    for feature in layer.getFeatures() if layer is not None else ():
        name = id_text(feature["zone_id"])
        is_gateway = "gateway" in feature.fields().names() and feature["gateway"]
        if feature.hasGeometry() and not is_gateway and (name in zone_names or not zone_names):
            zones.append((Zone(name, name), in_crs(feature.geometry(), layer.crs(), crs)))  # type: ignore[union-attr]
    return zones
