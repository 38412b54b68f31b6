"""Changes that are drawn or clicked on the map: new roads, areas, cordons and developments."""

from __future__ import annotations

import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry

from ..common import tr
from .road_changes import RoadChange
from .road_finder import in_crs

NEW_ROAD = "new_road"
AREA = "area"
CORDON = "cordon"
DEVELOPMENT = "development"


@dataclass(frozen=True)
class DrawnChange:
    """One change, with its own shape. No layer is edited for it.

    Attributes
    ----------
    values : the cells of its row in the engine's table, by column. A speed may be text with a unit
    shape, crs : as well-known text. For a development in an existing zone, it only places the mark
    zone, zone_name : that zone's lasting key, and its id when it was chosen
    like : the road from which a new one takes the values that it lacks
    key : what tells it from all other changes, however it is edited
    """

    kind: str
    name: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)
    shape: str = ""
    crs: str = ""
    zone: str = ""
    zone_name: str = ""
    like: RoadChange | None = None
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> DrawnChange:
        """Return the change that `dataclasses.asdict` has described."""
        return cls(**{**content, "like": content["like"] and RoadChange(**content["like"])})

    def content(self) -> dict[str, Any]:
        """Return all that can decide a result."""
        return {name: value for name, value in asdict(self).items() if name != "key"}

    def geometry(self, crs: QgsCoordinateReferenceSystem) -> QgsGeometry:
        """Return its shape in a CRS. It may be empty."""
        return in_crs(QgsGeometry.fromWkt(self.shape), QgsCoordinateReferenceSystem(self.crs), crs)

    def in_words(self, in_money: bool, cordon_price: Any = None) -> str:
        """Return what it is and does. Without a value of time, tolls are in minutes."""
        if self.kind == CORDON:
            details = [] if cordon_price is None else [_toll(cordon_price, in_money)]
        else:
            details = self.details(in_money)
        titles = {
            NEW_ROAD: tr("New road {0}"),
            AREA: tr("Area {0}"),
            CORDON: tr("Cordon {0}"),
            DEVELOPMENT: tr("Development {0}"),
        }
        title = titles[self.kind].format(self.name).strip()
        if self.kind == DEVELOPMENT:
            title += " " + (tr("in zone {0}").format(self.zone_name) if self.zone else tr("as a new zone"))
        return f"{title}: {', '.join(details)}" if details else title

    def details(self, in_money: bool) -> list[str]:
        """Return its values in words."""
        if self.kind == DEVELOPMENT:
            return [f"{name} {amount:+,g}" for name, amount in self.values.items()]
        values = self.values
        words = [tr("like {0}").format(self.like.name or self.like.label)] if self.like else []
        if values.get("closed"):
            words.append(tr("closed"))
        if speed := values.get("speed"):
            words.append(speed if isinstance(speed, str) else tr("{0:g} km/h").format(speed))
        if values.get("capacity"):
            words.append(tr("capacity {0:,g}").format(values["capacity"]))
        if values.get("lanes"):
            words.append(tr("lanes {0:g}").format(values["lanes"]))
        if values.get("oneway"):
            words.append(tr("one-way"))
        if "toll" in values:
            words.append(_toll(values["toll"], in_money))
        return words


def _toll(amount: Any, in_money: bool) -> str:
    number = f"{amount:g}" if isinstance(amount, (int, float)) else amount
    return (tr("toll {0}") if in_money else tr("toll {0} min")).format(number)
