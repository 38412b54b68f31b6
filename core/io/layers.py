"""Reading GIS layers through GDAL."""

from __future__ import annotations

import contextlib
import json
import sqlite3
import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyogrio

from ..spec.fields.names import FEATURE_ID
from ..spec.messages.problems import InputError, listing
from ..spec.options.changes import CHANGE_TABLES
from ..spec.system.limits import check_features
from .restrictions import read_restrictions
from .shapefiles import check_sidecars, declares_encoding, recoded
from .source import Source
from .sql import quoted

_USUAL_LAYERS = {
    "network": ("links", "roads", "edges", "lines", "link", "segment", "segments", "emme_links"),
    "zones": ("zones", "zone", "taz"),
    "nodes": ("nodes", "node"),
    "counts": ("counts",),
    "totals": ("totals", "zones"),
    "gateways": ("gateways", "suggested_gateways"),
    "population": ("population", "zones"),
    "jobs": ("jobs", "zones"),
    "boundary": ("boundary",),
    "rates": ("rates",),
    "modes": ("modes",),
    "mode_changes": ("mode_changes",),
    **{role: (role,) for role in CHANGE_TABLES},
}
# The layers that come with a road layer of a given name, each with the rows that matter.
_COMPANIONS: dict[str, dict[str, str | None]] = {
    "lines": {"points": "barrier IS NOT NULL"},
    "links": {"nodes": "is_centroid = 1"},
    "link": {"node": None, "config": None},
}


def read_layer(path: Path, settings: Mapping[str, str], role: str, encoding: str | None) -> Source:
    """Read the named layer, the only one, or the one that suits its role."""
    check_sidecars(path)
    try:
        with warnings.catch_warnings():
            # GDAL warns of every odd value in fields that may never be used.
            warnings.simplefilter("ignore")
            kinds = {str(name): str(kind) for name, kind in pyogrio.list_layers(path) if name != "layer_styles"}
            layer = choose_layer(path.name, kinds, settings, role)
            name = path.name if len(kinds) == 1 else f"{path.name}|layername={layer}"
            if role in _USUAL_LAYERS and path.stat().st_size > 1e8:
                check_features(name, pyogrio.read_info(path, layer=layer)["features"])
            source = _read(path, layer, name, settings.get("subset"), encoding)
            if role == "network":
                source.companions.update(_read_companions(path, layer, encoding))
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not in the encoding that it declares. Correct any .cpg file.") from None
    except (RuntimeError, ValueError) as error:
        reason = str(error).split("; It might help")[0].rstrip(".")
        raise InputError(f"{path.name} cannot be read as a layer: {reason}.") from None
    if path.suffix.lower() in (".osm", ".pbf"):
        source.format = "osm"
        if role == "network":
            source.companions["restrictions"] = read_restrictions(path)
    return source


def _read_companions(path: Path, layer: str, encoding: str | None) -> dict[str, Source]:
    """Read the layers that belong with a road layer of this name, such as its nodes."""
    companions = {}
    for other, rows in _COMPANIONS.get(layer.lower(), {}).items():
        # Another tool's layer of that name lacks the field that picks the rows.
        with contextlib.suppress(RuntimeError, ValueError):
            companions[other] = _read(path, other, f"{path.name}|layername={other}", rows, encoding)
    return companions


def choose_layer(file: str, kinds: Mapping[str, str], settings: Mapping[str, str], role: str) -> str:
    """Return the name of one of a file's layers. `kinds` has the type of each one's geometry."""
    names = list(kinds)
    wanted = settings.get("layername")
    position = settings.get("layerid", "")
    if wanted is None and position.isdigit() and int(position) < len(names):
        return names[int(position)]
    if wanted is None and len(names) == 1:
        return names[0]
    usual_names = _USUAL_LAYERS.get(role, ("od", "trips", "demand"))
    for candidate in [wanted] if wanted else usual_names:
        for name in names:
            if name.casefold() == candidate.casefold():
                return name
    if not names:
        raise InputError(f"{file} has no layers.")
    problem = f"has no layer '{wanted}'" if wanted else "has several layers"
    shape = {"network": "Line", "new_roads": "Line", "zones": "Polygon", "boundary": "Polygon"}.get(role, "")
    likely = next((name for name in names if shape in kinds[name]), names[0])
    raise InputError(f"{file} {problem}. Choose among {listing(names, 20)}, as in '{file}|layername={likely}'.")


def _read(path: Path, layer: str, name: str, rows: str | None, encoding: str | None) -> Source:
    """Read a layer's rows that match the SQL condition `rows`. `name` is how messages refer to it."""
    # Latin-1 keeps every byte, so text in an unknown code page can be decoded afterwards.
    is_undeclared = path.suffix.lower() in (".shp", ".dbf") and not declares_encoding(path)
    frame = pyogrio.read_dataframe(
        path,
        layer=layer,
        where=rows,
        fid_as_index=True,
        force_2d=True,
        on_invalid="ignore",
        encoding="ISO-8859-1" if is_undeclared else None,
    )
    frame, guesses = recoded(frame, name, encoding) if is_undeclared else (frame, [])
    if path.suffix.lower() in (".sqlite", ".sqlite3", ".db"):
        _restore_cells(path, layer, frame)
    if path.suffix.lower() in (".geojson", ".json") and rows is None:
        _check_count(path, len(frame))
    if is_from_qgis := FEATURE_ID in frame:
        frame = frame.set_index(FEATURE_ID)
        name = f"Layer '{layer}'"
    return Source(frame.rename_axis(None), name, warnings=guesses, is_from_qgis=is_from_qgis)


def _check_count(path: Path, count: int) -> None:
    """Refuse a GeoJSON file that has more features than the `count` that were read.

    GDAL passes over a GeoJSON feature whose type is missing or misspelt, without a word.
    """
    raw = path.read_bytes()
    if max(raw.count(b'"geometry"'), raw.count(b'"properties"') - 1) <= count:
        return
    try:
        features = json.loads(raw)["features"]
    except (ValueError, KeyError, TypeError, RecursionError):
        return
    odd = [
        number
        for number, feature in enumerate(features, 1)
        if not isinstance(feature, dict) or feature.get("type") != "Feature"
    ]
    if len(features) > count and odd:
        raise InputError(f'{path.name}: feature number {listing(odd)} lacks "type": "Feature", and cannot be read.')


def _restore_cells(path: Path, layer: str, frame: pd.DataFrame) -> None:
    """Put back the cells that GDAL has altered in reading.

    SQLite keeps text and long integers in any column. GDAL makes them fit its declared type, as 0 or 2³¹ - 1.
    """
    table = quoted(layer)
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA query_only=ON")
        for field in frame.select_dtypes("number"):
            column = f"{table}.{quoted(field)}"
            misfit = f"typeof({column}) = 'text' OR abs({column}) > 2147483647"
            if database.execute(f"SELECT 1 FROM {table} WHERE {misfit} LIMIT 1").fetchone():  # nosec B608
                cells = dict(database.execute(f"SELECT rowid, {column} FROM {table}"))  # nosec B608
                frame[field] = pd.Series([cells.get(row) for row in frame.index], frame.index, object)
