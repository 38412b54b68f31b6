"""How a run tells of its progress."""

from __future__ import annotations

from ..equilibrium.monitor import Iteration

COMPILING = "Compiling the solver, for its first use only: {0:.0f} s"


class Listener:
    """Hears how a run is going. This one ignores it."""

    def status(self, text: str) -> None:
        """A new phase has begun."""

    def compiling(self, seconds: float) -> None:
        """The solver has been compiling for so long."""
        self.status(COMPILING.format(seconds))

    def iteration(self, row: Iteration) -> None:
        """The solver has measured its residuals."""

    def warning(self, text: str) -> None:
        """The run looks mistaken, and the user may want to stop it. The result has the last word."""
