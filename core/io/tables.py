"""Reading CSV files and spreadsheets. Cells of a CSV stay text, so that ids keep their spelling."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..spec.field_names import plain
from ..spec.problems import InputError, listing
from .source import Source
from .text import read_text

SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".ods")
SUM_LABELS = ("total", "totals", "sum", "grandtotal")
_SAMPLE = 200
_CLEAR_MARK = (
    r"(?<![\d.,])(?:\d+{0}(?:\d{{1,2}}|\d{{4,}})|(?:0|\d{{4,}}){0}\d{{3}}|\d{{1,3}}(?:{1}\d{{3}})+{0}\d+)(?![\d.,])"
)


def read_csv(path: Path, encoding: str | None) -> Source:
    """Read a delimited text file, whatever its delimiter, and past any title."""
    text, warnings = read_text(path, encoding)
    declared = re.match(r'"?sep=(.)"?[^\n]*\n', text, re.IGNORECASE)
    lines = [line for line in text[declared.end() if declared else 0 :].split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]
    delimiter = declared.group(1) if declared else _delimiter([line for line in lines if not line.startswith("#")])
    csv.field_size_limit(2**31 - 1)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path.name}, line {reader.line_num}: {error}.") from None
    rows = [(line, row) for line, row in rows[bool(declared) :] if not (row[0].startswith("#") and not any(row[1:]))]
    frame = _frame([row for _, row in rows], [line for line, _ in rows], path.name)
    for name in frame:
        frame[name] = _clean(frame[name])
    return _without_sums(Source(frame, path.name, decimal=_decimal_mark(frame, delimiter), warnings=warnings))


def read_sheet(path: Path, sheet: str | None) -> Source:
    """Read one sheet of a workbook: the named one, or the only one with content."""
    import python_calamine

    try:
        with python_calamine.CalamineWorkbook.from_path(path) as book:
            if sheet is not None and sheet not in book.sheet_names:
                raise InputError(f"{path.name} has no sheet '{sheet}'. Its sheets are {listing(book.sheet_names, 20)}.")
            names = [sheet] if sheet else book.sheet_names
            sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except python_calamine.CalamineError as error:
        raise InputError(f"{path.name} cannot be read as a spreadsheet: {error}.") from None
    filled = [name for name, cells in sheets.items() if cells]
    if len(filled) > 1:
        raise InputError(
            f"{path.name} has the sheets {listing(filled, 20)}. Choose one, as in '{path.name}|layername={filled[0]}'."
        )
    cells = [
        [cell.strip() if isinstance(cell, str) else cell for cell in row] for name in filled for row in sheets[name]
    ]
    lines = [number + 1 for number, row in enumerate(cells) if any(cell != "" for cell in row)]
    frame = _frame([cells[line - 1] for line in lines], lines, path.name)
    source = _without_sums(Source(frame.mask(frame == ""), path.name))
    source.frame = source.frame.infer_objects()
    return source


def _without_sums(source: Source) -> Source:
    """Leave out a last row of totals, which would otherwise count as a zone or a road."""
    label = next(iter(source.frame.iloc[-1].dropna()), "") if len(source.frame) > 1 else ""
    if plain(label) in SUM_LABELS:
        source.frame = source.frame.iloc[:-1]
        source.warnings.append(f"{source.name}: the last row, '{label}', was taken for a sum and left out.")
    return source


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter that cuts the most lines into equally many cells.

    A comma may be a decimal mark, so it loses ties.
    """

    def evenness(delimiter: str) -> int:
        widths = Counter(
            len(next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))) for line in lines
        )
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max("\t;|,", key=evenness)
    return best if evenness(best) or evenness(" ") < len(lines) else " "


def _frame(rows: list[list[Any]], lines: Sequence[int], name: str) -> pd.DataFrame:
    """Return the table under the header: the first row that is about as full as the body."""
    filled = [sum(str(cell).strip() != "" for cell in row) for row in rows[:_SAMPLE]]
    if not filled:
        raise InputError(f"{name} is empty.")
    needed = min(max(filled), max(2, (max(filled) + 1) // 2 + (max(filled) == 4)))
    top = next(index for index, count in enumerate(filled) if count >= needed)
    header = [_label(cell) for cell in rows[top]]
    body = pd.DataFrame(rows[top + 1 :], dtype=object)
    body = body.reindex(columns=range(max(len(header), body.shape[1]))).astype(object).fillna("")
    extra = body.iloc[:, len(header) :].map(lambda cell: str(cell).strip() != "").any(axis=1).to_numpy()
    if extra.any():
        raise InputError(
            f"{name}, line {lines[top + 1 + extra.argmax()]}, has more cells than the header on line {lines[top]}. "
            "Quote values that hold the delimiter."
        )
    kept = [index for index, label in enumerate(header) if label or (body[index] != "").any()]
    labels = [header[index] for index in kept]
    if repeated := [label for label, count in Counter(labels).items() if count > 1 and label]:
        raise InputError(f"{name} has more than one column named {listing(repeated)}. Rename or remove one.")
    body = body[kept].set_axis([label or f"column {index + 1}" for index, label in zip(kept, labels)], axis=1)
    return body.set_axis(pd.RangeIndex(1, len(body) + 1))


def _label(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else _unguard(str(cell))


def _unguard(text: str) -> str:
    """Trim a cell, and undo the apostrophe or ="…" that keeps it text in a spreadsheet."""
    text = text.strip()
    if text[:1] == "'" and text[1:2] in tuple("=+-@"):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _clean(column: pd.Series) -> pd.Series:
    codes, values = pd.factorize(column)
    cleaned = pd.Series([_unguard(value) or None for value in values], dtype=object)
    return pd.Series(cleaned.to_numpy()[codes], column.index, dtype=object)


def _decimal_mark(frame: pd.DataFrame, delimiter: str) -> str:
    """Return the decimal mark that some number in the file shows clearly."""
    cells = [
        cell
        for cell in frame.head(2000).to_numpy().ravel()[:50_000]
        if cell and cell[-1].isdigit() and cell[0] in "-0123456789"
    ]
    sample = "\n".join(cells)
    comma = re.search(_CLEAR_MARK.format(",", r"\."), sample)
    point = re.search(_CLEAR_MARK.format(r"\.", ","), sample)
    if bool(comma) != bool(point):
        return "comma" if comma else "point"
    if delimiter == ";" and not point:
        return "comma" if "," in sample else "unsure"
    return ""
