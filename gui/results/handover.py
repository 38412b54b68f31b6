"""What a user has done to a result's layers, handed over to the result that replaces it."""

from __future__ import annotations

import contextlib
import re
from typing import Any
from xml.etree import ElementTree  # nosec B405

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsMapLayer, QgsReadWriteContext, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ...core.spec.messages.problems import InputError
from ...core.spec.summary import read_summary
from . import groups

_CATEGORY = QgsMapLayer.StyleCategory
_LOOK = _CATEGORY.Symbology | _CATEGORY.Labeling | _CATEGORY.Diagrams | _CATEGORY.Rendering
# The parts of a style's XML that a user edits: its elements, and the attributes of its root.
_SECTIONS = ("renderer-v2", "labeling", "layerOpacity", "blendMode", "featureBlendMode", "DiagramLayerSettings")
_SETTINGS = ("labelsEnabled", "hasScaleBasedVisibilityFlag")
# The ids that QGIS makes up afresh each time, and a symbol that is written into an attribute in no fixed order.
_MADE_UP = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|<symbol .*</symbol>")


def hand_over(old: QgsLayerTreeGroup, new: QgsLayerTreeGroup) -> None:
    """Give the new group's layers the names, visibility, filters and own styling that the old one's have.

    A style that the user has not touched is not handed over, since its classes were made for the old values.
    """
    new.setCustomProperty(groups.OWN_NAME, groups.own_name(old))
    summary: dict[str, Any] = {}
    with contextlib.suppress(InputError):
        summary = read_summary(groups.file_of(old))
    earlier = [node for node in old.findLayers() if node.layer() is not None]
    for node in new.findLayers():
        if match := next((other for other in earlier if _is_same_layer(other.layer(), node.layer())), None):
            _hand_over_layer(match, node, old, summary)


def _is_same_layer(old: QgsMapLayer, new: QgsMapLayer) -> bool:
    """Return whether two layers show the same table in the same way. Earlier versions left only the name to tell by."""
    if kind := old.customProperty(groups.KIND):
        return bool(kind == new.customProperty(groups.KIND))
    return bool(old.name() == new.name() and old.source().split("|")[1:2] == new.source().split("|")[1:2])


def _hand_over_layer(
    old_node: QgsLayerTreeLayer, node: QgsLayerTreeLayer, old_group: QgsLayerTreeGroup, old_summary: dict[str, Any]
) -> None:
    old = old_node.layer()
    new = node.layer()
    new.setName(old.name())
    # What shows at first depends on the run, so only the user's own choice is handed over.
    is_shown = old_node.itemVisibilityChecked()
    if is_shown != bool(int(old_node.customProperty(groups.SHOWN_AT_FIRST, int(is_shown)))):
        node.setItemVisibilityChecked(is_shown)
        node.setExpanded(old_node.isExpanded())
    if old.subsetString() != new.subsetString():
        groups.set_filter(new, old.subsetString())
    if not old.isValid() or not old.isSpatial() or not old_summary:
        return

    untouched = groups.reopened(old_group, old_summary, new.customProperty(groups.KIND))
    if untouched is None:
        return
    styles = old.styleManager()
    current = styles.currentStyle()
    own_styles = set(styles.styles()) - set(untouched.styleManager().styles())
    for name in own_styles:
        new.styleManager().addStyle(name, styles.style(name))
    for layer in (untouched, new):
        layer.styleManager().setCurrentStyle(current)
    if current in own_styles or _comparable(_look(old)) != _comparable(_look(untouched)):
        new.importNamedStyle(_look(old), _LOOK)


def _look(layer: QgsVectorLayer) -> QDomDocument:
    document = QDomDocument()
    layer.exportNamedStyle(document, QgsReadWriteContext(), _LOOK)
    return document


def _comparable(style: QDomDocument) -> list[str]:
    """Return a style's elements in a form that is equal for styles that look the same."""
    # QGIS has just written this XML.
    root = ElementTree.fromstring(style.toString())  # nosec B314
    parts = [part for section in root if section.tag in _SECTIONS for part in section.iter()]
    # Later QGIS changes this one when it opens a project.
    parts = [part for part in parts if part.tag != "labelFormat"]
    texts = [f"{part.tag} {sorted(part.attrib.items())} {(part.text or '').strip()}" for part in parts]
    settings = [f"{name} {root.get(name)}" for name in _SETTINGS]
    return [_MADE_UP.sub("", text) for text in (*settings, *texts)]
