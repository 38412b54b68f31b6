"""What was read from files before, for a process that runs one job after another."""

from __future__ import annotations

import hashlib
import io
import pickle  # nosec B403: it loads only what this process has dumped
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, TypeVar, cast

import numpy as np
import pandas as pd
import pyproj
import shapely

Content = TypeVar("Content")

# In bytes. What larger files hold would take too much of the memory of a process that is waiting.
_LARGEST = 40_000_000
# These are slow to pickle. An array or a table needs only a copy of its cells, and the others never change.
_COPIED = (np.ndarray, pd.DataFrame, pd.Series)
_SHARED = (shapely.Geometry, pyproj.CRS, pyproj.Transformer)


class Frozen:
    """A value that is kept pickled, so that each use gets a copy of its own.

    The objects in `shared` are not kept: `thaw` is given others to stand for them. Arrays and tables are kept beside
    the pickle, and it refers to them by number, through pickle's persistent ids.
    """

    def __init__(self, value: Any, shared: list[Any]) -> None:
        self._parts: list[Any] = []
        numbers = {id(item): number for number, item in enumerate(shared)}
        # An object that has gone could pass its id on to another.
        alive = []

        def number_of(_: Any, part: Any) -> int | None:
            if id(part) not in numbers and isinstance(part, (*_COPIED, *_SHARED)):
                numbers[id(part)] = len(numbers)
                alive.append(part)
                self._parts.append(_copy(part))
            return numbers.get(id(part))

        stream = io.BytesIO()
        type("Pickler", (pickle.Pickler,), {"persistent_id": number_of})(stream).dump(value)
        self._rest = stream.getvalue()

    def thaw(self, shared: list[Any]) -> Any:
        """Return a fresh copy of the value."""
        parts = [*shared, *map(_copy, self._parts)]
        reader = type("Unpickler", (pickle.Unpickler,), {"persistent_load": lambda _, number: parts[number]})
        return reader(io.BytesIO(self._rest)).load()


def _copy(part: Any) -> Any:
    return part.copy() if isinstance(part, _COPIED) else part


@dataclass
class KeptFiles:
    """A cache of the last few readings, `room` of them. Nothing is kept unless it `is_on`."""

    room: int
    is_on: bool = False
    _readings: dict[bytes, Frozen] = field(default_factory=dict)

    def read(self, files: Sequence[Path], settings: object, read: Callable[[], Content]) -> Content:
        """Return what `read` gives, which must depend only on the bytes of `files` and on `settings`."""
        key = _key(files, settings) if self.is_on else None
        if key is None:
            return read()
        reading = self._readings.pop(key, None) or Frozen(read(), [])
        # A file may have been replaced while it was read.
        if _key(files, settings) == key:
            self._readings = dict([*self._readings.items(), (key, reading)][-self.room :])
        return cast(Content, reading.thaw([]))


def _key(files: Sequence[Path], settings: object) -> bytes | None:
    """Return what tells one reading from another, or None if the files are too large or have just gone."""
    try:
        if sum(file.stat().st_size for file in files) > _LARGEST:
            return None
        contents = [(file.name, hashlib.sha256(file.read_bytes()).digest()) for file in files]
    except OSError:
        return None
    return hashlib.sha256(repr((contents, settings)).encode()).digest()


KEPT_NETWORKS = KeptFiles(room=1)
# A base stays while one variant after another is compared with it.
KEPT_RESULTS = KeptFiles(room=2)
