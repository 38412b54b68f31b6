"""What a dialect can say about a road layer. The base class is the plain dialect, which says next to nothing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ....spec.fields.names import lookup

if TYPE_CHECKING:
    from ....model.arrays import Array
    from ...inputs.layer import Layer
    from .fields import Fields

YES = ("1", "yes", "y", "true", "t")
# Where a dialect has lines cut, this field holds the middle of each stretch as a share of the line.
MIDDLE = "wardrop_middle"


class Clues(NamedTuple):
    """The names of a layer's fields, and the kind of file that it came from."""

    fields: tuple[str, ...]
    format: str = ""

    def all(self, names: str) -> bool:
        """Return whether the layer has all of these fields."""
        return all(lookup(self.fields, name) for name in names.split())

    def any(self, names: str) -> bool:
        """Return whether the layer has one of these fields."""
        return any(lookup(self.fields, name) for name in names.split())


class Closure(NamedTuple):
    """The features that cars may not drive along and against their lines. With a remedy, it is a warning.

    One that `is_by_vehicle` does not hold for another vehicle that the road admits.
    """

    forward: Array
    backward: Array
    reason: str
    remedy: str = ""
    is_by_vehicle: bool = False


class Member(NamedTuple):
    """A node of a zone. A connector between the two takes `minutes`, and lets trips leave, enter or both."""

    zone: str
    node: str
    minutes: float = 0.0
    leaves: bool = True
    enters: bool = True
    kilometres: float = 0.0


@dataclass
class DeclaredZones:
    """The zones that a network names.

    Attributes
    ----------
    are_centroids : no node of theirs is a junction
    are_apart : a zone is never one of its nodes, even if it has only one
    numbered_as_nodes : a zone that is not listed is the node with its id
    dormant : ids that mean "no zone", unless the demand uses them
    first_through_node : if set, this alone says which nodes are closed, and zones never get connectors
    """

    members: list[Member]
    are_centroids: bool = False
    are_apart: bool = False
    numbered_as_nodes: bool = False
    dormant: tuple[str, ...] = ()
    first_through_node: int | None = None

    @property
    def are_areas(self) -> bool:
        """Whether some zone is only a set of nodes, with no centre of its own."""
        zones = [member.zone for member in self.members if member.zone not in self.dormant]
        return not self.are_apart and len(set(zones)) < len(zones)


@dataclass
class Rules:
    """How a dialect means one layer's values. The user's options beat each of these, and so can the data.

    Attributes
    ----------
    units : by role, those that the format states
    customary_lengths : the unit to assume for small lengths, and that for large ones, where nothing tells
    has_own_units : values are taken as they are
    in_degrees : coordinates that look like degrees are
    is_unedited : nobody has drawn or typed in it, so lines join exactly or not at all
    known_classes_only : a class that the class table lacks is no road
    needs_class : the layer holds other things than roads, which have no class
    lanes_are_total : a lane count covers both directions
    zero_speed_is_empty : the format has no other way to say so
    rows : "directed" if the tool writes a row for each direction, and "two-way" if a row holds both
    modes : "letters" or "words", if the format says how its modes are written
    car_codes : the codes for cars, or those to try in turn
    spare_fields : fields that users of the tool keep speeds and capacities in
    stated_options : values that the file gives for options of the run
    """

    units: dict[str, str] = field(default_factory=dict)
    customary_lengths: tuple[str, ...] = ()
    has_own_units: bool = False
    crs: str = ""
    in_degrees: bool = False
    is_unedited: bool = False
    known_classes_only: bool = False
    needs_class: bool = False
    capacity_per_lane: bool = False
    lanes_are_total: bool = False
    zero_speed_is_empty: bool = False
    rows: str = ""
    empty_direction_is_forward: bool = False
    modes: str = ""
    car_codes: tuple[str, ...] = ("c", "a")
    empty_modes_are_closed: bool = False
    spare_fields: tuple[str, ...] = ()
    stated_options: dict[str, float] = field(default_factory=dict)
    zones: DeclaredZones | None = None


class Dialect:
    """`NAMES` has the dialect's own names for each role, which come before the usual ones.

    A name that ends in # may be followed by the number of a period. Roles in `ONLY_OWN_NAMES` have no usual names.
    """

    NAME: ClassVar[str] = "plain"
    TITLE: ClassVar[str] = "plain"
    IS_FROM_OSM: ClassVar[bool] = False
    NAMES: ClassVar[Mapping[str, str]] = {}
    ONLY_OWN_NAMES: ClassVar[tuple[str, ...]] = ()
    NODES: ClassVar[str] = ""

    def fits(self, clues: Clues) -> bool:
        """Return whether a layer is in this dialect."""
        return True

    def names(self, role: str, clues: Clues) -> list[str]:
        """Return the dialect's own names for a role."""
        return self.NAMES.get(role, "").split()

    def only_roads(self, layer: Layer) -> Layer:
        """Return the layer without the features that the format keeps beside its roads."""
        return layer

    def breaks(self, roads: Layer) -> dict[int, list[float]]:
        """Return, by row, the shares of a line's length at which its attributes change."""
        return {}

    def is_extract(self, roads: Layer) -> bool:
        """Return whether the layer was made from OpenStreetMap's data, and does not only borrow its tags."""
        return self.IS_FROM_OSM

    def unpack(self, roads: Layer) -> None:
        """Give values that are packed or nested fields of their own, before roles are given out."""

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        """Return how the values are meant, and note what is seen and not used."""
        return Rules()

    def closures(self, roads: Layer, fields: Fields, rules: Rules) -> list[Closure]:
        """Return what bars cars, other than the road class and a field of modes."""
        return []

    def admitted(self, roads: Layer) -> Array:
        """Mark the features that expressly admit cars, whatever their class."""
        return roads.where(lambda: False)

    def admits(self, roads: Layer, mode: str) -> Array | None:
        """Mark the directions, forward and backward, that the dialect's own rules open to a user class's mode."""
        return None

    def tidy(self, roads: Layer, fields: Fields) -> None:
        """Rewrite the dialect's own spellings of values as plain ones, on the roads that cars can use."""

    def implied_one_way(self, roads: Layer, fields: Fields) -> Array:
        """Mark the lines that are one-way unless their direction says otherwise."""
        return roads.where(
            lambda junction, flag: junction in ("roundabout", "circular") or flag in (*YES, "roundabout"),
            roads.named("junction"),
            roads.named("roundabout"),
        )

    def drawn_backwards(self, roads: Layer, fields: Fields) -> Array | None:
        """Mark the lines that run from the to-node to the from-node."""
        return None

    def barriers(self, roads: Layer) -> Layer | None:
        """Return the points that cars cannot pass."""
        return None
