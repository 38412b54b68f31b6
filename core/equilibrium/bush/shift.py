"""Shifts of flow from the dearer side of each pair to the cheaper, by Newton steps."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array
from ...model.kernels import inlined, kernel
from ...model.links import evaluate
from .gather import Pairs

_BUSY_SHARE = 0.3
_EXTRA_PASSES = 8
_NAP = 4


@inlined
def _measure(links: Array, pairs: Pairs, side: int) -> tuple[float, float]:
    cost = slope = 0.0
    for index in pairs.links[pairs.link_start[side] : pairs.link_start[side + 1]]:
        cost += links[index].cost
        slope += links[index].slope
    return cost, slope


@inlined
def _add_flow(links: Array, pairs: Pairs, side: int, amount: float) -> tuple[float, float]:
    cost = slope = 0.0
    for index in pairs.links[pairs.link_start[side] : pairs.link_start[side + 1]]:
        link = links[index]
        link.flow += amount
        link.cost, link.slope = evaluate(link, link.flow)
        cost += link.cost
        slope += link.slope
    return cost, slope


@inlined
def _least(flow: Array, pairs: Pairs, side: int) -> float:
    least = np.inf
    for approach in pairs.approaches[pairs.approach_start[side] : pairs.approach_start[side + 1]]:
        least = min(least, flow[approach])
    return least


@inlined
def _book(flow: Array, pairs: Pairs, side: int, amount: float) -> None:
    for approach in pairs.approaches[pairs.approach_start[side] : pairs.approach_start[side + 1]]:
        flow[approach] += amount


@inlined
def _move(links: Array, pairs: Pairs, dear: int, excess: float, amount: float) -> float:
    """Move flow and return how much. A step that overshoots far, as past a queue's kink, is taken back in part."""
    moved, low, high = 0.0, 0.0, amount
    for _ in range(40):
        dear_cost, dear_slope = _add_flow(links, pairs, dear, moved - amount)
        cheap_cost, cheap_slope = _add_flow(links, pairs, dear ^ 1, amount - moved)
        moved, left = amount, dear_cost - cheap_cost
        if abs(left) <= 0.7 * excess + 1e-15 * dear_cost or (left > 0.0 and moved == high):
            break
        low, high = (moved, high) if left > 0.0 else (low, moved)
        amount = moved + left / (dear_slope + cheap_slope)
        if not low < amount < high:
            amount = 0.5 * (low + high)
    return moved


@inlined
def _shift(links: Array, flow: Array, pairs: Pairs, pair: int, cursor: Array, tolerance: float) -> float:
    """Shift one pair, and return the cost difference times the flow moved."""
    cost, slope = _measure(links, pairs, 2 * pair)
    other_cost, other_slope = _measure(links, pairs, 2 * pair + 1)
    excess = abs(cost - other_cost)
    if excess <= tolerance + 4e-16 * cost:
        return 0.0
    dear = 0 if cost > other_cost else 1
    wanted = excess / (slope + other_slope)

    # Members give in turn, from where the last shift stopped, so most shifts touch just one.
    start, stop = pairs.first_member[pair], pairs.first_member[pair + 1]
    member, offered = cursor[pair], 0.0
    for _ in range(stop - start):
        offered += _least(flow, pairs, 2 * member + dear)
        if offered >= wanted:
            break
        member = member + 1 if member + 1 < stop else start
    if offered == 0.0:
        return 0.0
    moved = _move(links, pairs, 2 * pair + dear, excess, min(wanted, offered))

    member, left = cursor[pair], moved if moved < offered else np.inf
    for _ in range(stop - start):
        amount = min(left, _least(flow, pairs, 2 * member + dear))
        if amount > 0.0:
            _book(flow, pairs, 2 * member + dear, -amount)
            _book(flow, pairs, 2 * member + 1 - dear, amount)
            left -= amount
            if left == 0.0:
                break
        member = member + 1 if member + 1 < stop else start
    cursor[pair] = member
    return excess * moved


@kernel
def shift_pairs(links: Array, flow: Array, pairs: Pairs, tolerance: float, budget: float) -> None:
    """Go over the pairs until all are within `tolerance`, or about `budget` links have been visited.

    `flow` holds the approach flows. A few pairs bring most of the gain, so they get extra passes.
    One that moved nothing is looked at again only every few passes.
    """
    count = len(pairs.first_member) - 1
    cursor, busy, gain = pairs.first_member[:count].copy(), np.empty(count, np.int64), np.zeros(count)
    visits = passes = 0
    while visits < budget:
        total, wakes = 0.0, passes % _NAP == 0
        for pair in range(count):
            if wakes or gain[pair] > 0.0:
                gain[pair] = _shift(links, flow, pairs, pair, cursor, tolerance)
                total += gain[pair]
        if total == 0.0 and wakes:
            return
        passes += 1
        visits += len(pairs.links)
        chosen = 0
        for pair in range(count):
            if gain[pair] > _BUSY_SHARE * total / count:
                busy[chosen] = pair
                chosen += 1
        for _ in range(_EXTRA_PASSES):
            for pair in busy[:chosen]:
                _shift(links, flow, pairs, pair, cursor, tolerance)
                visits += pairs.link_start[2 * pair + 2] - pairs.link_start[2 * pair]
