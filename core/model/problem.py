"""A network and its demand, in the form that solvers take."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .graph import Graph, build_graph
from .links import QUEUE, new_links, set_flows
from .network import Demand, Network

# The augmented Lagrangian's stiffness: a flow of twice the capacity adds this many mean link times.
_STIFFNESS = 5.0


@dataclass(frozen=True)
class Problem:
    """The graph, its link costs and the demand. `link_of_edge` is -1 for an edge that no route can use."""

    graph: Graph
    links: Array
    demand: Demand
    link_of_edge: Array

    def on_edges(self, values: Array) -> Array:
        """Give each edge its link's value, or zero."""
        return np.append(values, 0.0)[self.link_of_edge]

    def on_links(self, values: Array) -> Array:
        """Give each link the sum of its edges' values."""
        return np.bincount(self.link_of_edge + 1, values, len(self.links) + 1)[1:]

    def on_tightest_edges(self, values: Array, capacity: Array) -> Array:
        """Give each link's value to the edge of least capacity in its chain, where the queue stands."""
        order = np.lexsort((capacity, self.link_of_edge))
        link = self.link_of_edge[order]
        tightest = order[(link >= 0) & (np.diff(link, prepend=-1) != 0)]
        placed = np.zeros(len(capacity))
        placed[tightest] = values
        return placed

    def empty_costs(self) -> Array:
        """Return a zone-to-zone cost matrix with only its diagonal set."""
        costs = np.zeros((len(self.graph.source),) * 2)
        np.fill_diagonal(costs, self.demand.intrazonal_cost)
        return costs


def build_problem(network: Network, demand: Demand, queues: bool, marginal: Array | None = None) -> Problem:
    """Return the Stable Dynamics problem if `queues`, else Beckmann's, with marginal tolls on the marked edges."""
    base = network.free_flow_time + network.distance_cost + network.toll
    scale = network.free_flow_time * network.b
    power = np.full(len(base), QUEUE)
    if not queues:
        if marginal is not None:
            scale = scale * np.where(marginal, network.power + 1, 1.0)
        constant = (network.power == 0) | (scale == 0)
        base = base + np.where(constant, scale, 0.0)
        scale, power = np.where(constant, 0.0, scale), np.where(constant, 4.0, network.power)

    graph, link_of_edge = build_graph(network, demand.loops, kind=power)
    edges = np.flatnonzero(link_of_edge >= 0)
    link, count = link_of_edge[edges], len(graph.tail)
    capacity = np.full(count, np.inf)
    np.minimum.at(capacity, link, network.capacity[edges])

    links = new_links(count)
    links["base"] = np.bincount(link, base[edges], count)
    links["capacity"] = capacity
    links["power"][link] = power[edges]
    if queues:
        links["scale"] = _STIFFNESS * (links["base"].sum() / max(count, 1) or 1.0) / capacity
    else:
        # BPR terms of one power add up to a single term.
        links["scale"] = np.bincount(
            link, scale[edges] * (capacity[link] / network.capacity[edges]) ** power[edges], count
        )
    set_flows(links, np.zeros(count))
    return Problem(graph, links, demand, link_of_edge)
