"""Translation, wording, the plugin's own files, and the marks that it leaves in a project."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

from ..core.spec.options import OPTIONS

ROOT = Path(__file__).resolve().parents[1]
# Custom properties: of a group that holds a result, and of any layer that the plugin has made to be looked at.
RESULT = "wardrop/result"
OUTPUT = "wardrop/output"
# Of a scratch layer of roads: the file of prepared links that it is a copy of.
DRAWN_FROM = "wardrop/drawn_from"


class CanceledError(Exception):
    """The user stopped the work."""


def tr(text: str) -> str:
    """Return the text in the user's language."""
    return QCoreApplication.translate("Wardrop", text)


def in_own_words(message: str) -> str:
    """Return an engine's message with its command-line flags as the panel labels them."""
    labels = {option.flag: option.label for option in OPTIONS.values()}
    return re.sub(r"--[a-z][a-z-]+", lambda flag: f"“{tr(labels[flag[0]])}”" if flag[0] in labels else flag[0], message)


def as_typed(value: Any) -> str:
    """Return a value as a user would type it into a cell: 2 for 2.0, and nothing for None."""
    if value is None:
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def point_text(x: float, y: float) -> str:
    """Return a point as well-known text, with every digit."""
    return f"POINT ({x!r} {y!r})"


def point_coordinates(text: str) -> tuple[float, float]:
    """Return x and y of a text that `point_text` has written."""
    x, y = text.removeprefix("POINT (").removesuffix(")").split()
    return float(x), float(y)


def is_exact(summary: Mapping[str, Any]) -> bool:
    """Return whether a run converged, or both runs of a comparison, and a check found no errors."""
    return bool(summary.get("converged", True) and summary.get("both_converged", True) and not summary.get("errors"))


def icon() -> QIcon:
    """Return the plugin's icon."""
    return QIcon(str(ROOT / "resources" / "icon.svg"))


def box_around(boxes: Sequence[QgsRectangle]) -> QgsRectangle:
    """Return the box that holds all these, also where some are only points."""
    west = min(box.xMinimum() for box in boxes)
    south = min(box.yMinimum() for box in boxes)
    return QgsRectangle(west, south, max(box.xMaximum() for box in boxes), max(box.yMaximum() for box in boxes))


def zoom_to(canvas: Any, extent: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> None:
    """Show an extent that is given in any CRS."""
    transform = QgsCoordinateTransform(crs, canvas.mapSettings().destinationCrs(), QgsProject.instance())
    with contextlib.suppress(QgsCsException):
        canvas.setExtent(transform.transformBoundingBox(extent))
        canvas.refresh()
