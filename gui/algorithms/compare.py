"""wardrop:compare"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingParameterFile

from ...core.spec.job import Job
from ..common import tr
from ..engine.process import Event
from .base import Call, Values
from .job_algorithm import JobAlgorithm, Kind, Sink
from .report import report_parameter, write_report


class Compare(JobAlgorithm):
    """The change between two results."""

    NAME = "compare"
    COMMAND = "compare"
    GROUP = "analysis"
    MAIN = ("before", "after")
    FIGURES = (
        "total_travel_time_change",
        "mean_trip_time_change",
        "before_mean_trip_time",
        "mean_trip_time",
        "links_added",
        "links_closed",
        "net_benefit",
        "net_benefit_money",
        "traveller_gain",
        "net_benefit_bound",
    )

    def displayName(self) -> str:
        return tr("Compare two results")

    def shortHelpString(self) -> str:
        return tr(
            "Maps the gains and losses of flow between two result files, and the change by zone. Links are matched "
            "by their source feature and direction, so added and closed roads show too."
        )

    def own_parameters(self) -> dict[str, Any]:
        return {
            name: QgsProcessingParameterFile(name.upper(), label, extension="gpkg")
            for name, label in (("before", tr("Result before")), ("after", tr("Result after")))
        }

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addParameter(report_parameter("REPORT", optional=True))

    def sinks(self) -> dict[str, Sink]:
        return {
            "OUTPUT": Sink("links", tr("Change by link"), Kind.TypeVectorLine, True),
            "OUTPUT_ZONES": Sink("zones", tr("Change by zone"), Kind.TypeVectorAnyGeometry),
        }

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        return Job("compare", {role: self.parameterAsFile(parameters, role.upper(), context) for role in self.roles()})

    def more_outputs(self, summary: Event, path: Path, call: Call) -> Values:
        return {"REPORT": write_report(path, self.file_output("REPORT", call), call.feedback)}
