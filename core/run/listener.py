"""How a run tells of its progress."""

from __future__ import annotations

from ..equilibrium.monitor import Iteration

COMPILING = "Compiling the solver, for its first use only: {0:.0f} s"


class Listener:
    """Hears how a run is going. This one ignores it."""

    def status(self, text: str) -> None:
        """Take note that a new phase has begun."""

    def compiling(self, seconds: float) -> None:
        """Take note that the solver has been compiling for so many seconds."""
        self.status(COMPILING.format(seconds))

    def iteration(self, row: Iteration) -> None:
        """Take note of the gaps that the solver has just measured."""

    def warning(self, text: str) -> None:
        """Take note of an early warning, at which the user may want to stop. The result has the final list."""
