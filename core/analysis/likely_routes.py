"""An equilibrium with the most likely routes, which traced, turn and class flows are read from."""

from __future__ import annotations

from ..equilibrium.bush.solver import BushSolver
from ..equilibrium.context import Context
from ..equilibrium.solve import Equilibrium, solve_equilibrium

# The split is several times less exact than the loads, so those get a few more iterations unless they are this fine.
_FINE, _MOST_ITERATIONS = 1e-8, 3


def with_likely_routes(
    equilibrium: Equilibrium, context: Context, stage: str = "most likely routes"
) -> tuple[Equilibrium, float]:
    """Return the same equilibrium with its routes spread evenly, and the share of its loads that had to be mended.

    It must be the bush solver's, and is used up.
    """
    # It needs parts of scipy that most runs never load.
    from ..equilibrium.bush.likely import spread_evenly

    solver = BushSolver(equilibrium.problem, context, equilibrium.state)
    residuals, wanted = equilibrium.residuals, max(context.options.gap / 100, _FINE)
    for iteration in range(_MOST_ITERATIONS):
        if residuals.route_gap <= wanted or context.workers.is_late:
            break
        solver.improve(residuals if iteration else solver.measure())
        residuals = solver.measure()
    misfit = spread_evenly(solver.traffic, solver.state, residuals.route_gap)
    return solve_equilibrium(equilibrium.model, context.begin(stage), start=equilibrium), misfit
