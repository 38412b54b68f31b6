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
    """Return the scale and each link's share in causing it, or None if that takes too long."""
    from scipy.optimize import linprog

    blocks = [_block(class_problem, guess * problem.links["capacity"]) for class_problem in problem.by_class]
    load = sparse.hstack([each.load for each in blocks])
    balance = sparse.block_diag([each.balance for each in blocks])
    found = linprog(
        np.append(np.zeros(load.shape[1]), 1.0),
        sparse.hstack([load, -np.ones((len(problem.links), 1))]),
        -sum(each.fixed for each in blocks),
        sparse.hstack([balance, sparse.csr_matrix((balance.shape[0], 1))]),
        np.concatenate([each.wanted for each in blocks]),
        options={"time_limit": seconds},
    )
    return (guess * found.fun, np.abs(found.ineqlin.marginals)) if found.success else None


def _block(class_problem: ClassProblem, capacity: Array) -> _Block:
    graph = class_problem.graph
    demand = class_problem.demand
    nodes = len(graph.first_out) - 1
    links = len(capacity)
    zones = len(graph.source)
    sends, receives = _commodities(class_problem)
    count = len(sends)
    unit = demand.productions.sum() / zones
    link = np.arange(links) if class_problem.routing.link is None else class_problem.routing.link
    loading = sparse.diags(unit / capacity)
    balance = sparse.kron(sparse.identity(count), _ones(graph.tail, nodes) - _ones(graph.head, nodes))
    load = sparse.kron(np.ones((1, count)), loading @ _ones(link + 1, links + 1)[1:])

    # Trips on self-loops have one way to go, and parallel loops fill evenly.
    arcs = np.flatnonzero(np.isin(graph.head, graph.loop_sink))
    by_sink = np.argsort(graph.loop_sink)
    owner = by_sink[np.searchsorted(graph.loop_sink[by_sink], graph.head[arcs])]
    looped = graph.tail[arcs] if class_problem.routing.has_turns else link[arcs]
    share = capacity[looped] / np.bincount(owner, capacity[looped], zones)[owner]
    own_load = loading @ sparse.csr_matrix((share, (looped, owner)), shape=(links, zones))

    if isinstance(demand, GivenMatrix):
        origins = sends.argmax(axis=1)
        trips = demand.trips[origins] * receives / unit
        wanted = (_ones(graph.source[origins], nodes).T.multiply(trips.sum(axis=1)[:, None])).toarray()
        wanted = (wanted - (_ones(graph.sink, nodes) @ trips.T).T).ravel()
        return _Block(balance, wanted, load, own_load @ demand.trips.diagonal() / unit)

    # Further variables: what each zone sends and receives in each commodity, and its own trips.
    ends = [np.nonzero(part) for part in (sends, receives)]
    leave, arrive = (
        _ones(commodity * nodes + node[zone], count * nodes)
        for (commodity, zone), node in zip(ends, (graph.source, graph.sink))
    )
    has_own = np.isin(np.arange(zones), owner) if demand.loops else np.isfinite(demand.intrazonal_cost)
    own = _ones(np.flatnonzero(has_own), zones)
    balance = sparse.bmat(
        [
            [balance, -leave, arrive, None],
            [None, _ones(ends[0][1], zones), None, own],
            [None, None, _ones(ends[1][1], zones), own],
        ]
    )
    load = sparse.hstack([load, sparse.csr_matrix((links, sends.sum() + receives.sum())), own_load @ own])
    wanted = np.concatenate([np.zeros(count * nodes), demand.productions / unit, demand.attractions / unit])
    return _Block(balance, wanted, load, np.zeros(links))


def _commodities(class_problem: ClassProblem) -> tuple[Array, Array]:
    """Return which zones send, and which receive, with a row for each commodity."""
    demand = class_problem.demand
    producing = demand.productions > 0
    attracting = demand.attractions > 0
    if isinstance(demand, GivenMatrix):
        sends = np.eye(len(producing), dtype=bool)[producing]
        return sends, ~sends
    is_free = np.isfinite(demand.intrazonal_cost) & (class_problem.graph.loop_sink == NONE)
    kept_apart = np.flatnonzero(producing & attracting & ~is_free)
    count = next(k for k in itertools.count(2) if math.comb(k, k // 2) >= len(kept_apart)) if len(kept_apart) else 1
    sends = np.tile(producing, (count, 1))
    receives = np.tile(attracting, (count, 1))
    for zone, half in zip(kept_apart, itertools.combinations(range(count), count // 2)):
        receives[list(half), zone] = False
        sends[:, zone] = ~receives[:, zone]
    return sends, receives


def _ones(rows: Array, height: int) -> sparse.csr_matrix:
    """Return the matrix whose columns each have a 1, in these rows."""
    return sparse.csr_matrix((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))
