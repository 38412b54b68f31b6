"""All the turn rules of a job. The user's tables have the last word, and penalties by angle the first."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Callable

from ...spec.options import Options
from ..inputs.layer import Layer
from ..roads.edges import Roads
from . import overture
from .angles import penalise_by_angle
from .gmns import apply_gmns
from .movements import Movements
from .osm import apply_restrictions
from .table import apply_table
from .visum import apply_visum_turns


def read_turns(roads: Roads, tables: Sequence[Layer], options: Options) -> Movements | None:
    """Return the movements, or None if there are no rules. A later one of the user's `tables` overrules an earlier."""
    findings = roads.layer.findings
    apply_visum = functools.partial(apply_visum_turns, car_mode=options.car_mode)
    readers: dict[str, Callable[[Layer, Movements], None]] = {
        "movement": apply_gmns,
        "restrictions": apply_restrictions,
        "turn": apply_visum,
        overture.FIELD: overture.apply_transitions,
    }
    tables_of_network = {}
    for name, title in _own_rules(roads.layer, readers).items():
        if options.ignore_network_turns:
            findings.note(f"Not used: {title} (--ignore-network-turns).")
        elif options.solver != "bush":
            findings.warn(f"Not used: {title}. Only --solver bush knows turns, so this run allows them all.")
        else:
            tables_of_network[name] = roads.layer.companion(name) or roads.layer
    if not tables_of_network and not tables and not options.has_turn_penalties:
        return None
    movements = Movements(roads)
    penalise_by_angle(movements, options)
    for name, layer in tables_of_network.items():
        readers[name](layer, movements)
    for table in tables:
        (apply_visum if table.source.format == "visum" else apply_table)(table, movements)
    if movements.has_rules and options.u_turn_penalty is None:
        findings.note("With turn rules, U-turns are barred unless a rule lists them (--u-turn-penalty).")
    return movements if movements.has_rules else None


def _own_rules(roads: Layer, names: Iterable[str]) -> dict[str, str]:
    """Return the titles of the network's own turn rules, by the name of the table or the field that has them."""
    titles = {}
    for name in names:
        source = roads.source.companions.get(name)
        if source is not None and len(source.frame):
            titles[name] = source.name
        elif source is not None:
            # One that could not be read is empty, and says why.
            roads.companion(name)
    if (field := roads.named(overture.FIELD)) and not roads.holds_nothing(field):
        titles[overture.FIELD] = f"field '{field}'"
    return titles
