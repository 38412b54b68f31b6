"""The scenario as scripts in QGIS's Python console take it, with its ways into and out of a project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject

from . import scenario, storage
from .job_files import load_scenario


class Scenario(scenario.Scenario):
    """A scenario that can also be loaded from a job file, and be kept as a project's base."""

    @classmethod
    def load(cls, path: Path, project: QgsProject) -> Scenario:
        """Read a job file, adding its layers to the project if they are not there."""
        return cls(**vars(load_scenario(path, project)))

    def store(self, project: QgsProject) -> None:
        """Make this the project's base scenario."""
        scenarios = storage.restore(project)
        scenarios.update(scenarios.base, self)
        storage.store(scenarios, project)

    @classmethod
    def restore(cls, project: QgsProject) -> Scenario | None:
        """Return the project's base scenario, if it has one."""
        scenarios = storage.restore(project)
        return cls(**vars(scenarios.scenario(scenarios.base))) if scenarios.base.settings else None
