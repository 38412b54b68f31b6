"""wardrop:costmatrix"""

from __future__ import annotations

from ..common import tr
from .job_algorithm import JobAlgorithm, Kind, Sink


class CostMatrix(JobAlgorithm):
    """Free-flow skims."""

    NAME = "costmatrix"
    COMMAND = "skim"
    MAIN = ("network", "zones", "intrazonal")
    FIGURES = ("zones", "edges")

    def displayName(self) -> str:
        return tr("Cost matrix")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the free-flow cost, time and distance between every two zones.\n\nCongested ones are in the output "
            "'OD matrix and skims' of Solve and Assign."
        )

    def sinks(self) -> dict[str, Sink]:
        return {"OUTPUT": Sink("od", tr("Skims"), Kind.TypeVector, True)}
