"""Visum's network and attribute files: tables that each start with a line such as $LINK:NO;FROMNODENO;TONODENO."""

from __future__ import annotations

import contextlib
import csv
import re
from collections import defaultdict
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from ..spec.messages.problems import InputError, listing
from .source import DecimalMark, Source
from .text import read_text

_ENGLISH = {
    "netz": "network", "strecke": "link", "streckenpoly": "linkpoly", "knoten": "node", "bezirk": "zone",
    "anbindung": "connector", "abbieger": "turn",
}  # fmt: skip
_TABLE_OF_ROLE = {
    "network": "link", "nodes": "node", "zones": "zone", "totals": "zone", "counts": "link", "turns": "turn",
    "more_turns": "turn",
}  # fmt: skip


def is_visum(path: Path) -> bool:
    """Return whether a file starts as Visum's do, in any encoding."""
    with path.open("rb") as file:
        return b"$VISION" in file.read(40).replace(b"\0", b"")


def read_visum(path: Path, role: str, encoding: str | None) -> Source:
    """Read the table for a role, with its numbers as feature ids, and the nodes and connectors as companions."""
    text, warnings = read_text(path, encoding)
    _, *parts = re.split(r"(?m)^\$(\w+):(.*)$", text)
    blocks = {
        _ENGLISH.get(name.lower(), name.lower()): (header, body)
        for name, header, body in zip(parts[::3], parts[1::3], parts[2::3])
    }
    wanted = _TABLE_OF_ROLE.get(role, "odpair")
    if wanted not in blocks:
        raise InputError(f"{path.name} has no ${wanted.upper()} table. Its tables are {listing(blocks, 20) or 'none'}.")
    source = _table(path.name, *blocks[wanted])
    source.warnings = warnings
    if role == "network":
        source.companions = {
            name: _table(f"{path.name}, ${name.upper()}", *blocks[name])
            for name in ("version", "node", "connector", "turn")
            if name in blocks
        }
        source.crs = _crs(blocks["network"][1]) if "network" in blocks else None
        if "linkpoly" in blocks and "node" in blocks:
            bends = _table(f"{path.name}, $LINKPOLY", *blocks["linkpoly"]).frame
            lines = _lines(source.frame, source.companions["node"].frame, bends)
            source.frame = gpd.GeoDataFrame(source.frame, geometry=lines, crs=source.crs) if lines else source.frame
    return source


def _crs(network: str) -> pyproj.CRS | None:
    """Return the CRS that the table of the network's settings has as well-known text, if it has one."""
    match = re.search(r"(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[.*\]", network)
    with contextlib.suppress(pyproj.exceptions.CRSError):
        return pyproj.CRS.from_wkt(match.group()) if match else None
    return None


def _lines(links: pd.DataFrame, nodes: pd.DataFrame, bends: pd.DataFrame) -> list[shapely.LineString] | None:
    """Return each link's line, or None if a table lacks a field or a node. Bends are listed for one direction only."""
    try:
        places = dict(zip(nodes.index, _coordinates(nodes)))
        between = defaultdict(list)
        order = np.argsort(bends["INDEX"].astype(int).to_numpy(), kind="stable")
        for ends, point in zip(_ends(bends.iloc[order]), _coordinates(bends.iloc[order])):
            between[ends].append(point)
        lines = []
        for start, end in _ends(links):
            inner_points = between[start, end] or between[end, start][::-1]
            lines.append(shapely.LineString([places[start], *inner_points, places[end]]))
        return lines
    except (KeyError, ValueError):
        return None


def _ends(table: pd.DataFrame) -> list[tuple[str, str]]:
    names = ["FROMNODENO", "TONODENO"] if "FROMNODENO" in table else ["VONKNOTNR", "NACHKNOTNR"]
    return list(zip(*(table[name] for name in names)))


def _coordinates(table: pd.DataFrame) -> list[tuple[float, float]]:
    names = ["XCOORD", "YCOORD"] if "XCOORD" in table else ["XKOORD", "YKOORD"]
    return list(zip(*(table[name].str.replace(",", ".").astype(float) for name in names)))


def _table(name: str, header: str, body: str) -> Source:
    delimiter = "\t" if "\t" in header else ";"
    labels = [label.strip() for label in header.rstrip(f" {delimiter}").split(delimiter)]
    lines = [line for line in body.split("\n") if line.strip() and not line.startswith("*")]
    rows = list(csv.reader(lines, delimiter=delimiter))
    for row in rows:
        if len(row) < len(labels) or any(row[len(labels) :]):
            raise InputError(f"{name}: the row '{';'.join(row)[:60]}' has {len(row)} cells, under {len(labels)} names.")
    cells = [[cell.strip() or None for cell in row[: len(labels)]] for row in rows]
    frame = pd.DataFrame(cells, pd.RangeIndex(1, len(rows) + 1), labels, dtype=object)
    if labels[0] in ("NO", "NR") and frame[labels[0]].notna().all():
        frame.index = frame[labels[0]].to_numpy()
    # Visum never groups thousands.
    has_commas = any(re.fullmatch(r"-?\d+,\d+[a-z/]*", cell) for row in rows for cell in row if "," in cell)
    return Source(frame, name, "visum", DecimalMark("," if has_commas else ".", "chosen"))
