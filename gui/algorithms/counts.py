"""wardrop:counts"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessingContext

from ...core.spec.job import Job
from ...core.spec.messages.problems import InputError
from ..common import tr
from .base import Values
from .job_algorithm import Sink
from .solve import AnyDemand


class Counts(AnyDemand):
    """An equilibrium checked against observed flows."""

    NAME = "counts"
    GROUP = "analysis"
    MAIN: ClassVar[tuple[str, ...]] = ("network", "zones", "trips", "counts", "count_field", "gamma")

    def displayName(self) -> str:
        return tr("Compare with traffic counts")

    def shortHelpString(self) -> str:
        return tr(
            "Solves, and compares the flows with observed counts: GEH, %RMSE and R², and a map of the errors. The "
            "report has the scatter plot, and the validation tables of TAG M3.1 and of Ohio.\n\n"
            "Counts are points, lines along or across the roads, a table with coordinates, link_id or edge_id, or a "
            "field of the roads. A point with no direction is of the whole road, with both its carriageways."
        )

    def sinks(self) -> dict[str, Sink]:
        sinks = super().sinks()
        return {**sinks, "OUTPUT_COUNTS": sinks["OUTPUT_COUNTS"]._replace(by_default=True)}

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        job = super().job(parameters, context)
        if "counts" not in job.inputs and not job.options.count_field:
            raise InputError(tr("Give a layer of counts, or the roads' count field."))
        return job
