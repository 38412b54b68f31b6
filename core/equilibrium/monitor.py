"""The record of a run's residuals, and the decision to stop."""

from __future__ import annotations

import time
from typing import Callable, NamedTuple

from ..model.arrays import Array
from ..model.problem import Problem
from ..spec.options import Options


class Residuals(NamedTuple):
    """Distances from equilibrium. Each is None where the model or the solver has no such measure."""

    route_gap: float
    trip_gap: float | None = None
    capacity_gap: float | None = None
    queue_gap: float | None = None
    duality_gap: float | None = None

    @property
    def worst(self) -> float:
        """The largest residual that defines equilibrium, which the duality gap does not."""
        return max(value if value == value else float("inf") for value in self[:4] if value is not None)


class Iteration(NamedTuple):
    """One row of the convergence table. `stage` names the equilibrium, where a run needs several."""

    stage: str
    iteration: int
    seconds: float
    residuals: Residuals


class Monitor:
    """Keeps the clock and the history of one run, through all its stages.

    `watch` is shown the number of each iteration within its stage, the problem and the flows by link.
    """

    def __init__(
        self,
        options: Options,
        progress: Callable[[Iteration], None] | None = None,
        watch: Callable[[int, Problem, Array], None] | None = None,
    ) -> None:
        self.options = options
        self.progress = progress
        self.watch = watch
        self.history: list[Iteration] = []
        self._start = time.perf_counter()
        self.begin("equilibrium")

    @property
    def seconds(self) -> float:
        """The time since the run began."""
        return time.perf_counter() - self._start

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return self.options.max_seconds is not None and self.seconds >= self.options.max_seconds

    def begin(self, stage: str, gap: float | None = None) -> None:
        """Start counting the iterations of another equilibrium, which may need a gap of its own."""
        self.gap = gap or self.options.gap
        self.stage = stage
        self.iterations = 0
        self.stop_reason = ""

    def record(self, residuals: Residuals, problem: Problem | None = None, flow: Array | None = None) -> None:
        """Add a row to the history."""
        self.iterations += 1
        self.history.append(Iteration(self.stage, self.iterations, self.seconds, residuals))
        if self.progress:
            self.progress(self.history[-1])
        if self.watch and problem and flow is not None:
            self.watch(self.iterations, problem, flow)

    def should_stop(self, residuals: Residuals, problem: Problem | None = None, flow: Array | None = None) -> bool:
        """Record an iteration, and return whether it is the stage's last."""
        self.stop_reason = self.reason_to_stop(residuals)
        self.record(residuals, problem, flow)
        return bool(self.stop_reason)

    def reason_to_stop(self, residuals: Residuals) -> str:
        """Return why an iteration with these residuals, which is yet to be recorded, would be the last, if it would."""
        options = self.options
        if options.stop_on == "duality-gap" and residuals.duality_gap is not None:
            # An averaged flow above capacity can pass through a zero gap on its way.
            reached = max(residuals.duality_gap, residuals.capacity_gap or 0.0) <= self.gap
        else:
            reached = residuals.worst <= self.gap
        if reached:
            return "converged"
        if self.iterations + 1 >= (options.max_iterations or (1000 if options.solver == "bush" else 20_000)):
            return "iteration limit"
        return "time limit" if self.out_of_time else ""
