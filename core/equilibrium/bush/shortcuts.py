"""Short cuts of the early sweeps on a large network. They change the way to the equilibrium, but no measurement."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...model.arrays import dot
from ...model.problem import Problem
from .start import suits_shortcuts

# Short cuts end at a route gap between these two, and if possible at ten times the gap that ends the run.
_EARLIEST_END = 1e-3
_LATEST_END = 1e-5
# They also end once an iteration leaves more than this share of the last gap.
_SLOW_PROGRESS = 0.7


class Shortcuts(NamedTuple):
    """What one sweep may leave out or do at once. By default it takes no short cut.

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

    def without_moving_flow(self) -> Shortcuts:
        """Return only the short cut that leaves the flows as they are."""
        return Shortcuts(self.least_gain)


NO_SHORTCUTS = Shortcuts()


class ShortcutSchedule:
    """Allows short cuts for as long as the route gap is wide and falls fast.

    `first_gap` is a guess at the gap of the first sweep, and `wanted_gap` is the one that ends the run.
    """

    def __init__(self, problem: Problem, first_gap: float, wanted_gap: float) -> None:
        self._problem = problem
        self._gap = first_gap
        self._measured_gap = math.inf
        self._near_the_end = 10 * wanted_gap
        self._end_at = math.inf
        if suits_shortcuts(problem):
            self._end_at = min(max(_LATEST_END, self._near_the_end), _EARLIEST_END)

    def note(self, gap: float) -> None:
        """Take note of a measured route gap."""
        if not gap < _SLOW_PROGRESS * self._measured_gap:
            self._end_at = math.inf
        self._gap = self._measured_gap = gap

    def shortcuts(self) -> Shortcuts:
        """Return the short cuts for the next sweep."""
        if not self._gap > self._end_at:
            return NO_SHORTCUTS
        problem = self._problem
        links = problem.links
        # Summed over every node of every bush, all that waits is less than the excess cost.
        bush_nodes = problem.zone_count * sum(len(part.graph.first_out) for part in problem.by_class)
        least_gain = 0.9 * self._gap * dot(links["flow"], links["cost"]) / bush_nodes
        if self._gap <= self._near_the_end:
            return Shortcuts(least_gain)
        # Every bush may move flow the same way, so each must expect the costs to answer for all of them.
        bushes = problem.zone_count * len(problem.by_class)
        return Shortcuts(least_gain, bushes * dot(links["flow"], links["slope"]) / problem.total_trips)
