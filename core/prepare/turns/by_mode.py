"""Turn tables that list the modes of each turn. The model has one set of turns for all user classes."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array
from ..inputs.layer import Layer
from ..roads.edges import on_edges
from ..roads.modes import name_mode
from .movements import Movements


def open_turns(
    table: Layer, field: str | None, for_cars: Array, row: Array, movement: Array, movements: Movements
) -> Array:
    """Return whether each row of the table opens its turn. Warn of the rows that would treat the classes differently.

    `field` lists the modes of each row, and `for_cars` marks the rows that admit cars. `row` and `movement` are the
    pairs of a row and a movement that it names. Cars decide, unless one of its two roads is closed to them.
    """
    roads = movements.roads
    lists = table.texts(field, keep_case=True)
    is_reserved = table.mark(row[movements.is_reserved[movement]])
    is_open = for_cars.copy()
    differs = np.zeros(len(table), bool)
    for mode, admitted in roads.access.admits.items():
        for_mode = np.where(lists == "", for_cars, name_mode(lists, [mode], roads.layer))
        is_open |= for_mode & is_reserved
        can_get_there = movements.on_both_edges(on_edges(admitted, roads.edges, True))
        differs |= (for_mode != for_cars) & table.mark(row[can_get_there[movement]])
    table.warn(
        differs & ~is_reserved,
        "the turn is open to some user classes only",
        "Turn rules hold for all classes, and that of cars was taken.",
    )
    return is_open
