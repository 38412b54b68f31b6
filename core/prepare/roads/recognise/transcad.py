"""TransCAD's line layers."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ....spec.fields.names import plain
from .dialect import Clues, Dialect, Rules

if TYPE_CHECKING:
    from ...inputs.layer import Layer
    from .fields import Fields


class TransCad(Dialect):
    """Each has ID, Length and Dir, which is 0 for two-way and 1 or -1 along or against the line.

    Fields that start with AB and BA hold the two directions.
    """

    NAME = "transcad"
    TITLE = "TransCAD"
    NAMES: ClassVar = {
        "direction_field": "dir",
        "time_field": "fftime",
        "speed_field": "free_flow_speed ffspeed ffspd speed spd",
        "lanes_field": "lanes lane",
    }

    def fits(self, clues: Clues) -> bool:
        starts = {plain(name)[:2] for name in clues.fields}
        return clues.any("dir") and (clues.all("id length") or {"ab", "ba"} <= starts)

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        return Rules(customary_lengths=("mi",))
