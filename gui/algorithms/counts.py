"""wardrop:counts"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessingContext

from ...core.spec.job import Job
from ...core.spec.problems import InputError
from ..common import tr
from .base import Values
from .job_algorithm import Sink
from .solve import AnyDemand


class Counts(AnyDemand):
    """An equilibrium checked against observed flows."""

    NAME, GROUP = "counts", "analysis"
    MAIN: ClassVar[tuple[str, ...]] = ("network", "zones", "trips", "counts", "count_field", "gamma")

    def displayName(self) -> str:
        return tr("Compare with traffic counts")

    def shortHelpString(self) -> str:
        return tr(
            "Solves, and compares the flows with observed counts: GEH, %RMSE and R², and a map of the errors. The "
            "report has the scatter plot.\n\n"
            "Counts are points beside the roads, a table with link_id or edge_id, or a field of the roads. One with "
            "no direction is taken as both directions together."
        )

    def sinks(self) -> dict[str, Sink]:
        sinks = super().sinks()
        return {**sinks, "OUTPUT_COUNTS": sinks["OUTPUT_COUNTS"]._replace(by_default=True)}

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        job = super().job(parameters, context)
        if "counts" not in job.inputs and not job.options.count_field:
            raise InputError(tr("Give a layer of counts, or the roads' count field."))
        return job
