"""A page to hand on: a result's key figures, its answer in words, and a map of what has changed."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas

from ...core.spec.messages.problems import InputError
from ...core.spec.summary import read_summary
from ...core.spec.summary.answer import data_credit, plain_answer, units_note
from ...core.spec.summary.key_figures import MOST_KEY_FIGURES, key_figures
from ..common import box_around, in_own_words, is_exact, tr
from ..scenario.differences import source_name
from .groups import file_of, links_of
from .layout_map import add_legend, add_map, add_north_arrow, add_scale_bar, name_streets
from .layout_text import Box, add_paragraphs, add_text
from .marks import change_marks, is_mark

# An A4 page in landscape.
_TITLE: Box = (10, 7, 277, 9)
_SUBTITLE: Box = (10, 16, 277, 4.5)
_FIGURES: Box = (10, 22, 277, 17)
_MAP: Box = (10, 41, 176, 154)
_SIDE: Box = (190, 41, 97, 154)
_FOOTER: Box = (10, 197, 277, 7)
_TALLEST_LEGEND = 52
# A map that is framed on a variant's changes is at least this share of the network across.
_SMALLEST_FRAME = 0.25


def make_layout(
    group: QgsLayerTreeGroup, subtitle: str, canvas: QgsMapCanvas, inputs: Iterable[Any] = ()
) -> QgsPrintLayout:
    """Add a layout of a result to the project. The scenario's `inputs` are credited, as their layers ask."""
    project = QgsProject.instance()
    summary = read_summary(file_of(group))
    links = next((layer for layer in links_of(group) if layer.isSpatial()), None)
    if links is None or "total_travel_time" not in summary:
        raise InputError(tr("This result has no map of traffic. A layout needs a run whose roads have coordinates."))
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(297, 210))
    names = itertools.chain([group.name()], (f"{group.name()} {number}" for number in itertools.count(2)))
    layout.setName(next(name for name in names if project.layoutManager().layoutByName(name) is None))

    visible = [node.layer() for node in group.findLayers() if node.itemVisibilityChecked() and node.layer().isSpatial()]
    others = [layer for layer in canvas.layers() if layer not in visible and not is_mark(layer)]
    frame = add_map(
        layout, visible + others, _extent(summary, links, canvas), canvas.mapSettings().destinationCrs(), _MAP
    )
    if street_names := summary.get("highlights", {}).get("street_names"):
        name_streets(frame, links, street_names)
    if links.crs().isValid():
        add_scale_bar(layout, frame, _MAP, summary.get("length_unit") in ("mi", "ft"))
        add_north_arrow(layout, frame, _MAP)

    add_text(layout, group.name(), _TITLE, 18, is_bold=True).setId("title")
    add_text(layout, subtitle, _SUBTITLE, 9)
    _add_figures(layout, summary)
    left, top, width, height = _SIDE
    legend_height = add_legend(layout, frame, visible, (left, top + height - _TALLEST_LEGEND, width, _TALLEST_LEGEND))
    answer = [(heading, in_own_words(text)) for heading, text in plain_answer(summary)]
    add_paragraphs(layout, answer, (left, top, width, height - legend_height - 2), 9.5)
    add_text(layout, _footer(summary, inputs, others), _FOOTER, 7, is_bold=not is_exact(summary)).setId("credit")
    project.layoutManager().addLayout(layout)
    return layout


def _extent(summary: Mapping[str, Any], links: QgsVectorLayer, canvas: QgsMapCanvas) -> QgsRectangle:
    """Return what has changed, in the map's CRS. Where nothing has, that is the part of the result on the screen."""
    settings = canvas.mapSettings()
    if frame := summary.get("highlights", {}).get("frame"):
        return settings.layerExtentToOutputExtent(links, QgsRectangle(*frame))
    whole = settings.layerExtentToOutputExtent(links, links.extent())
    marks = change_marks(QgsProject.instance()) if summary.get("changes") else []
    if extents := [settings.layerExtentToOutputExtent(layer, layer.extent()) for layer in marks]:
        changed = box_around(extents)
        size = max(1.5 * changed.width(), 1.5 * changed.height(), _SMALLEST_FRAME * max(whole.width(), whole.height()))
        return QgsRectangle.fromCenterAndSize(changed.center(), size, size)
    whole.scale(1.08)
    return whole.intersect(canvas.extent()) if whole.intersects(canvas.extent()) else whole


def _add_figures(layout: QgsPrintLayout, summary: Mapping[str, Any]) -> None:
    left, top, width, _ = _FIGURES
    step = width / MOST_KEY_FIGURES
    for index, figure in enumerate(key_figures(summary)):
        figure_left = left + index * step
        add_text(layout, figure.label, (figure_left, top, step - 2, 4.2), 8.5)
        add_text(layout, figure.value, (figure_left, top + 4.2, step - 2, 8), 17, is_bold=True).setId("figure")
        add_text(layout, figure.detail, (figure_left, top + 12.2, step - 2, 4.2), 8)


def _footer(summary: Mapping[str, Any], inputs: Iterable[Any], backdrop: list[QgsMapLayer]) -> str:
    """Return the date and the credits. Data that asks for none is named."""
    inputs = list(inputs)
    layers = [source for source in (*inputs, *backdrop) if isinstance(source, QgsMapLayer)]
    rights = [right for layer in layers for right in layer.metadata().rights()]
    credits = list(dict.fromkeys(filter(None, [data_credit(summary), *rights])))
    if not credits and inputs:
        credits = [tr("Data: {0}.").format(", ".join(map(source_name, inputs)))]
    made = tr("{0}. Made with Wardrop {1}.").format(datetime.date.today().isoformat(), summary["wardrop_version"])
    caveat = [] if is_exact(summary) else [tr("NOT converged.")]
    return " ".join([*caveat, units_note(summary), made, *credits])
