"""The zones, once they have their places on the roads."""

from __future__ import annotations

from dataclasses import dataclass

from ...model.arrays import Array
from ..inputs.layer import Layer


@dataclass
class Zones:
    """The zone layer, whose `ids` are the zone ids.

    Attributes
    ----------
    node, centres : each zone's node, or -1, and its coordinates, or NaN
    faulty : the zones that an error has been recorded about, so that nothing more need be said of them
    in_base : if a scenario has added zones, each zone's position in the base. A new one has that of the nearest
    """

    layer: Layer
    node: Array
    centres: Array
    faulty: Array
    in_base: Array | None = None
