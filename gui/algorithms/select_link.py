"""wardrop:selectlink"""

from __future__ import annotations

from qgis.core import QgsProcessingContext

from ...core.spec.job import Job
from ...core.spec.messages.problems import InputError
from ..common import tr
from .base import Values
from .job_algorithm import Sink
from .solve import AnyDemand


class SelectLink(AnyDemand):
    """An equilibrium with the users of some links traced."""

    NAME = "selectlink"
    GROUP = "analysis"
    MAIN = ("network", "zones", "trips", "traced_roads", "select_link", "gamma")

    def displayName(self) -> str:
        return tr("Select link analysis")

    def shortHelpString(self) -> str:
        return tr(
            "Shows who uses the chosen links: where else they drive, and between which zones. Select roads on the "
            "map, choose their layer as the select links, and tick 'Selected features only'. Give trip ends "
            "or a trip matrix.\n\n"
            "Route flows are not unique. The split used is the most likely one, of greatest entropy."
        )

    def sinks(self) -> dict[str, Sink]:
        sinks = super().sinks()
        sinks["OUTPUT"] = sinks["OUTPUT"]._replace(label=tr("Select link flow"), style="Traced flow")
        sinks["OUTPUT_SELECT_OD"] = sinks["OUTPUT_SELECT_OD"]._replace(by_default=True)
        return sinks

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        job = super().job(parameters, context)
        if not job.options.select_link and not job.options.select_roads:
            raise InputError(tr("Choose the select links on the map, or give edge ids."))
        return job
