"""What QGIS loads: the menu, the toolbar button and the Processing provider."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QAction

from .algorithms.provider import Provider
from .common import icon, tr


class Plugin:
    """`iface` is None under qgis_process, which calls only `initProcessing`."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.window: Any = None
        self.actions: list[QAction] = []

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        entries: list[tuple[str, Callable[[], Any]]] = [
            (tr("Traffic Equilibrium…"), self.show),
            (tr("Open Result…"), lambda: self.show().open_result()),
            (tr("Compare Results…"), lambda: self._window().open_algorithm("compare", {})),
            (tr("Engine…"), lambda: self._window().set_up_engine()),
        ]
        for text, slot in entries:
            action = QAction(text, self.iface.mainWindow())
            action.triggered.connect(lambda _=False, slot=slot: slot())
            self.iface.addPluginToVectorMenu("&Wardrop", action)
            self.actions.append(action)
        self.actions[0].setIcon(icon())
        self.iface.addToolBarIcon(self.actions[0])

    def show(self) -> Any:
        """Open the dialog, and return it."""
        window = self._window()
        window.show()
        window.raise_()
        window.activateWindow()
        return window

    def unload(self) -> None:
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

    def _window(self) -> Any:
        if self.window is None:
            from .dialog.window import Window

            self.window = Window(self.iface)
        return self.window
