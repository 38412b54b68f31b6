"""From zone fields and gateways to the totals that are distributed.

Totals are productions and attractions as two rows. Gateways are the last zones, and their flows are never scaled.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import TINY, Array

INSIDE = "inside"
# The share of the through trips that is left to pairs without the busiest gateway. The gravity model gives every
# possible pair some trips, and would not converge on totals that leave those none.
_AMONG_THE_OTHERS = 0.02


class Sum(NamedTuple):
    """One row of totals as a weighted sum. `values` has a row for each field, and a column for each zone.

    A last row without a field holds trips that are given as they are, such as the sums of a matrix.
    """

    fields: tuple[str, ...]
    weights: Array
    values: Array

    @property
    def total(self) -> Array:
        """The trips by zone."""
        return np.asarray((self.weights[:, None] * self.values).sum(axis=0))


class Gateways(NamedTuple):
    """The flows across the edge of the study area.

    Attributes
    ----------
    flows : the inflows and the outflows as two rows
    through_share : if trips are split by where they go, the share of each gateway's flows that passes through
    carriageways : pairs of an entrance and an exit that are one road. The entrance has the flows of both
    """

    flows: Array
    through_share: Array | None = None
    carriageways: tuple[tuple[int, int], ...] = ()

    @property
    def size(self) -> int:
        """The number of gateways."""
        return int(self.flows.shape[1])


NO_GATEWAYS = Gateways(np.zeros((2, 0)))


def with_gateways(by_class: Sequence[Array], flows: Array) -> list[Array]:
    """Return each class's totals with its part of the gateways' flows, which is its part of the productions."""
    sums = [float(totals[0].sum()) for totals in by_class]
    shares = [class_sum / (sum(sums) or 1.0) for class_sum in sums]
    return [np.hstack([totals, flows * share]) for totals, share in zip(by_class, shares)]


def balancing_factors(totals: Array, gateways: int, rule: str) -> Array:
    """Return the factors on the zones' two rows that give both one sum. One that is not above 0 means that none do."""
    sums = totals.sum(axis=1)
    zone_sums = totals[:, : totals.shape[1] - gateways].sum(axis=1)
    wanted = {"productions": sums[0], "attractions": sums[1], "mean": sums.mean()}[rule]
    outside = totals[:, totals.shape[1] - gateways :].sum(axis=1)
    return np.where(wanted == sums, 1.0, (wanted - outside) / np.where(zone_sums > 0, zone_sums, np.inf))


def scaled(totals: Array, gateways: int, factors: Array) -> Array:
    """Return the totals with those of the zones multiplied."""
    inner = totals.shape[1] - gateways
    return np.hstack([totals[:, :inner] * factors[:, None], totals[:, inner:]])


def through_trips(wanted: Array) -> Array:
    """Return the most that can pass through, of the trips that are wanted to enter and to leave by each gateway.

    As many must leave as enter, and none can leave by the gateway that it came in by.
    """
    sums = wanted.sum(axis=1, keepdims=True)
    through = wanted * (sums.min() / np.maximum(sums, TINY))
    total = sums.min()
    if total == 0:
        return through

    # One gateway at most can have more than all the others can take from it and give to it.
    busiest = through.sum(axis=0).argmax()
    through_of_busiest = through[:, busiest].sum()
    if through_of_busiest > total:
        entering, leaving = np.delete(through, busiest, axis=1) > 0
        others_exchange = entering.sum() * leaving.sum() > (entering & leaving).sum()
        spare = _AMONG_THE_OTHERS if others_exchange else 0.0
        excess = (through_of_busiest - (1 - spare) * total) / (1 + spare)
        through[:, busiest] -= min(excess, through[:, busiest].min())
    return through


def split(totals: Array, through_share: Array) -> dict[str, Array]:
    """Return balanced totals as those of the trips inside, inbound, outbound and through.

    Each zone has the same share of trips with the outside. Where the zones have too few, those inside are negative.
    """
    inner = totals.shape[1] - len(through_share)
    zones = totals[:, :inner]
    flows = totals[:, inner:]
    through = through_trips(flows * through_share)
    ending = np.maximum(flows - through, 0.0)
    # The zones produce what leaves by the gateways, and attract what enters, so the two rows change places.
    outside_share = ending.sum(axis=1)[::-1] / np.maximum(zones.sum(axis=1), TINY)
    outside = zones * outside_share[:, None]
    only_productions = np.array([[1.0], [0.0]])
    only_attractions = np.array([[0.0], [1.0]])
    return {
        INSIDE: np.hstack([zones - outside, 0 * flows]),
        "inbound": np.hstack([outside * only_attractions, ending * only_productions]),
        "outbound": np.hstack([outside * only_productions, ending * only_attractions]),
        "through": np.hstack([0 * zones, through]),
    }
