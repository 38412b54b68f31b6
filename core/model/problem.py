"""A network and its user classes, in the form that solvers take.

The user's *edges* are joined into *links*, whose flows and costs all classes share. Each class routes over *arcs* of
its own, each of which drives one link. `graph.py` says more of the three.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array
from .curves import BPR
from .demand import Demand
from .graph import Chains, Graph, Routing, build_graph, chains_of
from .links import OTHER, QUEUE, new_links, set_flows
from .network import Network
from .user_class import UserClass

# The augmented Lagrangian's stiffness: a flow of twice the capacity adds this many mean link times.
_STIFFNESS = 5.0
# A link of constant cost has no delay to raise to any power. With the usual one, it can join its neighbours.
_USUAL_POWER = 4.0


@dataclass(frozen=True)
class ClassProblem:
    """One user class's part of a problem.

    Attributes
    ----------
    routing : the arcs that it may drive
    constant : what each arc costs it on top of the arc's link: the turn's penalty, its distance cost and its toll
    demand : in car units. That only scales the entropy, so the solvers need not know a vehicle's size
    pce : the car units of one of its vehicles
    """

    routing: Routing
    constant: Array
    demand: Demand
    pce: float = 1.0

    @property
    def graph(self) -> Graph:
        """The graph of its arcs."""
        return self.routing.graph

    def arc_costs(self, link_cost: Array) -> Array:
        """Return what each arc costs the class, given the cost of each link."""
        return self.routing.on_arcs(link_cost) + self.constant

    def empty_costs(self) -> Array:
        """Return a matrix of costs between zones in which only the diagonal is set."""
        zones = len(self.graph.source)
        costs = np.zeros((zones, zones))
        np.fill_diagonal(costs, self.demand.intrazonal_cost)
        return costs


@dataclass(frozen=True)
class Problem:
    """What a solver is given.

    Attributes
    ----------
    links : a record for each link, as in `links.py`. Solvers change their flows and costs in place
    by_class : each user class's graph and demand
    chains : which edges make up each link
    """

    links: Array
    by_class: tuple[ClassProblem, ...]
    chains: Chains

    @property
    def only_class(self) -> ClassProblem:
        """The only class, for a solver that takes one."""
        (class_problem,) = self.by_class
        return class_problem

    @property
    def is_plain(self) -> bool:
        """Whether there is one class, whose arcs are the links and cost no more than those."""
        return len(self.by_class) == 1 and self.only_class.routing.link is None

    @property
    def zone_count(self) -> int:
        """The number of zones."""
        return len(self.by_class[0].graph.source)

    @property
    def total_trips(self) -> float:
        """The trips of all classes, in car units."""
        return sum(float(class_problem.demand.productions.sum()) for class_problem in self.by_class)

    def with_classes(self, classes: Sequence[UserClass], earlier: Sequence[UserClass]) -> Problem:
        """Return the problem for `classes`, which differ from its own `earlier` ones in their demand and tolls.

        The two problems share their links, and the tolls of a single class are changed on those.
        """
        by_class = []
        for class_problem, user_class, before in zip(self.by_class, classes, earlier):
            constant = class_problem.constant
            toll_change = np.zeros(len(self.chains.link)) + user_class.vehicle.toll - before.vehicle.toll
            if toll_change.any() and len(classes) == 1:
                self.add_costs(toll_change)
            elif toll_change.any():
                constant = constant + class_problem.routing.on_arcs(self.on_links(toll_change))
            demand = user_class.demand.times(user_class.vehicle.pce)
            by_class.append(replace(class_problem, constant=constant, demand=demand))
        return replace(self, by_class=tuple(by_class))

    def add_costs(self, by_edge: Array) -> None:
        """Add a constant on each edge to the links' costs, in place. No cost falls below zero."""
        self.links["base"] = np.maximum(self.links["base"] + self.on_links(by_edge), 0.0)
        set_flows(self.links, self.links["flow"].copy())

    def on_edges(self, by_link: Array) -> Array:
        """Give each edge its link's value, or zero if no route can use it."""
        return np.append(by_link, 0.0)[self.chains.link]

    def on_links(self, by_edge: Array) -> Array:
        """Give each link the sum of its edges' values."""
        return self.chains.add_up(by_edge)

    def on_tightest_edges(self, by_link: Array, edge_capacity: Array) -> Array:
        """Give each link's value to its edge of least capacity, where a queue would stand, and zero to the others."""
        order = np.lexsort((edge_capacity, self.chains.link))
        link = self.chains.link[order]
        is_first_of_link = (link >= 0) & (np.diff(link, prepend=-1) != 0)
        by_edge = np.zeros(len(edge_capacity))
        by_edge[order[is_first_of_link]] = by_link
        return by_edge


def build_problem(
    network: Network, classes: Sequence[UserClass], queues: bool, marginal: Array | None = None
) -> Problem:
    """Return the problem of these classes on this network, with no flow yet.

    It is that of Stable Dynamics if `queues`, and else Beckmann's. `marginal` marks the edges with marginal-cost tolls.
    """
    vehicles = [user_class.vehicle for user_class in classes]
    base_cost = network.free_flow_time + network.toll
    no_cost = np.zeros(len(base_cost))
    class_costs = [no_cost + vehicle.distance_cost + vehicle.toll for vehicle in vehicles]
    if len(vehicles) == 1:
        # A single class's costs go on the links themselves, which spares the kernels a constant for each arc.
        base_cost = base_cost + vehicles[0].distance_cost + vehicles[0].toll
        class_costs = [no_cost]
    edges = _queue_records(network, base_cost) if queues else _curve_records(network, base_cost, marginal)

    barred = [vehicle.barred for vehicle in vehicles if vehicle.barred is not None]
    routing, chains = _routing(network, classes[0].demand.loops, _kinds(edges, barred))
    links = _join(edges, chains)
    if queues:
        mean_time = links["base"].sum() / max(len(links), 1) or 1.0
        links["scale"] = _STIFFNESS * mean_time / links["capacity"]
    set_flows(links, np.zeros(len(links)))

    by_class = []
    for user_class, vehicle, class_cost in zip(classes, vehicles, class_costs):
        allowed = routing if vehicle.barred is None else routing.without(chains.add_up(vehicle.barred) > 0)
        constant = allowed.penalty + allowed.on_arcs(chains.add_up(class_cost))
        by_class.append(ClassProblem(allowed, constant, user_class.demand.times(vehicle.pce), vehicle.pce))
    return Problem(links, tuple(by_class), chains)


def _routing(network: Network, loops: bool, kind: Array) -> tuple[Routing, Chains]:
    """Return the arcs of a class that may drive everywhere. Edges can be one link only where their `kind` is equal."""
    if network.turns is not None:
        # It needs parts of scipy that most runs never load.
        from .movements import build_turn_graph

        return build_turn_graph(network, network.turns, loops, kind)
    graph, link = build_graph(network, loops, kind)
    return Routing(graph, None, np.zeros(len(graph.tail))), chains_of(network, link)


def _queue_records(network: Network, base_cost: Array) -> Array:
    """Return a link record for each edge under Stable Dynamics."""
    edges = new_links(len(base_cost))
    edges["base"] = base_cost
    edges["capacity"] = network.capacity - network.preload
    edges["power"] = QUEUE
    return edges


def _curve_records(network: Network, base_cost: Array, marginal: Array | None) -> Array:
    """Return a link record for each edge under Beckmann. A plain BPR curve has a short form, which is quick."""
    curve, scale, shape = network.curves
    is_marginal = np.zeros(len(base_cost), bool) if marginal is None else marginal
    is_constant = ((curve == BPR) & (shape == 0)) | (scale == 0)
    is_other = ((curve != BPR) | (np.asarray(network.preload) != 0)) & ~is_constant
    # With nothing else on the road, the marginal cost of a BPR curve is a BPR curve again.
    scale = scale * np.where(is_marginal & ~is_other & ~is_constant, shape + 1, 1.0)

    edges = new_links(len(base_cost))
    edges["base"] = base_cost + np.where(is_constant, scale, 0.0)
    edges["capacity"] = network.capacity
    edges["scale"] = np.where(is_constant, 0.0, scale)
    edges["power"] = np.where(is_constant, _USUAL_POWER, np.where(is_other, OTHER, shape))
    long_form = {"curve": curve, "shape": shape, "preload": network.preload, "is_marginal": is_marginal}
    for name, values in long_form.items():
        edges[name] = np.where(is_other, values, 0.0)
    return edges


def _kinds(edges: Array, barred: list[Array]) -> Array:
    """Return a number for each edge that is equal where edges have one form of curve, and bar the same classes."""
    is_other = edges["power"] == OTHER
    if not is_other.any() and not barred:
        return edges["power"].copy()
    form = [edges[name] for name in ("power", "curve", "shape", "preload", "is_marginal")]
    table = np.column_stack([*form, np.where(is_other, edges["capacity"], 0.0), *barred])
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def _join(edges: Array, chains: Chains) -> Array:
    """Return a record for each link, from those of its edges.

    A link has the least capacity of its edges. BPR terms of one power add up to a single term at that capacity, and
    other curves are joined only where their capacities are equal.
    """
    is_used = chains.link >= 0
    used_edges = edges[is_used]
    link = chains.link[is_used]
    links = new_links(chains.count)
    links[link] = used_edges

    capacity = np.full(len(links), np.inf)
    np.minimum.at(capacity, link, used_edges["capacity"])
    is_bpr = (used_edges["power"] > 0) & (used_edges["scale"] != 0)
    weight = np.ones(len(used_edges))
    weight[is_bpr] = (capacity[link][is_bpr] / used_edges["capacity"][is_bpr]) ** used_edges["power"][is_bpr]

    links["capacity"] = capacity
    links["base"] = np.bincount(link, used_edges["base"], len(links))
    links["scale"] = np.bincount(link, used_edges["scale"] * weight, len(links))
    return links
