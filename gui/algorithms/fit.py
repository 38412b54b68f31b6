"""wardrop:fit"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingParameterFileDestination

from ...core.spec.job import Job, save_job
from ...core.spec.job.fitted import OWN_TABLE, with_fit
from ...core.spec.system.atomic import replacing, unused_name
from ..common import tr
from ..engine.jobs import keep
from ..engine.process import Event
from ..snapshot import Snapshot
from .base import Call, Values
from .counts import Counts


class Fit(Counts):
    """An equilibrium whose demand is fitted to observed flows."""

    NAME = "fit"
    MAIN = (
        "network", "zones", "productions", "attractions", "gateways", "trips", "counts", "count_scale", "fit",
        "holdout",
    )  # fmt: skip
    FIGURES = (*Counts.FIGURES, "start_rmse_percent", "holdout_rmse_percent")

    def displayName(self) -> str:
        return tr("Fit to traffic counts")

    def shortHelpString(self) -> str:
        return tr(
            "Adjusts the demand until the equilibrium meets the counts. Unless you choose otherwise, that is γ and "
            "the weights of the productions and attractions, or with a trip matrix, that matrix.\n\n"
            "Hold out a share of the counts to learn how well it predicts. Scenarios start from the fitted job, "
            "which the panel can load. The layers that it needs are copied beside it."
        )

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addParameter(
            QgsProcessingParameterFileDestination("JOB", tr("Fitted job"), tr("Wardrop job (*.json)"), optional=True)
        )

    def own_options(self, values: Values, parameters: Values, context: QgsProcessingContext) -> Values:
        usual = "matrix" if parameters.get("TRIPS") else "model"
        fit = usual if values["fit"] in (None, "none") else values["fit"]
        return {**super().own_options(values, parameters, context), "fit": fit}

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        self._job = super().job(parameters, context)
        return self._job

    def more_outputs(self, summary: Event, path: Path, call: Call) -> Values:
        if target := self.file_output("JOB", call):
            _save(self._job, summary, path, Path(target))
        return {**super().more_outputs(summary, path, call), "JOB": target or None}


def _save(job: Job, summary: Event, result: Path, target: Path) -> None:
    """Write the fitted job, and beside it copies of the layers and the fitted matrices that it needs."""

    def beside(name: str) -> Path:
        return unused_name(target.with_name(f"{target.stem}-{name}.gpkg"))

    def locate(table: str) -> str:
        if not matrices.exists():
            keep(result, matrices)
        return f"{matrices}{OWN_TABLE}{table}"

    matrices = beside("matrices")
    job = with_fit(job, summary["fitted"], locate)
    inputs = dict(job.inputs)
    for role, value in job.inputs.items():
        if isinstance(value, Snapshot):
            inputs[role] = str(beside(role))
            with replacing(Path(inputs[role]), overwrite=False) as partial:
                value.write(partial)
    save_job(replace(job, inputs=inputs, output=str(target.with_name(f"{target.stem}_result.gpkg"))), target)
