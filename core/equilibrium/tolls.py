"""Road pricing (the paper's equation 6).

A marginal toll f τ'(f) charges each driver the delay caused to the others, so that the equilibrium is the
optimum. With Stable Dynamics that toll is the queue delay, and charging it removes the queue.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.arrays import Array
from ..model.network import Demand, Network
from ..model.workers import Workers
from ..spec.options import Options
from .monitor import Monitor
from .solve import Equilibrium, solve_equilibrium


def solve_tolled(
    network: Network,
    demand: Demand,
    options: Options,
    workers: Workers,
    monitor: Monitor,
    tolled: Array,
    own_toll: Array,
) -> Equilibrium:
    """Return the equilibrium under `options.new_tolls`, charged on the edges marked in `tolled`.

    `own_toll` is the user's toll on each edge, in units of time.
    """
    if options.new_tolls == "field":
        monitor.begin("tolled")
        charged = network.with_toll(options.toll_scale * own_toll * tolled)
        return solve_equilibrium(charged, demand, options, workers, monitor)

    # Queue delays are constants already. Solving again under them would only pick among routes of equal cost.
    frozen = options.tolls == "fixed" and (options.model == "beckmann" or options.toll_scale != 1)
    monitor.begin("optimum" if frozen else "tolled")
    optimum = solve_equilibrium(network, demand, options, workers, monitor, marginal=tolled)
    if not frozen:
        return optimum
    monitor.begin("tolled")
    charged = network.with_toll(options.toll_scale * np.maximum(optimum.toll - network.toll, 0.0))
    result = solve_equilibrium(charged, demand, options, workers, monitor)
    return result if optimum.converged else replace(result, stop_reason=optimum.stop_reason)
