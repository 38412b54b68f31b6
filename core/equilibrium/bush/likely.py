"""The most likely routes: of all route flows that give the equilibrium's loads, those with the greatest entropy.

A route's share of its trips is proportional to exp(Σ β - θ × its excess cost), with one β for each link and one θ.
Such shares multiply up from shares at each merge, so a bush can hold them. β and θ minimise the dual,

    Σ trips × ln Σ exp(...)  -  Σ β × load  +  θ × (the excess cost that is allowed),

whose slope is how far the loads are missed. A link whose cost does not depend on its load has no β, since the
equilibrium does not fix that load either.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from ...model.arrays import INDEX, Array, dot
from ...model.links import column, has_queues, set_flows
from ...model.workers import row_blocks
from ...paths.phast import Search
from ..state import State
from .choice_graph import ChoiceGraph, choice_graph_of, weigh
from .routes import Routes
from .storage import Bushes
from .traffic import Traffic
from .widen import widen

# Routes count as equally good within so many times the mean excess cost of a trip. Too many do little harm, as θ
# empties them, but one that is missing cannot be mended.
_WIDTH = 300.0
# Below this gap, excess costs are rounding.
_FINEST = 1e-12
# A route that carries next to nothing can be dearer by this share of a trip's cost, however fine the gap is.
_NARROWEST = 1e-7
# The search gets as many passes over the bushes as visit `_MOST_VISITS` links, within these bounds.
_FEWEST_PASSES = 100
_MOST_PASSES = 3000
_MOST_VISITS = 2e7


class _Part(NamedTuple):
    """A block of one class's wider bushes, with each approach's `excess` cost and the flows outside its `choices`.

    The choice graph has links for its arcs, and the number of links for an arc that has none.
    """

    routes: Routes
    bushes: Bushes
    excess: Array
    choices: ChoiceGraph
    fixed: Array


def spread_evenly(traffic: Traffic, state: State, gap: float) -> float:
    """Give the bushes the most likely routes of a state with this route gap.

    Their loads may be a little off, which the solver can then mend. Return by what share of all loads.
    """
    spent = sum(dot(routes.flow, routes.arc_costs()) for routes in traffic.routes)
    trips = sum(float(class_state.trips[: len(class_state.costs)].sum()) for class_state in state.by_class)
    excess = max(gap, _FINEST) * spent
    width = max(_WIDTH * excess, _NARROWEST * spent) / trips
    parts = _parts(traffic, state, width)
    zones = len(state.by_class[0].costs)
    dual = _Dual(traffic, parts, allowed=2 * excess, typical=trips / zones)

    # L-BFGS-B's own work on a variable is counted as 30 visits.
    visits_in_pass = sum(len(part.choices.link) for part in parts) + 30 * len(dual.scale)
    passes = int(np.clip(_MOST_VISITS / visits_in_pass, _FEWEST_PASSES, _MOST_PASSES))
    limits = {"maxfun": passes, "maxiter": _MOST_PASSES, "maxcor": 10}
    optimum = minimize(
        dual,
        np.zeros(len(dual.scale)),
        jac=True,
        method="L-BFGS-B",
        bounds=dual.bounds,
        callback=dual.stop_if_late,
        options={**limits, "ftol": 0.0, "gtol": dual.tolerance},
    )

    # The search's last trial need not be its best, so the bushes are loaded once more.
    dual(optimum.x)
    traffic.replace_bushes([[part.bushes for part in parts if part.routes is routes] for routes in traffic.routes])
    set_flows(traffic.links, dual.load)
    return dual.misfit()


def _parts(traffic: Traffic, state: State, width: float) -> list[_Part]:
    """Return all blocks of all classes, widened to the routes within `width` minutes of the shortest."""

    def part(task: tuple[Routes, Search, Array, Bushes]) -> _Part:
        routes, search, trips, block = task
        bushes, excess = widen(routes.graph, search, block, trips, width)
        choices, fixed = choice_graph_of(routes.graph, bushes, trips)
        # `on_arcs` gives 0 for an arc without a link, so the links are numbered from 1 on the way.
        links = routes.class_problem.routing.on_arcs(np.arange(1.0, len(routes.links) + 1))[choices.link] - 1
        choices = choices._replace(link=np.where(links < 0, len(routes.links), links).astype(INDEX))
        return _Part(routes, bushes, excess, choices, routes.on_links(fixed))

    tasks = []
    searches = traffic.workers.map(Routes.search, traffic.routes)
    for routes, search, class_state in zip(traffic.routes, searches, state.by_class):
        tasks += [(routes, search, class_state.trips, block) for block in routes.blocks]
    return traffic.workers.map(part, tasks)


class _Dual:
    """The dual, in variables that are scaled to about the same curvature. The last of them is θ.

    `allowed` is the excess cost of all trips, and `typical` the trips from one zone.
    """

    def __init__(self, traffic: Traffic, parts: list[_Part], allowed: float, typical: float) -> None:
        links = traffic.links
        self.traffic = traffic
        self._allowed = allowed
        size = sum(len(part.choices.link) for part in parts)
        self._batches = [parts[start:stop] for start, stop in row_blocks(len(parts), 2 * size / len(parts))]
        self._fixed = np.sum([part.fixed for part in parts], axis=0)
        self._wanted = column(links, "flow")
        self._is_exact = np.ones(len(links), bool)
        if has_queues(links):
            # A link without a queue need only stay within its capacity.
            self._is_exact = (links["cost"] > links["base"]) | (links["flow"] >= links["capacity"])
            self._wanted = np.where(self._is_exact, links["flow"], links["capacity"])

        # A link gets a β if some trips can choose it and its cost depends on its load.
        self._load(np.zeros(len(links)), 0.0)
        self._free = np.flatnonzero((self.load > self._fixed) & (links["scale"] > 0))
        widest = max(float(part.excess.max(initial=0.0)) for part in parts)
        curvature_of_betas = (self.load - self._fixed)[self._free] + 1e-4 * typical
        curvature_of_theta = allowed * widest or 1.0
        self.scale = 1 / np.sqrt(np.append(curvature_of_betas, curvature_of_theta))
        self.tolerance = 1e-7 * math.sqrt(typical)
        upper = np.append(np.where(self._is_exact[self._free], np.inf, 0.0), np.inf)
        self.bounds = Bounds(np.append(np.full(len(self._free), -np.inf), 0.0), upper)

    def __call__(self, scaled: Array) -> tuple[float, Array]:
        """Return the value and its slope, and leave the flows in the bushes."""
        values = scaled * self.scale
        beta = np.zeros(len(self.load))
        beta[self._free] = values[:-1]
        theta = values[-1]
        logs, excess = self._load(beta, theta)
        slope = np.append((self.load - self._wanted)[self._free], self._allowed - excess)
        return logs - dot(beta, self._wanted - self._fixed) + theta * self._allowed, slope * self.scale

    def misfit(self) -> float:
        """Return by what share of all loads the last ones were off."""
        surplus = (self.load - self._wanted)[self._free]
        misses = np.where(self._is_exact[self._free], np.abs(surplus), surplus.clip(0))
        return float(misses.sum() / (self.load.sum() or 1.0))

    def stop_if_late(self, _: Array) -> None:
        """End the search at the run's time limit."""
        if self.traffic.workers.is_late:
            raise StopIteration

    def _load(self, beta: Array, theta: float) -> tuple[float, float]:
        """Load all trips at these values into `load`. Return Σ trips × ln Σ exp(...), and the total excess cost."""
        # Arcs without a link have the last β, which is 0.
        with_none = np.append(beta, 0.0)

        def load(parts: list[_Part]) -> tuple[Array, Array]:
            flow = np.zeros(len(with_none))
            sums = [weigh(part.choices, with_none, theta, part.excess, flow, part.bushes.flow) for part in parts]
            return np.sum(sums, axis=0), flow

        sums, flows = zip(*self.traffic.workers.map(load, self._batches))
        self.load = self._fixed + np.sum(flows, axis=0)[:-1]
        return tuple(np.sum(sums, axis=0))
