"""The table of turning flows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.user_class import UserClass
from ...prepare.study import Study
from ...spec.summary.columns import class_flow


def turn_table(
    study: Study, classes: Sequence[UserClass], movements: Sequence[tuple[Array, Array, Array]]
) -> pd.DataFrame:
    """Return a row for each movement that carries flow, from each class's two edges and car units."""
    network = study.network
    count = len(study.edges)
    # One number stands for each pair of edges.
    keys = [before * count + after for before, after, _ in movements]
    distinct = np.unique(np.concatenate(keys))
    flows = [
        np.bincount(np.searchsorted(distinct, key), flow / user_class.vehicle.pce, len(distinct))
        for user_class, key, (_, _, flow) in zip(classes, keys, movements)
    ]
    before, after = np.divmod(distinct, count)
    penalty = np.zeros(len(distinct))
    if network.turns is not None:
        allowed = pd.Index(network.turns.from_edge * count + network.turns.to_edge)
        penalty = network.turns.penalty[allowed.get_indexer(distinct)]
    edge_ids = study.edges["edge_id"].to_numpy()
    return pd.DataFrame(
        {
            "from_edge": edge_ids[before],
            "to_edge": edge_ids[after],
            "via_node": study.roads.node_ids[network.head[before]],
            "flow": np.sum(flows, axis=0),
            **{class_flow(user_class.name): flow for user_class, flow in zip(classes, flows) if user_class.name},
            "penalty": penalty,
        }
    )
