"""wardrop:runscenario"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
    QgsVectorLayer,
)

from ...core.spec.job import Job, load_job, split_source
from ...core.spec.messages.problems import InputError, listing
from ...core.spec.options.option import Option
from ..common import tr
from .base import Call, Values
from .job_algorithm import Sink
from .solve import Solve


class RunScenario(Solve):
    """One of the project's scenarios, or a job file, with all its settings as they are."""

    NAME = "runscenario"
    MAIN = ("scenario", "job")

    def displayName(self) -> str:
        return tr("Run a scenario or a job file")

    def shortHelpString(self) -> str:
        return tr(
            "Runs one of this project's scenarios, as it is set up in the Wardrop panel, or a job file. With neither "
            "given, it runs the base.\n\nThe scenario itself is not changed. Keep the whole result to compare it."
        )

    def roles(self) -> tuple[str, ...]:
        return ()

    def options(self) -> list[Option]:
        return []

    def own_parameters(self) -> dict[str, Any]:
        scenario = QgsProcessingParameterString("SCENARIO", tr("Scenario of this project"), optional=True)
        scenario.setHelp(tr("Its name in the Wardrop panel."))
        if scenarios := self.open_scenarios():
            scenario.setMetadata({"widget_wrapper": {"value_hints": [entry.name for entry in scenarios.entries]}})
        job = QgsProcessingParameterFile("JOB", tr("Or a job file"), extension="json", optional=True)
        job.setHelp(tr("A job file of solve or assign, such as the panel saves."))
        return {"scenario": scenario, "job": job}

    def sinks(self) -> dict[str, Sink]:
        return {name: sink for name, sink in super().sinks().items() if name in ("OUTPUT", "OUTPUT_ZONES")}

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        # The project's layers can be read only here, before the work moves to another thread.
        name = self.parameterAsString(parameters, "SCENARIO", context).strip()
        file = self.parameterAsFile(parameters, "JOB", context)
        self._refusal: InputError | None = None
        try:
            if name and file:
                raise InputError(tr("Give either a scenario or a job file."))
            self._job, self._files = _from_file(Path(file)) if file else self._from_project(name, context, feedback)
        except InputError as error:
            # Processing would hide the reason of an exception that is raised here.
            self._refusal = error
        return True

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        if self._refusal:
            raise self._refusal
        return self._job

    def input_files(self, job: Job, call: Call) -> list[Path]:
        return [*job.paths(), *self._files]

    def _from_project(
        self, name: str, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> tuple[Job, list[Path]]:
        """Return a scenario's job, and the files of its layers."""
        if context.project() is None:
            raise InputError(tr("There is no project to take a scenario from. Give a job file."))
        scenarios = self.provider().scenarios_of(context.project())
        by_name = {entry.name: entry for entry in scenarios.entries}
        entry = by_name.get(name) if name else scenarios.base
        if entry is None:
            raise InputError(tr("The project has no scenario '{0}'. It has {1}.").format(name, listing(by_name, 20)))
        scenarios.check_ready(entry)
        scenario = scenarios.scenario(entry)
        for doubt in scenario.doubts():
            feedback.pushWarning(doubt)
        layers = [source for source in scenario.inputs().values() if isinstance(source, QgsVectorLayer)]
        files = [Path(split_source(layer.source())[0]) for layer in layers if layer.providerType() == "ogr"]
        return scenario.job(), files


def _from_file(path: Path) -> tuple[Job, list[Path]]:
    job = load_job(path)
    if job.command not in ("solve", "assign"):
        raise InputError(
            tr("This runs jobs of solve and assign, and {0} is one of {1}.").format(path.name, job.command)
        )
    return job, [path]
