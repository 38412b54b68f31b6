"""Loading or compiling the kernels before the clock starts."""

from __future__ import annotations

import contextlib
import functools

import numpy as np

from ..model.kernels import run_aside
from ..model.network import Demand, Network, UserClass
from ..model.workers import Workers
from ..spec.options import Options
from .bush.prune import pruned
from .capacity import OverCapacityError
from .context import Context
from .monitor import Monitor
from .solve import Model, solve_equilibrium


def warm_up(options: Options, two_stage: bool, is_plain: bool = True) -> None:
    """Run the chosen algorithms on a tiny network, once per process."""
    choices = options.model, options.solver, options.distribution, options.paths, two_stage, 1 if is_plain else 2
    run_aside(functools.partial(_warm_up, *choices))


@functools.cache
def _warm_up(model: str, solver: str, distribution: str, paths: str, two_stage: bool, classes: int) -> None:
    tail, head = np.array([0, 0, 1, 1, 2, 2]), np.array([1, 2, 0, 2, 0, 1])
    ones = np.ones(6)
    totals, within = np.array([9.0, 5.0, 4.0]), np.full(3, 0.5)
    demand = (
        Demand(totals, totals[::-1].copy(), within) if two_stage else Demand.from_matrix(np.diag(totals)[::-1], within)
    )
    chooses = paths == "tradeoff" or (paths == "auto" and solver != "bush")
    for method in (paths, "t-swsf") if chooses else (paths,):
        options = Options(
            model=model, solver=solver, distribution=distribution, paths=method, gap=1e-12, max_iterations=3
        )
        for capacity in (1.0, 4.6) if model == "stable-dynamics" else (2.0,):
            network = Network(
                tail=tail,
                head=head,
                free_flow_time=np.arange(1.0, 7.0),
                capacity=capacity * ones,
                b=ones,
                power=4 * ones,
                distance_cost=0 * ones,
                toll=0 * ones,
                zone_node=np.arange(3),
                closed=np.zeros(3, bool),
            )
            with Workers() as workers, contextlib.suppress(OverCapacityError):
                context = Context(options, workers, Monitor(options))
                found = solve_equilibrium(Model(network, [UserClass(demand)] * classes), context)
                if classes > 1 and found.state.traffic:
                    from .bush.likely import spread_evenly

                    pruned(found.problem.fleets[0].graph, found.state.traffic.routes[0].blocks[0])
                    spread_evenly(found.state.traffic, found.state, found.residuals.route_gap)
