"""Shifts of flow from the dearer side of each pair to the cheaper, by Newton steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ...model.kernels import helper, inlined, kernel
from ...model.links import evaluate
from .gather import Pairs

_BUSY_SHARE = 0.3
_FEWEST_EXTRA = 2
_EXTRA_PASSES = 8
_IDLE_PASSES = 4
# Pairs with constants can undo each other's shifts for ever, while their flows creep one way. So a pair that keeps
# shifting the same way goes beyond level, by up to this share of its step, and by half of that after so many steps.
_FURTHEST = 0.95
_PATIENCE = 2.0


class Memory(NamedTuple):
    """By pair: the member that gives next, and if pairs have constants, the signed count of its steps one way."""

    cursor: Array
    streak: Array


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
def _move(links: Array, pairs: Pairs, dear: int, bias: float, excess: float, amount: float) -> float:
    """Move flow and return how much. A step that overshoots far, as past a queue's kink, is taken back in part.

    `bias` is what the dear side costs more than the other beside their links.
    """
    moved = 0.0
    low = 0.0
    high = amount
    for _ in range(40):
        dear_cost, dear_slope = _add_flow(links, pairs, dear, moved - amount)
        cheap_cost, cheap_slope = _add_flow(links, pairs, dear ^ 1, amount - moved)
        moved = amount
        left = dear_cost - cheap_cost + bias
        if abs(left) <= 0.7 * excess + 1e-15 * dear_cost or (left > 0.0 and moved == high):
            break
        low, high = (moved, high) if left > 0.0 else (low, moved)
        amount = moved + left / (dear_slope + cheap_slope)
        if not low < amount < high:
            amount = 0.5 * (low + high)
    return moved


@inlined
def _offer(flow: Array, pairs: Pairs, side: int, cursor: Array, wanted: float) -> float:
    """Return what the members could give up on one side of a pair, counting only until that is enough."""
    pair = side >> 1
    start = pairs.first_member[pair]
    stop = pairs.first_member[pair + 1]
    member = cursor[pair]
    offered = 0.0
    for _ in range(stop - start):
        offered += _least(flow, pairs, 2 * member + (side & 1))
        if offered >= wanted:
            break
        member = member + 1 if member + 1 < stop else start
    return offered


@inlined
def _hand_over(flow: Array, pairs: Pairs, side: int, cursor: Array, left: float) -> None:
    """Book flow from one side to the other. Members give in turn, from where the last shift stopped."""
    pair = side >> 1
    giving = side & 1
    start = pairs.first_member[pair]
    stop = pairs.first_member[pair + 1]
    member = cursor[pair]
    for _ in range(stop - start):
        amount = min(left, _least(flow, pairs, 2 * member + giving))
        if amount > 0.0:
            _book(flow, pairs, 2 * member + giving, -amount)
            _book(flow, pairs, 2 * member + 1 - giving, amount)
            left -= amount
            if left == 0.0:
                break
        member = member + 1 if member + 1 < stop else start
    cursor[pair] = member


@inlined
def _shift(links: Array, flow: Array, pairs: Pairs, pair: int, memory: Memory, tolerance: float) -> float:
    """Shift one pair, and return the cost difference times the flow moved."""
    cost, slope = _measure(links, pairs, 2 * pair)
    other_cost, other_slope = _measure(links, pairs, 2 * pair + 1)
    difference = cost - other_cost + pairs.constant[pair]
    excess = abs(difference)
    if excess <= tolerance + 4e-16 * (cost + abs(pairs.constant[pair])):
        return 0.0
    dear, sign = (2 * pair, 1.0) if difference > 0.0 else (2 * pair + 1, -1.0)
    beyond = 0.0
    if len(memory.streak):
        streak = max(sign * memory.streak[pair], 0.0)
        beyond = excess * _FURTHEST * streak / (streak + _PATIENCE)
        memory.streak[pair] = sign * (streak + 1.0)
    wanted = (excess + beyond) / (slope + other_slope)
    offered = _offer(flow, pairs, dear, memory.cursor, wanted)
    if offered == 0.0:
        return 0.0
    moved = _move(links, pairs, dear, sign * pairs.constant[pair] + beyond, excess - beyond, min(wanted, offered))
    # An offer that meets what is wanted, even exactly, leaves out the members that were not needed.
    takes_all = offered < wanted and moved == offered
    _hand_over(flow, pairs, dear, memory.cursor, np.inf if takes_all else moved)
    return excess * moved


@helper
def _trade(flow: Array, pairs: Pairs, cursor: Array, tolerance: float) -> None:
    """In each family, give the first side to the pairs that gain the most by it, in exchange for the second."""
    for family in range(len(pairs.first_relative) - 1):
        gaining = pairs.first_relative[family]
        losing = pairs.first_relative[family + 1] - 1
        while gaining < losing:
            first = pairs.relatives[gaining]
            last = pairs.relatives[losing]
            costs = (1 - 2 * (first & 1)) * pairs.constant[first >> 1], (1 - 2 * (last & 1)) * pairs.constant[last >> 1]
            if costs[1] - costs[0] <= tolerance + 1e-13 * abs(costs[0]):
                break
            wanting = _offer(flow, pairs, first ^ 1, cursor, np.inf)
            giving = _offer(flow, pairs, last, cursor, wanting) if wanting > 0.0 else np.inf
            if wanting > 0.0 and giving > 0.0:
                _hand_over(flow, pairs, first ^ 1, cursor, np.inf if wanting <= giving else giving)
                _hand_over(flow, pairs, last, cursor, np.inf if giving < wanting else wanting)
            if wanting <= giving:
                gaining += 1
            else:
                losing -= 1


def shift_pairs(links: Array, flow: Array, pairs: Pairs, tolerance: float, budget: float, is_strict: bool) -> None:
    """Go over the pairs until all are within `tolerance`, or about `budget` links have been visited.

    `flow` holds the approach flows. A few pairs bring most of the gain, so they get extra passes,
    which a budget that `is_strict` cuts short. One that moved nothing is looked at again only every few passes.
    """
    count = len(pairs.first_member) - 1
    memory = Memory(pairs.first_member[:count].copy(), np.zeros(count if pairs.constant.any() else 0))
    go_over_pairs(links, flow, pairs, memory, np.empty(count, np.int64), np.zeros(count), tolerance, budget, is_strict)


@kernel
def go_over_pairs(
    links: Array,
    flow: Array,
    pairs: Pairs,
    memory: Memory,
    busy: Array,
    gain: Array,
    tolerance: float,
    budget: float,
    is_strict: bool,
) -> None:
    """Do the work of `shift_pairs`. `busy` and `gain` are scratch space."""
    count = len(gain)
    visits = 0
    passes = 0
    while visits < budget:
        total = 0.0
        wakes = passes % _IDLE_PASSES == 0
        if wakes:
            _trade(flow, pairs, memory.cursor, tolerance)
        for pair in range(count):
            if wakes or gain[pair] > 0.0:
                gain[pair] = _shift(links, flow, pairs, pair, memory, tolerance)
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
        for extra in range(_EXTRA_PASSES):
            if is_strict and extra >= _FEWEST_EXTRA and visits >= budget:
                break
            for pair in busy[:chosen]:
                _shift(links, flow, pairs, pair, memory, tolerance)
                visits += pairs.link_start[2 * pair + 2] - pairs.link_start[2 * pair]
