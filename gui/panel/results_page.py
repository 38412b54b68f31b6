"""The Results tab: the verdict, the problems, the figures, and what can be done next."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from html import escape
from pathlib import Path
from typing import Any

from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QPushButton

from ..common import tr
from ..results.summary_page import notes_html, summary_html, verdict_html
from .chart import Chart
from .editors import Combo
from .problem_list import ProblemList, problems_in
from .widgets import Page, side_by_side, wrapped


class ResultsPage(Page):
    """Widgets only. The window fills them and wires the buttons."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.verdict, self.summary, self.notes = (wrapped(is_rich=True) for _ in range(3))
        self.chart = Chart()
        self.problems = ProblemList(canvas)
        self.routine = ProblemList(canvas)
        self.other = Combo()
        self.compare_button = QPushButton(tr("Compare with"))
        self.compare_button.setToolTip(
            tr("Map the change from that scenario to this one. Either is run first if need be.")
        )
        self.layout_button = QPushButton(tr("Print layout"))
        self.report_button = QPushButton(tr("Open report"))
        self.table_button = QPushButton(tr("All scenarios"))
        self.table_button.setToolTip(tr("Set the main figures of all scenarios side by side."))
        self.isochrone_button = QPushButton(tr("Isochrones"))
        self.isochrone_button.setToolTip(tr("Click a place to see how far one can drive from it, before and after."))
        self._title = ""
        self._event: dict[str, Any] = {}
        self._listed_for = "", ""
        self.add(side_by_side(self.compare_button, self.other, stretched=(1,)))
        for widget in (self.verdict, self.problems, self.chart, self.summary):
            self.add(widget)
        self.add(side_by_side(self.layout_button, self.report_button, stretched=(0, 1)))
        self.add(side_by_side(self.table_button, self.isochrone_button, stretched=(0, 1)))
        self.box("routine", "")
        self.add(self.routine)
        self.box("notes", tr("Choices and assumptions"))
        self.add(self.notes)

    def show_run(self, title: str, gap: float) -> None:
        """Start afresh, with the chart if the work has a gap to reach."""
        self.show_event(title, {})
        self.chart.reset(gap or 1e-6)
        self.chart.setVisible(gap > 0)

    def show_event(
        self, title: str, event: Mapping[str, Any], path: Path | None = None, routine: Collection[str] = ()
    ) -> None:
        """Show the engine's last event, or a stored summary. The `routine` warnings, of the base, are folded away."""
        self._title = title
        self._event = dict(event)
        self.show_verdict(False)
        self._show_problems(event, routine)
        self.summary.setText(summary_html(event, path) if "command" in event else "")
        self.notes.setText(notes_html(event))
        self.boxes["notes"].setVisible(bool(self.notes.text()))
        self.chart.setVisible(bool(self.chart.series) and event.get("converged") is False)

    def _show_problems(self, event: Mapping[str, Any], routine: Collection[str]) -> None:
        problems = problems_in(event)
        known = [problem for problem in problems if problem["severity"] == "warning" and problem["message"] in routine]
        crs = event.get("problems_crs") or ""
        self.problems.show_problems([problem for problem in problems if problem not in known], crs)
        self.routine.show_problems(known, crs)
        self.boxes["routine"].setTitle(tr("Warnings that the base has too ({0})").format(len(known)))
        self.boxes["routine"].setVisible(bool(known))
        if self.problems.texts:
            self.verticalScrollBar().setValue(0)

    def show_verdict(self, is_stale: bool) -> None:
        """Say whose result it is, and whether it can be trusted."""
        heading = f'<p style="margin:0"><b>{escape(self._title)}</b></p>' if self._title else tr("Press Check or Run.")
        self.verdict.setText(heading + verdict_html(self._event, is_stale))

    def list_others(self, names: Mapping[str, str], current: str, parent: str) -> None:
        """Offer these scenarios, by key, to compare the current one with. At first, that is the one it builds on."""
        chosen = self.other.value() if (current, parent) == self._listed_for else parent
        self._listed_for = current, parent
        self.other.offer(dict(names), chosen)
        self.compare_button.parent().setVisible(bool(names))
