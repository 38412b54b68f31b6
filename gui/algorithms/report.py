"""wardrop:report"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..common import tr
from ..engine.process import run_engine
from .base import Algorithm, Values, reporter


def report_parameter(name: str, optional: bool) -> QgsProcessingParameterFileDestination:
    """Return the destination of a report."""
    return QgsProcessingParameterFileDestination(
        name, tr("Report"), tr("HTML files (*.html)"), optional=optional, createByDefault=not optional
    )


def write_report(result: Path, page: str, feedback: QgsProcessingFeedback) -> str | None:
    """Write a result's report, if one is wanted, and return its path."""
    if page:
        run_engine(["report", str(result), "--output", page, "--overwrite"], reporter(feedback), feedback.isCanceled)
    return page or None


class Report(Algorithm):
    """The HTML report of a stored result."""

    NAME = "report"
    GROUP = "analysis"

    def displayName(self) -> str:
        return tr("Write report")

    def shortHelpString(self) -> str:
        return tr(
            "Writes one self-contained HTML page about a run or a comparison: "
            "map, figures, convergence, trip times, the most loaded links, assumptions and warnings."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("RESULT", tr("Result"), extension="gpkg"))
        self.addParameter(report_parameter("OUTPUT", optional=False))

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        result = Path(self.parameterAsFile(parameters, "RESULT", context))
        return {"OUTPUT": write_report(result, self.parameterAsFileOutput(parameters, "OUTPUT", context), feedback)}
