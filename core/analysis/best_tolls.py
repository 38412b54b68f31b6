"""The tolls on some roads that minimise the social cost, which is in money where there are values of time.

That cost has kinks and local minima, so the search starts from several points, and what it returns is the best found.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from ..equilibrium.answer import Equilibrium, Model
from ..equilibrium.context import Context
from ..equilibrium.sensitivity import GAP_FOR_TOLLS, Trials
from ..equilibrium.solve import solve_equilibrium
from ..model.arrays import Array, dot
from .likely_routes import with_likely_routes
from .welfare import class_cost, cost_by_tolls

# For one price: the points of its grid, and how often its range may be doubled or halved.
_GRID = 10
_DOUBLINGS = 8
# For several prices: the solves of one descent.
_MOST_STEPS = 60
# A network that solves at once, with at most this many zones times edges, is searched more widely: on a finer grid,
# up to so many usual prices, from random starts, and for a few prices, all over.
_SMALL = 200_000
_FURTHEST = 30.0
_RANDOM_STARTS = 6
_FEW_PRICES = 4
_POINTS_PER_PRICE = 32
# As a share of all costs, a difference below this is the solver's own error.
_NOISE = 1e-9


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
    is_better = best.cost < -_NOISE * search.scale
    model = search.charged(best.prices) if is_better else untolled.model
    equilibrium = solve_equilibrium(model, context.begin("tolled"), search.last)
    if search.trials.is_late:
        equilibrium = replace(equilibrium, stop_reason="time limit")
    return Best(
        found=equilibrium,
        tolls=tariff.on_edges(best.prices) if is_better else tariff.replaced,
        price=float((best.prices if is_better else tariff.existing).max()),
        is_better=is_better,
        marginal_gains=marginal_gains,
        curve=search.tried if tariff.size == 1 else None,
    )


class _Search:
    """Tries prices, each solve starting from the last.

    Attributes
    ----------
    model : the model without the tolls that are replaced. It is the first trial
    weights : how much each class's time counts in the cost
    last, tried : the latest equilibrium, and all trials so far
    scale : the cost of all trips without new tolls
    usual : a price that drivers would notice
    """

    def __init__(self, untolled: Equilibrium, tariff: Tariff, context: Context, rates: Sequence[float] | None) -> None:
        self.tariff = tariff
        self.model = _without_tolls(untolled.model, tariff.replaced > 0)
        self.weights = [rate / max(rates) for rate in rates] if rates else [1.0] * len(tariff.minutes)
        self.trials = Trials(context, "best tolls", 1e-8 if tariff.size == 1 else GAP_FOR_TOLLS)
        self.last = self._with_class_routes(self.trials.solve_near(untolled.model, untolled))
        self.tried: list[Trial] = []
        self.scale = dot(self.last.state.flow, self.last.state.cost) or 1.0
        self.usual = 0.1 * self.scale / self.last.total_trips / float(np.mean(tariff.minutes))
        self._untolled_costs = _class_costs(self.last)
        self._is_small = len(tariff.share) * len(self.model.network.zone_node) <= _SMALL

        self.cost(np.zeros(tariff.size))
        if tariff.replaced.any():
            self.cost(np.minimum(tariff.existing, tariff.highest))

    @property
    def best(self) -> Trial:
        """The trial of least cost, and of several such, the one with the lowest prices."""
        return min(self.tried, key=lambda trial: (trial.cost, trial.prices.sum()))

    def charged(self, prices: Array) -> Model:
        """Return the model in which every class pays these prices."""
        tolls = self.tariff.on_edges(prices)
        classes = zip(self.model.classes, self.tariff.minutes)
        return self.model._replace(classes=[user_class.with_toll(tolls * minutes) for user_class, minutes in classes])

    def marginal(self, model: Model, edges: Array) -> Equilibrium:
        """Return a model's equilibrium under marginal tolls on the marked edges."""
        return self._with_class_routes(self.trials.solve_near(model._replace(marginal=edges), self.last))

    def gains(self, equilibrium: Equilibrium) -> Array:
        """Return each class's net benefit against the equilibrium without new tolls."""
        return np.asarray(self._untolled_costs - _class_costs(equilibrium))

    def prices_like(self, equilibrium: Equilibrium) -> Array:
        """Return the prices that charge about what an equilibrium's marginal tolls do."""
        tariff = self.tariff
        toll = equilibrium.toll - self.model.network.toll
        weight = equilibrium.load + 1e-9 if tariff.size == 1 else np.ones(len(toll))
        minutes = tariff.add_up(toll * weight) / tariff.add_up(tariff.share * weight)
        return np.asarray(np.minimum(minutes / np.mean(tariff.minutes), tariff.highest))

    def cost(self, prices: Array) -> float:
        """Try these prices, and return the rise in social cost. Once the time is up, nothing more counts."""
        if self.trials.is_late and self.tried:
            return self.tried[0].cost
        self.last = self._with_class_routes(self.trials.solve(self.charged(prices), self.last))
        gains = self.gains(self.last)
        cost = -float(gains @ self.weights)
        if not (self.trials.is_late and self.tried):
            revenue = dot(self.last.flow, self.tariff.on_edges(prices))
            self.tried.append(Trial(prices.copy(), gains, revenue, cost))
        self.trials.report()
        return cost

    def along_one(self, marginal_price: float) -> None:
        """Search for a single price: find how far it can help, try a grid up to there, and refine the grid's dips."""
        top, has_gained = self._raise_price(min(max(marginal_price, self.usual), self.tariff.highest))
        furthest = min(_FURTHEST * self.usual, self.tariff.highest)
        if self._is_small and top < furthest:
            for price in np.geomspace(top, furthest, 2 * _GRID)[1:]:
                self._cost_of_one(price)
        if not has_gained:
            top = self._lower_price(top)

        intervals = 5 * _GRID if self._is_small else _GRID
        for price in np.linspace(top, 0, intervals + 1)[1:-1]:
            self._cost_of_one(price)
        self._refine_dips(3 if self._is_small else 1)

    def _cost_of_one(self, price: float) -> float:
        return self.cost(np.array([price]))

    def _raise_price(self, price: float) -> tuple[float, bool]:
        """Double a price until it is past its best. Return that price, and whether any on the way has gained."""
        cost_when_free = self.tried[0].cost
        gains = [0.0]
        while True:
            gains.append(cost_when_free - self._cost_of_one(price))
            # A low price may move nobody, and that is not the level at which all have left.
            has_moved = max(map(abs, gains)) > _NOISE * self.scale
            is_level = has_moved and len(gains) > 2 and abs(gains[-1] - gains[-2]) <= 1e-6 * max(gains)
            is_past_best = has_moved and gains[-1] < 0.5 * max(gains)
            if is_past_best or is_level or price >= self.tariff.highest or len(gains) > _DOUBLINGS:
                return price, max(gains) > 0
            price = min(2 * price, self.tariff.highest)

    def _lower_price(self, price: float) -> float:
        """Halve a price that does harm, until half of it gains."""
        for _ in range(_DOUBLINGS):
            if self._cost_of_one(price / 2) < self.tried[0].cost:
                break
            price /= 2
        return price

    def _refine_dips(self, count: int) -> None:
        """Search between the neighbours of the lowest few local minima among the single prices tried."""
        cost_by_price = {float(trial.prices[0]): trial.cost for trial in self.tried}
        prices, costs = np.array(sorted(cost_by_price.items())).T
        padded = np.pad(costs, 1, constant_values=np.inf)
        dips = np.flatnonzero((costs <= padded[:-2]) & (costs <= padded[2:]))
        for dip in dips[np.argsort(costs[dips])][:count]:
            low = prices[max(dip - 1, 0)]
            high = prices[min(dip + 1, len(prices) - 1)]
            limits = {"xatol": 2e-3 * (high - low), "maxiter": 12}
            minimize_scalar(self._cost_of_one, bounds=(low, high), options=limits, method="bounded")

    def from_several(self, marginal_prices: Array) -> None:
        """Search for several prices: from marginal tolls, the optimum's, those that exist, and around the best."""
        everywhere = np.ones(len(self.tariff.share), bool)
        optimum = self.marginal(_without_tolls(self.model, everywhere), everywhere)
        # Where a car unit's minute counts the same in every class, nothing can beat marginal tolls alone, everywhere.
        vehicles = [user_class.vehicle for user_class in self.model.classes]
        worth = {weight * vehicle.occupancy / vehicle.pce for weight, vehicle in zip(self.weights, vehicles)}
        least_possible = -float(self.gains(optimum) @ self.weights) if len(worth) == 1 else -np.inf

        optimum_prices = self.prices_like(optimum)
        starts = [marginal_prices, optimum_prices, self.tariff.existing]
        random = np.random.RandomState(0)
        for attempt in range(len(starts) + (_RANDOM_STARTS if self._is_small else 0)):
            if self.trials.is_late or self.best.cost <= least_possible + _NOISE * self.scale:
                return
            if attempt < len(starts):
                start = starts[attempt]
            else:
                centre = self.best.prices if attempt % 2 else optimum_prices
                start = centre * random.lognormal(0, 0.5, len(centre)) + self.usual * random.rand(len(centre))
            self._descend(np.minimum(start, self.tariff.highest))
        if self._is_small and self.tariff.size <= _FEW_PRICES:
            self._search_without_slopes()

    def _search_without_slopes(self) -> None:
        """Try points all over, and go on from the best of them by Nelder and Mead's method.

        Slopes are zero where a price has emptied its road or has yet to move anyone, and they break at kinks.
        """
        # It is slow to load, and large networks never need it.
        from scipy.stats import qmc

        size = self.tariff.size
        earlier_trials = len(self.tried)
        top = min(max(1.2 * self.best.prices.max(), 5 * self.usual), self.tariff.highest)
        for point in qmc.Halton(size, scramble=False).random(_POINTS_PER_PRICE * size):
            self.cost(top * point)

        best_points = sorted(self.tried[earlier_trials:], key=lambda trial: trial.cost)[:2]
        bounds = [(0, self.tariff.highest)] * size
        for start in [self.best, *best_points]:
            corners = np.vstack([start.prices, np.abs(start.prices - 0.1 * top * np.eye(size))])
            limits = {"initial_simplex": corners, "maxfev": 30 * size, "xatol": 1e-3 * top, "fatol": 1e-7 * self.scale}
            minimize(self.cost, start.prices, method="Nelder-Mead", bounds=bounds, options=limits)

    def _descend(self, start: Array) -> None:
        """Follow the slopes down from these prices by L-BFGS-B, in units that make prices and costs about 1."""
        tariff = self.tariff
        price_unit = self.usual
        cost_unit = 1e-3 * self.scale

        def objective(point: Array) -> tuple[float, Array]:
            rise = self.cost(np.minimum(point * price_unit, tariff.highest)) - self.tried[0].cost
            if self.trials.is_late:
                return rise / cost_unit, np.zeros_like(point)
            by_class, self.last = cost_by_tolls(self.last, self.trials.solve, self.weights)
            by_edge = np.sum([slope * minutes for slope, minutes in zip(by_class, tariff.minutes)], axis=0)
            return rise / cost_unit, tariff.add_up(by_edge * tariff.share) * price_unit / cost_unit

        limits = {"maxfun": _MOST_STEPS, "maxls": 10, "ftol": 1e-7}
        bounds = [(0.0, tariff.highest / price_unit)] * tariff.size
        minimize(objective, start / price_unit, jac=True, method="L-BFGS-B", bounds=bounds, options=limits)

    def _with_class_routes(self, equilibrium: Equilibrium) -> Equilibrium:
        """Return the equilibrium with its most likely routes, if the classes need them.

        Where classes differ in size or in worth, it matters which of them takes which of two equal routes.
        """
        vehicles = [user_class.vehicle for user_class in self.model.classes]
        kinds = {(vehicle.pce, weight * vehicle.occupancy) for vehicle, weight in zip(vehicles, self.weights)}
        if len(kinds) == 1 or not equilibrium.converged:
            return equilibrium
        return with_likely_routes(equilibrium, self.trials.context)[0]


def _class_costs(equilibrium: Equilibrium) -> Array:
    return np.array([class_cost(class_flows) for class_flows in equilibrium.classes])


def _without_tolls(model: Model, edges: Array) -> Model:
    """Return the model in which no class pays its own toll on the marked edges."""
    classes = [user_class.with_toll(-user_class.vehicle.toll * edges) for user_class in model.classes]
    return model._replace(classes=classes)
