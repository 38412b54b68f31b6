"""Reading GIS layers through GDAL."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import pandas as pd
import pyogrio

from ..spec.field_names import FEATURE_ID
from ..spec.limits import check_features
from ..spec.problems import InputError, listing
from .source import Source

_USUAL_LAYERS = {
    "network": ("links", "roads", "edges", "lines"),
    "zones": ("zones",),
    "nodes": ("nodes",),
    "counts": ("counts",),
    "totals": ("totals", "zones"),
}
_OSM_TAGS = ("oneway", "maxspeed", "lanes", "lanes:forward", "lanes:backward", "junction")


def read_layer(path: Path, settings: dict[str, str], role: str, encoding: str | None) -> Source:
    """Read the named layer, the only one, or the one with a usual name for its role."""
    try:
        with warnings.catch_warnings():
            # GDAL warns of every odd value in fields that may never be used.
            warnings.simplefilter("ignore")
            names = [str(name) for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
            layer = _choose_layer(path, names, settings, role)
            name = path.name if len(names) == 1 else f"{path.name}|layername={layer}"
            if role in _USUAL_LAYERS and path.stat().st_size > 1e8:
                check_features(name, pyogrio.read_info(path, layer=layer)["features"])
            more = {"encoding": encoding} if encoding and path.suffix.lower() in (".shp", ".dbf") else {}
            frame = pyogrio.read_dataframe(
                path,
                layer=layer,
                where=settings.get("subset"),
                fid_as_index=True,
                force_2d=True,
                on_invalid="ignore",
                **more,
            )
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        reason = str(error).split("; It might help")[0].rstrip(".")
        raise InputError(f"{path.name} cannot be read as a layer: {reason}.") from None
    if FEATURE_ID in frame:
        frame, name = frame.set_index(FEATURE_ID), f"Layer '{layer}'"
    if "other_tags" in frame:
        _unpack_tags(frame)
    return Source(frame.rename_axis(None), name)


def _choose_layer(path: Path, names: list[str], settings: dict[str, str], role: str) -> str:
    wanted = settings.get("layername")
    if wanted is None and settings.get("layerid", "").isdigit() and int(settings["layerid"]) < len(names):
        return names[int(settings["layerid"])]
    if wanted is None and len(names) == 1:
        return names[0]
    for candidate in [wanted] if wanted else _USUAL_LAYERS.get(role, ("od", "trips")):
        for name in names:
            if name.casefold() == candidate.casefold():
                return name
    if not names:
        raise InputError(f"{path.name} has no layers.")
    problem = f"has no layer '{wanted}'" if wanted else "has several layers"
    raise InputError(
        f"{path.name} {problem}. Choose among {listing(names, 20)}, as in '{path.name}|layername={names[0]}'."
    )


def _unpack_tags(frame: pd.DataFrame) -> None:
    """GDAL packs the OpenStreetMap tags that it has no column for into one field."""
    packed = frame["other_tags"].astype("string")
    for tag in _OSM_TAGS:
        values = packed.str.extract(f'"{re.escape(tag)}"=>"([^"]*)"', expand=False)
        if tag not in frame and values.notna().any():
            frame[tag] = values
