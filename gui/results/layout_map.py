"""The map of a print layout, with its street names, legend, scale bar and north arrow."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsFeatureRequest,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsPalLayerSettings,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from .layout_text import Box, font_of, place

_NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"
# The legend's columns and font size, from the roomiest to the tightest.
_LEGEND_SHAPES = ((1, 7.5), (2, 7.0), (2, 6.0), (3, 5.5), (3, 4.5))
_LONGEST_LAYER_NAME = 32


def add_map(
    layout: QgsPrintLayout, layers: list[QgsMapLayer], extent: QgsRectangle, crs: QgsCoordinateReferenceSystem, box: Box
) -> QgsLayoutItemMap:
    """Add a map that shows all of an extent, which is in `crs`. It keeps these layers, whatever is shown later."""
    paper_crs = _paper_crs(crs, extent)
    frame = QgsLayoutItemMap(layout)
    place(layout, frame, box)
    frame.setCrs(paper_crs)
    frame.setLayers(layers)
    frame.setKeepLayerSet(True)
    frame.setFrameEnabled(True)
    frame.setFrameStrokeColor(QColor("#999999"))
    extent = QgsCoordinateTransform(crs, paper_crs, layout.project()).transformBoundingBox(extent)
    per_millimetre = max(extent.width() / box[2], extent.height() / box[3])
    frame.setExtent(QgsRectangle.fromCenterAndSize(extent.center(), per_millimetre * box[2], per_millimetre * box[3]))
    layout.setReferenceMap(frame)
    return frame


def _paper_crs(crs: QgsCoordinateReferenceSystem, extent: QgsRectangle) -> QgsCoordinateReferenceSystem:
    """Return the UTM zone in place of degrees or Web Mercator, in which a scale bar would not hold."""
    if not crs.isGeographic() and crs.authid() != "EPSG:3857":
        return crs
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    centre = QgsCoordinateTransform(crs, degrees, QgsProject.instance()).transform(extent.center())
    zone = int((centre.x() + 180) // 6) % 60 + 1
    return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if centre.y() >= 0 else 32700) + zone}")


def name_streets(frame: QgsLayoutItemMap, links: QgsVectorLayer, names: Sequence[str]) -> None:
    """Label each of these streets once, on this map alone, in place of the links' own labels."""
    inner = QgsCoordinateTransform(frame.crs(), links.crs(), QgsProject.instance()).transformBoundingBox(frame.extent())
    inner.scale(0.85)
    listed = ", ".join(map(QgsExpression.quotedString, names))
    request = QgsFeatureRequest().setFilterRect(inner).setFilterExpression(f'"name" IN ({listed})')
    rank = "flow_change" if "flow_change" in links.fields().names() else "vc_ratio"
    in_view = [link for link in links.getFeatures(request) if inner.contains(link.geometry().centroid().asPoint())]
    # The last link of a name stands for its street.
    chosen = {link["name"]: link.id() for link in sorted(in_view, key=lambda link: abs(link[rank] or 0.0))}
    if not chosen:
        return

    labels = QgsPalLayerSettings()
    labels.fieldName = f"""if($id IN ({", ".join(map(str, chosen.values()))}), wordwrap("name", 24), NULL)"""
    labels.isExpression = True
    labels.placement = QgsPalLayerSettings.Placement.AroundPoint
    labels.geometryGenerator = "line_interpolate_point($geometry, length($geometry) / 2)"
    labels.geometryGeneratorEnabled = True
    labels.dist = 1.5
    text = QgsTextFormat()
    text.setSize(7.5)
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    labelled = links.clone()
    labelled.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    labelled.setLabelsEnabled(True)
    style = QgsMapLayerStyle()
    style.readFromLayer(labelled)
    frame.setKeepLayerStyles(True)
    frame.setLayerStyleOverrides({links.id(): style.xmlData()})


def add_legend(layout: QgsPrintLayout, frame: QgsLayoutItemMap, layers: list[QgsVectorLayer], room: Box) -> float:
    """Add the legend at the bottom of the room that it may take, and return its height."""
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(frame)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    for layer in layers:
        node = legend.model().rootGroup().addLayer(layer)
        node.setCustomProperty("legend/title-label", textwrap.fill(layer.name(), _LONGEST_LAYER_NAME, max_lines=2))
    legend.setWrapString("\n")
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 0.6)
    legend.setStyleMargin(QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Side.Top, 1.5)
    legend.setSymbolWidth(6)
    legend.setBoxSpace(0)
    legend.setSplitLayer(True)
    legend.setBackgroundEnabled(False)
    left, top, width, height = room
    place(layout, legend, room)
    for columns, size in _LEGEND_SHAPES:
        legend.setColumnCount(columns)
        legend.setSymbolHeight(size / 3)
        legend.setStyleFont(QgsLegendStyle.Style.Subgroup, font_of(size, is_bold=True))
        legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, font_of(size))
        needed = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()
        if needed.width() <= width and needed.height() <= height:
            break
    legend.attemptResize(QgsLayoutSize(needed.width(), needed.height()))
    legend.attemptMove(QgsLayoutPoint(left, top + height - needed.height()))
    return float(needed.height())


def add_scale_bar(layout: QgsPrintLayout, frame: QgsLayoutItemMap, map_box: Box, in_miles: bool) -> None:
    """Add a scale bar in the map's lower left corner."""
    bar = QgsLayoutItemScaleBar(layout)
    units = QgsUnitTypes.DistanceUnit
    bar.setStyle("Line Ticks Up")
    bar.setLinkedMap(frame)
    if in_miles:
        unit = units.DistanceMiles
    elif frame.scale() > 30_000:
        unit = units.DistanceKilometers
    else:
        unit = units.DistanceMeters
    bar.applyDefaultSize(unit)
    bar.setUnitLabel(QgsUnitTypes.toAbbreviatedString(unit))
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(25)
    bar.setMaximumBarWidth(55)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    text = QgsTextFormat()
    text.setSize(7)
    bar.setTextFormat(text)
    bar.setBackgroundEnabled(True)
    place(layout, bar, (map_box[0] + 2, map_box[1] + map_box[3] - 10, 60, 8))
    bar.resizeToMinimumWidth()


def add_north_arrow(layout: QgsPrintLayout, frame: QgsLayoutItemMap, map_box: Box) -> None:
    """Add an arrow to true north in the map's upper right corner."""
    arrow = QgsLayoutItemPicture(layout)
    arrow.setId("north arrow")
    arrow.setPicturePath(_NORTH_ARROW)
    arrow.setLinkedMap(frame)
    arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    place(layout, arrow, (map_box[0] + map_box[2] - 11, map_box[1] + 2, 9, 11))
