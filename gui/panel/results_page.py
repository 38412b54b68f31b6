"""The Results tab: the chart, the problems, the summary, and what can be done next."""

from __future__ import annotations

from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QGridLayout, QHBoxLayout, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from ..common import tr
from .chart import Chart
from .problem_list import ProblemList


class ResultsPage(QWidget):
    """Widgets only. The window fills them and wires the buttons."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.chart, self.problems, self.summary = Chart(), ProblemList(canvas), QTextBrowser()
        self.summary.setPlaceholderText(tr("Press Check or Run."))
        self.problems.hide()
        self.report_button, self.compare_button, self.sweep_button = (
            QPushButton(tr("Open report")),
            QPushButton(tr("Compare with the run before")),
            QPushButton(tr("Sweep options…")),
        )
        left, buttons, layout = QVBoxLayout(), QHBoxLayout(), QGridLayout(self)
        left.addWidget(self.chart, 2)
        left.addWidget(self.problems, 3)
        for button in (self.report_button, self.compare_button, self.sweep_button):
            buttons.addWidget(button)
        buttons.addStretch()
        layout.addLayout(left, 0, 0)
        layout.addWidget(self.summary, 0, 1)
        layout.addLayout(buttons, 1, 0, 1, 2)
        layout.setColumnStretch(0, 1)
        layout.setColumnMinimumWidth(1, 440)
        layout.setColumnStretch(1, 1)
