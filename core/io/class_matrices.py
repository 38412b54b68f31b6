"""The matrices that a table of user classes names."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..spec.fields.names import lookup
from ..spec.job import names_file, split_source
from ..spec.messages.problems import InputError
from ..spec.options import Options
from .read import read_input
from .source import Source


def read_class_table(inputs: Mapping[str, Any], options: Options) -> Source:
    """Return the table, with each class's matrix as a companion under the number of its row."""
    table = read_input(inputs["user_classes"], "user_classes", options)
    for row, (source, name) in _named_matrices(table, inputs).items():
        if source is None:
            raise InputError(
                f"{table.name}: '{name}' in the column trips is no file, and the run has no --trips to find it in."
            )
        matrix = read_input(source, "trips", replace(options, matrix_name=name or options.matrix_name))
        table.companions[str(row)] = replace(matrix, header={**matrix.header, "matrix_name": name})
    return table


def class_files(inputs: Mapping[str, Any], options: Options) -> list[str]:
    """Return the files that the table names, if it can be read."""
    value = inputs.get("user_classes")
    if value is None or isinstance(value, Source):
        return []
    try:
        table = read_input(value, "user_classes", options)
        named = _named_matrices(table, inputs)
    except InputError:
        return []
    return [os.fspath(source) for source, _ in named.values() if isinstance(source, (str, os.PathLike))]


def matrix_cells(inputs: Mapping[str, Any], options: Options) -> dict[int, Any]:
    """Return, by row, a `trips` cell that names the class's matrix from any folder, or else is that matrix."""
    table = read_input(inputs["user_classes"], "user_classes", options)
    by_class = {}
    for row, (source, name) in _named_matrices(table, inputs).items():
        if isinstance(source, (str, os.PathLike)):
            path, settings = split_source(source)
            layer = settings.get("layername") or name
            source = _with_layer(os.path.abspath(path), layer)
        by_class[row] = source
    return by_class


def _named_matrices(table: Source, inputs: Mapping[str, Any]) -> dict[int, tuple[Any, str]]:
    """Return, by row, a matrix's source and its name within that. A path starts at the table's own folder."""
    value = inputs["user_classes"]
    column = lookup(table.frame.columns, "trips")
    matrices = {}
    folder = Path(split_source(value)[0]).parent if isinstance(value, (str, os.PathLike)) else Path()
    for row, cell in enumerate(table.frame[column] if column else ()):
        if isinstance(cell, pd.DataFrame):
            matrices[row] = (cell, "")
        elif isinstance(cell, os.PathLike) or names_file(cell):
            path, settings = split_source(os.fspath(cell).strip())
            name = settings.get("layername", "")
            is_column = Path(path).suffix.lower() in (".csv", ".tsv", ".txt")
            matrices[row] = (_with_layer(str(folder / path), name), name if is_column else "")
        elif not pd.isna(cell) and str(cell).strip():
            # A bare name is that of a matrix within the run's own file.
            run_matrices = inputs.get("trips", inputs.get("totals_from"))
            matrices[row] = (run_matrices, str(cell).strip())
    return matrices


def _with_layer(path: str, layer: str) -> str:
    return f"{path}|layername={layer}" if layer else path
