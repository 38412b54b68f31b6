"""The `od` table of a result: from matrices, or from the OMX file that stands for it."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..spec.options.modes import CAR
from .omx import read_own_omx


def od_table(ids: Array, matrices: dict[str, Array], listed: Array | None = None) -> pd.DataFrame:
    """Return a row for each listed pair; by default, each that has a route. It empties `matrices`, to save memory."""
    listed = np.isfinite(matrices["cost"]) if listed is None else listed
    values = {name: matrices.pop(name)[listed] for name in list(matrices)}
    ends = {"origin": np.broadcast_to(ids[:, None], listed.shape), "destination": np.broadcast_to(ids, listed.shape)}
    pairs = {name: matrix[listed] for name, matrix in ends.items()}
    return pd.DataFrame({**pairs, **values}, copy=False)


def od_by_class(ids: Array, by_class: Mapping[str, dict[str, Array]]) -> pd.DataFrame:
    """Return the rows of all classes, by their names. The only class of a run without classes has none."""
    parts = [od_table(ids, matrices) for matrices in by_class.values()]
    if list(by_class) == [""]:
        return parts[0]
    names = np.repeat(np.array(list(by_class), object), [len(part) for part in parts])
    columns = {name: np.concatenate([part.pop(name).to_numpy() for part in parts]) for name in list(parts[0])}
    return pd.DataFrame({**columns, "user_class": names}, copy=False)


def class_matrix_name(column: str, user_class: str, columns: Collection[str]) -> str:
    """Return the name of one class's matrix. A class called car must not take that of the mode's column."""
    name = f"{column}_{user_class}"
    return f"{column}_class_{user_class}" if name in columns else name


def mark_of(summary: Mapping[str, Any]) -> str:
    """Return what tells a result's file of matrices from another run's."""
    return repr([summary.get(name) for name in ("total_travel_time", "total_distance", "social_cost", "solve_seconds")])


def trips_checksum(table: pd.DataFrame) -> str:
    """Return what tells a table of trips from another."""
    return f"{zlib.crc32(table['trips'].to_numpy('<f8').tobytes()):08x}"


def read_od_file(path: Path, ids: Array, summary: Mapping[str, Any]) -> pd.DataFrame | None:
    """Return the table, or None if the file is gone or is not this result's."""
    cells = read_own_omx(path, mark_of(summary))
    if cells is None:
        return None
    class_names = [user_class["name"] for user_class in summary.get("user_classes", [])]
    columns: list[str] = [name for name in ("trips", "cost", "time", "distance") if name in cells]
    if modes := [mode["name"] for mode in summary.get("modes", [])]:
        columns += [*(f"trips_{name}" for name in (CAR, *modes)), *(f"time_{name}" for name in modes), "composite_cost"]
    by_class = {
        name: {column: cells[class_matrix_name(column, name, columns) if name else column] for column in columns}
        for name in class_names or [""]
    }
    cells.clear()
    return od_by_class(ids, by_class)
