"""The folder of a network in the General Modeling Network Specification: link.csv, and the tables beside it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..spec.fields.names import lookup
from ..spec.messages.problems import InputError, listing
from .source import Source
from .tables.delimited import read_csv

_READ = ("link", "node", "config", "geometry", "use_group", "use_definition", "movement")
_UNUSED = ("movement_tod", "link_tod", "segment", "segment_tod", "lane", "lane_tod")
_ALL = (*_READ, *_UNUSED, "zone", "demand", "location", "poi", "segment_lane", "curb_seg", "time_set_definitions")


def is_gmns(path: Path) -> bool:
    """Return whether the path is a GMNS folder, or the link table in one."""
    if path.is_dir():
        return _table(path, "link") is not None
    return path.name.lower() == "link.csv" and _table(path.parent, "node") is not None


def gmns_files(path: Path, names: Sequence[str] = _ALL) -> list[Path]:
    """Return the tables of a GMNS network that have these names, and by default all of them."""
    folder = path if path.is_dir() else path.parent
    return [file for name in names if (file := _table(folder, name))]


def read_gmns(path: Path, encoding: str | None) -> Source:
    """Read the links, with the shapes that geometry.csv holds for them and the other tables as companions."""
    files = [file for file in gmns_files(path, _READ) if file.stem.lower() in ("link", "node") or file.stat().st_size]
    tables = {file.stem.lower(): read_csv(file, encoding) for file in files}
    for table in tables.values():
        # The specification's other spelling of an empty cell.
        table.frame = table.frame.where(table.frame != "NaN", None)
    if "node" in tables and tables["node"].frame.empty:
        raise InputError(f"{tables['node'].name} has no rows.")
    links = tables.pop("link")
    links.format = "gmns"
    links.companions = tables
    if "geometry" in tables:
        _join_shapes(links.frame, tables.pop("geometry").frame)
    if unused := [file.name for file in gmns_files(path, _UNUSED)]:
        links.warnings.append(f"Not used: {listing(unused, 10)}. Single lanes and times of day are not modelled.")
    return links


def _table(folder: Path, name: str) -> Path | None:
    return next((file for file in folder.iterdir() if file.name.lower() == f"{name}.csv"), None)


def _join_shapes(links: pd.DataFrame, shapes: pd.DataFrame) -> None:
    """Fill in the geometry of the links that have none of their own from the table of shapes."""
    key = lookup(shapes, "geometry_id")
    text = lookup(shapes, "geometry")
    link_key = lookup(links, "geometry_id")
    if not (key and text and link_key):
        return
    shape_by_id = shapes.drop_duplicates(key).set_index(key)[text]
    shared = links[link_key].map(shape_by_id)
    if field := lookup(links, "geometry"):
        links[field] = links[field].where(links[field].notna(), shared)
    else:
        links["geometry"] = shared
