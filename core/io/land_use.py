"""The buildings, land use and workplaces of an OpenStreetMap extract."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from ..model.arrays import Array
from ..spec.job import split_source
from .folders import find_in_folder, unpacked

_LAYERS = ("multipolygons", "points")


def read_land_use(network: Any) -> gpd.GeoDataFrame:
    """Return the areas and the tagged points that are in one file with the roads, and no rows if there are none.

    That file is an extract, or a GeoPackage that GDAL has made of one. An area whose ring cannot be closed, as at an
    extract's edge, has no geometry.
    """
    nothing = gpd.GeoDataFrame(geometry=[], crs=4326)
    if not isinstance(network, (str, os.PathLike)):
        return nothing
    path = Path(split_source(network)[0])
    if path.suffix.lower() == ".zip":
        with unpacked(path) as folder:
            return read_land_use(folder)
    if path.is_dir() and any(file.suffix.lower() in (".osm", ".pbf") for file in path.rglob("*")):
        path, _ = find_in_folder(path, split_source(network)[1], "network")
    if path.suffix.lower() not in (".osm", ".pbf", ".gpkg"):
        return nothing
    with warnings.catch_warnings():
        # GDAL warns of every ring that is not closed.
        warnings.simplefilter("ignore")
        names = [name for name, _ in pyogrio.list_layers(path) if name in _LAYERS]
        frames = [pyogrio.read_dataframe(path, layer=name, on_invalid="ignore", force_2d=True) for name in names]
    frames = [frame for frame in frames if len(frame) and "osm_id" in frame]
    return pd.concat(frames, ignore_index=True) if frames else nothing


def tag_values(features: pd.DataFrame, key: str) -> Array:
    """Return each feature's value of a tag in lower case, or nothing. GDAL packs all but a few tags into one field."""
    values = pd.Series(None, features.index, object)
    if key in features:
        values = features[key].astype(object)
    if "other_tags" in features:
        packed = features["other_tags"].astype("string").str.extract(f'(?:^|,)"{re.escape(key)}"=>"([^"]*)"')[0]
        values = values.where(values.notna().to_numpy(), packed.to_numpy(object, na_value=None))
    return np.asarray(values.astype("string").str.strip().str.lower().to_numpy(object, na_value=""))
