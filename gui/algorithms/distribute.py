"""wardrop:distribute"""

from __future__ import annotations

from ..common import tr
from .job_algorithm import JobAlgorithm, Kind, Sink


class Distribute(JobAlgorithm):
    """The entropy matrix alone."""

    NAME = "distribute"
    COMMAND = "distribute"
    MAIN = ("network", "costs", "zones", "productions", "attractions", "gamma", "intrazonal")
    FIGURES = ("converged", "total_trips", "mean_trip_time")

    def displayName(self) -> str:
        return tr("Distribute trips only")

    def shortHelpString(self) -> str:
        return tr(
            "Finds who travels where by the doubly constrained gravity model (trip distribution), with no congestion. "
            "Give either roads, "
            "for their free-flow costs, or a cost matrix.\n\nThe output can be assigned."
        )

    def sinks(self) -> dict[str, Sink]:
        return {
            "OUTPUT": Sink("od", tr("Trips between zones"), Kind.TypeVector, True),
            "OUTPUT_ZONES": Sink("zones", tr("Zones with trip times and accessibility"), Kind.TypeVectorAnyGeometry),
        }
