"""wardrop:zones"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingParameterRasterLayer

from ...core.spec.job import Job
from ...core.spec.messages.problems import InputError
from ..common import tr
from ..labels import input_label
from ..scenario.sources import for_engine, raster_file
from .base import Values
from .job_algorithm import JobAlgorithm, Kind, Sink


class Zones(JobAlgorithm):
    """Zones with their population and jobs, for a study that has only roads."""

    NAME = "zones"
    COMMAND = "zones"
    GROUP = "preparation"
    MAIN = ("network", "residents", "population", "population_raster", "boundary", "zone_count")
    FIGURES = ("zones", "population", "jobs", "population_outside", "jobs_outside", "suggested_gateways")

    def displayName(self) -> str:
        return tr("Make zones")

    def shortHelpString(self) -> str:
        return tr(
            "Makes zones with their population and jobs, and suggests where traffic enters from outside.\n\n"
            "Give the people and jobs as polygons, points or a raster. Without those, they are estimated from the "
            "buildings and streets of an OpenStreetMap extract, and scaled to the residents that you give.\n\n"
            "The zones are an ordinary layer. Look at them, edit them if need be, and solve."
        )

    def output_name(self, key: str) -> str:
        renamed = {"zones": "ZONES_MADE", "population": "POPULATION_TOTAL", "jobs": "JOBS_TOTAL"}
        return renamed.get(key, key.upper())

    def own_parameters(self) -> dict[str, Any]:
        labels = {"population_raster": tr("Population, as a raster"), "jobs_raster": tr("Jobs, as a raster")}
        return {
            name: QgsProcessingParameterRasterLayer(name.upper(), label, optional=True)
            for name, label in labels.items()
        }

    def sinks(self) -> dict[str, Sink]:
        return {
            "OUTPUT": Sink("zones", tr("Zones"), Kind.TypeVectorPolygon, True),
            "OUTPUT_GATEWAYS": Sink(
                "suggested_gateways", tr("Suggested external stations"), Kind.TypeVectorPoint, True
            ),
            "OUTPUT_RATES": Sink("rates", tr("Rates that were used"), Kind.TypeVector),
        }

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        job = super().job(parameters, context)
        inputs = dict(job.inputs)
        for role in ("population", "jobs"):
            raster = self.parameterAsRasterLayer(parameters, f"{role.upper()}_RASTER", context)
            if raster is not None and role in inputs:
                raise InputError(tr("“{0}” is given as a layer and as a raster. Use one.").format(input_label(role)))
            if raster is not None:
                inputs[role] = raster_file(raster)
        # The buildings are in an extract's file, and not in the layer of its lines.
        is_whole_layer = not getattr(parameters.get("NETWORK"), "selectedFeaturesOnly", False)
        if is_whole_layer and not isinstance(inputs["network"], str):
            extract = for_engine(self.parameterAsVectorLayer(parameters, "NETWORK", context))
            inputs["network"] = extract if isinstance(extract, str) else inputs["network"]
        return replace(job, inputs=inputs)
