"""The links of an AequilibraE project."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from .dialect import Clues, DeclaredZones, Dialect, Member, Rules

if TYPE_CHECKING:
    from ...inputs.layer import Layer
    from .fields import Fields


class AequilibraE(Dialect):
    """A row holds both directions, in fields that end in _ab and _ba. `distance` is in metres, and cars are mode c.

    A centroid's node id is its zone's id.
    """

    NAME = "aequilibrae"
    TITLE = "AequilibraE"
    NAMES: ClassVar = {"from_field": "a_node", "to_field": "b_node", "direction_field": "direction"}

    def fits(self, clues: Clues) -> bool:
        return clues.all("link_id a_node b_node") and clues.any("modes direction")

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        marked = roads.companion("nodes")
        centroids = [Member(node, node) for node in marked.id_texts(marked.named("node_id"))] if marked else []
        is_own_length = fields.one("length_field") == roads.named("distance") and roads.named("modes")
        return Rules(
            units={"length_field": "m"} if is_own_length else {},
            modes="letters",
            car_codes=("c",),
            zones=DeclaredZones(centroids, numbered_as_nodes=True) if centroids else None,
        )
