"""Signs that the roads' directions were misread: a field that was not used, or a network without a way back."""

from __future__ import annotations

import re

from ....model.arrays import Array
from ....spec.fields.names import plain
from ....spec.fields.odd_rows import are_few
from ....spec.messages.problems import listing
from ...inputs.layer import Layer
from ..recognise.fields import Fields
from ..topology import Topology
from .mirrors import find_twins

# Parts of the names that road layers give their field of directions, in several languages.
_LIKE_A_DIRECTION = re.compile(
    "oneway|twoway|onewy|trafficdir|traveldir|flowdir|direction|^dir$|^sens$|^sens(de)?circ|^senso|sentido|richt|"
    "einbahn|ajosuunta|kierun|riktning|retning|направл|односторон"
)
# A field of directions has only a few values: along, against, both, closed and unknown.
_MOST_CODES = 6
_COMPASS = re.compile(r"[nsew]{1,2}b?|(north|south|east|west)+(bound)?")
# A model with fewer links may well be drawn without ways back, as textbooks do.
_SMALL_MODEL = 30


def doubt_missing_field(roads: Layer, fields: Fields) -> None:
    """Warn of the fields without a role that may hold the direction."""
    likely = []
    for field in roads.fields:
        if field in fields.taken or ":" in field or not _LIKE_A_DIRECTION.search(plain(field)):
            continue
        values = set(roads.texts(field)) - {""}
        if len(values) <= _MOST_CODES and not all(map(_COMPASS.fullmatch, values)):
            likely.append(field)
    if likely:
        roads.findings.warn(
            f"{roads.name}: no field is known to hold the direction. If it is in {listing(likely)}, "
            "name that with --direction-field.",
            roads.role,
        )


def doubt_all_one_way(roads: Layer, fields: Fields, topology: Topology | None, used: Array) -> None:
    """Warn if every road is one-way and hardly any has a twin that runs back, as when centre lines are misread.

    `used` marks the directions that can be driven, in a row for forward and a row for backward.
    """
    is_stated = bool(fields["direction_field"].fields)
    is_like_a_model = is_stated or (not roads.has_shapes and bool(fields["capacity_field"].fields))
    if used.all(axis=0).any() or len(roads) < (_SMALL_MODEL if is_like_a_model else 2):
        return
    twins = int(find_twins(roads, topology, used[0] | used[1]).sum())
    if twins == 0 or are_few(twins, len(roads)):
        roads.findings.warn(
            f"{roads.name}: every road was read as one-way, and {'hardly any' if twins else 'none'} has a second row "
            "for the way back. If the lines stand for both directions, give --direction two-way. "
            "If not, confirm it with --direction one-way.",
            roads.role,
        )
