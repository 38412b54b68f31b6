"""Which counts a fit has seen. Its job keeps their roads in the table `fitted_counts`, so that later runs know."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.counts import Counts
from ..inputs.ids import id_text
from ..inputs.layer import Layer


def read_fitted_roads(layer: Layer) -> set[str]:
    """Return the roads of the table, each with its direction, as in 12:ab."""
    field = layer.named("road")
    if field is None:
        layer.findings.error(
            f"{layer.name} is not a table that a fit has written: it lacks the field 'road'.", layer.role
        )
    return set(layer.id_texts(field))


def fitted_table(counts: Counts, edges: pd.DataFrame, earlier: set[str]) -> dict[str, Any]:
    """Return the table, as a job holds it, of the roads of these counts and of those of earlier fits."""
    return {"columns": ["road"], "rows": [[road] for road in sorted({*_roads_of(counts, edges), *earlier})]}


def were_fitted(counts: Counts, edges: pd.DataFrame, fitted_roads: set[str]) -> Array:
    """Mark the counts that share a direction of a road with one that was fitted."""
    is_fitted = [road in fitted_roads for road in _roads_of(counts, edges)]
    return np.bincount(counts.site, is_fitted, len(counts.ids)) > 0


def _roads_of(counts: Counts, edges: pd.DataFrame) -> list[str]:
    covered = edges.iloc[counts.edge]
    # A generated connector has no id of a road.
    roads = (
        covered["source_id"]
        .astype(object)
        .where(covered["source_id"].notna(), "edge " + covered["edge_id"].astype(str))
    )
    return [f"{id_text(road)}:{side}" for road, side in zip(roads, covered["source_direction"])]
