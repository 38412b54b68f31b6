"""The tables of a GTFS feed that a timetable needs, as text."""

from __future__ import annotations

import contextlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Callable

import pandas as pd

from ..spec.messages.problems import InputError, listing
from .source import Source

_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
# By table: the columns that it must have, and those that it may have.
_COLUMNS = {
    "stops": ("stop_id stop_lat stop_lon", "parent_station"),
    "trips": ("trip_id service_id", "route_id direction_id block_id"),
    "stop_times": (
        "trip_id stop_id stop_sequence",
        "arrival_time departure_time pickup_type drop_off_type shape_dist_traveled",
    ),
    "calendar": (f"service_id start_date end_date {_DAYS}", ""),
    "calendar_dates": ("service_id date exception_type", ""),
    "frequencies": ("trip_id start_time end_time headway_secs", ""),
    "transfers": (
        "",
        "from_stop_id to_stop_id transfer_type min_transfer_time from_route_id to_route_id from_trip_id to_trip_id",
    ),
}
_REQUIRED = ("stops", "trips", "stop_times")
TABLES = tuple(_COLUMNS)


def read_feed(path: Path) -> dict[str, Source]:
    """Return the tables of a ZIP file or a folder, each with all its columns. Raises InputError.

    Every source has the feed's name. An optional table that the feed lacks has no rows, and a missing cell is empty.
    """
    if not path.exists():
        raise InputError(f"The GTFS feed {path} does not exist.")
    try:
        with _files(path) as files:
            folders = {name.parent for name in files if name.name.lower() == "stop_times.txt"}
            if len(folders) > 1:
                raise InputError(f"{path.name} holds several feeds. Unpack it, and name each, parted by ';'.")
            folder = next(iter(folders), PurePosixPath())
            tables = {name.name.lower(): read for name, read in files.items() if name.parent == folder}
            if missing := [f"{name}.txt" for name in _REQUIRED if f"{name}.txt" not in tables]:
                contents = listing(map(str, files)) or "no files"
                raise InputError(f"{path.name} is no GTFS feed: it lacks {listing(missing)}. It has {contents}.")
            contents_of = {name: tables[f"{name}.txt"]() if f"{name}.txt" in tables else b"" for name in _COLUMNS}
    except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(
            f"{path.name} cannot be read as a GTFS feed, which is a ZIP file or a folder: {error}."
        ) from None
    return {name: Source(_table(content, name, path.name), path.name) for name, content in contents_of.items()}


def feed_files(path: Path) -> list[Path]:
    """Return the files that make up a feed."""
    return sorted(path.rglob("*.txt")) if path.is_dir() else [path]


@contextlib.contextmanager
def _files(path: Path) -> Iterator[dict[PurePosixPath, Callable[[], bytes]]]:
    """Yield what reads each file of a folder or an archive, by its path within."""
    if path.is_dir():
        yield {PurePosixPath(file.relative_to(path).as_posix()): file.read_bytes for file in feed_files(path)}
        return
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        yield {PurePosixPath(name): zipfile.Path(archive, name).read_bytes for name in names}


def _table(content: bytes, name: str, feed: str) -> pd.DataFrame:
    required, optional = (columns.split() for columns in _COLUMNS[name])
    wanted = [*required, *optional]
    if not content.removeprefix(b"\xef\xbb\xbf").strip():
        if name in _REQUIRED:
            raise InputError(f"{feed}: {name}.txt is empty.")
        return pd.DataFrame(columns=wanted, dtype=object)
    try:
        # Only ids, numbers and times are read, so a name in another encoding does no harm.
        frame = pd.read_csv(
            io.BytesIO(content),
            dtype="category",
            usecols=lambda column: column.strip().lower() in wanted,
            index_col=False,
            keep_default_na=False,
            skipinitialspace=True,
            encoding="utf-8-sig",
            encoding_errors="backslashreplace",
        )
    except ValueError as error:
        raise InputError(f"{feed}: {name}.txt is not a table with commas: {error}.") from None
    frame.columns = frame.columns.str.strip().str.lower()
    if missing := [column for column in required if column not in frame]:
        raise InputError(f"{feed}: {name}.txt lacks the columns {listing(missing, 10)}. They must be parted by commas.")
    return pd.DataFrame({column: _trimmed(frame[column]) if column in frame else "" for column in wanted}, frame.index)


def _trimmed(column: pd.Series) -> pd.Series:
    """Return a column of categories as text. Equal cells share one string, which saves memory in a large feed."""
    texts = pd.Series([*column.cat.categories.astype(str).str.strip(), ""], dtype=object).to_numpy()
    return pd.Series(texts[column.cat.codes], column.index, object)
