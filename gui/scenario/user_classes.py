"""A scenario's user classes. They are a table of its own, so that a γ that was found can be written into it."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ...core.spec.fields.units import names_percent
from ...core.spec.job import names_file, split_source, with_table_files
from ...core.spec.messages.problems import InputError
from ...core.spec.options.user_classes import COLUMNS, find_columns
from ..common import tr
from ..snapshot import features_of, id_text

Row = dict[str, Any]


def rows_of(table: Any) -> list[Row]:
    """Return each class's filled cells, under the columns' own names. An unknown column keeps the name it has."""
    if not isinstance(table, dict):
        return []
    name_of_field = {field: name for name, field in find_columns(map(str, table.get("columns", ()))).items()}
    names = [name_of_field.get(field, field) for field in table.get("columns", ())]
    rows = [{name: cell for name, cell in zip(names, row) if cell not in (None, "")} for row in table.get("rows", ())]
    # The column loses its name, so its cells must say that they are in per cent.
    if any(name == "share" and names_percent(field) for field, name in name_of_field.items()):
        for row in rows:
            if "share" in row:
                row["share"] = f"{row['share']}".removesuffix("%") + "%"
    return rows


def table_of(rows: Sequence[Row]) -> dict[str, Any] | None:
    """Return the rows as a job's table, or None if there are none."""
    used = dict.fromkeys(["name", *(name for row in rows for name in row)])
    columns = [*(name for name in COLUMNS if name in used), *(name for name in used if name not in COLUMNS)]
    return {"columns": columns, "rows": [[row.get(name) for name in columns] for row in rows]} if rows else None


def read_cells(source: str | QgsVectorLayer) -> tuple[str, Path, dict[str, Any]]:
    """Return the name of a file or a layer, the folder at which the paths in it start, and its cells as a table."""
    layer = QgsVectorLayer(source, Path(source).name, "ogr") if isinstance(source, str) else source
    columns = layer.fields().names() if layer.isValid() else []
    rows = [[_cell(value) for value in feature.attributes()] for feature in features_of(layer)] if columns else []
    # GDAL takes a sheet of nothing but text to have no header.
    if rows and columns[0] == "Field1":
        columns, *rows = [list(map(id_text, rows[0])), *rows[1:]]
    folder = Path(split_source(layer.source())[0]).parent if layer.providerType() == "ogr" else Path()
    return layer.name(), folder, {"columns": columns, "rows": rows}


def read_table(source: str | QgsVectorLayer) -> dict[str, Any] | None:
    """Return the classes in a file or a layer. The paths of their matrices start at its folder."""
    name, folder, cells = read_cells(source)
    if "name" not in find_columns(cells["columns"]):
        raise InputError(tr("{0} is no table of user classes: it has no column 'name'.").format(name))
    table = table_of([row for row in rows_of(cells) if row.keys() - {"fid"}])
    return with_table_files("user_classes", table, lambda file: str(folder / file.strip()))  # type: ignore[no-any-return]


def _cell(value: Any) -> Any:
    return value if isinstance(value, (int, float)) else id_text(value).strip() or None


def matrix_files(table: Any) -> list[str]:
    """Return the files that the classes take their trips from."""
    return [row["trips"] for row in rows_of(table) if names_file(row.get("trips"))]


def calibrated(row: Row, run_has_target: bool) -> bool:
    """Return whether a run would look for this class's γ."""
    return "mean_trip_time" in row or (run_has_target and not row.keys() & {"gamma", "trips"})


def with_gammas(
    table: Any, class_summaries: Sequence[Mapping[str, Any]], run_has_target: bool
) -> dict[str, Any] | None:
    """Return the table with the γ that each class has found in place of its target."""
    rows = rows_of(table)
    gammas = {user_class["name"]: user_class["gamma"] for user_class in class_summaries}
    for row in rows:
        if calibrated(row, run_has_target) and (gamma := gammas.get(unicodedata.normalize("NFC", str(row["name"])))):
            row.pop("mean_trip_time", None)
            row["gamma"] = float(f"{gamma:.8g}")
    return table_of(rows)
