"""The bushes of one class."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Array, total_of
from ...model.graph import Graph
from ...model.links import column, set_flows
from ...model.problem import ClassProblem
from ...model.workers import Workers, row_blocks
from ...paths.forest import Trees
from ...paths.hierarchy import Hierarchy, hierarchy_of
from ...paths.lanes import LANES
from ...paths.phast import Search, search_at
from .extend import extend
from .storage import empty_bushes, load, mean_costs


def in_blocks(graph: Graph, origins: Array) -> list[Array]:
    """Cut origins into blocks that are each worth a thread. They come in whole batches of the search."""
    batches = row_blocks(math.ceil(len(origins) / LANES), LANES * len(graph.tail))
    return [origins[start * LANES : stop * LANES] for start, stop in batches]


def shortest_routes(class_problem: ClassProblem, links: Array, workers: Workers) -> Routes:
    """Return a class's shortest routes at the links' present costs, with no trips on them."""
    routes = Routes(class_problem, links, workers, hierarchy_of(class_problem.graph))
    routes.plant()
    return routes


class Routes:
    """The routes that one class uses, as a bush for each origin. The bushes are empty until they are planted.

    A sweep keeps only the routes between the pairs of zones that the class's demand can have trips for.

    Attributes
    ----------
    hierarchy : what speeds up the search for its shortest routes
    is_travelled, is_reached : (zones, zones), those pairs, and the pairs that the bushes reach now
    blocks : the bushes, in blocks of origins that are stored and swept together
    costs : (zones, zones), the least costs of the last sweep between all zones, in minutes
    flow : (arcs,), the flows of the last sweep
    approach_flow : the flows of all blocks' approaches
    """

    def __init__(
        self, class_problem: ClassProblem, links: Array, workers: Workers, hierarchy: Hierarchy | None
    ) -> None:
        self.class_problem = class_problem
        self.graph = class_problem.graph
        self.links = links
        self.workers = workers
        self.hierarchy = hierarchy
        self.is_travelled = self.is_reached = class_problem.demand.travelled_pairs()
        self.blocks = [empty_bushes(origins) for origins in in_blocks(self.graph, np.arange(len(self.graph.source)))]
        self.costs = class_problem.empty_costs()
        self.flow = np.zeros(len(self.graph.tail))
        self.approach_flow = np.empty(0)

    def copy_for(self, class_problem: ClassProblem, links: Array) -> Routes:
        """Return a copy for a class on the same graph. Its approach flows are still shared."""
        routes = Routes(class_problem, links, self.workers, self.hierarchy)
        routes.blocks = list(self.blocks)
        routes.is_reached = self.is_reached
        routes.costs[:] = self.costs
        routes.flow = self.flow
        return routes

    def use(self, class_problem: ClassProblem, workers: Workers) -> None:
        """Carry on with other demand and other threads. The bushes then reach the pairs of both demands."""
        self.class_problem = class_problem
        self.workers = workers
        self.is_travelled = class_problem.demand.travelled_pairs()
        self.reach(self.is_travelled)

    def search(self, given: Trees | None = None) -> Search:
        """Return the search for its shortest routes at the present costs. Its trees may be `given` already."""
        return search_at(self.graph, self.hierarchy, self.arc_costs(), given)

    def plant(self) -> None:
        """Give the empty bushes the shortest routes, and find the least costs."""
        self._extend(self.is_travelled, self.costs)

    def reach(self, is_wanted: Array | bool = True) -> None:
        """Add the shortest routes between the wanted pairs of zones that have none. By default, all are wanted."""
        if (is_wanted > self.is_reached).any():
            self.is_reached = self.is_reached | is_wanted
            # The least costs must stay those that the gap was measured with.
            self._extend(self.is_reached, self.costs[:, :0].copy())

    def _extend(self, is_wanted: Array, costs: Array) -> None:
        search = self.search()
        self.blocks = self.workers.map(lambda block: extend(self.graph, search, block, is_wanted, costs), self.blocks)

    def arc_costs(self) -> Array:
        """Return what each arc costs the class now."""
        return self.class_problem.arc_costs(column(self.links, "cost"))

    def on_links(self, flow: Array) -> Array:
        """Return flows by arc as flows by link."""
        return self.class_problem.routing.on_links(flow, len(self.links))

    def load(self, trips: Array) -> tuple[Array, Array]:
        """Return the link flows and approach flows of a matrix at the present proportions."""
        flows, approach_flows = zip(*self.workers.map(lambda block: load(self.graph, block, trips), self.blocks))
        return self.on_links(total_of(flows)), np.concatenate(approach_flows)

    def add_flows(self, flow: Array, approach_flow: Array, step: float = 1.0) -> None:
        """Add a multiple of what `load` returned."""
        set_flows(self.links, self.links["flow"] + step * flow)
        np.maximum(self.approach_flow + step * approach_flow, 0.0, out=self.approach_flow)

    def mean_costs(self, cost: Array, costs: Array, origins: Array | None = None) -> Array:
        """Fill and return the matrix of the mean of an arc value's sum along the routes in use.

        If some `origins` are marked, only their rows are filled. A pair that the bushes do not reach gets infinity.
        """
        is_wanted = np.ones(len(costs), bool) if origins is None else origins
        self.workers.map(lambda block: mean_costs(self.graph, block, cost, costs, is_wanted), self.blocks)
        return costs
