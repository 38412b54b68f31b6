"""The networks of the Transportation Networks for Research collection."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from .dialect import Clues, DeclaredZones, Dialect, Member, Rules

if TYPE_CHECKING:
    from ...inputs.layer import Layer
    from .fields import Fields


class Tntp(Dialect):
    """A row is one direction, and its values are taken as they are. The zones are the first nodes."""

    NAME = "tntp"
    TITLE = "TNTP"

    def fits(self, clues: Clues) -> bool:
        return clues.format == "tntp"

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        header = roads.source.header
        if not header:
            return Rules(has_own_units=True)
        members = [Member(str(zone), str(zone)) for zone in range(1, int(header["NUMBER OF ZONES"]) + 1)]
        zones = DeclaredZones(members, first_through_node=int(header["FIRST THRU NODE"]) or 1)
        factors = {}
        for name in ("toll", "distance"):
            if number := re.match(r"\d*\.?\d+", header.get(f"{name.upper()} FACTOR", "")):
                factors[f"{name}_factor"] = float(number.group())
        return Rules(has_own_units=True, zones=zones, stated_options=factors)
