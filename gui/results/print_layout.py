"""A page to hand on: a result's map with its title, legend, scale bar and headline figures."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayerTreeGroup,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont

from ...core.spec.messages.problems import InputError
from ...core.spec.summary import headline_table, read_summary, sketch_notice, verdict
from ..common import in_own_words, is_exact, tr
from .groups import file_of, links_of
from .marks import is_mark

# Boxes on an A4 page in landscape: left, top, width and height, in millimetres.
Box = tuple[float, float, float, float]
_MAP: Box = (10, 28, 185, 166)
_SIDE_LEFT = 199
_SIDE_WIDTH = 90
_ROW_HEIGHT = 3.9
_NOT_HEADLINES = ("zones", "edges")


def make_layout(group: QgsLayerTreeGroup, subtitle: str, canvas: QgsMapCanvas) -> QgsPrintLayout:
    """Add a layout of a result to the project. Its map keeps these layers, whatever is shown later."""
    project = QgsProject.instance()
    summary = read_summary(file_of(group))
    links = next((layer for layer in links_of(group) if layer.isSpatial()), None)
    if links is None:
        raise InputError(tr("This result has no map, as its roads have no coordinates."))
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(297, 210))
    names = itertools.chain([group.name()], (f"{group.name()} {number}" for number in itertools.count(2)))
    layout.setName(next(name for name in names if project.layoutManager().layoutByName(name) is None))

    visible = [node.layer() for node in group.findLayers() if node.itemVisibilityChecked() and node.layer().isSpatial()]
    others = [layer for layer in canvas.layers() if layer not in visible and not is_mark(layer)]
    frame = _add_map(layout, visible + others, links, canvas)
    _add_text(layout, group.name(), (10, 8, 277, 10), 18, is_bold=True).setId("title")
    _add_text(layout, subtitle, (10, 18, 277, 9), 9)
    bottom = _add_figures(layout, summary)
    _add_legend(layout, frame, visible, bottom + 3)
    if links.crs().isValid():
        _add_scale_bar(layout, frame, summary.get("length_unit") in ("mi", "ft"))
    credit = tr("Roads © OpenStreetMap contributors.") if summary.get("reading", {}).get("is_from_osm") else ""
    sketch_warning, advice = sketch_notice(summary)
    made_with = tr("Made with Wardrop {0}.").format(summary["wardrop_version"])
    footer = [sketch_warning, *advice[:1], verdict(summary), made_with, credit]
    has_caveat = bool(sketch_warning) or not is_exact(summary)
    _add_text(layout, in_own_words(" ".join(filter(None, footer))), (10, 196, 277, 8), 7, is_bold=has_caveat)
    project.layoutManager().addLayout(layout)
    return layout


def _place(layout: QgsPrintLayout, item: QgsLayoutItem, box: Box) -> None:
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    item.attemptResize(QgsLayoutSize(*box[2:]))


def _font(size: float, is_bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(is_bold)
    return font


def _add_text(layout: QgsPrintLayout, text: str, box: Box, size: float, is_bold: bool = False) -> QgsLayoutItemLabel:
    label = QgsLayoutItemLabel(layout)
    # A label would evaluate what stands between [% and %].
    label.setText(text.replace("[%", "[ %"))
    label.setFont(_font(size, is_bold))
    _place(layout, label, box)
    return label


def _add_map(
    layout: QgsPrintLayout, layers: list[QgsMapLayer], links: QgsVectorLayer, canvas: QgsMapCanvas
) -> QgsLayoutItemMap:
    """Add a map of the part of the result that is on the screen."""
    settings = canvas.mapSettings()
    whole = settings.layerExtentToOutputExtent(links, links.extent())
    whole.scale(1.08)
    extent = whole.intersect(canvas.extent()) if whole.intersects(canvas.extent()) else whole
    crs = _paper_crs(settings.destinationCrs(), extent)
    frame = QgsLayoutItemMap(layout)
    _place(layout, frame, _MAP)
    frame.setCrs(crs)
    frame.setLayers(layers)
    frame.setKeepLayerSet(True)
    frame.setFrameEnabled(True)
    frame.setFrameStrokeColor(QColor("#999999"))
    extent = QgsCoordinateTransform(settings.destinationCrs(), crs, layout.project()).transformBoundingBox(extent)
    per_millimetre = max(extent.width() / _MAP[2], extent.height() / _MAP[3])
    frame.setExtent(QgsRectangle.fromCenterAndSize(extent.center(), per_millimetre * _MAP[2], per_millimetre * _MAP[3]))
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


def _add_figures(layout: QgsPrintLayout, summary: Mapping[str, Any]) -> float:
    """Add the table, a label to a cell, and return where it ends."""
    header, *rows = headline_table({key: value for key, value in summary.items() if key not in _NOT_HEADLINES})
    is_comparison = len(header) > 2
    rows = [header, *rows] if is_comparison else rows
    widths = (40, 19, 19, 12) if is_comparison else (62, 28)
    font_size = 6.5 if is_comparison else 8
    lefts = list(itertools.accumulate(widths, initial=_SIDE_LEFT))
    top = _MAP[1]
    for row in rows:
        for column, text in enumerate(row):
            if not text:
                continue
            box = (lefts[column], top, widths[column], _ROW_HEIGHT)
            cell = _add_text(layout, text, box, font_size, is_bold=row is header)
            cell.setHAlign(Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft)
        top += _ROW_HEIGHT
    return top


def _add_legend(layout: QgsPrintLayout, frame: QgsLayoutItemMap, layers: list[QgsVectorLayer], top: float) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(frame)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    for layer in layers:
        legend.model().rootGroup().addLayer(layer)
    legend.setStyleFont(QgsLegendStyle.Style.Subgroup, _font(8, is_bold=True))
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, _font(7.5))
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 1)
    legend.setSymbolHeight(3)
    legend.setBoxSpace(0)
    rows = sum(len(layer.renderer().legendSymbolItems()) + 2 for layer in layers)
    legend.setColumnCount(1 if top + 4.2 * rows < _MAP[1] + _MAP[3] else 2)
    legend.setBackgroundEnabled(False)
    _place(layout, legend, (_SIDE_LEFT, top, _SIDE_WIDTH, _MAP[1] + _MAP[3] - top))


def _add_scale_bar(layout: QgsPrintLayout, frame: QgsLayoutItemMap, in_miles: bool) -> None:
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
    form = QgsTextFormat()
    form.setSize(7)
    bar.setTextFormat(form)
    bar.setBackgroundEnabled(True)
    _place(layout, bar, (_MAP[0] + 2, _MAP[1] + _MAP[3] - 10, 60, 8))
    bar.resizeToMinimumWidth()
