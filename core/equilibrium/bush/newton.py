"""The distribution step for heavy congestion: Newton's method, which knows how costs respond to trips.

When costs are steep, the entropy matrix of the present costs is far from the answer, and steps towards it are tiny.
Here each cell's relative change r solves

    r / trust + γ (the change of its cost) = -(γ cost + ln trips), up to terms by origin and by destination,

by conjugate gradients. The change of cost allows for drivers' rerouting. `trust` starts small, which keeps r near 1,
and grows to 1 while the steps succeed.

All classes take one step together. On a jammed road one class can gain only what another gives up, so steps by one
class at a time would be tiny again. Arrays with three axes here have a matrix for each class.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import wrightomega

from ...distribution.balancing import Balancer
from ...distribution.margins import Margins
from ...distribution.sinkhorn import Sinkhorn
from ...model.arrays import TINY, Array, dot
from ...model.links import column, set_flows
from .response import Response
from .routes import Routes
from .traffic import Traffic

# As a share of all trips. A cell that is held here can still come back.
_FEWEST = 1e-60
_MOST_DIRECTIONS = 200
_MOST_TRIES = 8


class ClassTrips:
    """One class's `trips`, which are moved in place, together with the flows of its `routes`.

    `balancer` is given the potentials of the answer, which balancing alone would take long to find.
    """

    def __init__(self, routes: Routes, balancer: Balancer, trips: Array) -> None:
        self.routes = routes
        self.balancer = balancer
        self.trips = trips
        demand = routes.class_problem.demand
        self.potential = np.zeros(len(trips))
        self._possible = np.isfinite(routes.costs) & np.outer(demand.productions > 0, demand.attractions > 0)
        self._within = np.nan_to_num(demand.intrazonal_cost, posinf=0.0)
        self._floor = _FEWEST * balancer.total
        self._scaler = Sinkhorn(demand.productions, demand.attractions, 1.0, routes.workers)

    def costs(self) -> Array:
        """Return each cell's mean cost on the routes in use."""
        return self._along_routes(self.routes.arc_costs(), self._within)

    def sums_of(self, by_link: Array) -> Array:
        """Return each cell's mean sum of a link value on the routes in use."""
        return self._along_routes(self.routes.class_problem.routing.on_arcs(by_link))

    def logs(self, trips: Array) -> Array:
        """Return the logarithms of a matrix, whose empty cells count as nearly empty."""
        return np.asarray(np.log(np.maximum(trips, self._floor)))

    def log_change(self, rise: Array, stiffness: Array) -> Array:
        """Return x with x + k (eˣ - 1) = (1 + k) rise, where k is a cell's trips times the stiffness of its routes.

        So a cell that congests its own routes changes by the share `rise`, and a small one by its exponential.
        """
        most = np.minimum.outer(self.balancer.productions, self.balancer.attractions) + self._floor
        congestion = np.maximum(self.trips * np.maximum(stiffness, 1 / most), TINY)
        total = congestion + (1 + congestion) * rise
        # Wright's ω solves ω + ln ω = z, so ω = k eˣ. Of the two ways back to x, take the one that cancels less.
        grown = wrightomega(np.log(congestion) + total).real
        by_logarithms = np.log(np.maximum(grown, 1)) - np.log(congestion)
        return np.where(grown > 1, by_logarithms, total - grown)

    def balanced(self, logs: Array) -> Array | None:
        """Return the matrix with these logarithms, scaled to the totals, or None if that fails."""
        scaler = self._scaler
        scaler.potential[scaler.attracting] = 0.0
        # With γ = 1, the gravity model's kernel for these costs is the matrix itself.
        costs = np.where(self._possible, -logs, np.inf)
        trips = scaler.balance(costs, 1e-14, np.empty_like(logs), limit=2000)
        if not scaler.error < 1e-9:
            return None
        return np.where(self._possible, np.maximum(trips, self._floor), 0.0)

    def move_to(self, trips: Array) -> None:
        """Take these trips, on the routes in use."""
        self.routes.add_flows(*self.routes.load(trips - self.trips))
        self.trips[:] = trips

    def _along_routes(self, by_arc: Array, within: Array | float = 0.0) -> Array:
        sums = np.zeros_like(self.trips)
        np.fill_diagonal(sums, within)
        return np.where(self._possible, self.routes.mean_costs(by_arc, sums), 0.0)


class NewtonSteps:
    """Takes distribution steps on the trips of all `classes` at once. It keeps their totals exactly."""

    def __init__(self, traffic: Traffic, classes: Sequence[ClassTrips]) -> None:
        self.traffic = traffic
        self.classes = classes
        self._gammas = np.array([class_trips.balancer.gamma for class_trips in classes])[:, None, None]
        self._trust = 0.0
        self._move_to(self._logs(self._trips()))

    def step(self) -> None:
        """Take one step, as long as lowers the objective."""
        traffic = self.traffic
        classes = self.classes
        gammas = self._gammas
        trips = self._trips()
        costs = self._costs()
        logs = self._logs(trips)

        # The gradient is what terms by origin and by destination cannot explain. It is 0 at the answer.
        margins = [Margins(matrix) for matrix in trips]
        potentials = np.array([class_trips.potential for class_trips in classes])
        gradient, by_destination = _split(margins, gammas * costs + logs - potentials[:, None, :])
        potentials += by_destination
        size = math.sqrt(dot(trips, gradient**2) / trips.sum()) + TINY
        trust = min(self._trust or 1 / size, 1.0)

        # The Newton direction, and the change of the potentials that it foresees.
        slope = column(traffic.links, "slope")
        give = max(min(size, 1 / trust), 1e-6) * float((trips / gammas).sum() / trips.sum())
        response = Response(slope, traffic.pairs, traffic.approach_flow, give)
        rise = self._direction(trips, -trust * gradient, margins, response, trust)
        foreseen = _split(margins, gammas * self._cost_change(trips * rise, response))[1]
        stiffness = trust * gammas * np.array([class_trips.sums_of(slope) for class_trips in classes])

        # Shorten the step until the objective falls. A step that fails is undone.
        flow = column(traffic.links, "flow")
        approach_flow = traffic.approach_flow.copy()
        length = 1.0
        for _ in range(_MOST_TRIES):
            log_changes = [
                class_trips.log_change(length * class_rise, class_stiffness)
                for class_trips, class_rise, class_stiffness in zip(classes, rise, stiffness)
            ]
            if self._move_to(logs + log_changes):
                if self._has_fallen(trips, costs, gradient):
                    potentials += length * foreseen
                    break
                for class_trips, matrix in zip(classes, trips):
                    class_trips.trips[:] = matrix
                traffic.approach_flow[:] = approach_flow
                set_flows(traffic.links, flow)
            length /= 3

        growth = 3 if length == 1 else max(2 * length, 0.1)
        least_trust = min(1e-3 / size, 1e-3)
        self._trust = max(trust * growth, least_trust)
        for class_trips, potential in zip(classes, potentials):
            class_trips.potential = potential
            balancer = class_trips.balancer
            balancer.potential[balancer.attracting] = potential[balancer.attracting]

    def _has_fallen(self, old_trips: Array, old_costs: Array, gradient: Array) -> bool:
        """Return whether the objective is no higher than it was at the old trips and costs.

        Its own values are too large to subtract, so the change is summed directly. The congestion term is nearly
        quadratic, and is taken by the trapezoidal rule.
        """
        trips = self._trips()
        change = trips - old_trips
        mean_rise = self._gammas * (self._costs() - old_costs) / 2
        entropy = trips * (self._logs(trips) - self._logs(old_trips)) - change
        by_cell = ((gradient + mean_rise) * change + entropy) / self._gammas
        return bool(by_cell.sum() <= 0)

    def _direction(
        self, trips: Array, wanted: Array, margins: Sequence[Margins], response: Response, trust: float
    ) -> Array:
        """Solve r + trust γ (the change of cost) = wanted, in the inner product that trips / γ weigh."""
        weights = trips / self._gammas
        rise = np.zeros_like(wanted)
        residual = wanted
        direction = wanted
        norm = first = dot(weights, residual**2)
        for _ in range(_MOST_DIRECTIONS):
            if norm <= 1e-4 * first or self.traffic.workers.is_late:
                break
            image = direction + trust * self._gammas * self._cost_change(trips * direction, response)
            length = norm / dot(weights * direction, image)
            rise += length * direction
            residual = _split(margins, residual - length * image)[0]
            previous_norm = norm
            norm = dot(weights, residual**2)
            direction = residual + norm / previous_norm * direction
        return rise

    def _cost_change(self, change: Array, response: Response) -> Array:
        """Return how each cell's cost changes with this change of trips, once drivers have rerouted."""
        flows = [class_trips.routes.load(matrix)[0] for class_trips, matrix in zip(self.classes, change)]
        by_link = response(np.sum(flows, axis=0))
        return np.array([class_trips.sums_of(by_link) for class_trips in self.classes])

    def _trips(self) -> Array:
        return np.array([class_trips.trips for class_trips in self.classes])

    def _costs(self) -> Array:
        return np.array([class_trips.costs() for class_trips in self.classes])

    def _logs(self, trips: Array) -> Array:
        return np.array([class_trips.logs(matrix) for class_trips, matrix in zip(self.classes, trips)])

    def _move_to(self, logs: Array) -> bool:
        """Take the matrices with these logarithms, scaled to the totals. Return whether all could be scaled."""
        matrices = []
        for class_trips, class_logs in zip(self.classes, logs):
            if (balanced := class_trips.balanced(class_logs)) is None:
                return False
            matrices.append(balanced)
        for class_trips, matrix in zip(self.classes, matrices):
            class_trips.move_to(matrix)
        self.traffic.shift(0.0, effort=0.4)
        return True


def _split(margins: Sequence[Margins], values: Array) -> tuple[Array, Array]:
    """Return, for each class, what terms by origin and destination leave of its values, and those by destination."""
    rests, by_destination = zip(*(class_margins.split(matrix) for class_margins, matrix in zip(margins, values)))
    return np.array(rests), np.array(by_destination)
