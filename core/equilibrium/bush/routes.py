"""The bushes of one class."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array, total_of
from ...model.graph import Graph
from ...model.links import column, set_flows
from ...model.problem import ClassProblem
from ...model.workers import Workers, row_blocks
from .prune import pruned
from .storage import Bushes, load, mean_costs, plant


def origin_blocks(graph: Graph) -> list[tuple[int, int]]:
    """Return the ranges of origins whose bushes are stored and swept together."""
    return row_blocks(len(graph.source), len(graph.tail))


class Routes:
    """The routes that one class uses, as a bush for each origin.

    Without `blocks`, the bushes start as the shortest-path trees at the links' present costs, with no trips.

    Attributes
    ----------
    blocks : the bushes, in the blocks of `origin_blocks`
    costs : (zones, zones), the least costs of the last sweep, in minutes
    flow : (arcs,), the flows of the last sweep
    approach_flow : the flows of all blocks' approaches
    """

    def __init__(
        self, class_problem: ClassProblem, links: Array, workers: Workers, blocks: list[Bushes] | None = None
    ) -> None:
        self.class_problem = class_problem
        self.graph = class_problem.graph
        self.links = links
        self.workers = workers
        self.costs = class_problem.empty_costs()
        cost = self.arc_costs()
        if blocks is None:
            ranges = origin_blocks(self.graph)
            blocks = workers.map(lambda rows: plant(self.graph, cost, np.arange(*rows), self.costs), ranges)
        self.blocks = blocks
        self._pruned: list[Bushes] = []
        self._pruned_from: list[Bushes] = []
        self.flow = np.zeros(len(cost))
        self.approach_flow = np.empty(0)

    def copy_for(self, class_problem: ClassProblem, links: Array) -> Routes:
        """Return a copy for a class on the same graph. Its approach flows are still shared."""
        blocks = self.workers.map(lambda block: block._replace(main=block.main.copy()), self.blocks)
        routes = Routes(class_problem, links, self.workers, blocks)
        routes.costs[:] = self.costs
        routes.flow = self.flow
        return routes

    def arc_costs(self) -> Array:
        """Return what each arc costs the class now."""
        return self.class_problem.arc_costs(column(self.links, "cost"))

    def on_links(self, flow: Array) -> Array:
        """Return flows by arc as flows by link."""
        return self.class_problem.routing.on_links(flow, len(self.links))

    def load(self, trips: Array) -> tuple[Array, Array]:
        """Return the link flows and approach flows of a matrix at the present proportions."""
        flows, approach_flows = zip(*self.workers.map(lambda block: load(self.graph, block, trips), self._loaded()))
        return self.on_links(total_of(flows)), np.concatenate(approach_flows)

    def add_flows(self, flow: Array, approach_flow: Array, step: float = 1.0) -> None:
        """Add a multiple of what `load` returned."""
        set_flows(self.links, self.links["flow"] + step * flow)
        np.maximum(self.approach_flow + step * approach_flow, 0.0, out=self.approach_flow)

    def mean_costs(self, cost: Array, costs: Array, origins: Array | None = None) -> Array:
        """Fill and return the matrix of the mean of an arc value's sum along the routes in use.

        If some `origins` are marked, only their rows are filled.
        """
        is_wanted = np.ones(len(costs), bool) if origins is None else origins
        self.workers.map(lambda block: mean_costs(self.graph, block, cost, costs, is_wanted), self._loaded())
        return costs

    def replant_idle(self, trips: Array) -> None:
        """Give the origins without trips, which sweeps pass over, their shortest-path trees and costs of now."""
        is_idle: Array = np.logical_not(trips[: len(self.costs)].any(axis=1))
        cost = self.arc_costs()

        def replant(block: Bushes) -> None:
            rows = np.flatnonzero(is_idle[block.origin])
            block.main[rows] = plant(self.graph, cost, block.origin[rows], self.costs).main

        self.workers.map(replant, [block for block in self.blocks if is_idle[block.origin].any()])
        self._pruned_from = []

    def _loaded(self) -> list[Bushes]:
        """Return the blocks, pruned where that pays. A sweep makes a new list of them."""
        if not self.class_problem.routing.has_turns:
            return self.blocks
        if self._pruned_from is not self.blocks:
            # The old ones are freed first, so that memory never holds both.
            self._pruned = []
            self._pruned_from = self.blocks
            self._pruned = self.workers.map(lambda block: pruned(self.graph, block), self.blocks)
        return self._pruned
