"""wardrop:check"""

from __future__ import annotations

from pathlib import Path

from ..common import tr
from ..engine.process import Event
from .base import Call, Values
from .job_algorithm import JobAlgorithm, Kind, Sink


class Check(JobAlgorithm):
    """Every problem in the input, without solving."""

    NAME = "check"
    COMMAND = "check"
    GROUP = "preparation"
    MAIN = ("network", "zones", "productions", "attractions", "trips")
    FIGURES = ("error_count", "warning_count")

    def displayName(self) -> str:
        return tr("Check inputs")

    def shortHelpString(self) -> str:
        return tr(
            "Reports every problem in the roads, zones and demand at once, without solving, and puts a point on each "
            "feature concerned.\n\n"
            "The algorithm succeeds even if it finds errors. In a model, branch on ERROR_COUNT."
        )

    def sinks(self) -> dict[str, Sink]:
        return {"OUTPUT": Sink("problems", tr("Problems"), Kind.TypeVectorPoint, True)}

    def more_outputs(self, summary: Event, path: Path, call: Call) -> Values:
        return {"ERROR_COUNT": len(summary["errors"]), "WARNING_COUNT": len(summary["warnings"])}
