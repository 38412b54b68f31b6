"""The last network that was prepared, for a process that runs one job after another.

It is used again only for equal tables and equal values of the options that its preparation looked at. Each use gets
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
from .read import read_roads

# These are slow to pickle. An array or a table needs only a copy of its cells, and the others never change.
_COPIED, _SHARED = (np.ndarray, pd.DataFrame, pd.Series), (shapely.Geometry, pyproj.CRS, pyproj.Transformer)


class _Watched:
    """Options that note which of them are read."""

    def __init__(self, options: Options) -> None:
        self._options, self.seen = options, dict[str, Any]()

    def __getattr__(self, name: str) -> Any:
        self.seen[name] = getattr(self._options, name)
        return self.seen[name]


class _Frozen:
    """Gives out copies of a value. In each, other objects stand for those in `own`."""

    def __init__(self, value: Any, own: list[Any]) -> None:
        self._parts, numbers = list[Any](), {id(each): number for number, each in enumerate(own)}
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

    def thaw(self, own: list[Any]) -> Any:
        parts = [*own, *map(_copy, self._parts)]
        reader = type("Unpickler", (pickle.Unpickler,), {"persistent_load": lambda _, number: parts[number]})
        return reader(io.BytesIO(self._rest)).load()


def _copy(part: Any) -> Any:
    return part.copy() if isinstance(part, _COPIED) else part


@dataclass
class KeptRoads:
    """Its `read` stands in for `read_roads`. Nothing is kept unless it `is_on`."""

    is_on: bool = False
    _last: tuple[bytes, dict[str, Any], _Frozen] | None = None

    def read(
        self, layer: Layer, nodes: Layer | None, options: Options, needs_capacity: bool, modes: Sequence[str]
    ) -> Roads:
        """Return the roads, and leave the layers and their findings as reading them does."""
        if not self.is_on:
            return read_roads(layer, nodes, options, needs_capacity, modes)
        findings, layers = layer.findings, [layer, *([] if nodes is None else [nodes])]
        given = [(each.source, each.decimal) for each in layers], options.decimal, needs_capacity, modes, list(findings)
        digest, own = hashlib.sha256(pickle.dumps(given)).digest(), [findings, *layers]
        if self._last and self._last[0] == digest and _agree(options, self._last[1]):
            roads, findings[:], states = self._last[2].thaw(own)
            for each, state in zip(own, states):
                vars(each).update(state)
            return cast(Roads, roads)
        self._last, watched = None, _Watched(options)
        roads = read_roads(layer, nodes, cast(Options, watched), needs_capacity, modes)
        self._last = digest, watched.seen, _Frozen((roads, list(findings), [vars(each) for each in own]), own)
        return roads


def _agree(options: Options, seen: dict[str, Any]) -> bool:
    return all(getattr(options, name) == value for name, value in seen.items())


KEPT_ROADS = KeptRoads()
