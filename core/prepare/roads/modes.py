"""Lists of modes, such as GMNS's `allowed_uses` and Emme's letters: which vehicles each of them admits."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ...model.arrays import Array
from ...spec.fields.names import Sided
from ..inputs.layer import Layer
from .recognise.vehicles import CAR_POOLS, TRUCKS

_EVERYONE = {"all", "any"}
# The groups that GMNS suggests, for a network that does not define them.
_USUAL_GROUPS = dict.fromkeys(("auto", "car"), frozenset({"sov", *CAR_POOLS}))


def words_of(text: str) -> set[str]:
    """Return the entries of a list, however it is punctuated."""
    return set(re.findall(r"[^\s,;|'\"\[\]{}]+", text))


def lists_by_direction(roads: Layer, fields: Sided) -> Array:
    """Return each feature's list of modes as text, in a row for forward and a row for backward."""
    return np.array([roads.texts(field or fields.both, keep_case=True) for field in (fields.forward, fields.backward)])


def name_mode(lists: Array, modes: Iterable[str], roads: Layer) -> Array:
    """Mark the lists, in an array of texts of any shape, that name one of these modes or a group that holds it.

    `roads` is the network, whose table of use groups may have come with it. An empty list names no mode.
    """
    words = {text: words_of(text.casefold()) for text in set(lists.ravel())}
    lists_of_words = [entries for entries in words.values() if any(len(entry) > 1 for entry in entries)]
    naming: set[str] = set()
    for mode in modes:
        spellings = _with_groups(roads, TRUCKS if mode.casefold() in TRUCKS else {mode.casefold()})
        is_among_words = any(spellings & entries for entries in lists_of_words)
        # Emme and AequilibraE write a letter for each mode, with nothing between them.
        if len(mode) == 1 and not is_among_words:
            naming |= {text for text in words if mode in text}
        else:
            naming |= {text for text, its_words in words.items() if its_words & (spellings | _EVERYONE)}
    return np.array([text in naming for text in lists.ravel()], bool).reshape(lists.shape)


def _with_groups(roads: Layer, uses: Iterable[str]) -> set[str]:
    """Return the uses with the groups that hold one of them, directly or within another group."""
    groups: dict[str, Iterable[str]] = dict(_USUAL_GROUPS)
    if table := roads.companion("use_group"):
        names = table.texts(table.named("use_group") or table.fields[0])
        groups.update(zip(names, map(words_of, table.texts(table.named("uses")))))
    known = set(uses)
    while more := {name for name, members in groups.items() if not known.isdisjoint(members)} - known:
        known |= more
    return known
