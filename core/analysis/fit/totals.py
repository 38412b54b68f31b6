"""The unknowns of a two-stage fit: γ, the weights of the sums, the share of through traffic, and factors by zone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ...distribution.margins import Margins
from ...model.arrays import Array, dot
from ...model.trip_ends import INSIDE, Gateways, Sum, balancing_factors, scaled, split, with_gateways
from ...model.user_class import UserClass
from .search import Snapshot

# The prior standard deviations of the logarithms of γ and of a weight, and of the logit of the through share.
_GAMMA = 0.7
_WEIGHT = 1.0
_THROUGH = 1.0
# Those of a zone's factor on both its trip ends, and of the one between its productions and its attractions.
_ZONE = 0.25
_BETWEEN = 0.1
# No unknown goes beyond so many standard deviations.
_FURTHEST = 8
_STEP = 1e-6


class Purpose(NamedTuple):
    """A class that has totals.

    Attributes
    ----------
    group, scale : whose sums it takes, and its factor on them
    kept : the totals that were not dropped as cut off
    parts : the model's class for each part of its trips, or under INSIDE for all of them
    """

    group: str
    scale: float
    gamma: float
    kept: Array
    parts: Mapping[str, int]


class Values(NamedTuple):
    """What a point stands for. `sums` and their `factors` by zone are by group, and `gammas` by purpose."""

    sums: dict[str, tuple[Sum, Sum]]
    factors: dict[str, Array]
    gammas: Array
    outside_gamma: float | None
    through_share: float | None

    def totals(self, group: str) -> Array:
        """Return a group's productions and attractions."""
        return np.asarray(
            np.maximum([weighted_sum.total for weighted_sum in self.sums[group]], 0.0) * self.factors[group]
        )


class TotalsUnknowns:
    """The unknowns of a two-stage fit, each in units of its prior standard deviation, and 0 at the start.

    A *point* has them in this order: each purpose's γ, the γ of outside trips, the through share, the weights of the
    sums, and then perhaps the factors by zone.

    Attributes
    ----------
    start, first : the model's classes before the fit, and the values that they come from
    size, of_model, of_zones : the number of unknowns without those by zone, twice, and that of those by zone
    in_use : the positions of those of the model's unknowns that this run has
    level : a factor on all weights, which the search sets before it moves any unknown
    """

    def __init__(
        self,
        start: Sequence[UserClass],
        purposes: Sequence[Purpose],
        first: Values,
        gateways: Gateways,
        balance: str,
    ) -> None:
        self.start = start
        self.purposes = purposes
        self.first = first
        self.gateways = gateways
        self.balance = balance
        self.level = 1.0
        # Productions and attractions that start as the same sum stay the same, and so share their weights.
        self._distinct_sums = {
            group: [attractions] if are_same(productions, attractions) else [productions, attractions]
            for group, (productions, attractions) in first.sums.items()
        }
        weights = sum(len(weighted_sum.weights) for sums in self._distinct_sums.values() for weighted_sum in sums)
        is_in_use = [True] * len(purposes) + [bool(first.outside_gamma), bool(first.through_share)] + [True] * weights
        self.in_use = np.flatnonzero(is_in_use).tolist()
        self.size = self.of_model = len(is_in_use)
        self.of_zones = sum(factors.size for factors in first.factors.values())

    def values(self, point: Array) -> Values:
        """Return the values at a point, which may lack the unknowns by zone."""
        unknowns = iter(np.clip(point, -_FURTHEST, _FURTHEST))

        def take(count: int) -> Array:
            return np.fromiter(unknowns, float, count)

        first = self.first
        gammas = first.gammas * np.exp(_GAMMA * take(len(self.purposes)))
        outside, through = take(2)
        outside_gamma = first.outside_gamma and first.outside_gamma * float(np.exp(_GAMMA * outside))
        through_share = first.through_share and float(expit(logit(first.through_share) + _THROUGH * through))

        sums = {}
        for group, distinct_sums in self._distinct_sums.items():
            fitted = []
            for weighted_sum in distinct_sums:
                on_weights = self.level * np.exp(_WEIGHT * take(len(weighted_sum.weights)))
                fitted.append(weighted_sum._replace(weights=weighted_sum.weights * on_weights))
            sums[group] = fitted[0], fitted[-1]

        factors = dict(first.factors)
        if len(point) > self.of_model:
            for group, start in first.factors.items():
                both, between = take(start.size).reshape(start.shape)
                factors[group] = start * np.exp(_ZONE * both + _BETWEEN * np.outer([1, -1], between))
        return Values(sums, factors, gammas, outside_gamma, through_share)

    def classes(self, point: Array) -> list[UserClass] | None:
        """Return the model's classes at a point."""
        classes = list(self.start)
        for index, (totals, gamma) in self._demands(point).items():
            start_demand = classes[index].demand
            is_crowded = np.isinf(start_demand.intrazonal_cost) & (totals.sum(axis=0) > totals[0].sum() * (1 + 1e-12))
            if totals.min() < 0 or is_crowded.any() or gamma > start_demand.most_gamma:
                return None
            demand = replace(start_demand, productions=totals[0], attractions=totals[1], gamma=gamma)
            classes[index] = replace(classes[index], demand=demand)
        return classes

    def gradient(self, point: Array, snapshots: Sequence[Snapshot]) -> Array:
        """Return the derivatives by the unknowns. The way from those to the totals is cheap, and so is differenced."""
        slopes = {
            index: _by_totals_and_gamma(snapshots[index])
            for purpose in self.purposes
            for index in purpose.parts.values()
        }
        here = self._demands(point)
        gradient = np.zeros(len(point))
        for unknown in range(len(point)):
            moved = point.copy()
            moved[unknown] += _STEP
            for index, (totals, gamma) in self._demands(moved).items():
                by_totals, by_gamma = slopes[index]
                change = dot(by_totals.ravel(), (totals - here[index][0]).ravel()) + by_gamma * (gamma - here[index][1])
                gradient[unknown] += change / _STEP
        return gradient

    def balancing(self, values: Values) -> list[Array]:
        """Return the factors that balance each purpose's totals."""
        return [balancing_factors(totals, self.gateways.size, self.balance) for totals in self._unbalanced(values)]

    def _unbalanced(self, values: Values) -> list[Array]:
        by_group = {group: values.totals(group) for group in values.sums}
        whole = with_gateways(
            [purpose.scale * by_group[purpose.group] for purpose in self.purposes], self.gateways.flows
        )
        return [totals * purpose.kept for totals, purpose in zip(whole, self.purposes)]

    def _demands(self, point: Array) -> dict[int, tuple[Array, float]]:
        values = self.values(point)
        count = self.gateways.size
        demands = {}
        share = self.gateways.through_share if values.through_share is None else np.full(count, values.through_share)
        for purpose, totals, gamma in zip(self.purposes, self._unbalanced(values), values.gammas.tolist()):
            totals = scaled(totals, count, balancing_factors(totals, count, self.balance))
            parts = {INSIDE: totals} if share is None else split(totals, share)
            for part, index in purpose.parts.items():
                demands[index] = parts[part], gamma if part == INSIDE else values.outside_gamma or gamma
        return demands


def are_same(first: Sum, second: Sum) -> bool:
    """Return whether two sums have the same terms."""
    return np.array_equal(first.weights, second.weights) and np.array_equal(first.values, second.values)


def _by_totals_and_gamma(snapshot: Snapshot) -> tuple[Array, float]:
    """Pass derivatives by trips back through the entropy model, whose matrix is a(i) b(j) exp(-γ cost)."""
    rest, by_destination = Margins(snapshot.trips).split(snapshot.slope)
    rows = snapshot.trips.sum(axis=1)
    by_origin = np.einsum("ij,ij->i", snapshot.trips, snapshot.slope - by_destination) / np.where(rows > 0, rows, 1.0)
    by_gamma = -np.einsum("ij,ij,ij->", snapshot.trips, rest, np.nan_to_num(snapshot.costs, posinf=0.0))
    return np.array([by_origin, by_destination]), float(by_gamma) + snapshot.by_sensitivity
