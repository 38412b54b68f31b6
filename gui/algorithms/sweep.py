"""wardrop:sweep"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..common import tr
from ..engine.process import run_engine
from .base import Algorithm, Values, reporter
from .parameters import advanced


class Sweep(Algorithm):
    """A job over a grid of options."""

    NAME = "sweep"
    GROUP = "analysis"

    def displayName(self) -> str:
        return tr("Sweep options")

    def shortHelpString(self) -> str:
        return tr(
            "Runs a job file for every combination of option values, into one table. Write one option per line, or "
            "separate them by semicolons, as in demand_scale=1,1.1,1.2; gamma=0.05,0.1.\n\n"
            "Run it again with the same table to resume. A failed scenario does not stop the rest."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("JOB", tr("Job file"), extension="json"))
        self.addParameter(
            QgsProcessingParameterString(
                "VARY", tr("Options and their values"), "demand_scale=1,1.1,1.2", multiLine=True
            )
        )
        self.addParameter(
            advanced(QgsProcessingParameterNumber("PROCESSES", tr("Processes"), optional=True, minValue=1))
        )
        self.addParameter(advanced(QgsProcessingParameterString("DASK", tr("Dask scheduler address"), optional=True)))
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", tr("Table"), tr("CSV files (*.csv)")))
        self.addOutput(QgsProcessingOutputNumber("SCENARIOS", tr("Scenarios")))
        self.addOutput(QgsProcessingOutputNumber("FAILED", tr("Failed scenarios")))

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        table = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        arguments = ["sweep", self.parameterAsFile(parameters, "JOB", context), "--output", table, "--overwrite"]
        lines = self.parameterAsString(parameters, "VARY", context).replace(";", "\n").splitlines()
        arguments += [f"--vary={line.strip()}" for line in lines if line.strip()]
        if processes := self.parameterAsInt(parameters, "PROCESSES", context):
            arguments.append(f"--processes={processes}")
        if address := self.parameterAsString(parameters, "DASK", context):
            arguments.append(f"--dask={address}")
        summary = run_engine(arguments, reporter(feedback), feedback.isCanceled)
        for problem in summary["problems"]:
            feedback.reportError(problem["message"])
        if context.project() is not None:
            context.addLayerToLoadOnCompletion(
                table, QgsProcessingContext.LayerDetails(Path(table).stem, context.project(), "OUTPUT")
            )
        return {"OUTPUT": table, "SCENARIOS": summary["scenarios"], "FAILED": summary["failed"]}
