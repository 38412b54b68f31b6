"""What every solver call needs beside its problem."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..model.workers import Workers
from ..spec.options import Options
from .monitor import Monitor


class Context(NamedTuple):
    """A run's options, its threads, and the record that decides when to stop."""

    options: Options
    workers: Workers
    monitor: Monitor

    def begin(self, stage: str, gap: float | None = None) -> Context:
        """Start another equilibrium, which may need a gap of its own, and return the context to solve it in."""
        self.monitor.begin(stage, gap)
        return self._replace(options=replace(self.options, gap=gap or self.options.gap))
