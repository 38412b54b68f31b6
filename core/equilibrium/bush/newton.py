"""The distribution step for heavy congestion: Newton's method, which knows how costs respond to trips.

When costs are steep, the entropy matrix of the present costs is far from the answer, and steps towards it are tiny.
Here each cell's relative change r solves

    r / trust + γ (the change of its cost) = -(γ cost + ln trips), up to terms by origin and by destination,

by conjugate gradients. The change of cost allows for drivers' rerouting. `trust` starts small, which keeps r near 1,
and grows to 1 while the steps succeed.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import wrightomega

from ...distribution.gravity import Gravity
from ...distribution.margins import Margins
from ...distribution.sinkhorn import Sinkhorn
from ...model.arrays import Array, dot
from ...model.links import column, set_flows
from .response import Response
from .routes import Routes
from .traffic import Traffic

# As a share of all trips. A cell that is held here can still come back.
_FEWEST = 1e-60
_MOST_DIRECTIONS = 200
_MOST_TRIES = 8


class NewtonSteps:
    """Takes distribution steps on one class's `trips`, in place, and on the flows of `routes`.

    It keeps the totals exactly. `gravity` is given the potentials of the answer, which balancing alone would
    take long to find.
    """

    def __init__(self, traffic: Traffic, routes: Routes, gravity: Gravity, trips: Array) -> None:
        self.traffic, self.routes, self.gravity, self.trips = traffic, routes, gravity, trips
        demand = routes.fleet.demand
        self._possible = np.isfinite(routes.costs) & np.outer(demand.productions > 0, demand.attractions > 0)
        self._within, self._floor = np.nan_to_num(demand.intrazonal_cost, posinf=0.0), _FEWEST * gravity.total
        self._balancer = Sinkhorn(demand.productions, demand.attractions, 1.0, routes.workers)
        self._potential, self._trust = np.zeros(len(trips)), 0.0
        if (balanced := self._balanced(self._logs(trips))) is not None:
            self._move_to(balanced)

    def step(self) -> None:
        """Take one step, as long as lowers the objective."""
        routes, traffic, trips, gamma = self.routes, self.traffic, self.trips.copy(), self.gravity.gamma
        costs, logs, margins = self._costs(), self._logs(trips), Margins(trips)
        gradient, by_destination = margins.split(gamma * costs + logs - self._potential)
        self._potential += by_destination
        size = math.sqrt(dot(trips, gradient**2) / self.gravity.total) + 1e-300
        trust = min(self._trust or 1 / size, 1.0)

        slope = column(routes.links, "slope")
        response = Response(slope, traffic.pairs, traffic.approach_flow, give=max(min(size, 1 / trust), 1e-6) / gamma)
        rise = self._direction(-trust * gradient, margins, response, trust * gamma)
        foreseen = margins.split(gamma * self._cost_change(trips * rise, response))[1]
        stiffness = trust * gamma * self._along_routes(routes.fleet.routing.on_arcs(slope))

        flow, approach_flow, length = column(routes.links, "flow"), traffic.approach_flow.copy(), 1.0
        for _ in range(_MOST_TRIES):
            if (moved := self._balanced(logs + self._log_change(length * rise, stiffness))) is not None:
                self._move_to(moved)
                # The objective's own values are too large to subtract. Its congestion term is nearly quadratic.
                change, mean_rise = moved - trips, gamma * (self._costs() - costs) / 2
                if dot(gradient + mean_rise, change) + dot(moved, self._logs(moved) - logs) <= change.sum():
                    self._potential += length * foreseen
                    break
                self.trips[:], traffic.approach_flow[:] = trips, approach_flow
                set_flows(routes.links, flow)
            length /= 3
        self._trust = max(trust * (3 if length == 1 else max(2 * length, 0.1)), min(1e-3 / size, 1e-3))
        self.gravity.potential[self.gravity.attracting] = self._potential[self.gravity.attracting]

    def _direction(self, wanted: Array, margins: Margins, response: Response, weight: float) -> Array:
        """Solve r + weight × (the change of cost) = wanted, in the inner product that the trips weigh."""
        trips, rise, residual, direction = self.trips, np.zeros_like(wanted), wanted, wanted
        norm = first = dot(trips, residual**2)
        for _ in range(_MOST_DIRECTIONS):
            if norm <= 1e-4 * first or self.routes.workers.is_late:
                break
            image = direction + weight * self._cost_change(trips * direction, response)
            length = norm / dot(trips * direction, image)
            rise += length * direction
            residual = margins.rest(residual - length * image)
            norm, last = dot(trips, residual**2), norm
            direction = residual + norm / last * direction
        return rise

    def _log_change(self, rise: Array, stiffness: Array) -> Array:
        """Return x with x + k (eˣ - 1) = (1 + k) rise, where k is a cell's trips times the stiffness of its routes.

        So a cell that congests its own routes changes by the share `rise`, and a small one by its exponential.
        """
        most = np.minimum.outer(self.gravity.productions, self.gravity.attractions) + self._floor
        own = np.maximum(self.trips * np.maximum(stiffness, 1 / most), 1e-300)
        total = own + (1 + own) * rise
        grown = wrightomega(np.log(own) + total).real
        return np.where(grown > 1, np.log(np.maximum(grown, 1)) - np.log(own), total - grown)

    def _cost_change(self, change: Array, response: Response) -> Array:
        return self._along_routes(self.routes.fleet.routing.on_arcs(response(self.routes.load(change)[0])))

    def _costs(self) -> Array:
        return self._along_routes(self.routes.arc_costs(), self._within)

    def _along_routes(self, by_arc: Array, within: Array | float = 0.0) -> Array:
        sums = np.zeros_like(self.trips)
        np.fill_diagonal(sums, within)
        return np.where(self._possible, self.routes.mean_costs(by_arc, sums), 0.0)

    def _logs(self, trips: Array) -> Array:
        return np.asarray(np.log(np.maximum(trips, self._floor)))

    def _balanced(self, logs: Array) -> Array | None:
        """Return the matrix with these logarithms, scaled to the totals, or None if that fails."""
        balancer = self._balancer
        balancer.potential[balancer.attracting] = 0.0
        found = balancer.balance(np.where(self._possible, -logs, np.inf), 1e-14, np.empty_like(logs), limit=2000)
        return np.where(self._possible, np.maximum(found, self._floor), 0.0) if balancer.error < 1e-9 else None

    def _move_to(self, trips: Array) -> None:
        self.routes.add_flows(*self.routes.load(trips - self.trips))
        self.trips[:] = trips
        self.traffic.shift(0.0, effort=0.4)
