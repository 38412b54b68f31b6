"""The bushes of all origins, with the link flows that they add up to."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array
from ...model.links import column, set_flows
from ...model.problem import Problem
from ...model.workers import Workers, row_blocks
from ...paths.forest import Forest, new_trees
from ...spec.options import Options
from .gather import Pairs, gather_pairs
from .pairs import Found
from .shift import shift_pairs
from .storage import Bushes, load, mean_costs, plant
from .sweep import sweep


class Routes:
    """Starts as the free-flow trees with no trips on them. `costs` holds the least costs of the last sweep."""

    def __init__(self, problem: Problem, options: Options, workers: Workers) -> None:
        self.problem, self.graph, self.links, self.workers = problem, problem.graph, problem.links, workers
        self.costs = problem.empty_costs()
        self.forest = (
            None if options.paths == "auto" else Forest(self.graph, workers, options.paths, options.tradeoff_ratio)
        )
        cost = column(self.links, "cost")
        self.blocks: list[Bushes] = workers.map(
            lambda rows: plant(self.graph, cost, np.arange(*rows), self.costs), row_blocks(len(self.costs), len(cost))
        )
        self.approach_flow = np.empty(0)
        self._found: list[Found] = []
        self._pairs: Pairs | None = None

    def use(self, workers: Workers) -> None:
        """Carry on with other threads, as after the first run has ended."""
        self.workers = workers
        if self.forest:
            self.forest.workers = workers

    def load(self, trips: Array) -> tuple[Array, Array]:
        """Return the link flows and approach flows of a matrix at the present proportions."""
        flows, approach_flows = zip(*self.workers.map(lambda block: load(self.graph, block, trips), self.blocks))
        return sum(flows[1:], flows[0]), np.concatenate(approach_flows)

    def add_flows(self, flow: Array, approach_flow: Array, step: float = 1.0) -> None:
        """Add a multiple of what `load` returned."""
        set_flows(self.links, self.links["flow"] + step * flow)
        np.maximum(self.approach_flow + step * approach_flow, 0.0, out=self.approach_flow)

    def mean_costs(self, cost: Array, costs: Array) -> Array:
        """Fill and return the matrix of the mean of a link value's sum along the routes in use."""
        self.workers.map(lambda block: mean_costs(self.graph, block, cost, costs), self.blocks)
        return costs

    def sweep(self, trips: Array) -> None:
        """Find the true least costs, regrow the bushes by them, and sum the link flows afresh."""
        cost, given = column(self.links, "cost"), new_trees(0, 0)
        if self.forest:
            self.forest.update(cost)
            given = self.forest.trees
        self._found, self._pairs = [], None
        swept = self.workers.map(lambda block: sweep(self.graph, cost, block, trips, self.costs, given), self.blocks)
        set_flows(self.links, sum((flow for _, _, flow in swept), np.zeros(len(cost))))
        self.approach_flow = np.concatenate([block.flow for block, _, _ in swept])
        views = np.split(self.approach_flow, np.cumsum([len(block.flow) for block, _, _ in swept]))
        self.blocks = [block._replace(flow=view) for (block, _, _), view in zip(swept, views)]
        self._found = [found for _, found, _ in swept]

    @property
    def pairs(self) -> Pairs:
        """The segment pairs that the last sweep found."""
        if self._pairs is None:
            offsets = np.cumsum([0] + [len(block.flow) for block in self.blocks]).tolist()
            self._pairs, self._found = gather_pairs(self._found, offsets, self.workers), []
        return self._pairs

    def shift(self, tolerance: float, effort: float) -> None:
        """Even out the pairs until they differ by `tolerance`, for about `effort` times the link visits of a sweep."""
        budget = effort * max(len(self.costs) * len(self.links), 300_000)
        shift_pairs(self.links, self.approach_flow, self.pairs, tolerance, budget)
