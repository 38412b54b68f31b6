"""Networks in the General Modeling Network Specification: link.csv and node.csv, with config.csv and geometry.csv."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ..spec.field_names import lookup, plain
from ..spec.problems import InputError
from .source import Source
from .tables import read_csv

_LENGTHS = {
    "mile": "mi",
    "mi": "mi",
    "kilometer": "km",
    "kilometre": "km",
    "km": "km",
    "meter": "m",
    "metre": "m",
    "m": "m",
    "foot": "ft",
    "feet": "ft",
    "ft": "ft",
}
_SPEEDS = {"mph": "mph", "kph": "km/h", "kmh": "km/h", "kmph": "km/h", "ms": "m/s", "mps": "m/s"}


def is_gmns(path: Path) -> bool:
    """Return whether the path is a GMNS folder, or the link table in one."""
    return (
        _table(path, "link") is not None
        if path.is_dir()
        else path.name.lower() == "link.csv" and _table(path.parent, "node") is not None
    )


def read_gmns(path: Path, encoding: str | None) -> Source:
    """Read the links, with the nodes, units and zones that the other tables give. Capacities are per lane."""
    folder = path if path.is_dir() else path.parent
    found = {name: _table(folder, name) for name in ("link", "node", "config", "geometry")}
    tables = {name: read_csv(file, encoding) for name, file in found.items() if file}
    links = tables["link"]
    links.format, links.nodes = "gmns", tables.get("node")
    if "config" in tables and len(tables["config"].frame):
        config = {plain(key): value for key, value in tables["config"].frame.iloc[0].items() if value}
        for key, option, units in (("longlength", "length_unit", _LENGTHS), ("speed", "speed_unit", _SPEEDS)):
            if key in config:
                unit = units.get(plain(config[key])) or units.get(plain(config[key]).rstrip("s"))
                if unit is None:
                    raise InputError(f"config.csv has the unknown unit '{config[key]}'. Use one of {', '.join(units)}.")
                links.defaults[option] = unit
        if "crs" in config:
            links.defaults["crs"] = f"EPSG:{config['crs']}" if config["crs"].isdigit() else config["crs"]
    shapes = tables["geometry"].frame if "geometry" in tables else pd.DataFrame()
    if {"geometry_id", "geometry"} <= set(shapes) and "geometry_id" in links.frame:
        shared = links.frame["geometry_id"].map(
            shapes.drop_duplicates("geometry_id").set_index("geometry_id")["geometry"]
        )
        links.frame["geometry"] = links.frame["geometry"].fillna(shared) if "geometry" in links.frame else shared
    if links.nodes:
        links.zones = _centroids(links.nodes.frame)
    return links


def _table(folder: Path, name: str) -> Path | None:
    return next((file for file in folder.iterdir() if file.name.lower() == f"{name}.csv"), None)


def _centroids(nodes: pd.DataFrame) -> pd.Series | None:
    """Return each zone's node: the one typed as a centroid, or the only one in the zone."""
    node, zone, kind = (lookup(nodes.columns, name) for name in ("node_id", "zone_id", "node_type"))
    if not node or not zone:
        return None
    nodes = nodes[nodes[zone].notna()]
    if kind and (centroids := nodes[kind].astype(str).str.contains("centroid", case=False)).any():
        nodes = nodes[centroids]
    nodes = nodes.drop_duplicates(zone, keep=False)
    return pd.Series(nodes[node].to_numpy(), nodes[zone].to_numpy()) if len(nodes) else None
