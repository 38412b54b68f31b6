"""Loading or compiling the kernels before the clock starts."""

from __future__ import annotations

import contextlib
import functools
from typing import Callable

import numpy as np

from ..distribution.given_matrix import GivenMatrix
from ..model.kernels import run_aside
from ..model.user_class import UserClass
from ..model.workers import Workers
from ..spec.options import Options
from .answer import Model
from .bush.compiling import compile_in_halves, triangle
from .capacity import OverCapacityError
from .context import Context
from .monitor import Monitor
from .solve import solve_equilibrium


def warm_up(
    options: Options, two_stage: bool, is_plain: bool = True, compiling: Callable[[float], None] | None = None
) -> None:
    """Run the chosen algorithms on a tiny network, once per process. `compiling` is as in `run_aside`."""
    choices = options.model, options.solver, options.distribution, options.paths, two_stage, 1 if is_plain else 2
    run_aside(functools.partial(_warm_up, *choices), compiling)


@functools.cache
def _warm_up(model: str, solver: str, distribution: str, paths: str, two_stage: bool, classes: int) -> None:
    if solver == "bush":
        compile_in_halves()
    chooses = paths == "tradeoff" or (paths == "auto" and solver != "bush")
    for method in (paths, "t-swsf") if chooses else (paths,):
        options = Options(
            model=model, solver=solver, distribution=distribution, paths=method, gap=1e-12, max_iterations=3
        )
        for capacity in (1.0, 4.6) if model == "stable-dynamics" else (2.0,):
            network, demand = triangle(capacity)
            if not two_stage:
                demand = GivenMatrix.in_place_of(demand, np.diag(demand.productions)[::-1])
            with Workers() as workers, contextlib.suppress(OverCapacityError):
                context = Context(options, workers, Monitor(options))
                equilibrium = solve_equilibrium(Model(network, [UserClass(demand)] * classes), context)
                if classes > 1 and equilibrium.traffic:
                    from .bush.likely import spread_evenly

                    spread_evenly(equilibrium.traffic, equilibrium.state, equilibrium.residuals.route_gap)
