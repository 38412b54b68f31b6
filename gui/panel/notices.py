"""Telling the user: in the panel, and in QGIS's message bar what must not be missed."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import Qgis
from qgis.gui import QgsMessageBar, QgsMessageBarItem
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

from ..common import CanceledError, in_own_words, is_exact, tr
from ..scenario.runner import Outcome


class Notice(QLabel):
    """A warning that wraps, as QGIS's own bar does not. A click puts it away."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setMinimumWidth(1)
        self.setStyleSheet("background: #ffe08a; color: #1a1a1a; padding: 5px")
        self.hide()

    def warn(self, message: str) -> None:
        """Show a message."""
        self.setText(in_own_words(message))
        self.show()

    def mousePressEvent(self, _: Any) -> None:
        self.hide()


def ending_in_words(outcome: Outcome) -> str:
    """Return how a step ended."""
    if isinstance(outcome.error, CanceledError):
        return tr("Canceled. Nothing was written.")
    if outcome.error:
        return tr("{0} failed.").format(outcome.title)
    if outcome.path is None:
        return tr("The check found errors.") if outcome.event["errors"] else tr("The check found no errors.")
    if not is_exact(outcome.event):
        return tr("{0} did NOT converge. Its map is not an equilibrium.").format(outcome.title)
    return tr("Wrote {0}").format(outcome.path.name)


class Banners:
    """The plugin's messages in QGIS's message bar, where an old one comes back when those above it are closed."""

    def __init__(self, bar: QgsMessageBar) -> None:
        self._bar = bar
        # By the key of their scenario. Comparisons and reports share the empty key.
        self._items: dict[str, QgsMessageBarItem] = {}

    def announce(self, outcome: Outcome, is_in_sight: bool) -> None:
        """Show any message about a step, in place of the last one about the same scenario."""
        if isinstance(outcome.error, CanceledError):
            return
        key = outcome.entry.key if outcome.entry else ""
        self._remove(key)
        self._remove("")
        if item := announce(outcome, self._bar, is_in_sight):
            self._items[key] = item

    def clear(self) -> None:
        """Take all of them away."""
        for key in list(self._items):
            self._remove(key)

    def _remove(self, key: str) -> None:
        if (item := self._items.pop(key, None)) in self._bar.items():
            self._bar.popWidget(item)


def announce(outcome: Outcome, bar: QgsMessageBar, is_in_sight: bool) -> QgsMessageBarItem | None:
    """Put a message over the map if the map could mislead, or the panel is not there to say what went wrong."""
    problems = outcome.problems.get("problems", [])
    is_misleading = outcome.path is not None and not is_exact(outcome.event)
    if isinstance(outcome.error, CanceledError) or not (is_misleading or (problems and not is_in_sight)):
        return None
    errors = [problem["message"] for problem in problems if problem["severity"] == "error"]
    if is_misleading or errors:
        text = " ".join([ending_in_words(outcome), *errors[:1]])
        level = Qgis.MessageLevel.Critical
    else:
        text = f"{outcome.title}: {problems[0]['message']}"
        level = Qgis.MessageLevel.Warning
    item = QgsMessageBarItem(tr("Wardrop"), escape(in_own_words(text)), level, 0)
    bar.pushItem(item)
    return item
