"""wardrop:installengine"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingOutputString, QgsProcessingParameterFile

from ..common import tr
from ..engine.environment import engine_python
from ..engine.install import install_engine
from .base import Algorithm, Values


class InstallEngine(Algorithm):
    """The engine's set-up, for qgis_process."""

    NAME = "installengine"
    GROUP = "preparation"

    def displayName(self) -> str:
        return tr("Install the engine")

    def shortHelpString(self) -> str:
        return tr(
            "Downloads the solver's Python packages into a private folder of the QGIS profile, "
            "and compiles the solver. It is needed once."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("BASE", tr("Build on this interpreter"), optional=True))
        self.addOutput(QgsProcessingOutputString("PYTHON", tr("Engine interpreter")))

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        base = self.parameterAsFile(parameters, "BASE", context)
        install_engine(feedback.pushInfo, feedback.setProgress, feedback.isCanceled, base)
        return {"PYTHON": engine_python()}
