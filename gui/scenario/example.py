"""The bundled city, opened in a project."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsFillSymbol, QgsLineSymbol, QgsProject, QgsProperty, QgsSingleSymbolRenderer, QgsSymbolLayer

from ...core.spec.job.examples import copy_example, job_name
from ...core.spec.version import VERSION
from ..common import tr, zoom_to
from ..engine.environment import private_folder
from .job_files import load_scenario
from .scenario import Scenario


def load_example(project: QgsProject, canvas: Any, name: str = "city") -> Scenario:
    """Add a copy of the example's layers, show them, and return its scenario. The plugin's folder stays as it is."""
    folder = private_folder().with_name(f"example-{VERSION}")
    job = folder / job_name(name)
    job = job if job.exists() else copy_example(name, folder)
    was_empty = not project.mapLayers()
    scenario = load_scenario(job, project)
    roads = scenario.sources["network"]
    zones = scenario.sources["zones"]
    roads.setName(tr("Synthetic city: roads"))
    zones.setName(tr("Synthetic city: zones"))
    lines = QgsLineSymbol.createSimple({"line_color": "#8a8a8a"})
    lines.symbolLayer(0).setDataDefinedProperty(
        QgsSymbolLayer.Property.PropertyStrokeWidth, QgsProperty.fromExpression('0.05 + "capacity" / 5000')
    )
    roads.setRenderer(QgsSingleSymbolRenderer(lines))
    zones.setRenderer(
        QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({"color": "#f1eee6", "outline_color": "white"}))
    )
    if was_empty:
        project.setCrs(roads.crs())
    zoom_to(canvas, zones.extent().buffered(300), zones.crs())
    return replace(scenario, output="")
