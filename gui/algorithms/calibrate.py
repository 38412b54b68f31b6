"""wardrop:calibrate"""

from __future__ import annotations

from qgis.core import QgsProcessingContext

from ...core.spec.job import Job
from ...core.spec.messages.problems import InputError
from ..common import tr
from .base import Values
from .solve import Solve


class Calibrate(Solve):
    """The equilibrium whose γ gives a mean trip time."""

    NAME = "calibrate"
    GROUP = "analysis"
    MAIN = ("network", "zones", "mean_trip_time", "observed", "productions", "attractions", "model", "intrazonal")

    def displayName(self) -> str:
        return tr("Calibrate γ")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the γ whose congested equilibrium has a given mean trip time, or that of an observed matrix, and "
            "returns that equilibrium. The output GAMMA_USED can feed later runs.\n\n"
            "A target that cannot be met is refused with the range that can."
        )

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        job = super().job(parameters, context)
        if job.options.mean_trip_time is None and "observed" not in job.inputs:
            raise InputError(tr("Give a mean trip time or an observed matrix."))
        return job
