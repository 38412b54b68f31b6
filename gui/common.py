"""Translation and the plugin's own files."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

ROOT = Path(__file__).resolve().parents[1]


def tr(text: str) -> str:
    """Return the text in the user's language."""
    return QCoreApplication.translate("Wardrop", text)


def icon() -> QIcon:
    """Return the plugin's icon."""
    return QIcon(str(ROOT / "resources" / "icon.svg"))
