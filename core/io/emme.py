"""Emme's batch files of matrices and of turns. A line begins with c for a comment, t for a table, a for a row."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..spec.messages.problems import InputError, counted, listing
from .source import Source
from .text import read_text

TABLE = re.compile(r"^t\s+(matrices|turns|nodes|links)\b", re.MULTILINE | re.IGNORECASE)
_MATRIX = re.compile(r"^[am]\s+(?:matrix\s*=\s*)?(m[fods]\d+)[ \t]*(.*)$", re.MULTILINE | re.IGNORECASE)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class _Matrix(NamedTuple):
    """One matrix of a file: its number such as mf1, the words after that (name, default, title), and its lines."""

    number: str
    heading: list[str]
    body: str


def _choose_matrix(path: Path, text: str, wanted: str | None) -> _Matrix:
    """Return the only full matrix, or the one with the wanted number or name. Vectors and scalars do not count."""
    _, *parts = _MATRIX.split(text)
    matrices = [
        _Matrix(number.lower(), heading.split(), body)
        for number, heading, body in zip(parts[::3], parts[1::3], parts[2::3])
        if number.lower().startswith("mf")
    ]
    chosen = [matrix for matrix in matrices if wanted in (None, matrix.number, *matrix.heading[:1])]
    if len(chosen) != 1:
        names = listing((" ".join([matrix.number, *matrix.heading[:1]]) for matrix in matrices), 20)
        choice = f" Choose among {names} with --matrix-name." if matrices else ""
        raise InputError(f"{path.name} has {'several full matrices' if chosen else 'no such full matrix'}.{choice}")
    return chosen[0]


def read_emme_matrix(path: Path, wanted: str | None, encoding: str | None) -> Source:
    """Read the file's only full matrix, or the one with this number or name."""
    number, heading, body = _choose_matrix(path, read_text(path, encoding)[0], wanted)
    default = re.fullmatch(rf"(?:default=)?({_NUMBER})", heading[1]) if len(heading) > 1 else None
    if default and float(default.group(1)):
        raise InputError(f"{path.name}: {number} leaves out the cells of {default.group(1)}. Export it as OMX instead.")

    rows = []
    for line in body.split("\n"):
        cells = line.replace(":", " ").split()
        if not cells or re.match(r"[cdt/](\s|$)", line, re.IGNORECASE):
            continue
        if len(cells) % 2 == 0 or len(cells) < 3 or not all(re.fullmatch(_NUMBER, cell) for cell in cells):
            raise InputError(f"{path.name}: the line '{line.strip()[:60]}' must read 'origin destination: value'.")
        rows += [(cells[0], destination, value) for destination, value in zip(cells[1::2], cells[2::2])]
    return Source(pd.DataFrame(rows, columns=["origin", "destination", wanted or "value"]).astype(float), path.name)


def read_emme_turns(path: Path, encoding: str | None) -> Source:
    """Read rows of the junction, the node before, the node after, and the penalty function, of which 0 is a ban."""
    text = read_text(path, encoding)[0]
    rows = []
    for line in re.findall(r"(?mi)^[am]\s+(.*)$", text):
        cells = [cell.removeprefix("tpf=") for cell in line.split()[:4]]
        if len(cells) < 4 or not all(re.fullmatch(r"-?\d+", cell) for cell in cells):
            raise InputError(f"{path.name}: the turn '{line.strip()[:60]}' must be three nodes and a function.")
        rows.append(list(map(int, cells)))
    frame = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1), ["via_node", "from_node", "to_node", "function"])
    function = frame.pop("function")
    source = Source(frame.assign(banned=function == 0), path.name)
    if penalised := int((function > 0).sum()):
        source.warnings.append(
            f"{path.name} does not hold the penalty functions of {counted(penalised, 'turn')}, so those are free. "
            "Give their minutes in a table with a field 'penalty'."
        )
    return source
