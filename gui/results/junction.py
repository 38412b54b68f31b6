"""A junction of a result: its movements and their flows."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsExpression, QgsFeature, QgsFeatureRequest, QgsPointXY, QgsRectangle, QgsVectorLayer

from ...core.spec.job import split_source
from ...core.spec.summary.columns import class_flow, class_names
from ..common import tr
from ..snapshot import id_text
from .layers import open_table


class Movement(NamedTuple):
    """From one link into another. `angle` is in degrees to the left. Without turning flows, `flows` is empty.

    `flows` has that of all vehicles under an empty name, and then each user class's.
    """

    before: QgsFeature
    after: QgsFeature
    angle: float
    flows: dict[str, float]

    @property
    def is_between_roads(self) -> bool:
        """Whether neither link is a zone's connector."""
        return not (self.before["connector"] or self.after["connector"])

    @property
    def way(self) -> str:
        """Which way it turns, in a word."""
        if abs(self.angle) > 170:
            return tr("U-turn")
        if abs(self.angle) < 35:
            return tr("ahead")
        return tr("left") if self.angle > 0 else tr("right")


class Junction(NamedTuple):
    """A node, in the CRS of its links. The movements of each approach are together, from the left to the right."""

    place: QgsPointXY
    movements: list[Movement]
    has_flows: bool


def junction_near(links: QgsVectorLayer, area: QgsRectangle) -> Junction | None:
    """Return the junction within an area that is nearest its middle. Where two roads just join comes second."""
    arriving: dict[object, list[QgsFeature]] = {}
    nearby = list(links.getFeatures(QgsFeatureRequest(area)))
    for link in nearby:
        if area.contains(_points(link)[-1]):
            arriving.setdefault(link["to_node"], []).append(link)

    def rank(node: object) -> tuple[bool, float]:
        ends = {frozenset((link["from_node"], link["to_node"])) for link in nearby}
        legs = sum(node in pair for pair in ends)
        place = _points(arriving[node][0])[-1]
        return legs < 3, place.distance(area.center())

    nodes = [node for node, its_links in arriving.items() if not all(link["connector"] for link in its_links)]
    if not nodes:
        return None
    node = min(nodes, key=rank)
    flows = _flows(links, node)
    movements = []
    for before in sorted(arriving[node], key=lambda link: _heading(links, *approach(link))):
        leaving = [_movement(links, before, after, flows) for after in nearby if after["from_node"] == node]
        # Turning back and the ways to zones would only be clutter where nobody takes them.
        shown = [
            movement
            for movement in leaving
            if movement.flows.get("") or (movement.is_between_roads and abs(movement.angle) < 179)
        ]
        movements += sorted(shown, key=lambda movement: -movement.angle)
    return Junction(_points(arriving[node][0])[-1], movements, flows is not None)


def approach(link: QgsFeature) -> tuple[QgsPointXY, QgsPointXY]:
    """Return the two ends of a link's last stretch."""
    *others, end = _points(link)
    return next((point for point in reversed(others) if point != end), end), end


def departure(link: QgsFeature) -> tuple[QgsPointXY, QgsPointXY]:
    """Return the two ends of a link's first stretch."""
    start, *others = _points(link)
    return start, next((point for point in others if point != start), start)


def compass(links: QgsVectorLayer, link: QgsFeature) -> str:
    """Return the side from which a link arrives."""
    sides = (
        tr("west"), tr("south-west"), tr("south"), tr("south-east"),
        tr("east"), tr("north-east"), tr("north"), tr("north-west"),
    )  # fmt: skip
    return sides[round(_heading(links, *approach(link)) / 45) % 8]


def _points(link: QgsFeature) -> list[QgsPointXY]:
    return [QgsPointXY(vertex) for vertex in link.geometry().vertices()]


def _heading(links: QgsVectorLayer, start: QgsPointXY, end: QgsPointXY) -> float:
    """Return degrees from the east, towards the north."""
    squeeze = math.cos(math.radians(start.y())) if links.crs().isGeographic() else 1.0
    return math.degrees(math.atan2(end.y() - start.y(), (end.x() - start.x()) * squeeze))


def _movement(
    links: QgsVectorLayer, before: QgsFeature, after: QgsFeature, flows: dict[tuple[int, int], QgsFeature] | None
) -> Movement:
    turned = _heading(links, *departure(after)) - _heading(links, *approach(before))
    # From just above -180 to 180.
    angle = 180 - (180 - turned) % 360
    if flows is None:
        return Movement(before, after, angle, {})
    row = flows.get((before["edge_id"], after["edge_id"]))
    fields = {"": "flow", **{name: class_flow(name) for name in class_names(links.fields().names())}}
    return Movement(before, after, angle, {name: row[field] if row else 0.0 for name, field in fields.items()})


def _flows(links: QgsVectorLayer, node: object) -> dict[tuple[int, int], QgsFeature] | None:
    table = open_table(Path(split_source(links.source())[0]), "turns")
    if table is None:
        return None
    at_node = table.getFeatures(QgsExpression.createFieldEqualityExpression("via_node", node))
    return {(row["from_edge"], row["to_edge"]): row for row in at_node}


def road_name(link: QgsFeature) -> str:
    """Return a link's road in a word or two."""
    if link["connector"]:
        return tr("a zone")
    return id_text(link["name"]) or tr("Road {0}").format(id_text(link["source_id"]))
