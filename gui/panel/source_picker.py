"""A choice of input: a layer of the project, or a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QToolButton, QWidget

from ..common import tr
from ..scenario import as_layer


class SourcePicker(QWidget):
    """Its value is a layer, a path, a job file's table, or None."""

    edited = pyqtSignal()

    def __init__(self, filters: Any, help_text: str) -> None:
        super().__init__()
        self._other: Any = None
        self.combo, browse = QgsMapLayerComboBox(), QToolButton()
        self.combo.setFilters(filters)
        self.combo.setAllowEmptyLayer(True)
        self.combo.setCurrentIndex(0)
        self.setToolTip(help_text)
        browse.setText("…")
        browse.setToolTip(tr("Choose a file"))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.combo, 1)
        layout.addWidget(browse)
        self.combo.currentIndexChanged.connect(self.edited)
        browse.clicked.connect(self._browse)

    def value(self) -> Any:
        layer = self.combo.currentLayer()
        return layer if layer is not None else self._other if self.combo.currentIndex() > 0 else None

    def set_value(self, source: Any) -> None:
        if isinstance(source, QgsVectorLayer):
            self.combo.setLayer(source)
            return
        self.combo.setCurrentIndex(0)
        if source is not None:
            self._other = source
            self.combo.setAdditionalItems(
                [Path(source).name if isinstance(source, str) else tr("Table in the job file")]
            )
            self.combo.setCurrentIndex(self.combo.count() - 1)

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Choose a file"), QgsProject.instance().homePath())
        if path:
            self.set_value(as_layer(path, QgsProject.instance()))
