"""Cube's links, exported as a shapefile or a table."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ....spec.fields.names import guess
from .dialect import Clues, Dialect, Rules

if TYPE_CHECKING:
    from ...inputs.layer import Layer
    from .fields import Fields


class Cube(Dialect):
    """A row is one direction, from node A to node B. All else is named by the modeller, and 0 stands for NULL."""

    NAME = "cube"
    TITLE = "Cube"
    NAMES: ClassVar = {
        "from_field": "a",
        "to_field": "b",
        "length_field": "distance",
        "time_field": "fftime",
        "speed_field": "free_flow_speed ffspeed ffspd ffs speed spd post_spd",
        "lanes_field": "lanes lane",
        "class_field": "factype ftype fac_type ft",
        "name": "name rte_name",
    }

    def fits(self, clues: Clues) -> bool:
        return clues.all("a b") and not (guess(clues.fields, "from_field") and guess(clues.fields, "to_field"))

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        return Rules(customary_lengths=("mi",), zero_speed_is_empty=True, rows="directed")
