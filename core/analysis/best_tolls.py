"""The tolls on some roads that minimise the social cost.

That cost has kinks and local minima, so the search starts from several points, and what it returns is the best found.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from ..equilibrium.context import Context
from ..equilibrium.sensitivity import GAP_FOR_TOLLS, Trials
from ..equilibrium.solve import Equilibrium, Model, solve_equilibrium
from ..model.arrays import Array, dot
from .likely_routes import with_likely_routes
from .welfare import cost_by_tolls, social_cost

_GRID, _DOUBLINGS = 10, 8
_MOST_STEPS, _RANDOM_STARTS = 60, 6
# A finer grid and random starts are for networks that solve at once: those with at most this many zones times edges.
_SMALL = 200_000


class Tariff(NamedTuple):
    """Edge e charges `share[e]` of the price numbered `price[e]`. A class feels money as `minutes` each."""

    price: Array
    share: Array
    minutes: Sequence[float]
    highest: float

    @property
    def size(self) -> int:
        """The number of prices."""
        return int(self.price.max()) + 1

    def on_edges(self, prices: Array) -> Array:
        """Return what each edge charges."""
        return np.asarray(prices[self.price] * self.share)

    def add_up(self, by_edge: Array) -> Array:
        """Return the sum for each price over its edges."""
        return np.bincount(self.price, by_edge * (self.share > 0), self.size)


class Best(NamedTuple):
    """The equilibrium, its tolls by edge, its highest price, and the social cost under marginal tolls.

    For one price, `curve` has rows of a price, its benefit and its revenue in the price's unit.
    """

    found: Equilibrium
    tolls: Array
    price: float
    marginal_cost: float
    curve: Array | None


def best_tolls(untolled: Equilibrium, tariff: Tariff, context: Context) -> Best:
    """Return the best that is found, which is no worse than any point that was tried."""
    search = _Search(untolled, tariff, context)
    marginal = search.marginal(tariff.share > 0)
    marginal_cost, start = social_cost(marginal), search.prices_like(marginal)
    if tariff.size == 1:
        search.along_one(float(start[0]))
    else:
        search.from_several(start)
    prices = min(search.tried, key=lambda trial: (trial.cost, trial.prices.sum())).prices
    # A gain that is within the solver's own error is no reason to charge.
    if search.tried[0].cost - min(trial.cost for trial in search.tried) < 1e-9 * search.scale:
        prices = 0 * prices
    found = solve_equilibrium(search.charged(prices), context.begin("tolled"), search.last)
    if search.trials.is_late:
        found = replace(found, stop_reason="time limit")
    rows = sorted((trial.prices[0], search.tried[0].cost - trial.cost, trial.revenue) for trial in search.tried)
    return Best(
        found, tariff.on_edges(prices), float(prices.max()), marginal_cost, np.array(rows) if tariff.size == 1 else None
    )


class _Trial(NamedTuple):
    prices: Array
    cost: float
    revenue: float


class _Search:
    """The first trial is without tolls. Each solve starts from the last."""

    def __init__(self, untolled: Equilibrium, tariff: Tariff, context: Context) -> None:
        self.model, self.tariff = untolled.model, tariff
        self.trials = Trials(context, "best tolls", 1e-8 if tariff.size == 1 else GAP_FOR_TOLLS)
        self.last, self.tried = self.trials.solve_near(self.model, untolled), list[_Trial]()
        self.scale = dot(self.last.state.flow, self.last.state.cost) or 1.0
        # A price that drivers would notice: a tenth of a trip's cost.
        self.usual = 0.1 * self.scale / self.last.total_trips / float(np.mean(tariff.minutes))
        self._is_small = len(tariff.share) * len(self.model.network.zone_node) <= _SMALL
        self.cost(np.zeros(tariff.size))

    def charged(self, prices: Array) -> Model:
        tolls, pairs = self.tariff.on_edges(prices), zip(self.model.classes, self.tariff.minutes)
        return self.model._replace(classes=[replace(each, toll=each.toll + tolls * minutes) for each, minutes in pairs])

    def marginal(self, edges: Array) -> Equilibrium:
        return self._split(self.trials.solve_near(self.model._replace(marginal=edges), self.last))

    def prices_like(self, found: Equilibrium) -> Array:
        """Return the prices that charge about what an equilibrium's marginal tolls do."""
        tariff, toll = self.tariff, found.toll - self.model.network.toll
        weight = found.load + 1e-9 if tariff.size == 1 else np.ones(len(toll))
        minutes = tariff.add_up(toll * weight) / tariff.add_up(tariff.share * weight)
        return np.asarray(np.minimum(minutes / np.mean(tariff.minutes), tariff.highest))

    def cost(self, prices: Array) -> float:
        if self.trials.is_late and self.tried:
            return self.tried[0].cost
        self.last = self._split(self.trials.solve(self.charged(prices), self.last))
        cost, revenue = social_cost(self.last), dot(self.last.flow, self.tariff.on_edges(prices))
        if not (self.trials.is_late and self.tried):
            self.tried.append(_Trial(prices.copy(), cost, revenue))
        self.trials.report()
        return cost

    def along_one(self, marginal: float) -> None:
        """Find how far a price can help, try a grid up to there, and refine its best."""
        free, top, gains = self.tried[0].cost, min(max(marginal, self.usual), self.tariff.highest), [0.0]
        for _ in range(_DOUBLINGS):
            gains.append(free - self.cost(np.array([top])))
            is_level = abs(gains[-1] - gains[-2]) <= 1e-6 * max(gains) and len(gains) > 2
            if gains[-1] < 0.5 * max(gains) or is_level or top >= self.tariff.highest or len(gains) > _DOUBLINGS:
                break
            top = min(2 * top, self.tariff.highest)
        for _ in range(_DOUBLINGS if max(gains) <= 0 else 0):
            if self.cost(np.array([top / 2])) < free:
                break
            top /= 2
        for price in np.linspace(top, 0, _GRID * (1 + 4 * self._is_small) + 1)[1:-1]:
            self.cost(np.array([price]))
        prices, costs = np.array(sorted({float(trial.prices[0]): trial.cost for trial in self.tried}.items())).T
        around = np.pad(costs, 1, constant_values=np.inf)
        dips = np.flatnonzero((costs <= around[:-2]) & (costs <= around[2:]))
        for dip in dips[np.argsort(costs[dips])][: 1 + 2 * self._is_small]:
            bounds = prices[max(dip - 1, 0)], prices[min(dip + 1, len(prices) - 1)]
            options = {"xatol": 2e-3 * (bounds[1] - bounds[0]), "maxiter": 12}
            minimize_scalar(
                lambda price: self.cost(np.array([price])), bounds=bounds, options=options, method="bounded"
            )

    def from_several(self, marginal: Array) -> None:
        """Start from marginal tolls, from the optimum's, from none, and then from around the best so far."""
        optimum = self.marginal(np.ones(len(self.tariff.share), bool))
        # With vehicles of one size, nothing can beat marginal tolls everywhere.
        floor = social_cost(optimum) if len({each.pce for each in self.model.classes}) == 1 else -np.inf
        starts, random = [marginal, self.prices_like(optimum), 0 * marginal], np.random.RandomState(0)
        for turn in range(len(starts) + _RANDOM_STARTS * self._is_small):
            best = min(self.tried, key=lambda trial: trial.cost)
            if self.trials.is_late or best.cost <= floor + 1e-9 * self.scale:
                return
            if turn >= len(starts):
                around = best.prices if turn % 2 else starts[1]
                starts.append(around * random.lognormal(0, 0.5, len(around)) + self.usual * random.rand(len(around)))
            self._descend(np.minimum(starts[turn], self.tariff.highest))

    def _descend(self, start: Array) -> None:
        tariff, unit, size = self.tariff, self.usual, 1e-3 * self.scale

        def objective(point: Array) -> tuple[float, Array]:
            gain = self.cost(np.minimum(point * unit, tariff.highest)) - self.tried[0].cost
            if self.trials.is_late:
                return gain / size, 0 * point
            slopes, self.last = cost_by_tolls(self.last, self.trials.solve)
            by_edge = np.sum([slope * minutes for slope, minutes in zip(slopes, tariff.minutes)], axis=0)
            return gain / size, tariff.add_up(by_edge * tariff.share) * unit / size

        options = {"maxfun": _MOST_STEPS, "maxls": 10, "ftol": 1e-7}
        bounds = [(0.0, tariff.highest / unit)] * tariff.size
        minimize(objective, start / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)

    def _split(self, found: Equilibrium) -> Equilibrium:
        """Where vehicles differ in size, it matters which of them take the tolled one of two equal routes."""
        if len({each.pce for each in self.model.classes}) == 1 or not found.converged:
            return found
        return with_likely_routes(found, self.trials.context)[0]
