"""A choice of input: a layer of the project, or a file."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsMapLayer, QgsMapLayerModel, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QToolButton, QWidget

from ..common import tr
from ..scenario import as_layer
from ..scenario.differences import source_name
from ..scenario.sources import input_layers
from .editors import Combo


class SourcePicker(QWidget):
    """Its value is a layer, a path, a job file's table, or None. Only the user or `set_value` changes it."""

    edited = pyqtSignal()

    def __init__(self, suits: Callable[[QgsVectorLayer], bool], help_text: str, takes_rasters: bool = False) -> None:
        super().__init__()
        self._suits = suits
        self._takes_rasters = takes_rasters
        self._value = None
        self._listed: list[Any] = []
        self.combo = Combo()
        self.browse_button = QToolButton()
        self.setToolTip(help_text)
        self.browse_button.setText("…")
        self.browse_button.setToolTip(tr("Choose a file"))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.combo, 1)
        layout.addWidget(self.browse_button)
        self.combo.edited.connect(lambda: self.set_value(self._listed[self.combo.currentIndex()]))
        self.browse_button.clicked.connect(self._browse)

    def value(self) -> Any:
        return self._value

    def set_value(self, source: Any) -> None:
        self._value = source
        self.relist()
        self.edited.emit()

    def relist(self) -> None:
        """List the project's layers as they are now."""
        layers = [layer for layer in input_layers(QgsProject.instance()) if self._suits(layer)]
        if self._takes_rasters:
            in_project = QgsProject.instance().mapLayers().values()
            rasters = [layer for layer in in_project if isinstance(layer, QgsRasterLayer)]
            layers += [layer for layer in rasters if layer.providerType() == "gdal"]
        # The project may have lost the layer while its dialog was closed.
        if isinstance(self._value, QgsMapLayer) and sip.isdeleted(self._value):
            self._value = None
        is_listed = self._value is None or any(layer is self._value for layer in layers)
        self._listed = [None, *layers] if is_listed else [None, *layers, self._value]
        self.combo.blockSignals(True)
        self.combo.clear()
        for index, source in enumerate(self._listed):
            self.combo.addItem("" if source is None else source_name(source))
            if isinstance(source, QgsMapLayer):
                self.combo.setItemIcon(index, QgsMapLayerModel.iconForLayer(source))
            if source is self._value:
                self.combo.setCurrentIndex(index)
        self.combo.blockSignals(False)

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Choose a file"), QgsProject.instance().homePath())
        if path:
            self.set_value(as_layer(path, QgsProject.instance()))
