"""Stable Dynamics by the method of multipliers. Each link's multiplier converges to its queue delay."""

from __future__ import annotations

from ...model.arrays import Array
from ...model.links import column, set_flows
from ..monitor import Residuals

_STIFFEST = 1e5


class Queues:
    """Updates the multipliers of links, and the stiffness of their capacity limits."""

    def __init__(self, links: Array) -> None:
        self.links = links
        self._stiffness = 1.0
        self._last_gap = float("inf")

    def update(self) -> None:
        """Take the present delays as the multipliers."""
        self.links["multiplier"] = self.links["cost"] - self.links["base"]
        set_flows(self.links, column(self.links, "flow"))

    def adapt(self, residuals: Residuals) -> None:
        """Stiffen the limits while the multipliers creep, and soften them while the routes lag. Then update."""
        queue_gap = max(residuals.capacity_gap or 0.0, residuals.queue_gap or 0.0)
        lag = max(residuals.route_gap, residuals.trip_gap or 0.0)
        factor = 1.0
        if lag < 0.1 * queue_gap and queue_gap > 0.5 * self._last_gap and self._stiffness < _STIFFEST:
            factor = 2.0
        elif lag > queue_gap and self._stiffness > 1:
            factor = 0.5
        self._stiffness = self._stiffness * factor
        self._last_gap = queue_gap
        self.links["scale"] *= factor
        self.update()
