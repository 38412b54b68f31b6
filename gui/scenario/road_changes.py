"""What a scenario does to single roads: closing them, changing them, charging or tracing them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry

from ..common import tr
from .sources import checksum

# Each of these kinds of change is the name of the option that takes such roads.
KINDS = ("close_links", "link_capacity", "link_toll", "toll_links", "select_roads")
# Each of these is the name of a column in the engine's table of road changes.
TABLE_KINDS = ("speed", "lanes")
VALUED_KINDS = ("link_capacity", "link_toll", *TABLE_KINDS)
# A road's lanes and its capacity are two ways to say one thing.
_REPLACES = {"lanes": "link_capacity", "link_capacity": "lanes"}


@dataclass(frozen=True)
class RoadChange:
    """One road, known by its line as well as its id, since feature ids move when a layer is edited.

    Attributes
    ----------
    road, side : the engine's id for it when it was chosen, and ab or ba for one direction. A new road has its name
    shape, crs : its line, as well-known text; empty if a job gave an id that the map does not show
    network : the source in which `road` is its id; for a file, that file's checksum
    twin : a checksum of its attributes, if another feature has the very same line
    """

    kind: str
    road: str
    side: str = ""
    value: float | None = None
    name: str = ""
    shape: str = ""
    crs: str = ""
    network: str = ""
    twin: str = ""

    @property
    def place(self) -> str:
        """What tells its road from all others."""
        return checksum([self.shape, self.twin]) if self.shape else f"#{self.road}"

    @property
    def key(self) -> str:
        """What tells it from all other changes."""
        return f"{self.kind}/{self.place}/{self.side}"

    @property
    def label(self) -> str:
        """The road in words."""
        road = f"{self.name} ({self.road})" if self.name else tr("Road {0}").format(self.road)
        road = self.name if self.name == self.road else road
        return tr("{0}, one direction").format(road) if self.side else road

    def action(self, in_money: bool = True) -> str:
        """Return what is done to the road, in words. Without a value of time, a toll is in minutes."""
        return {
            "close_links": tr("Closed"),
            "link_capacity": tr("Capacity {0:,g}"),
            "link_toll": tr("Toll {0:g}") if in_money else tr("Toll {0:g} min"),
            "speed": tr("Speed {0:.4g} km/h"),
            "lanes": tr("Lanes {0:g}"),
            "like": tr("A new road is like"),
            "toll_links": tr("Tolled"),
            "select_roads": tr("Select link"),
            "turn": tr("Banned turn"),
        }[self.kind].format(self.value)

    def line(self) -> tuple[QgsGeometry, QgsCoordinateReferenceSystem]:
        """Return its line, which may be empty, and the line's CRS."""
        return QgsGeometry.fromWkt(self.shape), QgsCoordinateReferenceSystem(self.crs)


def merged(changes: Iterable[RoadChange], new: Iterable[RoadChange]) -> list[RoadChange]:
    """Return the changes with the new ones. One to a whole road replaces those to its directions."""
    by_key = {change.key: change for change in changes}
    for change in new:
        for side in (change.side,) if change.side else ("", "ab", "ba"):
            for kind in (change.kind, _REPLACES.get(change.kind)):
                by_key.pop(f"{kind}/{change.place}/{side}", None)
        by_key[change.key] = change
    return list(by_key.values())
