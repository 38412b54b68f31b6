"""A raster's first band, through the GDAL library that pyogrio has already loaded.

pyogrio offers only GDAL's vector formats, but its library has the raster formats too. A package for rasters would
bring a second GDAL of over 100 MB. The few functions that are called here belong to GDAL's stable C interface.
"""

from __future__ import annotations

import ctypes
import ctypes.util
import functools
from pathlib import Path

import numpy as np
import pyogrio

from ..model.arrays import Array

_POINTER = ctypes.c_void_p
_INT = ctypes.c_int
# The result and the arguments of each function.
_SIGNATURES = {
    "GDALOpenEx": (_POINTER, [ctypes.c_char_p, ctypes.c_uint, _POINTER, _POINTER, _POINTER]),
    "GDALClose": (None, [_POINTER]),
    "GDALGetRasterXSize": (_INT, [_POINTER]),
    "GDALGetRasterYSize": (_INT, [_POINTER]),
    "GDALGetRasterCount": (_INT, [_POINTER]),
    "GDALGetGeoTransform": (_INT, [_POINTER, _POINTER]),
    "GDALGetProjectionRef": (ctypes.c_char_p, [_POINTER]),
    "GDALGetRasterBand": (_POINTER, [_POINTER, _INT]),
    "GDALGetMaskBand": (_POINTER, [_POINTER]),
    "GDALGetRasterScale": (ctypes.c_double, [_POINTER, _POINTER]),
    "GDALGetRasterOffset": (ctypes.c_double, [_POINTER, _POINTER]),
    "GDALRasterIO": (_INT, [_POINTER, *[_INT] * 5, _POINTER, *[_INT] * 5]),
    "CPLGetLastErrorMsg": (ctypes.c_char_p, []),
    "CPLPushErrorHandler": (None, [_POINTER]),
    "CPLPopErrorHandler": (None, []),
}
# GDAL's numbers for opening a raster with a message on failure, for reading, and for 64-bit reals.
_OPEN_RASTER = 0x02 | 0x40
_READ = 0
_FLOAT64 = 7


@functools.cache
def _library() -> ctypes.CDLL:
    """Return GDAL. Raises OSError."""
    package = Path(pyogrio.__file__).parent
    # Linux and macOS find a function through the module that uses it. Windows needs the library's own file.
    candidates = [*package.glob("_ogr*.so"), *package.with_name("pyogrio.libs").glob("gdal*.dll")]
    name = str(candidates[0]) if candidates else ctypes.util.find_library("gdal")
    if name is None:
        raise OSError("the GDAL library was not found")
    library = ctypes.CDLL(name)
    for function, (result, arguments) in _SIGNATURES.items():
        getattr(library, function).restype = result
        getattr(library, function).argtypes = arguments
    return library


class Raster:
    """A raster that is open within a `with` block. Opening and reading raise OSError.

    Attributes
    ----------
    columns, rows, bands : its size
    transform : (2, 3), from a column, a row and 1 to x and y; or None if the raster is not placed on the map
    wkt : its CRS, which may be empty
    """

    def __init__(self, path: str) -> None:
        self._gdal = _library()
        self._path = path

    def __enter__(self) -> Raster:
        gdal = self._gdal
        gdal.CPLPushErrorHandler(ctypes.cast(gdal.CPLQuietErrorHandler, _POINTER))
        self._dataset = gdal.GDALOpenEx(self._path.encode(), _OPEN_RASTER, None, None, None)
        if not self._dataset:
            error = self._last_error()
            gdal.CPLPopErrorHandler()
            raise error
        self.columns = gdal.GDALGetRasterXSize(self._dataset)
        self.rows = gdal.GDALGetRasterYSize(self._dataset)
        self.bands = gdal.GDALGetRasterCount(self._dataset)
        self.wkt = (gdal.GDALGetProjectionRef(self._dataset) or b"").decode(errors="replace")
        numbers = np.zeros((2, 3))
        is_placed = gdal.GDALGetGeoTransform(self._dataset, numbers.ctypes.data) == 0
        self.transform = numbers[:, [1, 2, 0]] if is_placed else None
        return self

    def __exit__(self, *_: object) -> None:
        self._gdal.GDALClose(self._dataset)
        self._gdal.CPLPopErrorHandler()

    def read(self, columns: range, rows: range) -> Array:
        """Return a window of the first band as (rows, columns), with NaN where it has no data."""
        band = self._gdal.GDALGetRasterBand(self._dataset, 1)
        values = self._read_band(band, columns, rows)
        has_data = self._read_band(self._gdal.GDALGetMaskBand(band), columns, rows) > 0
        values[~has_data] = np.nan
        return np.asarray(
            values * self._gdal.GDALGetRasterScale(band, None) + self._gdal.GDALGetRasterOffset(band, None)
        )

    def _read_band(self, band: int, columns: range, rows: range) -> Array:
        values = np.zeros((len(rows), len(columns)))
        size = (len(columns), len(rows))
        arguments = (columns.start, rows.start, *size, values.ctypes.data, *size, _FLOAT64, 0, 0)
        if values.size and self._gdal.GDALRasterIO(band, _READ, *arguments) != 0:
            raise self._last_error()
        return values

    def _last_error(self) -> OSError:
        return OSError(self._gdal.CPLGetLastErrorMsg().decode(errors="replace").rstrip("."))
