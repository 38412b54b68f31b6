"""Visum's matrices as text: the form $V, which is square, and $O, which has a line for each pair."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..spec.messages.problems import InputError
from .source import Source
from .text import read_text

# After the form's letter, M adds a line with the mode, and N leaves out those of the hours and of the factor.
HEADING = re.compile(r"\s*\$([VOESBK])([MNRI]*)\s*(;.*)?$", re.MULTILINE)


def read_visum_matrix(path: Path, encoding: str | None) -> Source:
    """Read a matrix, times the factor that its file states."""
    # Only comments and names can have letters beyond ASCII, so the code page is of no account.
    text = read_text(path, encoding)[0]
    heading = HEADING.match(text)
    if heading is None or heading.group(1) not in "VO":
        raise InputError(f"{path.name} is a Visum matrix in a form that is not read. Save it as $V, $O or OMX.")
    form, flags = heading.group(1, 2)
    body = text[heading.end() :].partition("$")[0]
    lines = [line for line in map(str.strip, body.split("\n")) if line and not line.startswith("*")]
    lines = lines[1:] if "M" in flags else lines
    factor = 1.0
    if "N" not in flags:
        stated = _numbers(lines[1:2], path)
        if len(stated) != 1:
            raise InputError(f"{path.name} lacks the line with the factor, which follows that with the hours.")
        factor = float(stated[0])
        lines = lines[2:]

    numbers = _numbers(lines, path)
    source = _square(numbers, factor, path) if form == "V" else _pairs(numbers, factor, len(lines), path)
    if factor != 1:
        source.notes.append(f"{path.name}: its values were multiplied by its own factor, {factor:g}.")
    return source


def _numbers(lines: list[str], path: Path) -> Array:
    try:
        return np.array(" ".join(lines).replace(",", ".").split(), float)
    except ValueError as error:
        raise InputError(f"{path.name} has text among its numbers ({str(error).rpartition(': ')[2]}).") from None


def _square(numbers: Array, factor: float, path: Path) -> Source:
    """Return the matrix in a file's numbers: the count of zones, their ids, and then the values row by row."""
    zones = int(numbers[0]) if len(numbers) and np.isfinite(numbers[0]) else 0
    if zones < 1 or len(numbers) != 1 + zones + zones**2:
        raise InputError(
            f"{path.name} declares {zones:,} zones, and has {max(len(numbers) - 1 - zones, 0):,} values in place of "
            f"{zones**2:,}. Is the file whole?"
        )
    ids = numbers[1 : 1 + zones].astype(np.int64)
    return Source(pd.DataFrame(factor * numbers[1 + zones :].reshape(zones, zones), ids, ids), path.name, "matrix")


def _pairs(numbers: Array, factor: float, lines: int, path: Path) -> Source:
    if len(numbers) != 3 * lines:
        raise InputError(f"{path.name}: each line of a $O matrix must have an origin, a destination and a value.")
    frame = pd.DataFrame(numbers.reshape(lines, 3) * [1, 1, factor], columns=["origin", "destination", "value"])
    return Source(frame, path.name)
