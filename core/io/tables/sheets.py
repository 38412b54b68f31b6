"""Reading spreadsheets."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...spec.messages.problems import InputError, listing
from ..source import Source
from .grid import table_of
from .header import is_number

SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".ods")
_UNCALCULATED = "a formula that was never calculated"


def read_sheet(path: Path, sheet: str | None, is_matrix: bool = False) -> Source:
    """Read one sheet of a workbook: the named one, or the only one with a table."""
    sheet, cells, notes = _cells(path, sheet)
    # calamine gives an error value, or a formula without a value, as an empty cell. Those must not pass for zeros.
    find_faults = {".xlsx": _excel_faults, ".xlsm": _excel_faults, ".ods": _ods_faults}.get(path.suffix.lower())
    if find_faults and cells:
        for row, column, text in find_faults(path, sheet):
            _put(cells, row, column, text)
    width = max(map(len, cells), default=0)
    cells = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in cells]
    rows = [(line, row + [""] * (width - len(row))) for line, row in enumerate(cells, 1) if set(row) - {""}]
    source = table_of(rows, path.name, is_matrix)
    source.notes += notes
    blank = source.frame == ""
    if not find_faults and blank.any(axis=None):
        source.warnings.append(
            f"{path.name} has empty cells, and in an .xls file an error value such as #REF! reads as one. "
            "Save it as .xlsx to have that checked."
        )
    source.frame = source.frame.mask(blank).infer_objects()
    return source


def _put(cells: list[list[Any]], row: int, column: int, text: str) -> None:
    """Set a cell, adding rows and columns as far as it needs them."""
    cells += [[] for _ in range(row + 1 - len(cells))]
    cells[row] += [""] * (column + 1 - len(cells[row]))
    cells[row][column] = text


def _cells(path: Path, sheet: str | None) -> tuple[str, list[list[Any]], list[str]]:
    """Return the name and the cells of the named sheet or the only one with numbers, and a note of any others."""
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
    tables = [name for name in filled if _has_numbers(sheets[name])]
    passed_over = [name for name in filled if name not in tables] if tables else []
    filled = tables or filled
    if len(filled) > 1:
        raise InputError(
            f"{path.name} has the sheets {listing(filled, 20)}. Choose one, as in '{path.name}|layername={filled[0]}'."
        )
    notes = [f"{path.name}: the sheet {listing(passed_over)} holds no table of numbers."] if passed_over else []
    return (filled[0], sheets[filled[0]], notes) if filled else ("", [], [])


def _has_numbers(cells: list[list[Any]]) -> bool:
    return any(sum(cell != "" for cell in row) > 1 and any(map(is_number, row)) for row in cells)


def _excel_faults(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, the column and a text for each cell that is an error value or a formula without a value."""
    suspect = re.compile(rb"""\bt=["']e["']|(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*(?!\s*<(?:\w+:)?v>[^<])""")
    with zipfile.ZipFile(path) as archive:
        if not any(suspect.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name):
            return
    import openpyxl

    books = [openpyxl.load_workbook(path, read_only=True, data_only=values) for values in (True, False)]
    try:
        for book in books:
            book[sheet].reset_dimensions()
        for values, formulas in zip(*(book[sheet].iter_rows() for book in books)):
            for value, formula in zip(values, formulas):
                if value.data_type == "e":
                    yield value.row - 1, value.column - 1, str(value.value)
                # A formula whose value is the empty text has the type "str".
                elif formula.data_type == "f" and value.value is None and value.data_type != "str":
                    yield formula.row - 1, formula.column - 1, _UNCALCULATED
    finally:
        for book in books:
            book.close()


def _ods_faults(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, the column and a text for each such faulty cell of an OpenDocument sheet."""
    from xml.etree import ElementTree  # nosec B405: the user's own file, which calamine has just read

    with zipfile.ZipFile(path) as archive:
        content = archive.read("content.xml")
    if b":formula=" not in content:
        return

    def attribute(element: Any, name: str) -> list[str]:
        return [value for key, value in element.attrib.items() if key.endswith("}" + name)]

    def repeats(element: Any, name: str) -> int:
        return int(next(iter(attribute(element, name)), 1))

    tables = ElementTree.fromstring(content).iterfind(".//{*}table")  # nosec B314
    table = next(table for table in tables if attribute(table, "name") == [sheet])
    row = 0
    for line in table.iterfind(".//{*}table-row"):
        column = 0
        height = repeats(line, "number-rows-repeated")
        for cell in line:
            width = repeats(cell, "number-columns-repeated")
            kinds = attribute(cell, "value-type")
            text = "".join(cell.itertext())
            has_no_value = not kinds and not len(cell)
            if attribute(cell, "formula") and ("error" in kinds or has_no_value):
                for down in range(height):
                    yield from ((row + down, column + across, text or _UNCALCULATED) for across in range(width))
            column += width
        row += height
