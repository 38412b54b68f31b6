"""The last network that was prepared, for a process that runs one job after another.

It is used again only for equal tables and equal values of the options that reading takes. Each use gets
a copy of its own, since later steps change the roads.
"""

from __future__ import annotations

import hashlib
import pickle  # nosec B403
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from ...io.kept import Frozen
from ...spec.options import Options
from ..inputs.layer import Layer
from .edges import Roads
from .read import read_roads, reading_options


@dataclass
class KeptRoads:
    """A cache of one network, whose `read` stands in for `read_roads`. Nothing is kept unless it `is_on`."""

    is_on: bool = False
    _last: tuple[bytes, Frozen] | None = None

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
        self._last = digest, Frozen((roads, list(findings), [vars(target) for target in changed]), changed)
        return roads


KEPT_ROADS = KeptRoads()
