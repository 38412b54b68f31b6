"""A network and its user classes, in the form that solvers take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array
from .curves import BPR
from .graph import Chains, Graph, Routing, build_graph, chains_of
from .links import OTHER, QUEUE, new_links, set_flows
from .network import Demand, Network, UserClass

# The augmented Lagrangian's stiffness: a flow of twice the capacity adds this many mean link times.
_STIFFNESS = 5.0


@dataclass(frozen=True)
class Fleet:
    """One user class as the solvers see it.

    Its `demand` is in car units. That only scales the entropy, so the solvers need not know a vehicle's size.
    `constant` is what each arc costs it on top of the arc's link: the turn's penalty, its distance cost and its toll.
    """

    routing: Routing
    constant: Array
    demand: Demand
    pce: float = 1.0

    @property
    def graph(self) -> Graph:
        """The arcs that it may drive."""
        return self.routing.graph

    def arc_costs(self, link_cost: Array) -> Array:
        """Return what each arc costs it."""
        return self.routing.on_arcs(link_cost) + self.constant

    def empty_costs(self) -> Array:
        """Return a zone-to-zone cost matrix with only its diagonal set."""
        costs = np.zeros((len(self.graph.source),) * 2)
        np.fill_diagonal(costs, self.demand.intrazonal_cost)
        return costs


@dataclass(frozen=True)
class Problem:
    """The links with their costs, which all classes share, and each class's graph and demand."""

    links: Array
    fleets: tuple[Fleet, ...]
    chains: Chains

    @property
    def fleet(self) -> Fleet:
        """The only class, for a solver that takes one."""
        (fleet,) = self.fleets
        return fleet

    @property
    def is_plain(self) -> bool:
        """Whether there is one class, whose arcs are the links and cost no more than those."""
        return len(self.fleets) == 1 and self.fleet.routing.link is None

    def with_classes(self, classes: Sequence[UserClass], earlier: Sequence[UserClass]) -> Problem:
        """Return the problem for classes that differ from its own in their demand and tolls. It uses this one up."""
        fleets = []
        for fleet, each, before in zip(self.fleets, classes, earlier):
            constant, change = fleet.constant, np.zeros(len(self.chains.link)) + each.toll - before.toll
            if change.any() and len(classes) == 1:
                self.add_costs(change)
            elif change.any():
                constant = constant + fleet.routing.on_arcs(self.on_links(change))
            fleets.append(replace(fleet, constant=constant, demand=each.demand.times(each.pce)))
        return replace(self, fleets=tuple(fleets))

    def add_costs(self, by_edge: Array) -> None:
        """Add constants to the links' costs, in place."""
        self.links["base"] = np.maximum(self.links["base"] + self.on_links(by_edge), 0.0)
        set_flows(self.links, self.links["flow"].copy())

    def on_edges(self, values: Array) -> Array:
        """Give each edge its link's value, or zero."""
        return np.append(values, 0.0)[self.chains.link]

    def on_links(self, values: Array) -> Array:
        """Give each link the sum of its edges' values."""
        return self.chains.add_up(values)

    def on_tightest_edges(self, values: Array, capacity: Array) -> Array:
        """Give each link's value to the edge of least capacity in its chain, where the queue stands."""
        order = np.lexsort((capacity, self.chains.link))
        link = self.chains.link[order]
        tightest = order[(link >= 0) & (np.diff(link, prepend=-1) != 0)]
        placed = np.zeros(len(capacity))
        placed[tightest] = values
        return placed


def build_problem(
    network: Network, classes: Sequence[UserClass], queues: bool, marginal: Array | None = None
) -> Problem:
    """Return the Stable Dynamics problem if `queues`, else Beckmann's, with marginal tolls on the marked edges."""
    base = network.free_flow_time + network.distance_cost + network.toll
    own_costs = [np.zeros(len(base)) + each.distance_cost + each.toll for each in classes]
    if len(classes) == 1:
        base, own_costs = base + classes[0].distance_cost + classes[0].toll, [np.zeros(len(base))]
    edges = _queue_records(network, base) if queues else _curve_records(network, base, marginal)

    barred = [each.barred for each in classes if each.barred is not None]
    routing, chains = _route(network, classes[0].demand.loops, _kinds(edges, barred))
    links = _join(edges, chains)
    if queues:
        links["scale"] = _STIFFNESS * (links["base"].sum() / max(len(links), 1) or 1.0) / links["capacity"]
    set_flows(links, np.zeros(len(links)))

    fleets = []
    for each, own_cost in zip(classes, own_costs):
        own = routing if each.barred is None else routing.without(chains.add_up(each.barred) > 0)
        constant = own.penalty + own.on_arcs(chains.add_up(own_cost))
        fleets.append(Fleet(own, constant, each.demand.times(each.pce), each.pce))
    return Problem(links, tuple(fleets), chains)


def _route(network: Network, loops: bool, kind: Array) -> tuple[Routing, Chains]:
    if network.turns is not None:
        # It needs parts of scipy that most runs never load.
        from .movements import build_turn_graph

        return build_turn_graph(network, network.turns, loops, kind)
    graph, link = build_graph(network, loops, kind)
    return Routing(graph, None, np.zeros(len(graph.tail))), chains_of(network, link)


def _queue_records(network: Network, base: Array) -> Array:
    edges = new_links(len(base))
    edges["base"], edges["capacity"], edges["power"] = base, network.capacity - network.preload, QUEUE
    return edges


def _curve_records(network: Network, base: Array, marginal: Array | None) -> Array:
    kind, scale, shape = network.curves
    is_marginal = np.zeros(len(base), bool) if marginal is None else marginal
    is_constant = ((kind == BPR) & (shape == 0)) | (scale == 0)
    is_other = ((kind != BPR) | (np.asarray(network.preload) != 0)) & ~is_constant
    # With nothing else on the road, BPR's marginal cost is BPR's again.
    scale = scale * np.where(is_marginal & ~is_other & ~is_constant, shape + 1, 1.0)
    edges = new_links(len(base))
    edges["base"], edges["capacity"] = base + np.where(is_constant, scale, 0.0), network.capacity
    edges["scale"] = np.where(is_constant, 0.0, scale)
    edges["power"] = np.where(is_constant, 4.0, np.where(is_other, OTHER, shape))
    for name, values in (("curve", kind), ("shape", shape), ("preload", network.preload), ("is_marginal", is_marginal)):
        edges[name] = np.where(is_other, values, 0.0)
    return edges


def _kinds(edges: Array, barred: list[Array]) -> Array:
    """Return a number for each edge that is equal where edges can be one link."""
    is_other = edges["power"] == OTHER
    if not is_other.any() and not barred:
        return edges["power"].copy()
    columns = [edges[name] for name in ("power", "curve", "shape", "preload", "is_marginal")]
    table = np.column_stack([*columns, np.where(is_other, edges["capacity"], 0.0), *barred])
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def _join(edges: Array, chains: Chains) -> Array:
    """Return a record for each chain. BPR terms of one power add up to a single term, as do any of one capacity."""
    used = edges[chains.link >= 0]
    link, links = chains.link[chains.link >= 0], new_links(chains.count)
    links[link] = used
    capacity = np.full(len(links), np.inf)
    np.minimum.at(capacity, link, used["capacity"])
    is_bpr = (used["power"] > 0) & (used["scale"] != 0)
    weight = np.ones(len(used))
    weight[is_bpr] = (capacity[link][is_bpr] / used["capacity"][is_bpr]) ** used["power"][is_bpr]
    links["capacity"] = capacity
    links["base"] = np.bincount(link, used["base"], len(links))
    links["scale"] = np.bincount(link, used["scale"] * weight, len(links))
    return links
