"""A GMNS network's movement.csv. At a node that it has, it lists all that is allowed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.fields.units import TIME
from ...spec.messages.problems import counted, listing
from ..inputs.ids import match_ids, tidy_ids
from ..inputs.layer import Layer
from ..roads.edges import Roads
from ..roads.modes import name_mode
from ..roads.recognise.gmns import car_uses
from ..roads.translate.access import CAR_WORDS
from .by_mode import open_turns
from .movements import Movements

_KEYS = {"via_node": "node_id", "from_road": "ib_link_id", "to_road": "ob_link_id"}


def apply_gmns(table: Layer, movements: Movements) -> None:
    """Rule on the movements at the nodes that the table has."""
    roads = movements.roads
    fields = {key: table.named(name) for key, name in _KEYS.items()}
    if missing := [_KEYS[key] for key, field in fields.items() if field is None]:
        table.findings.warn(f"{table.name} has no field {listing(missing)}, and was not used.", table.role)
        return
    road, ids = pd.factorize(roads.edges["source_id"])
    known = {"via_node": roads.node_ids, **dict.fromkeys(("from_road", "to_road"), tidy_ids(np.asarray(ids)))}
    wanted = pd.DataFrame({key: match_ids(table.id_texts(field), known[key]) for key, field in fields.items()})
    wanted = wanted.where(wanted >= 0, -2)
    before, after = movements.of_edges(road)
    row, movement = movements.matching(wanted, from_road=before, to_road=after)
    is_matched = table.mark(row)
    has_roads = (wanted[["from_road", "to_road"]] >= 0).all(axis=1).to_numpy()
    table.warn(~is_matched & has_roads, "the two links do not meet that way at the node", "Those rows were not used.")
    if skipped := int((~has_roads).sum()):
        table.findings.note(
            f"Not used: {counted(skipped, 'row')} of {table.name}, whose links are not among the roads for cars."
        )

    # Connectors are often added to a network after its movements were listed.
    is_new = roads.edges["connector"].to_numpy(bool) & ~np.isin(road, wanted[["from_road", "to_road"]])
    is_ruled = movements.table["via_node"].isin(wanted["via_node"][is_matched]).to_numpy()
    is_ruled = is_ruled & ~movements.on_either_edge(is_new) & ~movements.is_generated
    field = table.named("penalty")
    minutes = table.numbers(field, is_matched, TIME, "seconds") if field else np.full(len(table), np.nan)
    uses = table.named("allowed_uses")
    is_open = open_turns(table, uses, _admit_cars(table, uses, roads), row, movement, movements)[row]
    # A movement can have a row for each of its lanes.
    stated = pd.Series(minutes[row][is_open]).groupby(movement[is_open]).min()
    earlier = np.nan_to_num(movements.penalty[stated.index], posinf=0.0)
    movements.rule(is_ruled, np.inf)
    movements.rule(stated.index.to_numpy(), np.where(stated.isna(), earlier, stated))
    bans = int((is_ruled & np.isinf(movements.penalty) & ~movements.is_u_turn).sum())
    table.findings.note(
        f"Turns: {table.name} lists {counted(len(stated), 'movement')}, and so bans {bans:,} others at their nodes "
        "(--ignore-network-turns)."
    )


def _admit_cars(table: Layer, field: str | None, roads: Roads) -> Array:
    """Mark the rows whose uses are empty, or name cars or a group that holds them."""
    lists = table.texts(field, keep_case=True)
    car_modes = {*CAR_WORDS, *roads.access.car_modes, *car_uses(roads.layer)}
    for_cars = (lists == "") | name_mode(lists, car_modes, roads.layer)
    if for_cars.any():
        return np.asarray(for_cars)
    table.findings.warn(
        f"{table.name}: no use in field '{field}' is known to mean cars ({listing(lists)}), so all were taken to "
        "admit them. Add the use to use_group.csv.",
        table.role,
    )
    return np.ones(len(table), bool)
