"""The last network that was prepared, for a process that runs one job after another.

It is used again only for equal tables and equal values of the options that reading takes. Each use gets
a copy of its own, since later steps change the roads.
"""

from __future__ import annotations

import hashlib
import io
import pickle  # nosec B403: it loads only what this process has dumped
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
import pyproj
import shapely

from ...spec.options import Options
from ..inputs.layer import Layer
from .edges import Roads
from .read import read_roads, reading_options

# These are slow to pickle. An array or a table needs only a copy of its cells, and the others never change.
_COPIED = (np.ndarray, pd.DataFrame, pd.Series)
_SHARED = (shapely.Geometry, pyproj.CRS, pyproj.Transformer)


class _Frozen:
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
class KeptRoads:
    """A cache of one network, whose `read` stands in for `read_roads`. Nothing is kept unless it `is_on`."""

    is_on: bool = False
    _last: tuple[bytes, _Frozen] | None = None

    def read(
        self, layer: Layer, nodes: Layer | None, options: Options, needs_capacity: bool, modes: Sequence[str]
    ) -> Roads:
        """Return the roads, and leave the layers and their findings as reading them does."""
        if not self.is_on:
            return read_roads(layer, nodes, options, needs_capacity, modes)
        findings = layer.findings
        layers = [layer] if nodes is None else [layer, nodes]
        tables = [(table.source, table.decimal) for table in layers]
        arguments = tables, repr(reading_options(options)), needs_capacity, modes, list(findings)
        digest = hashlib.sha256(pickle.dumps(arguments)).digest()

        # Reading changes these objects of the caller's, so their states are kept and restored with the roads.
        changed = [findings, *layers]
        if self._last and self._last[0] == digest:
            roads, findings[:], states = self._last[1].thaw(changed)
            for target, state in zip(changed, states):
                vars(target).update(state)
            return cast(Roads, roads)

        self._last = None
        roads = read_roads(layer, nodes, options, needs_capacity, modes)
        self._last = digest, _Frozen((roads, list(findings), [vars(target) for target in changed]), changed)
        return roads


KEPT_ROADS = KeptRoads()
