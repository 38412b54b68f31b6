"""The TNTP text formats of the Transportation Networks for Research collection."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..spec.fields.names import guess
from ..spec.messages.problems import InputError
from ..spec.system.limits import check_size
from .source import DecimalMark, Source
from .text import read_text

_POINT = DecimalMark(".", "chosen")
_LINK_COLUMNS = [
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
]
_SPACED_NAMES = r"(?i)\b(init|term|tail|head|from|to)[ ]node\b|free[ ]flow[ ]time|speed[ ]limit|link[ ]type"


def read_network(path: Path, encoding: str | None) -> Source:
    """Read links, by the header's column names where it has usable ones and else in the standard order."""
    metadata, lines, warnings = _sections(path, encoding)
    rows, comments = _rows(lines, path)
    width = max(map(len, rows))
    usable = [names for names in map(_header, comments) if guess(names, "from_field") and guess(names, "to_field")]
    names = usable[-1] if usable else _LINK_COLUMNS
    # Cells beyond the names are kept under numbers.
    names = names + [f"column {index + 1}" for index in range(len(names), width)]
    frame = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), columns=names[:width], dtype=object)
    if (declared := _whole(metadata, "NUMBER OF LINKS", path)) not in (None, len(rows)):
        warnings.append(f"{path.name} declares {declared:,} links and holds {len(rows):,}. Is the file whole?")
    counts = {key: _whole(metadata, key, path) for key in ("NUMBER OF ZONES", "FIRST THRU NODE")}
    check_size(path.name, counts["NUMBER OF ZONES"] or 0)
    header = {**metadata, **{key: str(count or 0) for key, count in counts.items()}}
    if short := [row for row in rows if len(row) < width]:
        warnings.append(
            f"{path.name}: the row '{' '.join(short[0])[:60]}' has fewer cells than others. "
            "The last were taken as empty: check that none is missing in the middle."
        )
    return Source(frame, path.name, "tntp", _POINT, header=header, warnings=warnings)


def read_nodes(path: Path, encoding: str | None) -> Source:
    """Read a node file: id, x and y."""
    _, lines, warnings = _sections(path, encoding)
    rows = [row[:3] for row in _rows(lines, path)[0]]
    if min(map(len, rows)) < 3:
        raise InputError(f"{path.name} is not a TNTP node file: each row needs a node, x and y.")
    return Source(
        pd.DataFrame(rows, columns=["node", "x", "y"], dtype=object), path.name, "tntp", _POINT, warnings=warnings
    )


def read_trips(path: Path, encoding: str | None) -> Source:
    """Read a trip table as rows of origin, destination and trips."""
    metadata, lines, warnings = _sections(path, encoding)
    blocks = re.split(r"(?i)origin", "\n".join(line.partition("~")[0] for line in lines))[1:]
    if not blocks:
        raise InputError(f"{path.name} is not a TNTP trip table: it has no 'Origin' line.")
    parts = []
    for block in blocks:
        origin, *cells = block.replace(":", " ").replace(";", " ").split() or ["?"]
        try:
            pairs = np.array(cells, dtype=float).reshape(block.count(":"), 2)
            parts.append(np.column_stack([np.full(len(pairs), float(origin)), pairs]))
        except ValueError:
            odd = next((f" '{cell}' is not a number." for cell in cells if not re.fullmatch(r"[-+.\deE]+", cell)), "")
            raise InputError(f"{path.name}, Origin {origin}: entries must read 'destination : trips;'.{odd}") from None
    frame = pd.DataFrame(np.concatenate(parts), columns=["origin", "destination", "trips"])
    declared = re.match(r"\d[\d.eE+]*", metadata.get("TOTAL OD FLOW", ""))
    held = frame["trips"].sum()
    if declared and abs(float(declared[0]) - held) > 1e-3 * float(declared[0]) + 1:
        warnings.append(f"{path.name} declares {declared[0]} trips and holds {held:,.1f}. Is the file whole?")
    return Source(frame, path.name, "tntp", warnings=warnings)


def write_trips(path: Path, matrix: pd.DataFrame) -> None:
    """Write a square matrix whose zone ids are whole numbers."""
    if not pd.api.types.is_integer_dtype(matrix.index):
        raise InputError("TNTP needs zone ids that are whole numbers. Export to CSV or OMX instead.")
    with path.open("w", encoding="ascii") as file:
        file.write(
            f"<NUMBER OF ZONES> {len(matrix)}\n<TOTAL OD FLOW> {np.nansum(matrix.to_numpy())}\n<END OF METADATA>\n"
        )
        for origin, row in zip(matrix.index, matrix.to_numpy().tolist()):
            entries = [f"{zone} : {value!r};" for zone, value in zip(matrix.columns, row) if value > 0]
            file.write(f"\nOrigin {origin}\n")
            file.writelines("  ".join(entries[start : start + 5]) + "\n" for start in range(0, len(entries), 5))


def _sections(path: Path, encoding: str | None) -> tuple[dict[str, str], list[str], list[str]]:
    """Return the file's metadata by tag, its lines after those, and any warnings about its encoding."""
    text, warnings = read_text(path, encoding)
    metadata = {}
    lines = []
    for line in text.split("\n"):
        tag = re.match(r"\s*<([^>]*)>(.*)", line)
        if tag:
            key = " ".join(tag.group(1).upper().split())
            metadata[key] = tag.group(2).strip()
            if key == "END OF METADATA":
                lines = [tag.group(2)] if "~" in tag.group(2) else []
        else:
            lines.append(line)
    return metadata, lines, warnings


def _whole(metadata: dict[str, str], key: str, path: Path) -> int | None:
    if key not in metadata:
        return None
    if not (number := re.match(r"\d+", metadata[key])):
        raise InputError(f"{path.name}: <{key}> must be a whole number, not '{metadata[key]}'.")
    return int(number.group())


def _rows(lines: list[str], path: Path) -> tuple[list[list[str]], list[str]]:
    """Return the data rows, and the lines of text above the first."""
    rows: list[list[str]] = []
    comments = []
    for line in lines:
        cells = line.partition("~")[0].replace(";", " ").split()
        starts_with_node = len(cells) > 1 and re.fullmatch(r"-?\d+(\.0*)?", cells[0])
        # A comment above the data may start with a number too, but not with two.
        if starts_with_node and (rows or cells[1][-1].isdigit()):
            rows.append(cells)
        elif not rows:
            comments.append(line)
        elif sum(cell[-1].isdigit() for cell in cells) > 2:
            raise InputError(f"{path.name}: the row '{' '.join(cells)[:60]}' does not start with a node number.")
    if not rows:
        raise InputError(f"{path.name} has no rows of data. Is it the right TNTP file?")
    return rows, comments


def _header(line: str) -> list[str]:
    """Return a comment line as distinct column names, without their units."""
    line = re.sub(r"\([^)]*\)|[~;]", " ", line)
    line = re.sub(_SPACED_NAMES, lambda match: match.group().replace(" ", "_"), line)
    cells = line.split("\t") if line.strip().count("\t") > 1 else line.split()
    names = [cell.strip().lower() for cell in cells if cell.strip()]
    return [name if name not in names[:index] else f"{name} {index + 1}" for index, name in enumerate(names)]
