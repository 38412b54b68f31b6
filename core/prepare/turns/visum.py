"""Visum's table of turns, in English or German. A turn is open to the transport systems that its row lists."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...spec.fields.units import TIME
from ...spec.messages.problems import InputError, counted, listing
from ..inputs.ids import match_ids
from ..inputs.layer import Layer
from ..roads.recognise.visum import CAR_CODES
from .by_mode import open_turns
from .movements import Movements

_NODES = {
    "from_node": ("fromnodeno", "vonknotnr"),
    "via_node": ("vianodeno", "ueberknotnr"),
    "to_node": ("tonodeno", "nachknotnr"),
}


def apply_visum_turns(table: Layer, movements: Movements, car_mode: str | None) -> None:
    """Ban the turns that are closed to cars, and give the others their times. `car_mode` is the user's code for it."""
    fields = {role: table.named(*names) for role, names in _NODES.items()}
    if not all(fields.values()):
        raise InputError(f"{table.name} lacks a turn's three nodes. Its fields are {listing(table.fields, 10)}.")
    systems = table.named("tsysset", "vsysset")
    listed = {code for codes in set(table.texts(systems)) for code in codes.split(",")}
    car = next((code for code in ([car_mode.casefold()] if car_mode else CAR_CODES) if code in listed), None)
    if systems and car is None:
        codes = listing(sorted(listed - {""})).upper() or "none"
        raise InputError(
            f"{table.name}: it is not clear which transport system is the car ({codes}). Name it with --car-mode, or "
            "give --ignore-network-turns."
        )

    node_ids = movements.roads.node_ids
    wanted = pd.DataFrame({role: match_ids(table.id_texts(field), node_ids) for role, field in fields.items()})
    # The table also has the turns between links that are closed to cars, and those match nothing.
    row, movement = movements.matching(wanted)
    row = row[~movements.is_generated[movement]]
    movement = movement[~movements.is_generated[movement]]

    for_cars = table.where(lambda codes: not systems or car in codes.split(","), systems)
    is_open = open_turns(table, systems, for_cars, row, movement, movements)
    time = table.named("t0prt", "t0iv")
    minutes = np.nan_to_num(table.numbers(time, is_open, TIME, "seconds")) if time else np.zeros(len(table))
    # A turn without a time keeps any penalty by its angle.
    earlier = np.nan_to_num(movements.penalty[movement], posinf=0.0)
    penalty = np.where(minutes[row] > 0, minutes[row], earlier)
    movements.rule(movement, np.where(is_open[row], penalty, np.inf))
    bans = int((~is_open[row]).sum())
    timed = int((is_open & (minutes > 0))[row].sum())
    table.findings.note(f"Turns: {table.name} has {counted(bans, 'ban')} and {counted(timed, 'time')} for cars.")
