"""A result: its tables and its summary, in memory and in a GeoPackage."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio

from ..spec.atomic import replacing
from ..spec.bands import capacity_slack
from ..spec.fitted import OWN_TABLE, with_fit
from ..spec.job import Job, split_source
from ..spec.problems import InputError, listing
from ..spec.summary import headline_table, read_summary, summary_rows, verdict
from .folders import files_behind
from .geopackage import write_geopackage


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
        if name not in tables:
            raise AttributeError(f"The result has no table '{name}'. Its tables are {listing(tables, 20)}.")
        return tables[name]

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
        given = [(role, *split_source(source)) for role, source in self.summary.get("inputs", {}).items()]
        given += [("", file.name, {}) for file in recorded]
        return recorded + [
            file
            for start in starts
            for role, path, settings in given
            for file in files_behind(str(start / path), settings, role)
        ]

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, or raise InputError."""
        try:
            return self.__getattr__(name)
        except AttributeError as error:
            raise InputError(str(error)) from None

    @property
    def matrix_names(self) -> list[str]:
        """The columns of `od` that hold values, and with user classes each also by class, as in `trips_trucks`."""
        columns = [name for name in self.table("od").columns[2:] if name != "user_class"]
        return columns + [f"{name}_{each['name']}" for each in self.summary.get("user_classes", []) for name in columns]

    def matrix(self, column: str = "trips") -> pd.DataFrame:
        """Return one of `matrix_names` as a square frame labelled with zone ids.

        A pair with no route has no trips and a NaN cost. Of all classes together, a cost is the mean by trip.
        """
        od, ids = self.table("od"), pd.Index(self.table("zones")["zone_id"].to_numpy())
        if column not in self.matrix_names:
            raise InputError(f"The result has no matrix '{column}'. Its matrices are {listing(self.matrix_names, 20)}.")
        if column not in od:
            column, _, name = column.partition("_")
            od = od[od["user_class"] == name]
        elif "user_class" in od:
            od = _over_classes(od, column)
        values = np.full((len(ids), len(ids)), 0.0 if column.endswith("trips") else np.nan)
        values[ids.get_indexer(od["origin"]), ids.get_indexer(od["destination"])] = od[column].to_numpy(float)
        return pd.DataFrame(values, ids, ids)

    def fitted_job(self, saved_as: str | os.PathLike[str] | None = None) -> Job:
        """Return the job with the values that its fit has found, for scenarios to start from.

        To write a job with a fitted matrix to a file, save this result first, and say where.
        """
        if self.job is None or "fitted" not in self.summary:
            raise InputError("Only a result that has just been fitted to counts has a fitted job.")
        locate = self.table if saved_as is None else lambda name: f"{Path(saved_as).absolute()}{OWN_TABLE}{name}"
        return replace(with_fit(self.job, self.summary["fitted"], locate), output=None)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the GeoPackage. It appears whole or not at all."""
        check_extension(Path(path), ".gpkg")
        summary = pd.DataFrame(summary_rows(self.summary), columns=["section", "key", "value", "type"])
        side = self.summary.get("options", {}).get("driving_side", "right")
        with replacing(Path(path), overwrite, self.input_files()) as partial:
            write_geopackage(partial, {**self.tables, "summary": summary}, side, capacity_slack(self.summary))

    def __repr__(self) -> str:
        rows = headline_table(self.summary)
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows[len(widths) == 2 :]
        ]
        return "\n".join(filter(None, [verdict(self.summary), *(f"  {line}" for line in lines)]))


def _over_classes(od: pd.DataFrame, column: str) -> pd.DataFrame:
    pairs = [od["origin"], od["destination"]]
    if column == "trips":
        return od["trips"].groupby(pairs).sum().reset_index()
    weight = od["trips"].where(od["trips"].groupby(pairs).transform("sum") > 0, 1.0)
    return ((od[column] * weight).groupby(pairs).sum() / weight.groupby(pairs).sum()).rename(column).reset_index()


def check_extension(path: Path, *allowed: str) -> None:
    """Refuse an output name of the wrong kind."""
    if path.suffix.lower() not in allowed:
        raise InputError(f"The output {path.name} must end in {' or '.join(allowed)}.")


def read_result(path: str | os.PathLike[str], without: tuple[str, ...] = ()) -> Result:
    """Read a result file, leaving out the tables named in `without`."""
    summary = read_summary(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        names = [name for name, _ in pyogrio.list_layers(path) if name not in ("summary", "layer_styles", *without)]
        tables = {name: pyogrio.read_dataframe(path, layer=name) for name in names}
        if "links" in tables and tables["links"]["source_id"].dtype.kind == "f":
            # Whole ids beside NULLs arrive as reals, which cannot hold the largest of them.
            texts = pyogrio.read_dataframe(path, sql="SELECT CAST(source_id AS TEXT) AS id FROM links ORDER BY fid")[
                "id"
            ]
            tables["links"]["source_id"] = pd.array(
                [int(text) if isinstance(text, str) else None for text in texts], "Int64"
            )
    return Result(tables, summary)
