"""wardrop:prepare"""

from __future__ import annotations

from ..common import tr
from .job_algorithm import JobAlgorithm, Kind, Sink


class Prepare(JobAlgorithm):
    """Roads and zones as directed edges with connectors."""

    NAME = "prepare"
    COMMAND = "prepare"
    GROUP = "preparation"
    MAIN = ("network", "zones", "topology", "direction", "connectors")
    FIGURES = ("edges", "zones")

    def displayName(self) -> str:
        return tr("Prepare network")

    def shortHelpString(self) -> str:
        return tr(
            "Turns a road layer into directed edges with nodes, times and capacities, "
            "and joins any zones by connectors. "
            "Solving does this itself; "
            "use it to inspect or edit the network first.\n\nBoth outputs can be solved as they are."
        )

    def sinks(self) -> dict[str, Sink]:
        return {
            "OUTPUT": Sink("links", tr("Prepared links"), Kind.TypeVectorLine, True),
            "OUTPUT_ZONES": Sink("zones", tr("Zones with their nodes"), Kind.TypeVectorAnyGeometry, True),
            "OUTPUT_GATEWAYS": Sink("suggested_gateways", tr("Suggested external stations"), Kind.TypeVectorPoint),
        }
