"""The one door for inputs: a path, a table in a job file, or a DataFrame."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from ..spec.fields.names import lookup
from ..spec.job import split_source
from ..spec.messages.problems import InputError, listing
from ..spec.options import Options
from ..spec.options.changes import CHANGE_TABLES
from ..spec.options.modes import MODE_TABLES
from . import tntp
from .folders import find_in_folder, unpacked
from .gmns import gmns_files, is_gmns, read_gmns
from .kept import KEPT_NETWORKS
from .layers import read_layer
from .od import trips_checksum
from .omx import read_omx
from .other_tools import read_other_tool
from .parquet import read_parquet
from .rasters import find_raster
from .source import Source
from .tables.delimited import read_csv
from .tables.margins import without_sums
from .tables.of_layers import as_its_file
from .tables.sheets import SPREADSHEETS, read_sheet
from .visum import is_visum, read_visum

MATRICES = ("trips", "totals_from", "observed", "costs")


def read_input(value: Any, role: str, options: Options) -> Source:
    """Read the input with this role. A caller's DataFrame is never changed."""
    if isinstance(value, (str, os.PathLike)):
        path, settings = split_source(value)
        try:
            source = _read_file(Path(path), settings, role, options)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
        if source.format == "raster":
            return source
        _check_fitted_trips(source, settings.get("checksum"))
    elif isinstance(value, pd.DataFrame):
        source = _from_frame(value, role)
    elif isinstance(value, list) and all(isinstance(row, dict) for row in value):
        source = _from_frame(pd.DataFrame(value, pd.RangeIndex(1, len(value) + 1)), role)
    elif isinstance(value, dict):
        source = _from_job_table(value, role)
    elif isinstance(value, np.ndarray):
        raise InputError(f"The {role} array has no zone ids. Pass pandas.DataFrame(array, index=ids, columns=ids).")
    else:
        raise InputError(f"The {role} must be a path or a DataFrame, not {type(value).__name__}.")
    if source.frame.empty and role not in (*CHANGE_TABLES, "mode_changes"):
        raise InputError(f"{source.name} has no rows.")
    if role not in MATRICES:
        _parse_geometry(source)
    is_plain_table = not source.format and not isinstance(source.frame, gpd.GeoDataFrame)
    may_have_sums = is_plain_table and role not in (
        "user_classes",
        "zone_factors",
        "fitted_counts",
        "rates",
        *MODE_TABLES,
        *CHANGE_TABLES,
    )
    return without_sums(source) if may_have_sums else source


def _check_fitted_trips(source: Source, checksum: str | None) -> None:
    """Refuse a fitted matrix that a later run has replaced.

    A fitted job names its matrix, which stands in the result of its fit, with that matrix's checksum.
    """
    if checksum and ("trips" not in source.frame or trips_checksum(source.frame) != checksum):
        raise InputError(
            f"{source.name} is not the matrix that this job was fitted to, as a later run has replaced the file. "
            "Use that run's fitted job, or fit again."
        )


def _read_file(path: Path, settings: dict[str, str], role: str, options: Options) -> Source:
    """Read a file, or the one that a folder or an archive holds. `settings` are those that follow ``|`` in a path."""
    suffix = path.suffix.lower()
    if not path.exists():
        raise InputError(f"The {role.replace('_', '-')} file {path} does not exist.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path.name} is empty.")
    if role in ("population", "jobs") and (raster := find_raster(path)):
        return raster
    if role == "network" and is_gmns(path):
        return KEPT_NETWORKS.read(gmns_files(path), options.encoding, lambda: read_gmns(path, options.encoding))
    if role == "network" and suffix in (".osm", ".pbf") and path.is_file():
        return KEPT_NETWORKS.read([path], settings, lambda: read_layer(path, settings, role, None))
    if path.is_dir():
        is_geodatabase = suffix == ".gdb" or (path / "gdb").exists()
        if is_geodatabase:
            return read_layer(path, settings, role, options.encoding)
        file, file_settings = find_in_folder(path, settings, role)
        return _read_file(file, file_settings, role, options)
    if suffix == ".zip":
        with unpacked(path) as folder:
            return _read_file(folder, settings, role, options)
    return _read_by_format(path, settings, role, options)


def _read_by_format(path: Path, settings: dict[str, str], role: str, options: Options) -> Source:
    """Read one file. Other tools' formats are known by their content, and the rest by their suffix."""
    suffix = path.suffix.lower()
    encoding = options.encoding
    is_matrix = role in MATRICES
    matrix_name = settings.get("layername") or options.matrix_name
    if is_visum(path):
        return read_visum(path, role, encoding)
    if (source := read_other_tool(path, role, is_matrix, matrix_name, options)) is not None:
        return source
    if suffix == ".net":
        raise InputError(f"{path.name} is not a Visum network. From Cube, export the links as a shapefile or a table.")
    if suffix in (".parquet", ".geoparquet"):
        return read_parquet(path)
    if _is_tntp(path):
        return _read_tntp(path, role, encoding)
    if suffix == ".omx":
        if not is_matrix:
            raise InputError(f"{path.name} is a matrix, and cannot be the {role}.")
        return read_omx(path, matrix_name, options.matrix_mapping, "cost" if role == "costs" else "trips")
    if suffix in SPREADSHEETS:
        return read_sheet(path, settings.get("layername"), is_matrix)
    # MapInfo has .tab and .dat files too, with a .map beside them.
    if suffix in (".csv", ".tsv", ".txt", ".tab", ".dat") and not path.with_suffix(".map").exists():
        return read_csv(path, encoding, is_matrix, options.decimal)
    source = read_layer(path, settings, role, encoding)
    is_copy_of_a_table = source.is_from_qgis and not isinstance(source.frame, gpd.GeoDataFrame)
    return as_its_file(source, is_matrix) if is_copy_of_a_table else source


def _is_tntp(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix == ".tntp" or (suffix in (".txt", ".dat") and b"<NUMBER OF" in path.read_bytes()[:2000].upper())


def _read_tntp(path: Path, role: str, encoding: str | None) -> Source:
    readers = {"network": tntp.read_network, "nodes": tntp.read_nodes, **dict.fromkeys(MATRICES, tntp.read_trips)}
    if role not in readers:
        raise InputError(f"{path.name} cannot be the {role}. For totals from a TNTP trip table, use --totals-from.")
    return readers[role](path, encoding)


def _from_frame(frame: pd.DataFrame, role: str) -> Source:
    name = f"The {role.replace('_', '-')} table"
    if frame.columns.has_duplicates:
        raise InputError(f"{name} has more than one column named {listing(frame.columns[frame.columns.duplicated()])}.")
    if role in MATRICES and _is_square(frame):
        return Source(frame, name, "matrix")
    # A named index holds ids, so it becomes a column.
    if frame.index.nlevels > 1 or (frame.index.name and frame.index.name not in frame):
        frame = frame.reset_index()
    frame = frame.rename(columns=str)
    return Source(frame if frame.index.is_unique else frame.reset_index(drop=True), name)


def _is_square(frame: pd.DataFrame) -> bool:
    """Return whether a frame's first columns are named as its rows are, as zones by zones."""
    return frame.index.nlevels == 1 and set(map(str, frame.columns[:3])) <= set(frame.index.map(str))


def _from_job_table(table: dict[str, Any], role: str) -> Source:
    try:
        frame = pd.DataFrame(table["rows"], columns=table["columns"], index=pd.RangeIndex(1, len(table["rows"]) + 1))
    except (KeyError, ValueError, TypeError):
        raise InputError(f'The {role} table must have "columns", and "rows" with one value for each column.') from None
    source = _from_frame(frame, role)
    source.crs = parse_crs(table.get("crs"), source.name)
    return source


def parse_crs(text: Any, name: str) -> pyproj.CRS | None:
    """Return the CRS that the table `name` states, if it states one."""
    try:
        return pyproj.CRS.from_user_input(text) if text else None
    except pyproj.exceptions.CRSError:
        raise InputError(f"{name} names the unknown CRS '{text}'. Write it as EPSG:4326 is written.") from None


def _parse_geometry(source: Source) -> None:
    """Give a plain table the geometry that it holds as well-known text."""
    frame = source.frame
    field = next(filter(None, (lookup(frame.columns, name) for name in ("geometry", "wkt", "wktpoly"))), None)
    if not field or isinstance(frame, gpd.GeoDataFrame) or frame[field].isna().all():
        return
    shapes = frame[field].astype(object).where(frame[field].notna(), None).to_numpy(copy=True)
    is_text = ~shapely.is_valid_input(shapes)
    texts = shapes[is_text].astype(str).astype(object)
    shapes[is_text] = shapely.from_wkt(texts, on_invalid="ignore")
    source.frame = gpd.GeoDataFrame(frame.drop(columns=field), geometry=shapes, crs=source.crs)
