"""Cube's turn penalty files: lines of three nodes, a set, and the minutes, which are -1 for a ban."""

from __future__ import annotations

import re
from pathlib import Path

import pandas as pd

from ..spec.messages.problems import InputError, listing
from .source import Source
from .text import read_text


def read_cube_turns(path: Path, encoding: str | None) -> Source:
    """Read the turns of all sets. The rows' ids are their line numbers."""
    rows = {}
    for number, line in enumerate(read_text(path, encoding)[0].split("\n"), 1):
        cells = line.partition(";")[0].replace(",", " ").split()
        if not cells:
            continue
        if not re.fullmatch(r"(\d+ ){4}-?(\d+\.?\d*|\.\d+)", " ".join(cells)):
            raise InputError(f"{path.name}, line {number}: it must be three nodes, a set, and the minutes or -1.")
        rows[number] = [*map(int, cells[:4]), float(cells[4])]
    frame = pd.DataFrame(rows.values(), list(rows), ["from_node", "via_node", "to_node", "set", "penalty"])
    sets = frame.pop("set").unique()
    source = Source(frame, path.name)
    if len(sets) > 1:
        source.warnings.append(
            f"{path.name} has the sets {listing(sets)}, and all were used. Remove any of another period or vehicle."
        )
    return source
