"""The least capacity scale at which the demand fits, exactly, as a linear program over flows of commodities.

A given matrix needs a commodity for each origin. Zone totals need few: within a commodity, any of its origins may
serve any of its destinations. So one is enough if every zone has trips of its own. Otherwise each zone gets its own
half of k commodities to send in, and receives in the other half. Any two zones then share one, and none with itself.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import sparse

from ..model.arrays import NONE, Array
from ..model.problem import Problem


def program_size(problem: Problem) -> int:
    """Return about how many variables the program has."""
    return len(problem.links) * len(_commodities(problem)[0])


def least_scale(problem: Problem, guess: float, seconds: float) -> tuple[float, Array] | None:
    """Return the scale and each link's share in causing it, or None if that takes too long."""
    from scipy.optimize import linprog

    graph, demand, capacity = problem.graph, problem.demand, problem.links["capacity"]
    nodes, links, zones = len(graph.first_out) - 1, len(capacity), len(graph.source)
    sends, receives = _commodities(problem)
    count, unit = len(sends), demand.productions.sum() / zones
    each, incidence = sparse.identity(count), _ones(graph.tail, nodes) - _ones(graph.head, nodes)
    loading = sparse.diags(unit / (guess * capacity))
    balance, load = sparse.kron(each, incidence), sparse.kron(np.ones((1, count)), loading)

    # Trips on self-loops have one way to go, and parallel loops fill evenly.
    looped = np.flatnonzero(np.isin(graph.head, graph.loop_sink))
    owner = np.searchsorted(graph.loop_sink, graph.head[looped])
    share = capacity[looped] / np.bincount(owner, capacity[looped], zones)[owner]
    own_load = loading @ sparse.csr_matrix((share, (looped, owner)), shape=(links, zones))

    if demand.trips is not None:
        origins = sends.argmax(axis=1)
        trips = demand.trips[origins] * receives / unit
        wanted = (_ones(graph.source[origins], nodes).T.multiply(trips.sum(axis=1)[:, None])).toarray()
        wanted = (wanted - (_ones(graph.sink, nodes) @ trips.T).T).ravel()
        room = -own_load @ demand.trips.diagonal() / unit
    else:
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
        room = np.zeros(links)

    found = linprog(
        np.append(np.zeros(load.shape[1]), 1.0),
        sparse.hstack([load, -np.ones((links, 1))]),
        room,
        sparse.hstack([balance, sparse.csr_matrix((len(wanted), 1))]),
        wanted,
        options={"time_limit": seconds},
    )
    return (guess * found.fun, np.abs(found.ineqlin.marginals)) if found.success else None


def _commodities(problem: Problem) -> tuple[Array, Array]:
    """Return which zones send, and which receive, with a row for each commodity."""
    demand = problem.demand
    producing, attracting = demand.productions > 0, demand.attractions > 0
    if demand.trips is not None:
        sends = np.eye(len(producing), dtype=bool)[producing]
        return sends, ~sends
    is_free = np.isfinite(demand.intrazonal_cost) & (problem.graph.loop_sink == NONE)
    kept_apart = np.flatnonzero(producing & attracting & ~is_free)
    count = next(k for k in itertools.count(2) if math.comb(k, k // 2) >= len(kept_apart)) if len(kept_apart) else 1
    sends, receives = np.tile(producing, (count, 1)), np.tile(attracting, (count, 1))
    for zone, half in zip(kept_apart, itertools.combinations(range(count), count // 2)):
        receives[list(half), zone] = False
        sends[:, zone] = ~receives[:, zone]
    return sends, receives


def _ones(rows: Array, height: int) -> sparse.csr_matrix:
    """Return the matrix whose columns each have a 1, in these rows."""
    return sparse.csr_matrix((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))
