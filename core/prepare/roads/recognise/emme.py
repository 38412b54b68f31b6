"""Emme's links, exported as a shapefile or a table."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from .dialect import Clues, Dialect, Rules

if TYPE_CHECKING:
    from ...inputs.layer import Layer
    from .fields import Fields


class Emme(Dialect):
    """A row is one direction, from node I to node J, and each mode is a letter that the modeller chose.

    Speed and capacity have no fields of their own. The delay functions take them from user data or extra attributes.
    """

    NAME = "emme"
    TITLE = "Emme"
    NAMES: ClassVar = {
        "from_field": "inode i",
        "to_field": "jnode j",
        "lanes_field": "lanes num_lanes lan",
        "modes": "modes mod",
    }

    def fits(self, clues: Clues) -> bool:
        has_own_fields = clues.any("modes") and clues.any("vdf volume_delay_func ul1 data1")
        return clues.all("inode jnode") or has_own_fields

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        function = roads.named("vdf", "volume_delay_func")
        if len(set(roads.texts(function))) > 1 and not fields["b_field"].fields:
            roads.findings.warn(
                f"{roads.name}: the volume-delay functions in field '{function}' were not used. "
                "Give each road its curve with --b-field and --power-field, or --curve-field.",
                roads.role,
            )
        spare = (roads.named(f"data{number}", f"ul{number}") for number in (1, 2, 3))
        return Rules(
            customary_lengths=("km",), rows="directed", modes="letters", spare_fields=tuple(filter(None, spare))
        )
