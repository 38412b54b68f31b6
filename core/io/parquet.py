"""Reading GeoParquet, as Overture Maps publishes it. GDAL's wheels have no driver for it."""

from __future__ import annotations

import importlib.util
import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..spec.messages.problems import InputError
from .source import Source


def read_parquet(path: Path) -> Source:
    """Read a GeoParquet file. Nested values become lists and dicts."""
    try:
        # geopandas reads through pyarrow, which is five times the size of arro3, and so is not required.
        frame = gpd.read_parquet(path) if importlib.util.find_spec("pyarrow") else _read_without_pyarrow(path)
    except ImportError:
        raise InputError(
            f"{path.name} is Parquet, which needs the package arro3-io. Install it, or save the layer as a GeoPackage."
        ) from None
    except (ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path.name} cannot be read as GeoParquet: {error}") from None
    return Source(frame, path.name)


def _read_without_pyarrow(path: Path) -> gpd.GeoDataFrame:
    import arro3.io

    try:
        with path.open("rb") as file:
            table = arro3.io.read_parquet(file).read_all()
        columns = {name: table[name].to_pylist() for name in table.column_names}
    except OSError:
        raise
    except Exception as error:
        # arro3 has no class of its own for its errors.
        raise ValueError(str(error)) from None

    stated = json.loads(table.schema.metadata_str.get("geo", "{}"))
    name = stated.get("primary_column")
    if name not in columns:
        raise ValueError("it does not say which column holds its geometry.")
    geometry = stated.get("columns", {}).get(name, {})
    if geometry.get("encoding", "WKB") != "WKB":
        raise ValueError("its geometry is not stored as WKB. Save it so, or install the package pyarrow.")
    shapes = shapely.from_wkb(np.array(columns.pop(name), object))
    # The specification takes a missing CRS for longitude and latitude, and null for an unknown one.
    return gpd.GeoDataFrame(pd.DataFrame(columns), geometry=shapes, crs=geometry.get("crs", "OGC:CRS84"))
