"""Road pricing (the paper's equation 6).

A marginal toll f τ'(f) charges each car unit the delay caused to the others, so that the equilibrium is the
optimum. With Stable Dynamics that toll is the queue delay, and charging it removes the queue.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.arrays import Array
from .answer import Equilibrium
from .context import Context
from .solve import solve_near


def solve_charged(untolled: Equilibrium, context: Context, charges: Sequence[Array]) -> Equilibrium:
    """Return the equilibrium in which each class also pays its `charges`, which are by edge in its units of time."""
    model = untolled.model
    charged = [user_class.with_toll(charge) for user_class, charge in zip(model.classes, charges)]
    return solve_near(model._replace(classes=charged), context.begin("tolled"), untolled)


def solve_tolled(untolled: Equilibrium, context: Context, tolled: Array) -> Equilibrium:
    """Return the equilibrium under marginal or fixed tolls, as the options say, on the edges marked in `tolled`."""
    options = context.options
    model = untolled.model
    network = untolled.model.network
    # Queue delays are constants already. Solving again under them would only pick among routes of equal cost.
    frozen = options.tolls == "fixed" and (options.model == "beckmann" or options.toll_scale != 1)
    optimum = solve_near(model._replace(marginal=tolled), context.begin("optimum" if frozen else "tolled"), untolled)
    if not frozen:
        return optimum
    priced = network.with_toll(options.toll_scale * np.maximum(optimum.toll - network.toll, 0.0))
    result = solve_near(model._replace(network=priced), context.begin("tolled"), optimum)
    return result if optimum.converged else replace(result, stop_reason=optimum.stop_reason)
