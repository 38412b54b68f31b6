"""Rasters of people or jobs, such as those of GHSL and WorldPop. One may cover the world, so only a window is read."""

from __future__ import annotations

import contextlib
import zipfile
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from ..model.arrays import Array
from ..spec.job.sources import RASTER_SUFFIXES
from ..spec.messages.problems import InputError, listing
from .gdal import Raster
from .source import Source

Bounds = tuple[float, float, float, float]
# A larger raster takes too long to add up. A window with more cells is read in blocks of cells.
_MOST_CELLS_TO_ADD = 200_000_000
_MOST_CELLS = 1_000_000
_CELLS_AT_ONCE = 4_000_000


class Cells(NamedTuple):
    """The cells of a window that have a value above 0, as polygons in the raster's CRS.

    `beyond` is the sum of all other cells, or None if the raster is too large to add up.
    """

    shapes: Array
    values: Array
    crs: pyproj.CRS
    beyond: float | None


def find_raster(path: Path) -> Source | None:
    """Return a source that stands for the raster in a file or a ZIP archive, or None if there is none."""
    if path.suffix.lower() in RASTER_SUFFIXES:
        return Source(pd.DataFrame(), path.name, "raster", header={"path": str(path.absolute())})
    names = []
    if path.suffix.lower() == ".zip":
        with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if Path(name).suffix.lower() in RASTER_SUFFIXES]
    names = [name for name in names if not name.startswith("__MACOSX")]
    if len(names) > 1:
        raise InputError(f"{path.name} holds several rasters: {listing(names)}. Unpack it, and choose one.")
    if not names:
        return None
    return Source(pd.DataFrame(), path.name, "raster", header={"path": f"/vsizip/{path.absolute()}/{names[0]}"})


def read_cells(source: Source, bounds_in: Callable[[pyproj.CRS], Bounds]) -> Cells:
    """Read the cells within some bounds, which `bounds_in` gives for the raster's CRS. Raises InputError."""
    try:
        with Raster(source.header["path"]) as raster:
            if raster.bands != 1:
                raise InputError(f"{source.name} has {raster.bands} bands. Save the one with the numbers on its own.")
            if raster.transform is None or not raster.wkt:
                raise InputError(f"{source.name} has no CRS, or no place on the map. Assign it its CRS, and save it.")
            crs = pyproj.CRS.from_wkt(raster.wkt)
            columns, rows = _window(raster, raster.transform, bounds_in(crs))
            block = max(int(np.ceil(np.sqrt(len(columns) * len(rows) / _MOST_CELLS))), 1)
            values = _sums_of_blocks(raster, columns, rows, block)
            beyond = None
            if raster.columns * raster.rows <= _MOST_CELLS_TO_ADD:
                total = _sums_of_blocks(raster, range(raster.columns), range(raster.rows), 64).sum()
                beyond = max(float(total - values.sum()), 0.0)
            row, column = np.nonzero(values)
            shapes = _squares(raster.transform, columns.start + block * column, rows.start + block * row, block)
            return Cells(shapes, values[row, column], crs, beyond)
    except (OSError, pyproj.exceptions.CRSError) as error:
        raise InputError(f"{source.name} cannot be read as a raster: {error}.") from None


def _window(raster: Raster, transform: Array, bounds: Bounds) -> tuple[range, range]:
    """Return the columns and the rows that cover the bounds."""
    if not np.isfinite(bounds).all():
        return range(0), range(0)
    west, south, east, north = bounds
    corners = np.array([[west, west, east, east], [south, north, south, north]])
    column, row = np.linalg.solve(transform[:, :2], corners - transform[:, 2:])

    def covering(positions: Array, size: int) -> range:
        start, stop = np.clip([np.floor(positions.min()), np.ceil(positions.max())], 0, size).astype(int).tolist()
        return range(start, stop)

    return covering(column, raster.columns), covering(row, raster.rows)


def _sums_of_blocks(raster: Raster, columns: range, rows: range, block: int) -> Array:
    """Return the sum of each square of `block` by `block` cells. Cells without data, or below 0, count as 0."""
    if not columns or not rows:
        return np.zeros((0, 0))
    height = block * max(_CELLS_AT_ONCE // (block * len(columns)), 1)
    strips = []
    for start in range(0, len(rows), height):
        values = raster.read(columns, rows[start : start + height])
        values[~(np.isfinite(values) & (values > 0))] = 0.0
        by_row = np.add.reduceat(values, np.arange(0, values.shape[0], block), axis=0)
        strips.append(np.add.reduceat(by_row, np.arange(0, values.shape[1], block), axis=1))
    return np.concatenate(strips)


def _squares(transform: Array, column: Array, row: Array, size: int) -> Array:
    """Return the polygons of squares of cells, given the column and the row at which each starts."""
    squares = shapely.box(column, row, column + size, row + size)
    return np.asarray(shapely.transform(squares, lambda points: points @ transform[:, :2].T + transform[:, 2]))
