"""What GDAL leaves to its caller about shapefiles: their other files, and the code page of their text."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ..spec.messages.problems import InputError
from .text import decode

# The language byte of a .dbf that says nothing: none, or "this computer's code page".
_UNDECLARED = (0, 0x57)


def check_sidecars(path: Path) -> None:
    """Refuse a .shp without the files that hold its index and its fields."""
    missing = [path.stem + suffix for suffix in (".shx", ".dbf") if not _sidecar(path, suffix)]
    if path.suffix.lower() == ".shp" and missing:
        raise InputError(f"{path.name} lacks {' and '.join(missing)}. A shapefile needs all its files in one folder.")


def declares_encoding(path: Path) -> bool:
    """Return whether a .cpg file or the table's own header names the code page."""
    table = _sidecar(path, ".dbf")
    page = _sidecar(path, ".cpg")
    if table is None or (page and page.stat().st_size):
        return True
    with table.open("rb") as file:
        language_byte = file.read(30).ljust(30, b"\0")[29]
    return language_byte not in _UNDECLARED


def recoded(frame: pd.DataFrame, name: str, encoding: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Return a table that was read byte by byte in its true code page, and a warning if that was guessed."""
    fields = [field for field in frame if pd.api.types.infer_dtype(frame[field], skipna=True) == "string"]
    texts = {*frame.columns, *(text for field in fields for text in frame[field].dropna().unique())}
    foreign = sorted(text for text in texts if not text.isascii())
    if not foreign:
        return frame, []
    decoded, warnings = decode("\0".join(foreign).encode("latin-1"), name, encoding, cut_at=b"\0")
    corrected = dict(zip(foreign, decoded.split("\0")))
    for field in fields:
        frame[field] = frame[field].map(lambda text: corrected.get(text, text))
    return frame.rename(columns=corrected), warnings


def _sidecar(path: Path, suffix: str) -> Path | None:
    return next((file for spelling in (suffix, suffix.upper()) if (file := path.with_suffix(spelling)).exists()), None)
