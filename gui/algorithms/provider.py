"""The Processing provider."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingProvider, QgsProject
from qgis.PyQt.QtGui import QIcon

from ...core.spec.version import VERSION
from ..common import ROOT, icon
from ..scenario.scenarios import Scenarios
from ..scenario.storage import restore
from .assign import Assign
from .calibrate import Calibrate
from .check import Check
from .compare import Compare
from .cost_matrix import CostMatrix
from .counts import Counts
from .distribute import Distribute
from .fit import Fit
from .install_engine import InstallEngine
from .prepare import Prepare
from .pricing import BestTolls, CapacityValue
from .report import Report
from .run_scenario import RunScenario
from .select_link import SelectLink
from .solve import Solve
from .style import Style
from .sweep import Sweep
from .zones import Zones


class Provider(QgsProcessingProvider):
    """Offers the algorithms under the id `wardrop`."""

    _has_models = False

    def __init__(self, in_the_panel: Callable[[], Scenarios | None] = lambda: None) -> None:
        super().__init__()
        self.in_the_panel = in_the_panel

    def scenarios_of(self, project: QgsProject) -> Scenarios:
        """Return a project's scenarios, with what the panel has changed since it was saved. Raises InputError."""
        held = self.in_the_panel()
        return held if held is not None and held.project is project else restore(project)

    def add_models(self) -> None:
        """Offer the example models too. They can load only once the algorithms that they use are registered."""
        self._has_models = True
        self.refreshAlgorithms()

    def id(self) -> str:
        return "wardrop"

    def name(self) -> str:
        return "Wardrop"

    def icon(self) -> QIcon:
        return icon()

    def versionInfo(self) -> str:
        return VERSION

    def loadAlgorithms(self) -> None:
        for kind in (
            Solve,
            Assign,
            RunScenario,
            Distribute,
            CostMatrix,
            Prepare,
            Zones,
            Check,
            InstallEngine,
            Calibrate,
            SelectLink,
            Counts,
            Fit,
            BestTolls,
            CapacityValue,
            Compare,
            Report,
            Sweep,
            Style,
        ):
            self.addAlgorithm(kind())
        for file in sorted((ROOT / "resources" / "models").glob("*.model3")) if self._has_models else ():
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(file)):
                self.addAlgorithm(model)
