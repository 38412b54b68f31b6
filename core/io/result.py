"""A result: its tables and its summary, in memory and in a GeoPackage."""

from __future__ import annotations

import contextlib
import os
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio

from ..model.arrays import Array
from ..spec.job import Job, split_source
from ..spec.job.fitted import OWN_TABLE, with_fit
from ..spec.maps.bands import capacity_slack
from ..spec.messages.problems import InputError, listing
from ..spec.summary import headline_table, od_file, read_summary, sketch_notice, summary_rows, verdict, what_differs
from ..spec.system.atomic import replacing
from .folders import files_behind
from .geopackage import write_geopackage
from .kept import KEPT_RESULTS
from .od import class_matrix_name, mark_of, read_od_file, trips_checksum
from .omx import write_omx

_WITHOUT_OD = {
    "none": "it was left out with --od none. Run it again without that.",
    "omx": "it was written as NAME_od.omx beside NAME.gpkg, and that file is gone or is of another run.",
}


@dataclass(repr=False)
class Result:
    """What a command found. Each table is also an attribute: `links`, `zones`, `od`, `convergence` and so on.

    Tables with geometry are GeoDataFrames. `summary` holds the headline figures, and under `options`,
    `inputs`, `warnings` and `notes` how the run was made. Until it is stored, `job` is the job that made it.
    """

    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    job: Job | None = field(default=None, compare=False)

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name == "od" and name not in tables and (why := _WITHOUT_OD.get(self._od_option)):
            raise AttributeError(f"The result has no table 'od': {why}")
        if name not in tables:
            raise AttributeError(f"The result has no table '{name}'. Its tables are {listing(tables, 20)}.")
        return tables[name]

    @property
    def _od_option(self) -> str:
        return str(self.__dict__.get("summary", {}).get("options", {}).get("od", "table"))

    @property
    def converged(self) -> bool:
        """False if the solver stopped at a limit."""
        return bool(self.summary.get("converged", True))

    def input_files(self, folder: Path | None = None) -> list[Path]:
        """Return the files that the result was made from. Those that have moved are sought from `folder` too."""
        recorded = [Path(file) for file in self.summary.get("input_files", [])]
        if recorded and all(file.exists() for file in recorded):
            return recorded
        starts = [Path(), *([folder] if folder else [])]
        inputs = [(role, *split_source(source)) for role, source in self.summary.get("inputs", {}).items()]
        inputs += [("", file.name, {}) for file in recorded]
        files = list(recorded)
        for start in starts:
            for role, path, settings in inputs:
                files += files_behind(str(start / path), settings, role)
        return files

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, or raise InputError."""
        try:
            return self.__getattr__(name)
        except AttributeError as error:
            raise InputError(str(error)) from None

    @property
    def matrix_names(self) -> list[str]:
        """The columns of `od` that hold values, and with user classes each also by class, as in `trips_trucks`."""
        return list(self._matrices())

    def _matrices(self) -> dict[str, tuple[str, str | None]]:
        """Return, by the name of each matrix, its column of `od`, and its user class or None for all together."""
        columns = [
            column for column in self.table("od").columns if column not in ("origin", "destination", "user_class")
        ]
        matrices: dict[str, tuple[str, str | None]] = {column: (column, None) for column in columns}
        for name in (user_class["name"] for user_class in self.summary.get("user_classes", [])):
            matrices.update({class_matrix_name(column, name, columns): (column, name) for column in columns})
        return matrices

    def matrix(self, column: str = "trips") -> pd.DataFrame:
        """Return one of `matrix_names` as a square frame labelled with zone ids.

        A pair with no route has no trips and a NaN cost. Of all classes together, a cost is the mean by trip.
        """
        od = self.table("od")
        ids = pd.Index(self.table("zones")["zone_id"].to_numpy())
        if column not in self.matrix_names:
            raise InputError(f"The result has no matrix '{column}'. Its matrices are {listing(self.matrix_names, 20)}.")
        column, user_class = self._matrices()[column]
        is_mixed = user_class is None and "user_class" in od
        if user_class is not None:
            od = od[od["user_class"] == user_class]
        pair = ids.get_indexer(od["origin"]) * len(ids) + ids.get_indexer(od["destination"])
        values = od[column].to_numpy(float)
        if column.startswith("trips") or column.endswith("trips"):
            square = np.bincount(pair, values, len(ids) ** 2)
        else:
            square = np.full(len(ids) ** 2, np.nan)
            square[pair] = _over_classes(pair, values, od["trips"].to_numpy()) if is_mixed else values
        return pd.DataFrame(square.reshape(len(ids), -1), ids, ids)

    def class_matrix(self, column: str, user_class: str) -> pd.DataFrame:
        """Return one user class's matrix of a column of `od`. The only class of a run without classes has no name."""
        return self.matrix(class_matrix_name(column, user_class, self.table("od").columns) if user_class else column)

    def fitted_job(self, saved_as: str | os.PathLike[str] | None = None) -> Job:
        """Return the job with the values that its fit has found, for scenarios to start from.

        To write a job with a fitted matrix to a file, save this result first, and say where.
        """
        if self.job is None or "fitted" not in self.summary:
            raise InputError("Only a result that has just been fitted to counts has a fitted job.")

        def locate(name: str) -> Any:
            if saved_as is None:
                return self.table(name)
            # A later run may replace the file, and the job must then not take its trips for these.
            return f"{Path(saved_as).absolute()}{OWN_TABLE}{name}|checksum={trips_checksum(self.table(name))}"

        return replace(with_fit(self.job, self.summary["fitted"], locate), output=None)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the GeoPackage, and with `od="omx"` the matrices beside it. Each appears whole or not at all."""
        check_extension(path := Path(path), ".gpkg")
        summary = pd.DataFrame(summary_rows(self.summary), columns=["section", "key", "value", "type"])
        side = self.summary.get("options", {}).get("driving_side", "right")
        tables = {**self.tables, "summary": summary}
        with contextlib.ExitStack() as files:
            if self._od_option == "omx" and tables.pop("od", None) is not None:
                matrices = files.enter_context(replacing(od_file(path), overwrite, self.input_files()))
                write_omx(matrices, ((name, self.matrix(name)) for name in self.matrix_names), mark_of(self.summary))
            with replacing(path, overwrite, self.input_files()) as partial:
                write_geopackage(partial, tables, side, capacity_slack(self.summary))

    def __repr__(self) -> str:
        rows = headline_table(self.summary)
        widths = [max(map(len, column)) for column in zip(*rows)]
        # A single column of values needs no header.
        shown = rows[1:] if len(widths) == 2 else rows
        lines = []
        for label, *values in shown:
            cells = [label.ljust(widths[0]), *map(str.rjust, values, widths[1:])]
            lines.append("  ".join(cells).rstrip())
        heading, sentences = what_differs(self.summary)
        opening = [f"{heading}:", *(f"  {sentence}" for sentence in sentences)] if sentences else []
        outcome = verdict(self.summary) or ("Figures:" if opening else "")
        warning, advice = sketch_notice(self.summary)
        ending = [warning, *(f"  {number}. {step}" for number, step in enumerate(advice, 1))]
        return "\n".join(filter(None, [*opening, outcome, *(f"  {line}" for line in lines), *ending]))


def _over_classes(pair: Array, values: Array, trips: Array) -> Array:
    """Return for each row the mean of its pair's rows, by trip if it has any."""
    weight = np.where(np.bincount(pair, trips)[pair] > 0, trips, 1.0)
    return np.asarray(np.bincount(pair, values * weight)[pair] / np.bincount(pair, weight)[pair])


def check_extension(path: Path, *allowed: str) -> None:
    """Refuse an output name of the wrong kind."""
    if path.suffix.lower() not in allowed:
        raise InputError(f"The output {path.name} must end in {' or '.join(allowed)}.")


def read_result(path: str | os.PathLike[str], without: tuple[str, ...] = ()) -> Result:
    """Read a result file of this version or any earlier one.

    Parameters
    ----------
    path : str or path
        The GeoPackage.
    without : tuple of str
        Tables to leave unread, such as a large `od`.

    Returns
    -------
    Result

    Examples
    --------
    >>> wardrop.assign(roads, trips).save("town.gpkg")
    >>> wardrop.read_result("town.gpkg").summary["total_trips"]
    300.0
    """
    summary = read_summary(path)
    # Edits that QGIS has made to the file may still be in SQLite's log beside it.
    files = [file for file in (Path(path), Path(f"{path}-wal")) if file.exists()]
    tables = KEPT_RESULTS.read(files, without, lambda: _read_tables(path, without))
    result = Result(tables, summary)
    if result._od_option == "omx" and "od" not in without and "zones" in tables:
        od = read_od_file(od_file(Path(path)), tables["zones"]["zone_id"].to_numpy(), summary)
        if od is not None:
            tables["od"] = od
    return result


def _read_tables(path: str | os.PathLike[str], without: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        names = [name for name, _ in pyogrio.list_layers(path) if name not in ("summary", "layer_styles", *without)]
        tables = {name: pyogrio.read_dataframe(path, layer=name) for name in names}
        if "links" in tables and tables["links"]["source_id"].dtype.kind == "f":
            tables["links"]["source_id"] = _exact_source_ids(path)
    return tables


def _exact_source_ids(path: str | os.PathLike[str]) -> Any:
    """Read the links' source ids through text. Beside NULLs they arrive as reals, which cannot hold the largest."""
    query = "SELECT CAST(source_id AS TEXT) AS id FROM links ORDER BY fid"
    texts = pyogrio.read_dataframe(path, sql=query)["id"]
    return pd.array([int(text) if isinstance(text, str) else None for text in texts], "Int64")
