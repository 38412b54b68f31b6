"""Writing tables to a GeoPackage, with the QGIS styles that suit them."""

from __future__ import annotations

import contextlib
import sqlite3
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from ..model.arrays import Array
from ..spec.maps.styles import styles_for
from .sql import quoted

_MANY_ROWS = 300_000
_STYLE_COLUMNS = (
    "f_table_catalog f_table_schema f_table_name f_geometry_column styleName styleQML styleSLD useAsDefault "
    "description owner ui update_time"
)


def write_geopackage(path: Path, tables: Mapping[str, pd.DataFrame], side: str = "right", slack: float = 0.0) -> None:
    """Write a new file. GDAL writes the layers, and SQLite the plain tables, which is several times faster.

    `side` is the driving side, and `slack` how far a flow may pass capacity and count as at it. Both are for the
    styles.
    """
    layers = {name: table for name, table in tables.items() if isinstance(table, gpd.GeoDataFrame)}
    plain = {name: table for name, table in tables.items() if name not in layers}
    if not layers:
        # Only GDAL sets up a GeoPackage's own tables, so it must write something.
        smallest = min(plain, key=lambda name: len(plain[name]))
        _write_layer(path, smallest, plain.pop(smallest))
    styles = []
    for name, layer in layers.items():
        _write_layer(path, name, layer)
        styles += _style_rows(name, layer, side, slack)
    if styles:
        plain["layer_styles"] = pd.DataFrame(styles, columns=_STYLE_COLUMNS.split())
    plain_rows = sum(map(len, plain.values()))
    layer_rows = sum(map(len, layers.values()))
    with contextlib.closing(sqlite3.connect(path)) as database:
        # The file is not yet in its place, so it needs no journal.
        database.executescript("PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF;")
        if plain_rows > 10 * layer_rows + _MANY_ROWS:
            # Large pages fill a third faster, which then pays for copying the layers onto them.
            database.executescript("PRAGMA page_size=65536; VACUUM;")
        for name, table in plain.items():
            _write_table(database, name, table)
        database.commit()


def _style_rows(name: str, layer: gpd.GeoDataFrame, side: str, slack: float) -> list[tuple[Any, ...]]:
    """Return a layer's rows of QGIS's table `layer_styles`. The first style is the default."""
    dimension = shapely.get_dimensions(layer.geometry.to_numpy()).max(initial=0)
    symbol_kind = ("marker", "line", "fill")[dimension]
    styles = styles_for(_extents(layer), symbol_kind, side, slack)
    return [
        ("", "", name, "geom", title, qml, "", index == 0, title, "", None, None)
        for index, (title, qml) in enumerate(styles.items())
    ]


def _write_layer(path: Path, name: str, table: pd.DataFrame) -> None:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            # Version 1.2 opens without a warning in the GDAL of older QGIS.
            pyogrio.write_dataframe(
                table, path, layer=name, driver="GPKG", dataset_options={"VERSION": "1.2"}, **_geometry_options(table)
            )
    except RuntimeError as error:
        raise OSError(str(error)[-200:]) from error


def _geometry_options(table: pd.DataFrame) -> dict[str, object]:
    if not isinstance(table, gpd.GeoDataFrame):
        return {}
    kinds = set(table.geom_type.dropna())
    single_kinds = {kind.removeprefix("Multi") for kind in kinds}
    mixes_single_and_multi = len(kinds) > 1 and len(single_kinds) == 1
    return {"promote_to_multi": mixes_single_and_multi}


def _extents(layer: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Return the least and greatest value of each field, leaving out connectors. A field of text has (0, 0)."""
    extents = dict.fromkeys(layer.columns, (0.0, 0.0))
    roads = layer[~layer["connector"].astype(bool)] if "connector" in layer else layer
    for name in layer.select_dtypes("number"):
        values = roads[name].to_numpy(float, na_value=np.nan)
        if np.isfinite(values).any():
            extents[name] = (float(np.nanmin(values)), float(np.nanmax(values)))
    return extents


def _write_table(database: sqlite3.Connection, name: str, table: pd.DataFrame) -> None:
    """Write a table without geometry. Names are quoted and values are bound, so no cell can become SQL."""
    kinds = {"i": "INTEGER", "u": "INTEGER", "f": "REAL", "b": "BOOLEAN"}
    columns = ", ".join(f"{quoted(column)} {kinds.get(dtype.kind, 'TEXT')}" for column, dtype in table.dtypes.items())
    database.execute(f"CREATE TABLE {quoted(name)} (fid INTEGER PRIMARY KEY NOT NULL, {columns})")
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) VALUES (?, 'attributes', ?, 0)",
        (name, name),
    )
    # One statement for many rows is over twice as fast. Older SQLite takes no more than 999 values.
    width = table.shape[1]
    names = ", ".join(map(quoted, table.columns))
    batch = max(999 // width, 1)
    values = [_values(cells, cells.dtype.kind in kinds) for _, cells in table.items()]
    in_batches = len(table) // batch * batch
    row_marks = f"({', '.join('?' * width)})"
    for rows, first, last in ((batch, 0, in_batches), (1, in_batches, len(table))):
        marks = ", ".join([row_marks] * rows)
        insert = f"INSERT INTO {quoted(name)} ({names}) VALUES {marks}"  # nosec B608
        database.executemany(insert, (_row_by_row(values, start, rows) for start in range(first, last, rows)))


def _row_by_row(columns: list[Array], start: int, rows: int) -> list[Any]:
    """Return the cells of `rows` rows from `start` on, in one flat list."""
    cells = [None] * (rows * len(columns))
    for index, column in enumerate(columns):
        cells[index :: len(columns)] = column[start : start + rows].tolist()
    return cells


def _values(cells: pd.Series, are_numbers: bool) -> Array:
    """Return the cells as SQLite takes them. Dates, lists and the like become text."""
    if are_numbers and isinstance(cells.dtype, np.dtype):
        return np.asarray(cells)
    if not are_numbers and pd.api.types.infer_dtype(cells) != "string":
        cells = cells.astype(object).map(str, na_action="ignore")
    return np.asarray(cells.to_numpy(object, na_value=None))
