"""A GMNS network's movement.csv. At a node that it has, it lists all that is allowed."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...spec.problems import counted, listing
from ...spec.units import TIME
from ..inputs.ids import match_ids, tidy_ids
from ..inputs.layer import Layer
from ..roads.translate.access import CAR_WORDS, OTHER_WORDS
from .movements import Movements

_KEYS = {"via_node": "node_id", "from_road": "ib_link_id", "to_road": "ob_link_id"}


def apply_gmns(table: Layer, movements: Movements) -> None:
    """Rule on the movements at the nodes that the table has."""
    roads, fields = movements.roads, {key: table.named(name) for key, name in _KEYS.items()}
    if missing := [_KEYS[key] for key, field in fields.items() if field is None]:
        table.findings.warn(f"{table.name} has no field {listing(missing)}, and was not used.", table.role)
        return
    road, ids = pd.factorize(roads.edges["source_id"])
    known = {"via_node": roads.node_ids, **dict.fromkeys(("from_road", "to_road"), tidy_ids(np.asarray(ids)))}
    wanted = pd.DataFrame({key: match_ids(table.id_texts(field), known[key]) for key, field in fields.items()})
    wanted = wanted.where(wanted >= 0, -2)
    before, after = movements.of_edges(road)
    row, movement = movements.matching(wanted, from_road=before, to_road=after)
    is_matched, has_roads = (
        np.isin(np.arange(len(table)), row),
        (wanted[["from_road", "to_road"]] >= 0).all(axis=1).to_numpy(),
    )
    table.warn(~is_matched & has_roads, "the two links do not meet that way at the node", "Those rows were not used.")
    if skipped := int((~has_roads).sum()):
        table.findings.note(
            f"Not used: {counted(skipped, 'row')} of {table.name}, whose links are not among the roads for cars."
        )

    # Connectors are often added to a network after its movements were listed.
    is_new = roads.edges["connector"].to_numpy(bool) & ~np.isin(road, wanted[["from_road", "to_road"]])
    is_ruled = movements.table["via_node"].isin(wanted["via_node"][is_matched]).to_numpy()
    is_ruled = is_ruled & ~np.logical_or(*movements.of_edges(is_new)) & ~movements.is_generated
    field = table.named("penalty")
    minutes = table.numbers(field, is_matched, TIME, "seconds") if field else np.full(len(table), np.nan)
    is_open = ~table.where(_bars_cars, table.named("allowed_uses"))[row]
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


def _bars_cars(uses: str) -> bool:
    words = set(re.findall(r"\w+", uses))
    return bool(words) and words <= OTHER_WORDS and not words & CAR_WORDS
