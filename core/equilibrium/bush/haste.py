"""Short cuts of the early sweeps on a large network. They change the way to the equilibrium, but no measurement."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...model.arrays import dot
from ...model.problem import Problem
from .start import suits_short_cuts

_LEAST_GAP, _WIDE_GAP = 1e-5, 1e-3


class Haste(NamedTuple):
    """By default there is none.

    Attributes
    ----------
    least_gain : a new link waits while all the flow into its node would save less than this by it
    stiffness : by how much a unit of flow is taken to narrow a detour. Flow that is too small to close its own
        moves to the shortest tree at once
    """

    least_gain: float = 0.0
    stiffness: float = math.inf

    @property
    def moves_flow(self) -> bool:
        """Whether a sweep leaves the bushes with other flows than it has measured."""
        return self.stiffness < math.inf


class Pace:
    """Allows haste from a guess at the first route gap, for as long as the gap is wide and falls fast."""

    def __init__(self, problem: Problem, guess: float, goal: float) -> None:
        self.problem, self._gap, self._last = problem, guess, math.inf
        self._near = 10 * goal
        self._floor = min(max(_LEAST_GAP, self._near), _WIDE_GAP) if suits_short_cuts(problem) else math.inf

    def note(self, gap: float) -> None:
        """Take note of a measured route gap."""
        if not gap < 0.7 * self._last:
            self._floor = math.inf
        self._gap = self._last = gap

    def haste(self) -> Haste:
        """Return the short cuts for the next sweep."""
        if not self._gap > self._floor:
            return Haste()
        links, fleets = self.problem.links, self.problem.fleets
        zones = len(fleets[0].graph.source)
        nodes = zones * sum(len(fleet.graph.first_out) for fleet in fleets)
        trips = sum(float(fleet.demand.productions.sum()) for fleet in fleets)
        # All that waits is less than the excess cost. Every bush may move flow the same way.
        least_gain = 0.9 * self._gap * dot(links["flow"], links["cost"]) / nodes
        if self._gap <= self._near:
            return Haste(least_gain)
        return Haste(least_gain, zones * len(fleets) * dot(links["flow"], links["slope"]) / trips)
