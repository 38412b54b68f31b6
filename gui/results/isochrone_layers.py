"""Isochrones on the map: the roads in the colour of their band, and the outlines before and after."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Callable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLayerTreeGroup,
    QgsLineSymbol,
    QgsProject,
    QgsRendererCategory,
    QgsSymbol,
)

from ...core.spec.summary import open_result
from ..common import OUTPUT, RESULT, tr
from .layers import open_table

# From near to far. They differ in lightness too, for colour-blind readers.
_COLOURS = ("#0d0887", "#9c179e", "#ed7953", "#e8c31f")


def load_isochrones(path: Path, title: str, names: Mapping[str, str], project: QgsProject) -> QgsLayerTreeGroup:
    """Add a file of isochrones to the top of the project, as a group. `names` has the scenario of each run."""
    with open_result(path) as database:
        bands = [minutes for (minutes,) in database.execute("SELECT DISTINCT minutes FROM areas ORDER BY minutes")]
    group = project.layerTreeRoot().insertGroup(0, title)
    group.setCustomProperty(RESULT, str(path))

    def add(table: str, run: str, name: str, symbol: Callable[[str], QgsSymbol], is_visible: bool = True) -> None:
        layer = open_table(path, table, name.format(names[run]), f"run = '{run}'")
        if layer is None:
            return
        categories = [
            QgsRendererCategory(minutes, symbol(colour), tr("within {0:g} min").format(minutes))
            for minutes, colour in zip(bands, _COLOURS)
        ]
        renderer = QgsCategorizedSymbolRenderer("minutes", categories)
        renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("minutes", False)]))
        renderer.setOrderByEnabled(True)
        layer.setRenderer(renderer)
        layer.setCustomProperty(OUTPUT, True)
        layer.setReadOnly(True)
        project.addMapLayer(layer, False)
        node = group.addLayer(layer)
        node.setItemVisibilityChecked(is_visible)
        node.setExpanded(is_visible and table == "roads")

    add("areas", "after", tr("Outline: {0}"), lambda colour: _outline(colour, "solid"))
    if "before" in names:
        add("areas", "before", tr("Dashed outline: {0}"), lambda colour: _outline(colour, "dash"))
    add("roads", "after", tr("Roads within reach: {0}"), _road)
    if "before" in names:
        add("roads", "before", tr("Roads within reach: {0}"), _road, is_visible=False)
    # QGIS unfolds a group only when this changes.
    group.setExpanded(False)
    group.setExpanded(True)
    return group


def _road(colour: str) -> QgsSymbol:
    return QgsLineSymbol.createSimple({"line_color": colour, "line_width": "0.5", "capstyle": "round"})


def _outline(colour: str, dashes: str) -> QgsSymbol:
    look = {"style": "no", "outline_color": colour, "outline_style": dashes, "outline_width": "0.35"}
    return QgsFillSymbol.createSimple(look)
