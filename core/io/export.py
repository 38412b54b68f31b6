"""A result's tables and matrices as CSV, spreadsheet, OMX or TNTP files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pandas as pd

from ..spec.messages.problems import InputError
from ..spec.system.atomic import replacing
from .od import mark_of
from .omx import has_mark, write_omx
from .result import Result, check_extension
from .tntp import write_trips

_SHEET_ROWS = 1_048_575
_SHEET_COLUMNS = 16_384


def export(
    result: Result, path: str | os.PathLike[str], table: str = "od", matrix: str | None = None, overwrite: bool = False
) -> None:
    """Write one of a result's tables, or its matrices, for another program.

    Parameters
    ----------
    result : Result
    path : str or path
        The file, ending in .csv, .xlsx, .omx or .tntp. It is never one of the result's inputs.
    table : str
        The table to write as it is.
    matrix : str, optional
        One of the result's `matrix_names`, to write as a square. OMX takes all of them unless one is named.
    overwrite : bool
        Whether an existing file may be replaced.

    Examples
    --------
    >>> wardrop.export(wardrop.assign(roads, trips), "square.csv", matrix="trips")
    >>> pd.read_csv("square.csv", index_col=0).to_numpy().tolist()
    [[0.0, 300.0], [0.0, 0.0]]
    """
    path = Path(path)
    check_extension(path, ".csv", ".xlsx", ".omx", ".tntp")
    suffix = path.suffix.lower()
    if table != "od" and (matrix or suffix in (".omx", ".tntp")):
        raise InputError(f"The table '{table}' is not a matrix. Export it to CSV or XLSX, without --matrix.")
    if suffix == ".omx" and path.exists() and has_mark(path, mark_of(result.summary)):
        raise InputError(f"{path} holds this result's own matrices, which it needs. Choose another name.")
    with replacing(path, overwrite, result.input_files(path.parent)) as partial:
        if suffix == ".omx":
            names = [matrix] if matrix else result.matrix_names
            write_omx(partial, ((name, result.matrix(name)) for name in names))
        elif suffix == ".tntp":
            write_trips(partial, result.matrix(matrix or "trips"))
        elif matrix:
            write_table(partial, result.matrix(matrix).rename_axis("zone_id").reset_index())
        else:
            write_table(partial, pd.DataFrame(result.table(table)).drop(columns="geometry", errors="ignore"))


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write CSV or XLSX in which text can never run as a formula."""
    if path.suffix.lower() == ".xlsx":
        _write_sheet(path, table)
        return
    guarded = table.rename(columns=_guard)
    texts = list(guarded.columns)
    for name in guarded.select_dtypes(exclude=["number", "bool"]):
        guarded[name] = guarded[name].map(_guard)
        texts += list(guarded[name].unique())
    # Excel reads UTF-8 only behind a byte-order mark, which other tools dislike. Plain ASCII needs none.
    is_ascii = all(str(text).isascii() for text in texts)
    guarded.to_csv(path, index=False, encoding="utf-8" if is_ascii else "utf-8-sig")


def _guard(value: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would take for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value


def _write_sheet(path: Path, table: pd.DataFrame) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(table) > _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
        raise InputError(
            f"A sheet cannot hold {len(table):,} rows and {table.shape[1]:,} columns. Export to CSV or OMX."
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("wardrop")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
        text.data_type = "s"
        return text

    for row in (table.columns, *table.itertuples(index=False)):
        sheet.append([cell(value) for value in row])
    book.save(path)
