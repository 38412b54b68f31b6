"""What QGIS loads: the menu, the toolbar button and the Processing provider."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QLocale, Qt, QTranslator
from qgis.PyQt.QtWidgets import QAction

from ..core.spec.messages.words import use_translator
from .algorithms.provider import Provider
from .common import ROOT, icon, tr
from .engine.standby import STANDBY

_PANEL_WIDTH = 400


class Plugin:
    """`iface` is None under qgis_process, which calls only `initProcessing`."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.window: Any = None
        self.actions: list[QAction] = []
        self._translator = QTranslator()
        if self._translator.load(QLocale(QgsApplication.locale()), "wardrop", "_", str(ROOT / "resources" / "i18n")):
            QCoreApplication.installTranslator(self._translator)
        use_translator(tr)

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider(lambda: self.window and self.window.workspace.scenarios)
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.add_models()

    def initGui(self) -> None:
        self.initProcessing()
        entries: list[tuple[str, Callable[[], Any]]] = [
            (tr("Traffic Equilibrium"), self.show),
            (tr("Open Result…"), lambda: self.show().attempt(self.window.commands.open_result)),
            (tr("Compare Result Files…"), lambda: self._panel().commands.open_algorithm("compare", {})),
            (tr("Engine…"), lambda: self._panel().commands.set_up_engine()),
            (tr("Help"), lambda: self._panel().commands.show_help()),
        ]
        for text, slot in entries:
            action = QAction(text, self.iface.mainWindow())
            action.triggered.connect(lambda _=False, slot=slot: slot())
            self.iface.addPluginToVectorMenu("&Wardrop", action)
            self.actions.append(action)
        self.actions[0].setIcon(icon())
        self.iface.addToolBarIcon(self.actions[0])
        QgsProject.instance().readProject.connect(self._follow_project)
        self._follow_project()

    def show(self) -> Any:
        """Open the panel, and return it."""
        was_open = self.window is not None and self.window.isVisible()
        self._panel().setUserVisible(True)
        if not was_open and self.window.width() < _PANEL_WIDTH:
            self.iface.mainWindow().resizeDocks([self.window], [_PANEL_WIDTH], Qt.Orientation.Horizontal)
        return self.window

    def unload(self) -> None:
        if self.actions:
            QgsProject.instance().readProject.disconnect(self._follow_project)
        if self.window is not None:
            self.window.shut_down()
            self.window = None
        for action in self.actions:
            self.iface.removePluginVectorMenu("&Wardrop", action)
            self.iface.removeToolBarIcon(action)
            action.deleteLater()
        self.actions.clear()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("wardrop")
            self.provider = None
        STANDBY.dismiss()
        QCoreApplication.removeTranslator(self._translator)

    def _follow_project(self) -> None:
        """Create the panel if the project has scenarios.

        A project with scenarios needs the panel even while that is closed: for its marks, and to be saved.
        """
        if QgsProject.instance().entryList("wardrop", ""):
            self._panel()

    def _panel(self) -> Any:
        if self.window is None:
            from .panel.window import Window

            self.window = Window(self.iface)
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.window)
            self.window.hide()
        return self.window
