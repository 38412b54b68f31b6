"""Translation, wording and the plugin's own files."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

from ..core.spec.options import OPTIONS

ROOT = Path(__file__).resolve().parents[1]


def tr(text: str) -> str:
    """Return the text in the user's language."""
    return QCoreApplication.translate("Wardrop", text)


def in_own_words(message: str) -> str:
    """Return an engine's message with its command-line flags as the dialogs label them."""
    labels = {option.flag: f"“{tr(option.label)}”" for option in OPTIONS.values()}
    return re.sub(r"--[a-z][a-z-]+", lambda flag: labels.get(flag.group(), flag.group()), message)


def icon() -> QIcon:
    """Return the plugin's icon."""
    return QIcon(str(ROOT / "resources" / "icon.svg"))
