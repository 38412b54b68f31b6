"""The least capacity scale at which the demand fits, exactly, as a linear program over flows of commodities.

A given matrix needs a commodity for each origin. Zone totals need few: within a commodity, any of its origins may
serve any of its destinations. So one is enough if every zone has trips of its own. Otherwise each zone gets its own
half of k commodities to send in, and receives in the other half. Any two zones then share one, and none with itself.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..distribution.given_matrix import GivenMatrix
from ..model.arrays import NONE, Array
from ..model.problem import ClassProblem, Problem


class _Block(NamedTuple):
    """One class's part of the program: ``balance @ x == wanted``, and its `load` and `fixed` load on each link."""

    balance: Any
    wanted: Array
    load: Any
    fixed: Array


def program_size(problem: Problem) -> int:
    """Return about how many variables the program has."""
    return sum(len(class_problem.constant) * len(_commodities(class_problem)[0]) for class_problem in problem.by_class)


def least_scale(problem: Problem, guess: float, seconds: float) -> tuple[float, Array] | None:
    """Return the least scale and each link's share in causing it, or None if that takes longer than `seconds`.

    `guess` is a scale of about the right size. It only keeps the program's numbers near 1.
    """
    from scipy.optimize import linprog

    capacity = guess * problem.links["capacity"]
    blocks = [_block(class_problem, capacity) for class_problem in problem.by_class]
    load = sparse.hstack([block.load for block in blocks])
    balance = sparse.block_diag([block.balance for block in blocks])
    # The last variable is the scale. It is minimised, and no link's V/C ratio may exceed it.
    optimum = linprog(
        c=np.append(np.zeros(load.shape[1]), 1.0),
        A_ub=sparse.hstack([load, -np.ones((len(capacity), 1))]),
        b_ub=-sum(block.fixed for block in blocks),
        A_eq=sparse.hstack([balance, sparse.csr_matrix((balance.shape[0], 1))]),
        b_eq=np.concatenate([block.wanted for block in blocks]),
        options={"time_limit": seconds},
    )
    if not optimum.success:
        return None
    return guess * optimum.fun, np.abs(optimum.ineqlin.marginals)


def _block(class_problem: ClassProblem, capacity: Array) -> _Block:
    """Return one class's part of the program. Flows are in units of a zone's mean productions, and loads are V/C."""
    graph = class_problem.graph
    demand = class_problem.demand
    nodes = len(graph.first_out) - 1
    links = len(capacity)
    zones = len(graph.source)
    sends, receives = _commodities(class_problem)
    commodities = len(sends)
    unit = demand.productions.sum() / zones
    to_ratio = sparse.diags(unit / capacity)

    # There is a variable for each commodity and arc. The row that is cut off has the arcs without a link.
    link_of_arc = np.arange(links) if class_problem.routing.link is None else class_problem.routing.link
    arcs_of_link = _ones(link_of_arc + 1, links + 1)[1:]
    net_outflow = _ones(graph.tail, nodes) - _ones(graph.head, nodes)
    balance = sparse.kron(sparse.identity(commodities), net_outflow)
    load = sparse.kron(np.ones((1, commodities)), to_ratio @ arcs_of_link)

    loop_shares, looped_zones = _loop_shares(class_problem, link_of_arc, capacity)
    intrazonal_load = to_ratio @ loop_shares

    if isinstance(demand, GivenMatrix):
        origins = sends.argmax(axis=1)
        trips = demand.trips[origins] * receives / unit
        supply = _ones(graph.source[origins], nodes).T.multiply(trips.sum(axis=1)[:, None]).toarray()
        arrivals = (_ones(graph.sink, nodes) @ trips.T).T
        fixed_load = intrazonal_load @ demand.trips.diagonal() / unit
        return _Block(balance, (supply - arrivals).ravel(), load, fixed_load)

    # Further variables: what each zone sends and receives in each commodity, and its intrazonal trips.
    sent_commodity, sender = np.nonzero(sends)
    received_commodity, receiver = np.nonzero(receives)
    leave = _ones(sent_commodity * nodes + graph.source[sender], commodities * nodes)
    arrive = _ones(received_commodity * nodes + graph.sink[receiver], commodities * nodes)
    has_intrazonal = np.isin(np.arange(zones), looped_zones) if demand.loops else np.isfinite(demand.intrazonal_cost)
    intrazonal = _ones(np.flatnonzero(has_intrazonal), zones)
    # The three rows conserve flow at the nodes, meet the productions, and meet the attractions.
    balance = sparse.bmat(
        [
            [balance, -leave, arrive, None],
            [None, _ones(sender, zones), None, intrazonal],
            [None, None, _ones(receiver, zones), intrazonal],
        ]
    )
    wanted = np.concatenate([np.zeros(commodities * nodes), demand.productions / unit, demand.attractions / unit])
    no_load = sparse.csr_matrix((links, len(sender) + len(receiver)))
    load = sparse.hstack([load, no_load, intrazonal_load @ intrazonal])
    return _Block(balance, wanted, load, np.zeros(links))


def _loop_shares(class_problem: ClassProblem, link_of_arc: Array, capacity: Array) -> tuple[sparse.csr_matrix, Array]:
    """Return each self-loop's share of its zone's intrazonal trips, as (links, zones), and the zones of the loops.

    Those trips have one way to go, and parallel loops fill evenly.
    """
    graph = class_problem.graph
    zones = len(graph.source)
    arcs = np.flatnonzero(np.isin(graph.head, graph.loop_sink))
    by_sink = np.argsort(graph.loop_sink)
    zone = by_sink[np.searchsorted(graph.loop_sink[by_sink], graph.head[arcs])]
    loop = graph.tail[arcs] if class_problem.routing.has_turns else link_of_arc[arcs]
    share = capacity[loop] / np.bincount(zone, capacity[loop], zones)[zone]
    return sparse.csr_matrix((share, (loop, zone)), shape=(len(capacity), zones)), zone


def _commodities(class_problem: ClassProblem) -> tuple[Array, Array]:
    """Return which zones send, and which receive, with a row for each commodity."""
    demand = class_problem.demand
    producing = demand.productions > 0
    attracting = demand.attractions > 0
    if isinstance(demand, GivenMatrix):
        sends = np.eye(len(producing), dtype=bool)[producing]
        return sends, ~sends

    # A zone may send to itself only if such trips use no link.
    is_free = np.isfinite(demand.intrazonal_cost) & (class_problem.graph.loop_sink == NONE)
    kept_apart = np.flatnonzero(producing & attracting & ~is_free)
    count = 2 if len(kept_apart) else 1
    while math.comb(count, count // 2) < len(kept_apart):
        count += 1
    sends = np.tile(producing, (count, 1))
    receives = np.tile(attracting, (count, 1))
    for zone, half in zip(kept_apart, itertools.combinations(range(count), count // 2)):
        receives[list(half), zone] = False
        sends[:, zone] = ~receives[:, zone]
    return sends, receives


def _ones(rows: Array, height: int) -> sparse.csr_matrix:
    """Return the matrix whose columns each have a 1, in these rows."""
    return sparse.csr_matrix((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))
