"""Visum's network and attribute files: tables that each start with a line such as $LINK:NO;FROMNODENO;TONODENO."""

from __future__ import annotations

import csv
import re
from pathlib import Path

import pandas as pd

from ..spec.problems import InputError, listing
from .source import Source
from .tables.numbers import DecimalMark
from .text import read_text

_ENGLISH = {"strecke": "link", "knoten": "node", "bezirk": "zone", "anbindung": "connector", "abbieger": "turn"}
_TABLE_OF_ROLE = {"network": "link", "nodes": "node", "zones": "zone", "totals": "zone", "counts": "link"}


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
    return source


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
