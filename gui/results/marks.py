"""Scratch layers that show a scenario on the map: its changes, and its clicked gateways and zones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProject,
    QgsReadWriteContext,
    QgsRendererCategory,
    QgsSimpleMarkerSymbolLayer,
    QgsSymbolLayerUtils,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.spec.maps import qml
from ..common import OUTPUT, RESULT, tr
from ..scenario.drawn import AREA, CORDON, DEVELOPMENT, NEW_ROAD, DrawnChange
from ..scenario.gateways import Gateway
from ..scenario.road_changes import VALUED_KINDS, RoadChange
from ..scenario.road_finder import in_crs
from ..scenario.selection import reversed_line
from ..scenario.turn_bans import TurnBan

_ZONES = "wardrop/clicked_zones"
_ROADS = "wardrop/changed_roads"
_BANS = "wardrop/banned_turns"
_GATEWAYS = "wardrop/gateways"
_NEW_ROADS = "wardrop/new_roads"
_AREAS = "wardrop/changed_areas"
_DEVELOPMENTS = "wardrop/developments"
_DRAWN_COLOUR = "197,27,125"
_COLOURS = {
    "speed": "230,120,0",
    "lanes": "0,100,60",
    "link_capacity": "0,140,90",
    "link_toll": "160,50,200",
    "toll_links": "230,90,200",
    "select_roads": "0,170,200",
}

Rows = Sequence[tuple[QgsGeometry, list[str]]]


def mark_zones(points: Sequence[Sequence[Any]], project: QgsProject) -> None:
    """Show clicked zones, which are each an id, a longitude and a latitude."""
    rows = [(QgsGeometry.fromPointXY(QgsPointXY(x, y)), [str(name)]) for name, x, y in points]
    _fill(project, _ZONES, rows, _zone_layer)


def mark_gateways(gateways: Sequence[Gateway], project: QgsProject) -> None:
    """Show clicked gateways, each with the number of its row."""
    rows = [
        (QgsGeometry.fromPointXY(QgsPointXY(gateway.x, gateway.y)), [str(row)])
        for row, gateway in enumerate(gateways, 1)
    ]
    _fill(project, _GATEWAYS, rows, _gateway_layer)


def mark_roads(changes: Sequence[RoadChange], in_money: bool, project: QgsProject) -> None:
    """Show changed roads, each with its new value. A change to one direction has an arrow."""
    changes = [change for change in changes if change.shape]
    crs = changes[0].line()[1] if changes else QgsCoordinateReferenceSystem()
    rows = []
    for change in changes:
        line = in_crs(*change.line(), crs)
        line.convertToMultiType()
        label = change.action(in_money) if change.kind in VALUED_KINDS or change.side else ""
        rows.append((reversed_line(line) if change.side == "ba" else line, [change.kind, label, change.side]))
    if (layer := _fill(project, _ROADS, rows, _road_layer)) is not None:
        layer.setCrs(crs)
        layer.setRenderer(_road_renderer({change.kind for change in changes}))


def mark_bans(bans: Sequence[TurnBan], project: QgsProject) -> None:
    """Show the junctions that have a banned turn."""
    crs = QgsCoordinateReferenceSystem(bans[0].crs if bans else "")
    if (layer := _fill(project, _BANS, [(ban.point(crs), [ban.label]) for ban in bans], _ban_layer)) is not None:
        layer.setCrs(crs)


def mark_drawn(changes: Sequence[DrawnChange], descriptions: Sequence[str], project: QgsProject) -> None:
    """Show new roads, areas, cordons and developments, each with its name, and with its description as a tip."""
    crs = QgsCoordinateReferenceSystem(changes[0].crs if changes else "")
    layers = (
        (_AREAS, (AREA, CORDON), _area_layer),
        (_NEW_ROADS, (NEW_ROAD,), _new_road_layer),
        (_DEVELOPMENTS, (DEVELOPMENT,), _development_layer),
    )
    for mark, kinds, make in layers:
        of_these_kinds = [(change, text) for change, text in zip(changes, descriptions) if change.kind in kinds]
        rows = [(change.geometry(crs), [change.name or text, text]) for change, text in of_these_kinds]
        if (layer := _fill(project, mark, rows, make)) is not None and rows:
            layer.setCrs(crs)


def is_mark(layer: QgsVectorLayer) -> bool:
    """Return whether a layer follows the scenario that the panel shows."""
    return any(map(layer.customProperty, (_ZONES, _ROADS, _BANS, _GATEWAYS, _NEW_ROADS, _AREAS, _DEVELOPMENTS)))


def change_marks(project: QgsProject) -> list[QgsVectorLayer]:
    """Return the layers that show some change of the scenario."""
    marks = (_ROADS, _BANS, _NEW_ROADS, _AREAS, _DEVELOPMENTS)
    layers = [layer for layer in project.mapLayers().values() if any(map(layer.customProperty, marks))]
    return [layer for layer in layers if layer.featureCount() > 0]


def raise_marks(project: QgsProject) -> None:
    """Put the marks above the results."""
    root = project.layerTreeRoot()
    top_level = [node for node in root.findLayers() if node.parent() is root and node.layer() is not None]
    for node in [node for node in top_level if is_mark(node.layer())]:
        above = root.children()[: root.children().index(node)]
        if any(other.customProperty(RESULT) for other in above):
            root.insertChildNode(0, node.clone())
            root.removeChildNode(node)


def _fill(project: QgsProject, mark: str, rows: Rows, make: Callable[[], QgsVectorLayer]) -> QgsVectorLayer | None:
    """Replace the features of the layer that has this mark. It is made when it first has any."""
    layer = next((layer for layer in project.mapLayers().values() if layer.customProperty(mark)), None)
    if layer is None and not rows:
        return None
    if layer is None:
        layer = make()
        # The scenario holds what the layer shows, so closing the project loses nothing.
        for key in (mark, "skipMemoryLayersCheck"):
            layer.setCustomProperty(key, 1)
        layer.setReadOnly(True)
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
    layer.setCustomProperty(OUTPUT, True)
    features = [QgsFeature(layer.fields()) for _ in rows]
    for feature, (shape, values) in zip(features, rows):
        feature.setGeometry(shape)
        feature.setAttributes(values)
    layer.dataProvider().truncate()
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    layer.triggerRepaint()
    return layer


def _zone_layer() -> QgsVectorLayer:
    layer = QgsVectorLayer("Point?crs=EPSG:4326&field=zone_id:string", tr("Clicked zones"), "memory")
    layer.renderer().setSymbol(
        QgsMarkerSymbol.createSimple({"color": "#d73027", "size": "3.5", "outline_color": "white"})
    )
    return _labelled(layer, _labels("zone_id"))


def _gateway_layer() -> QgsVectorLayer:
    layer = QgsVectorLayer("Point?crs=EPSG:4326&field=row:string", tr("External stations"), "memory")
    look = {"name": "diamond", "color": "#5e3c99", "size": "4.5", "outline_color": "white"}
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(look))
    return _labelled(layer, _labels("row"))


def _ban_layer() -> QgsVectorLayer:
    layer = QgsVectorLayer("Point?crs=EPSG:4326&field=turn:string", tr("Banned turns"), "memory")
    red = {"outline_color": "#d7191c", "outline_width": "0.6", "size": "3.4"}
    sign = QgsMarkerSymbol.createSimple({"color": "white", **red})
    sign.appendSymbolLayer(QgsSimpleMarkerSymbolLayer.create({"name": "line", "angle": "-45", **red}))
    layer.renderer().setSymbol(sign)
    layer.setDisplayExpression("turn")
    return layer


def _road_layer() -> QgsVectorLayer:
    fields = "field=kind:string&field=label:string&field=side:string"
    layer = QgsVectorLayer(f"MultiLineString?crs=EPSG:4326&{fields}", tr("Changed roads"), "memory")
    arrow = "array('↑', '→', '↓', '←')[round(degrees(azimuth(start_point($geometry), end_point($geometry))) / 90) % 4]"
    labels = _labels(f"""label || if(side IN ('ab', 'ba'), ' ' || coalesce({arrow}, ''), '')""")
    labels.isExpression = True
    labels.priority = 10
    labels.placement = QgsPalLayerSettings.Placement.Line
    labels.lineSettings().setOverrunDistance(20)
    return _labelled(layer, labels)


def _new_road_layer() -> QgsVectorLayer:
    # A broad, pale band, so that a result's flows show through it.
    band = QgsLineSymbol.createSimple({"line_color": f"{_DRAWN_COLOUR},70", "line_width": "3.2", "capstyle": "round"})
    return _drawn_layer("LineString", tr("New roads"), band, QgsPalLayerSettings.Placement.Line)


def _area_layer() -> QgsVectorLayer:
    look = {"color": f"{_DRAWN_COLOUR},18", "outline_color": f"{_DRAWN_COLOUR},255", "outline_style": "dash"}
    symbol = QgsFillSymbol.createSimple({**look, "outline_width": "0.5"})
    return _drawn_layer("Polygon", tr("Areas and cordons"), symbol, QgsPalLayerSettings.Placement.Line)


def _development_layer() -> QgsVectorLayer:
    look = {"name": "square", "color": f"{_DRAWN_COLOUR},255", "size": "3.5", "outline_color": "white"}
    symbol = QgsMarkerSymbol.createSimple(look)
    return _drawn_layer("Point", tr("Developments"), symbol, QgsPalLayerSettings.Placement.AroundPoint)


def _drawn_layer(geometry: str, title: str, symbol: Any, placement: Any) -> QgsVectorLayer:
    layer = QgsVectorLayer(f"{geometry}?crs=EPSG:4326&field=label:string&field=change:string", title, "memory")
    layer.renderer().setSymbol(symbol)
    layer.setDisplayExpression("change")
    labels = _labels("label")
    labels.priority = 10
    labels.placement = placement
    return _labelled(layer, labels)


def _labels(text: str) -> QgsPalLayerSettings:
    labels = QgsPalLayerSettings()
    labels.fieldName = text
    labels.dist = 2
    form = labels.format()
    form.setSize(8)
    form.buffer().setEnabled(True)
    labels.setFormat(form)
    return labels


def _labelled(layer: QgsVectorLayer, labels: QgsPalLayerSettings) -> QgsVectorLayer:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    return layer


def _road_renderer(kinds: set[str]) -> QgsCategorizedSymbolRenderer:
    document = QDomDocument()
    document.setContent(qml.closed_line(0))
    symbols = {"close_links": QgsSymbolLayerUtils.loadSymbol(document.documentElement(), QgsReadWriteContext())}
    for kind, colour in _COLOURS.items():
        # Dots, so that a result's colours show between them.
        dots = {"line_width": "1.3", "capstyle": "round", "use_custom_dash": "1", "customdash": "0.1;2"}
        symbols[kind] = QgsLineSymbol.createSimple({"line_color": f"{colour},255", **dots})
    labels = {
        "close_links": tr("closed"),
        "speed": tr("new speed"),
        "lanes": tr("new lanes"),
        "link_capacity": tr("new capacity"),
        "link_toll": tr("new toll"),
        "toll_links": tr("tolled"),
        "select_roads": tr("select link"),
    }
    categories = [QgsRendererCategory(kind, symbols[kind], label) for kind, label in labels.items() if kind in kinds]
    return QgsCategorizedSymbolRenderer("kind", categories)
