"""The tolls on some roads that minimise the social cost, which is in money where there are values of time.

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
from .welfare import class_cost, cost_by_tolls

_GRID, _DOUBLINGS = 10, 8
_MOST_STEPS, _RANDOM_STARTS = 60, 6
# A small network is also searched up to so many usual prices, and for a few prices, all over.
_FURTHEST, _FEW_PRICES, _POINTS_PER_PRICE = 30.0, 4, 32
# A finer grid and random starts are for networks that solve at once: those with at most this many zones times edges.
_SMALL = 200_000


class Tariff(NamedTuple):
    """The prices that are to be found. Edge e charges `share[e]` of the price numbered `price[e]`.

    Attributes
    ----------
    minutes : for each class, the time that one unit of a price costs it
    highest : the most that a price may be
    replaced : by edge and in the prices' unit, the toll that exists and that the price takes the place of
    """

    price: Array
    share: Array
    minutes: Sequence[float]
    highest: float
    replaced: Array

    @property
    def size(self) -> int:
        """The number of prices."""
        return int(self.price.max()) + 1

    @property
    def existing(self) -> Array:
        """The prices that charge about what the replaced tolls do."""
        return np.asarray(self.add_up(self.replaced) / self.add_up(self.share))

    def on_edges(self, prices: Array) -> Array:
        """Return what each edge charges."""
        return np.asarray(prices[self.price] * self.share)

    def add_up(self, by_edge: Array) -> Array:
        """Return the sum for each price over its edges."""
        return np.bincount(self.price, by_edge * (self.share > 0), self.size)


class Trial(NamedTuple):
    """Prices that were tried, with each class's net benefit in its own time, and the revenue in the prices' unit.

    `cost` is what the search minimises: the rise in social cost, with the classes weighed by their values of time.
    """

    prices: Array
    gains: Array
    revenue: float
    cost: float


class Best(NamedTuple):
    """The best that was found.

    Attributes
    ----------
    found, tolls, price : the equilibrium, its tolls by edge, and its highest price
    is_better : whether it beats the tolls that exist, or none. If not, those are its tolls.
    marginal_gains : each class's net benefit under marginal tolls on the same edges
    curve : for one price, all trials
    """

    found: Equilibrium
    tolls: Array
    price: float
    is_better: bool
    marginal_gains: Array
    curve: list[Trial] | None


def best_tolls(untolled: Equilibrium, tariff: Tariff, context: Context, rates: Sequence[float] | None = None) -> Best:
    """Return the best that is found, which is no worse than any point that was tried.

    With `rates`, the money that one unit of each class's time is worth, the benefit is judged in money.
    """
    search = _Search(untolled, tariff, context, rates)
    is_chosen = tariff.share > 0
    marginal = search.marginal(untolled.model, is_chosen)
    marginal_gains = search.gains(marginal)
    if tariff.replaced.any():
        marginal = search.marginal(search.model, is_chosen)
    start = search.prices_like(marginal)
    if tariff.size == 1:
        search.along_one(float(start[0]))
    else:
        search.from_several(start)

    best = search.best
    # A gain that is within the solver's own error is no reason to change anything.
    is_better = best.cost < -1e-9 * search.scale
    model = search.charged(best.prices) if is_better else untolled.model
    found = solve_equilibrium(model, context.begin("tolled"), search.last)
    if search.trials.is_late:
        found = replace(found, stop_reason="time limit")
    return Best(
        found=found,
        tolls=tariff.on_edges(best.prices) if is_better else tariff.replaced,
        price=float((best.prices if is_better else tariff.existing).max()),
        is_better=is_better,
        marginal_gains=marginal_gains,
        curve=search.tried if tariff.size == 1 else None,
    )


class _Search:
    """`model` lacks the tolls that are replaced, and is the first trial. Each solve starts from the last."""

    def __init__(self, untolled: Equilibrium, tariff: Tariff, context: Context, rates: Sequence[float] | None) -> None:
        self.tariff, self.model = tariff, _without_tolls(untolled.model, tariff.replaced > 0)
        self.weights = [rate / max(rates) for rate in rates] if rates else [1.0] * len(tariff.minutes)
        self.trials = Trials(context, "best tolls", 1e-8 if tariff.size == 1 else GAP_FOR_TOLLS)
        self.last, self.tried = self._split(self.trials.solve_near(untolled.model, untolled)), list[Trial]()
        self._untolled_costs = _class_costs(self.last)
        self.scale = dot(self.last.state.flow, self.last.state.cost) or 1.0
        # A price that drivers would notice: a tenth of a trip's cost.
        self.usual = 0.1 * self.scale / self.last.total_trips / float(np.mean(tariff.minutes))
        self._is_small = len(tariff.share) * len(self.model.network.zone_node) <= _SMALL
        self.cost(np.zeros(tariff.size))
        if tariff.replaced.any():
            self.cost(np.minimum(tariff.existing, tariff.highest))

    @property
    def best(self) -> Trial:
        return min(self.tried, key=lambda trial: (trial.cost, trial.prices.sum()))

    def charged(self, prices: Array) -> Model:
        tolls, pairs = self.tariff.on_edges(prices), zip(self.model.classes, self.tariff.minutes)
        return self.model._replace(classes=[replace(each, toll=each.toll + tolls * minutes) for each, minutes in pairs])

    def marginal(self, model: Model, edges: Array) -> Equilibrium:
        return self._split(self.trials.solve_near(model._replace(marginal=edges), self.last))

    def gains(self, found: Equilibrium) -> Array:
        return np.asarray(self._untolled_costs - _class_costs(found))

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
        gains, revenue = self.gains(self.last), dot(self.last.flow, self.tariff.on_edges(prices))
        cost = -float(gains @ self.weights)
        if not (self.trials.is_late and self.tried):
            self.tried.append(Trial(prices.copy(), gains, revenue, cost))
        self.trials.report()
        return cost

    def along_one(self, marginal: float) -> None:
        """Find how far a price can help, try a grid up to there, and refine its best."""
        free, top, gains = self.tried[0].cost, min(max(marginal, self.usual), self.tariff.highest), [0.0]
        for _ in range(_DOUBLINGS):
            gains.append(free - self.cost(np.array([top])))
            # A low price may move nobody, and that is not the level at which all have left.
            has_moved = max(map(abs, gains)) > 1e-9 * self.scale
            is_level = has_moved and abs(gains[-1] - gains[-2]) <= 1e-6 * max(gains) and len(gains) > 2
            is_past_best = has_moved and gains[-1] < 0.5 * max(gains)
            if is_past_best or is_level or top >= self.tariff.highest or len(gains) > _DOUBLINGS:
                break
            top = min(2 * top, self.tariff.highest)
        furthest = min(_FURTHEST * self.usual, self.tariff.highest)
        for price in np.geomspace(top, furthest, 2 * _GRID)[1:] if self._is_small and top < furthest else ():
            self.cost(np.array([price]))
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
        """Start from marginal tolls, from the optimum's, from those that exist, and then from around the best."""
        everywhere = np.ones(len(self.tariff.share), bool)
        optimum = self.marginal(_without_tolls(self.model, everywhere), everywhere)
        # Where a car unit's minute counts the same in every class, nothing can beat marginal tolls alone, everywhere.
        is_even = len({weight / each.pce for weight, each in zip(self.weights, self.model.classes)}) == 1
        floor = -float(self.gains(optimum) @ self.weights) if is_even else -np.inf
        starts, random = [marginal, self.prices_like(optimum), self.tariff.existing], np.random.RandomState(0)
        for turn in range(len(starts) + _RANDOM_STARTS * self._is_small):
            if self.trials.is_late or self.best.cost <= floor + 1e-9 * self.scale:
                return
            if turn >= len(starts):
                around = self.best.prices if turn % 2 else starts[1]
                starts.append(around * random.lognormal(0, 0.5, len(around)) + self.usual * random.rand(len(around)))
            self._descend(np.minimum(starts[turn], self.tariff.highest))
        if self._is_small and self.tariff.size <= _FEW_PRICES:
            self._comb()

    def _comb(self) -> None:
        """Try points all over, and go on from the best of them without slopes.

        Slopes are zero where a price has emptied its road or has yet to move anyone, and they break at kinks.
        """
        # It is slow to load, and large networks never need it.
        from scipy.stats import qmc

        size, known = self.tariff.size, len(self.tried)
        top = min(max(1.2 * self.best.prices.max(), 5 * self.usual), self.tariff.highest)
        for point in qmc.Halton(size, scramble=False).random(_POINTS_PER_PRICE * size):
            self.cost(top * point)
        for start in [self.best, *sorted(self.tried[known:], key=lambda trial: trial.cost)[:2]]:
            corners = np.vstack([start.prices, np.abs(start.prices - 0.1 * top * np.eye(size))])
            options = {"initial_simplex": corners, "maxfev": 30 * size, "xatol": 1e-3 * top, "fatol": 1e-7 * self.scale}
            minimize(
                self.cost, start.prices, method="Nelder-Mead", bounds=[(0, self.tariff.highest)] * size, options=options
            )

    def _descend(self, start: Array) -> None:
        tariff, unit, size = self.tariff, self.usual, 1e-3 * self.scale

        def objective(point: Array) -> tuple[float, Array]:
            gain = self.cost(np.minimum(point * unit, tariff.highest)) - self.tried[0].cost
            if self.trials.is_late:
                return gain / size, 0 * point
            slopes, self.last = cost_by_tolls(self.last, self.trials.solve, self.weights)
            by_edge = np.sum([slope * minutes for slope, minutes in zip(slopes, tariff.minutes)], axis=0)
            return gain / size, tariff.add_up(by_edge * tariff.share) * unit / size

        options = {"maxfun": _MOST_STEPS, "maxls": 10, "ftol": 1e-7}
        bounds = [(0.0, tariff.highest / unit)] * tariff.size
        minimize(objective, start / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)

    def _split(self, found: Equilibrium) -> Equilibrium:
        """Where classes differ in size or in worth, it matters which of them takes which of two equal routes."""
        kinds = {(each.pce, weight) for each, weight in zip(self.model.classes, self.weights)}
        if len(kinds) == 1 or not found.converged:
            return found
        return with_likely_routes(found, self.trials.context)[0]


def _class_costs(found: Equilibrium) -> Array:
    return np.array([class_cost(found, own) for own in found.classes])


def _without_tolls(model: Model, edges: Array) -> Model:
    """Return the model in which no class pays its own toll on the marked edges."""
    return model._replace(classes=[replace(each, toll=each.toll * ~edges) for each in model.classes])
