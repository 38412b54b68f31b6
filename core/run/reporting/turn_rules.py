"""The table of the movements that are not free, which lets a stored result be routed over again."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...equilibrium.answer import Equilibrium
from ...model.movements import all_movements
from ...prepare.study import Study


def turn_rule_table(study: Study, equilibrium: Equilibrium) -> pd.DataFrame:
    """Return a row for each movement that has a penalty or is banned, for the user class that has the most trips.

    A banned one has no `penalty`. A ban on a longer path has the edges in between as `via_edges`, parted by spaces.
    """
    network = study.network
    count = len(network.tail)
    from_edge, to_edge = all_movements(network.tail, network.head)
    penalty = np.zeros(len(from_edge))
    if network.turns is not None:
        allowed = pd.Index(network.turns.from_edge.astype(np.int64) * count + network.turns.to_edge)
        penalty = np.append(network.turns.penalty, np.nan)[allowed.get_indexer(from_edge * count + to_edge)]
    penalty[network.closed[network.head[from_edge]]] = np.nan
    largest = max(equilibrium.classes, key=lambda class_flows: float(class_flows.trips.sum()))
    if (barred := largest.user_class.vehicle.barred) is not None:
        penalty[barred[to_edge]] = np.nan

    edge_ids = study.edges["edge_id"].to_numpy()
    is_rule = penalty != 0
    paths = [edge_ids[list(path)] for path in network.banned_paths]
    return pd.DataFrame(
        {
            "from_edge": np.append(edge_ids[from_edge[is_rule]], [path[0] for path in paths]).astype(int),
            "to_edge": np.append(edge_ids[to_edge[is_rule]], [path[-1] for path in paths]).astype(int),
            "via_edges": [""] * int(is_rule.sum()) + [" ".join(map(str, path[1:-1])) for path in paths],
            "penalty": np.append(penalty[is_rule], np.full(len(paths), np.nan)),
        }
    ).astype({"via_edges": object})
