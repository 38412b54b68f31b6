"""An equilibrium with the most likely routes, which traced, turn and class flows are read from."""

from __future__ import annotations

from ..equilibrium.answer import Equilibrium
from ..equilibrium.bush.solver import BushSolver
from ..equilibrium.context import Context
from ..equilibrium.solve import go_on, take_over

# The split between routes is several times less exact than the loads. So those first get a few more iterations, unless
# their gap is this fine already.
_FINE_GAP = 1e-8
_MOST_ITERATIONS = 3


def with_likely_routes(
    equilibrium: Equilibrium, context: Context, stage: str = "most likely routes"
) -> tuple[Equilibrium, float]:
    """Return the same equilibrium with its routes spread evenly, and the share of its loads that had to be mended.

    `equilibrium` must be the bush solver's, and hands over its routes. `stage` names the last iterations.
    """
    # It needs parts of scipy that most runs never load.
    from ..equilibrium.bush.likely import spread_evenly

    problem, start = take_over(equilibrium)
    solver = BushSolver(problem, context, start)
    residuals = equilibrium.residuals
    wanted_gap = max(context.options.gap / 100, _FINE_GAP)
    for iteration in range(_MOST_ITERATIONS):
        if residuals.route_gap <= wanted_gap or context.workers.is_late:
            break
        # The equilibrium's last sweep has left its pairs and its least costs, so the first step needs no other.
        solver.improve(residuals if iteration else solver.meter.measure(solver.state))
        residuals = solver.measure()
    misfit = spread_evenly(solver.traffic, solver.state, residuals.route_gap)
    return go_on(equilibrium.model, problem, context.begin(stage), start), misfit
