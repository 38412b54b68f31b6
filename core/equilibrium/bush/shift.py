"""Shifts of flow from the dearer side of each pair to the cheaper, by Newton steps.

Sides are numbered through all pairs: pair p has sides 2p and 2p + 1. So ``side >> 1`` is a side's pair,
``side & 1`` says which of the two it is, and ``side ^ 1`` is the opposite side. Members' sides are numbered alike.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ...model.kernels import helper, inlined, kernel
from ...model.links import evaluate
from .gather import Pairs

# A pair is busy if its gain exceeds this share of the mean gain. Busy pairs get extra passes after each full one.
_BUSY_SHARE = 0.3
_FEWEST_EXTRA = 2
_EXTRA_PASSES = 8
# A pair that moved nothing is looked at once in so many passes.
_IDLE_PASSES = 4
# A shift is good enough once no more than this share of the cost difference is left, either way.
_LEFT_OVER = 0.7
_MOST_CORRECTIONS = 40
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
    """Return a side's cost, and its slope with respect to flow."""
    cost = slope = 0.0
    for index in pairs.links[pairs.link_start[side] : pairs.link_start[side + 1]]:
        cost += links[index].cost
        slope += links[index].slope
    return cost, slope


@inlined
def _add_flow(links: Array, pairs: Pairs, side: int, amount: float) -> tuple[float, float]:
    """Add flow to a side's links, and return its new cost and slope."""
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
    """Return the least flow that a member has along one of its sides, which is the most that it can give."""
    least = np.inf
    for approach in pairs.approaches[pairs.approach_start[side] : pairs.approach_start[side + 1]]:
        least = min(least, flow[approach])
    return least


@inlined
def _book(flow: Array, pairs: Pairs, side: int, amount: float) -> None:
    """Add flow to the approaches of a member's side."""
    for approach in pairs.approaches[pairs.approach_start[side] : pairs.approach_start[side + 1]]:
        flow[approach] += amount


@inlined
def _move(links: Array, pairs: Pairs, dear: int, bias: float, excess: float, amount: float) -> float:
    """Move flow and return how much. A step that overshoots far, as past a queue's kink, is taken back in part.

    `bias` is what the dear side costs more than the other beside their links, and `excess` is the whole difference
    before the move. `amount` is the first step, and no more than that is moved.
    """
    moved = 0.0
    low = 0.0
    high = amount
    for _ in range(_MOST_CORRECTIONS):
        dear_cost, dear_slope = _add_flow(links, pairs, dear, moved - amount)
        cheap_cost, cheap_slope = _add_flow(links, pairs, dear ^ 1, amount - moved)
        moved = amount
        left = dear_cost - cheap_cost + bias
        is_close = abs(left) <= _LEFT_OVER * excess + 1e-15 * dear_cost
        is_exhausted = left > 0.0 and moved == high
        if is_close or is_exhausted:
            break

        # Take another Newton step, or bisect if that would leave the bracket.
        if left > 0.0:
            low = moved
        else:
            high = moved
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
    rounding = 4e-16 * (cost + abs(pairs.constant[pair]))
    if excess <= tolerance + rounding:
        return 0.0
    dear = 2 * pair if difference > 0.0 else 2 * pair + 1
    sign = 1.0 if difference > 0.0 else -1.0
    beyond = 0.0
    if len(memory.streak):
        streak = max(sign * memory.streak[pair], 0.0)
        beyond = excess * _FURTHEST * streak / (streak + _PATIENCE)
        memory.streak[pair] = sign * (streak + 1.0)
    wanted = (excess + beyond) / (slope + other_slope)
    offered = _offer(flow, pairs, dear, memory.cursor, wanted)
    if offered == 0.0:
        return 0.0
    bias = sign * pairs.constant[pair] + beyond
    moved = _move(links, pairs, dear, bias, excess - beyond, min(wanted, offered))
    # An offer that meets what is wanted, even exactly, leaves out the members that were not needed.
    takes_all = offered < wanted and moved == offered
    _hand_over(flow, pairs, dear, memory.cursor, np.inf if takes_all else moved)
    return excess * moved


@inlined
def _constant_of(pairs: Pairs, side: int) -> float:
    """Return what a side costs more than the opposite one, beside their links."""
    sign = 1 - 2 * (side & 1)
    return sign * pairs.constant[side >> 1]


@helper
def _trade(flow: Array, pairs: Pairs, cursor: Array, tolerance: float) -> None:
    """In each family, give the first side to the pairs that gain the most by it, in exchange for the second."""
    for family in range(len(pairs.first_relative) - 1):
        gaining = pairs.first_relative[family]
        losing = pairs.first_relative[family + 1] - 1
        while gaining < losing:
            first = pairs.relatives[gaining]
            last = pairs.relatives[losing]
            first_cost = _constant_of(pairs, first)
            last_cost = _constant_of(pairs, last)
            if last_cost - first_cost <= tolerance + 1e-13 * abs(first_cost):
                break
            # The two swap equal flows, so no link's load changes. Whichever runs out makes way for the next.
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
    memory = Memory(cursor=pairs.first_member[:count].copy(), streak=np.zeros(count if pairs.constant.any() else 0))
    busy = np.empty(count, np.int64)
    gain = np.zeros(count)
    go_over_pairs(links, flow, pairs, memory, busy, gain, tolerance, budget, is_strict)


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
        is_full_pass = passes % _IDLE_PASSES == 0
        if is_full_pass:
            _trade(flow, pairs, memory.cursor, tolerance)
        for pair in range(count):
            if is_full_pass or gain[pair] > 0.0:
                gain[pair] = _shift(links, flow, pairs, pair, memory, tolerance)
                total += gain[pair]
        if total == 0.0 and is_full_pass:
            return
        passes += 1
        visits += len(pairs.links)

        # Go over the busy pairs again.
        busy_count = 0
        for pair in range(count):
            if gain[pair] > _BUSY_SHARE * total / count:
                busy[busy_count] = pair
                busy_count += 1
        for extra in range(_EXTRA_PASSES):
            if is_strict and extra >= _FEWEST_EXTRA and visits >= budget:
                break
            for pair in busy[:busy_count]:
                _shift(links, flow, pairs, pair, memory, tolerance)
                visits += pairs.link_start[2 * pair + 2] - pairs.link_start[2 * pair]
