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

# The prior standard deviation of each factor's logarithm. A zone has one on both its totals, and one between them.
_GAMMA = 0.7
_WEIGHT = 1.0
_THROUGH = 1.0
_ZONE = 0.25
_BETWEEN = 0.1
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
        return np.asarray(np.maximum([each.total for each in self.sums[group]], 0.0) * self.factors[group])


class TotalsUnknowns:
    """Those of the model come first, and then any by zone. Two sums that start the same stay the same.

    `in_use` are the positions of those of the model's unknowns that this run has.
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
        self._tied = {group: are_same(*sums) for group, sums in first.sums.items()}
        weights = sum(len(each.weights) for group, sums in first.sums.items() for each in sums[self._tied[group] :])
        self.size = self.of_model = len(purposes) + 2 + weights
        self.level = 1.0
        lacks = {len(purposes): not first.outside_gamma, len(purposes) + 1: not first.through_share}
        self.in_use = [unknown for unknown in range(self.of_model) if not lacks.get(unknown)]
        self.of_zones = sum(factors.size for factors in first.factors.values())

    def values(self, point: Array) -> Values:
        """Return the values at a point, which may lack the unknowns by zone."""
        point = np.clip(point, -8, 8)
        used = 0

        def take(count: int) -> Array:
            nonlocal used
            used += count
            return point[used - count : used]

        first = self.first
        sums = {}
        gammas = first.gammas * np.exp(_GAMMA * take(len(self.purposes)))
        (outside,) = take(1)
        (through,) = take(1)
        for group, pair in first.sums.items():
            own = pair[self._tied[group] :]
            factors_on = [self.level * np.exp(_WEIGHT * take(len(each.weights))) for each in own]
            fitted = [each._replace(weights=each.weights * by) for each, by in zip(own, factors_on)]
            sums[group] = fitted[0], fitted[-1]
        factors = dict(first.factors)
        for group, start in first.factors.items() if used < len(point) else ():
            both, between = take(start.size).reshape(start.shape)
            factors[group] = start * np.exp(_ZONE * both + _BETWEEN * np.outer([1, -1], between))
        return Values(
            sums,
            factors,
            gammas,
            first.outside_gamma and first.outside_gamma * float(np.exp(_GAMMA * outside)),
            first.through_share and float(expit(logit(first.through_share) + _THROUGH * through)),
        )

    def classes(self, point: Array) -> list[UserClass] | None:
        """Return the model's classes at a point."""
        classes = list(self.start)
        for index, (totals, gamma) in self._demands(point).items():
            own = classes[index].demand
            is_crowded = np.isinf(own.intrazonal_cost) & (totals.sum(axis=0) > totals[0].sum() * (1 + 1e-12))
            if totals.min() < 0 or is_crowded.any():
                return None
            demand = replace(own, productions=totals[0], attractions=totals[1], gamma=gamma)
            classes[index] = replace(classes[index], demand=demand)
        return classes

    def gradient(self, point: Array, found: Sequence[Snapshot]) -> Array:
        """Return the derivatives by the unknowns. The way from those to the totals is cheap, and so is differenced."""
        slopes = {index: _by_totals_and_gamma(found[index]) for each in self.purposes for index in each.parts.values()}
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
        whole = with_gateways([each.scale * by_group[each.group] for each in self.purposes], self.gateways.flows)
        return [totals * each.kept for totals, each in zip(whole, self.purposes)]

    def _demands(self, point: Array) -> dict[int, tuple[Array, float]]:
        values = self.values(point)
        count = self.gateways.size
        found = {}
        share = self.gateways.through_share if values.through_share is None else np.full(count, values.through_share)
        for purpose, totals, gamma in zip(self.purposes, self._unbalanced(values), values.gammas.tolist()):
            totals = scaled(totals, count, balancing_factors(totals, count, self.balance))
            parts = {INSIDE: totals} if share is None else split(totals, share)
            for part, index in purpose.parts.items():
                found[index] = parts[part], gamma if part == INSIDE else values.outside_gamma or gamma
        return found


def are_same(first: Sum, second: Sum) -> bool:
    """Return whether two sums have the same terms."""
    return np.array_equal(first.weights, second.weights) and np.array_equal(first.values, second.values)


def _by_totals_and_gamma(own: Snapshot) -> tuple[Array, float]:
    """Pass derivatives by trips back through the entropy model, whose matrix is a(i) b(j) exp(-γ cost)."""
    rest, by_destination = Margins(own.trips).split(own.slope)
    rows = own.trips.sum(axis=1)
    by_origin = np.einsum("ij,ij->i", own.trips, own.slope - by_destination) / np.where(rows > 0, rows, 1.0)
    by_gamma = -np.einsum("ij,ij,ij->", own.trips, rest, np.nan_to_num(own.costs, posinf=0.0))
    return np.array([by_origin, by_destination]), float(by_gamma)
